"""The cuts that a cost bound proves, against a search over every commitment of a tiny day."""

from dataclasses import fields, replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import ucml
from tests.random_days import PERIODS, UNITS, patterns
from tests.solvers import optimum_of_file
from ucml.instance.day import Day, Penalties, Ratings, Reserve, Rules
from ucml.instance.storage import Storage
from ucml.instance.tables import DcLines

LINES = 5  # the first two are rated from the start


def random_day(seed):
    """Two units with every rule, and a dear one that is always on."""
    rng = np.random.default_rng(seed)
    low = rng.choice([0, 10, 25], UNITS) + rng.choice([0, 0, 6], (PERIODS, UNITS))
    widths = rng.choice([0, 15, 30, 40], (1, UNITS, 2)) + np.zeros((PERIODS, 1, 1))
    slopes = np.sort(rng.choice([10, 20, 35], (UNITS, 2)))
    low[:, 2], widths[:, 2], slopes[2] = 0, 70, 60
    mw = np.dstack([low, widths]).cumsum(axis=2)
    cost = np.dstack([rng.uniform(0, 700, low.shape), widths * slopes]).cumsum(axis=2)
    rules = []
    for g in range(2):
        before = rng.choice([-4, -1, 0, 1, 3])
        limits = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
        rules.append(
            {name: rng.choice([12, 28, 40, np.inf]) for name in limits}
            | {"min_up": rng.choice([1, 1, 2, 3]), "min_down": rng.choice([1, 1, 2, 3])}
            | {"startup_delays": [1, 2, 4], "startup_costs": np.sort(rng.uniform(0, 400, 3))}
            | {"initial_periods": before, "shutdown_cost": rng.choice([0, 50])}
            | ({"initial_mw": rng.uniform(*mw[0, g, [0, -1]])} if before > 0 else {})
        )
    ones, ptdf = np.ones(UNITS), rng.uniform(-0.5, 0.5, (2, UNITS))
    grid = ucml.Grid.from_ptdf(
        ptdf, rng.uniform(20, 50, 2), range(UNITS), 0 * ones, ones, ones, ones
    )
    load = rng.uniform(15, 130, (PERIODS, 1)) * rng.dirichlet(ones)
    status = np.c_[rng.choice([-1] * 12 + [0, 1], (PERIODS, 2)), np.ones(PERIODS, int)]
    eligible = np.tile(rng.random(UNITS) < 0.7, (PERIODS, 1))
    reserve = Reserve("r", rng.choice([0.0, 0, 10], PERIODS), eligible)
    return Day(grid, list("1234"), load, mw, cost, status, Rules.of([*rules, {}]), (reserve,))


def rich_day(seed):
    """Every second day is soft, at penalties worth paying. Others add a DC line or storage."""
    day, random = random_day(seed), np.random.default_rng(seed)
    ptdf = np.vstack([day.grid.ptdf, random.uniform(-0.5, 0.5, (LINES - 2, UNITS))])
    rating, ones = np.r_[0.6 * day.grid.branches.rating, np.zeros(LINES - 2)], np.ones(UNITS)
    grid = ucml.Grid.from_ptdf(ptdf, rating, range(UNITS), 0 * ones, ones, ones, ones)
    if seed % 3 == 1:
        grid = replace(grid, dc_lines=DcLines(["dc"], [0], [2], [-10], [25], [0.9], [1], [2]))
    if seed % 3 == 2:
        given = {"max_level": 30, "max_charge": 8, "max_discharge": 12, "simultaneous": 1}
        given |= {"charge_efficiency": 1, "discharge_efficiency": 1}
        columns = (np.full((PERIODS, 1), given.get(f.name, 0)) for f in fields(Storage)[3:])
        day = replace(day, storage=Storage(["store"], [1], [10], *columns))
    overload = np.full((PERIODS, LINES), random.choice([40.0, 2000.0]))
    penalties = Penalties(np.full(PERIODS, random.choice([50.0, 300.0])), overload)
    return replace(day, grid=grid, soft=bool(seed % 2), given_penalties=penalties)


class Dispatch:
    """The LP of one commitment, with a row for the period before the day. The last column is 1."""

    def __init__(self, day, on, switching_cost):
        rules, (reserve,), lines, was, on = (
            day.rules,
            day.reserves,
            day.grid.dc_lines,
            on[:-1],
            on[1:],
        )
        sizes = [UNITS] * 4 + [LINES, len(lines), len(day.storage)]
        eye = np.eye(PERIODS * sum(sizes) + 1)
        one, by_period = eye[-1], eye[:-1].reshape(PERIODS, sum(sizes), -1)
        first, second, held, shed, over, sent, stored = np.split(
            by_period, np.cumsum(sizes[:-1]), 1
        )
        output = first + second + (on * day.p_min)[..., None] * one
        below = []
        for t, g in np.ndindex(on.shape):
            last, reach = (
                output[t - 1, g] if t else rules.initial_mw[g] * one,
                output[t, g] + held[t, g],
            )
            limits = [(reach, day.p_max[t, g] * on[t, g])]
            if on[t, g] and was[t, g]:
                limits += [
                    (reach - last, rules.ramp_up[g]),
                    (last - output[t, g], rules.ramp_down[g]),
                ]
            elif on[t, g]:
                limits += [(reach, rules.startup_limit[g])]
            elif was[t, g]:
                limits += [(last, rules.shutdown_limit[g])]
            below += [row - mw * one for row, mw in limits if np.isfinite(row.sum() + mw)]
        injection = output + shed - day.load[..., None] * one
        if len(lines):
            injection[:, 0] -= sent[:, 0]
            injection[:, 2] += 0.9 * sent[:, 0] - one
        if len(day.storage):
            injection[:, 1] += stored[:, 0]
            level = 10 * one - stored[:, 0].cumsum(axis=0)
            below += [*-level, *(level - 30 * one)]
        flows, surplus = day.grid.ptdf @ injection, injection.sum(axis=1)
        rating = day.grid.branches.rating[:2, None] * one + over[:, :2]
        below += [*np.vstack(flows[:, :2] - rating), *np.vstack(-flows[:, :2] - rating)]
        below += [*surplus, *-surplus]
        below += [*(reserve.amount[:, None] * one - reserve.eligible[0] @ held)]
        widths, each = np.diff(day.curve_mw) * on[..., None], np.ones((PERIODS, 1))
        slopes = np.diff(day.curve_cost) / np.where(widths > 0, widths, 1)
        shed_penalty, overload_penalty = day.penalties
        parts = [
            (slopes[..., 0], 0, widths[..., 0]),
            (slopes[..., 1], 0, widths[..., 1]),
            (0, 0, day.p_max * on),
            (shed_penalty[:, None], 0, day.load * day.soft),
            (overload_penalty, 0, 1e4 * day.soft),
            (2, -10, 25),
            (0, -8, 12),
        ]
        cost, lower, upper = (
            np.hstack([p[k] * each * np.ones(n) for p, n in zip(parts, sizes, strict=True)]).ravel()
            for k in range(3)
        )
        self.on, self.rows, self.flows = on, np.array(below), np.vstack(flows)
        self.price = np.r_[cost, switching_cost + (on * day.curve_cost[..., 0]).sum()]
        self.bounds = np.c_[np.r_[lower, 1], np.r_[upper, 1]]
        result = linprog(self.price, self.rows, np.zeros(len(below)), bounds=self.bounds)
        self.cost = result.fun if result.success else np.inf

    def largest_flows(self, cost_bound):
        """Shaped (2 sides, periods, lines). One LP holds a copy of the dispatch for each."""
        objectives = np.vstack([self.flows, -self.flows])
        copies, rhs = len(objectives), np.r_[np.zeros(len(self.rows)), cost_bound]
        rows = sparse.block_diag([sparse.csr_array(np.vstack([self.rows, self.price]))] * copies)
        bounds = np.tile(self.bounds, (copies, 1))
        x = linprog(-objectives.ravel(), rows, np.tile(rhs, copies), bounds=bounds).x
        return (objectives * x.reshape(copies, -1)).sum(axis=1).reshape(2, PERIODS, LINES)


def dispatches(day):
    choices = product(*(list(patterns(day, g)) for g in range(UNITS)))
    return [
        Dispatch(day, np.array([on for on, _ in choice]).T, sum(cost for _, cost in choice))
        for choice in choices
    ]


def kept_by(screening):
    return np.array([[p.keep_upper, p.keep_lower] for p in screening.periods]).swapaxes(0, 1)


def check(seed, folder):
    """Returns how many limits were dropped beyond exact screening, and statuses proven."""
    day = rich_day(seed)
    every = dispatches(day)
    optimum = min((dispatch.cost for dispatch in every), default=np.inf)
    if optimum == np.inf:
        return 0, 0
    cost_bound = optimum * (1 + [0.01, 1e-9, 0.05][seed // 6 % 3])
    within = [dispatch for dispatch in every if dispatch.cost <= cost_bound]
    largest = np.max([dispatch.largest_flows(cost_bound) for dispatch in within], axis=0)
    # The other lines are rated at just what the bound lets them reach, so no cut may lose any.
    rating = np.c_[np.tile(day.grid.branches.rating[:2], (PERIODS, 1)), largest.max(axis=0)[:, 2:]]
    rating += 1e-6 * (np.arange(LINES) >= 2)
    grid = day.grid.with_ratings(rating.min(axis=0), rating.min(axis=0))
    day = replace(day, grid=grid, ratings=Ratings(rating, rating))

    screening = ucml.screen_day(day, cost_bound)
    kept, status = kept_by(screening), screening.commitment
    assert kept[largest >= rating - 1e-5].all()
    for dispatch in within:
        assert (status[status >= 0] == dispatch.on[status >= 0]).all()
    for method in ("lfgs", "eovl", "vgs"):
        theirs = kept_by(ucml.screen_day(day, cost_bound, method=method))
        assert (theirs >= kept).all() if method == "vgs" else (theirs == kept).all()
    path = folder / ("day.mps" if seed % 4 else "day.lp")
    ucml.write_model(day, screening, path)
    assert optimum_of_file(path)[0] == pytest.approx(optimum, rel=1e-6)
    return ucml.screen_day(day).kept - screening.kept, (status != day.status).sum()


def test_no_schedule_within_the_bound_reaches_a_dropped_limit_or_breaks_a_status(tmp_path):
    dropped, proven = np.sum([check(seed, tmp_path) for seed in range(12)], axis=0)
    assert dropped >= 20
    assert proven >= 20


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 150))
def test_the_same_on_many_days(seed, tmp_path):
    assert min(check(seed, tmp_path)) >= 0


def test_a_cost_bound_below_every_schedule_is_refused(instance, read):
    day = read(instance)  # the cheap unit serves all 240 MWh at 10
    assert ucml.screen_day(day, 2400).commitment[:, 1].tolist() == [0, 0, 0]
    with pytest.raises(ucml.InfeasibleError, match="no schedule costs 2300 or less"):
        ucml.screen_day(day, 2300)
    with pytest.raises(ucml.InputError, match="cost_bound must be a finite number"):
        ucml.screen_day(day, np.nan)


def test_a_day_with_no_schedule_is_refused(instance, read):
    instance["Buses"]["c"]["Load (MW)"] = [60, 500, 60]
    with pytest.raises(ucml.InfeasibleError, match="has no schedule"):
        ucml.screen_day(read(instance), 1e6)
