"""Random tiny days against a search over every commitment, each dispatched by a plain LP."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pytest
from scipy.optimize import linprog

from ucml.instance.day import Day, Reserve, Rules
from ucml.instance.grid import Grid

PERIODS, UNITS = 4, 3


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
    grid = Grid.from_ptdf(ptdf, rng.uniform(20, 50, 2), range(UNITS), 0 * ones, ones, ones, ones)
    load = rng.uniform(15, 130, (PERIODS, 1)) * rng.dirichlet(ones)
    status = np.c_[rng.choice([-1] * 12 + [0, 1], (PERIODS, 2)), np.ones(PERIODS, int)]
    eligible = np.tile(rng.random(UNITS) < 0.7, (PERIODS, 1))
    reserve = Reserve("r", rng.choice([0.0, 0, 10], PERIODS), eligible)
    return Day(grid, list("1234"), load, mw, cost, status, Rules.of([*rules, {}]), (reserve,))


def patterns(day, g):
    """Each status pattern that the unit's minimum times allow, with its switching cost."""
    rules, before = day.rules, day.rules.initial_periods[g]
    for on in product((0, 1), repeat=PERIODS):
        if any(held == 1 - now for held, now in zip(day.status[:, g], on, strict=True)):
            continue
        past = [int(before > 0)] * abs(before) if before else [on[0]] * 99
        ended = [(state, len(list(run))) for state, run in groupby([*past, *on])][:-1]
        if all(n >= (rules.min_up if state else rules.min_down)[g] for state, n in ended):
            start = [rules.startup_costs[g][rules.startup_delays[g] <= n][-1] for _, n in ended]
            costs = np.where([state for state, _ in ended], rules.shutdown_cost[g], start)
            yield (past[-1], *on), costs.sum()


def dispatch_cost(day, on):
    """``on`` has a row for the period before the day. Columns: two segments and the reserve."""
    rules, (reserve,), was, on = day.rules, day.reserves, on[:-1], on[1:]
    column = np.eye(PERIODS * UNITS * 3 + 1)
    one, parts = column[-1], column[:-1].reshape(PERIODS, UNITS, 3, -1)
    output = parts[:, :, 0] + parts[:, :, 1] + (on * day.p_min)[..., None] * one
    reach, rows = output + parts[:, :, 2], []
    for t, g in np.ndindex(on.shape):
        last = output[t - 1, g] if t else rules.initial_mw[g] * one
        limits = [(reach[t, g], day.p_max[t, g] * on[t, g])]
        if on[t, g] and was[t, g]:
            limits += [(reach[t, g] - last, rules.ramp_up[g])]
            limits += [(last - output[t, g], rules.ramp_down[g])]
        elif on[t, g]:
            limits += [(reach[t, g], rules.startup_limit[g])]
        elif was[t, g]:
            limits += [(last, rules.shutdown_limit[g])]
        rows += [row - mw * one for row, mw in limits if np.isfinite(row.sum() + mw)]
    for t in range(PERIODS):
        flows = day.grid.ptdf @ (output[t] - day.load[t, :, None] * one)
        rating = day.grid.branches.rating[:, None] * one
        surplus = output[t].sum(axis=0) - day.load[t].sum() * one
        short = reserve.amount[t] * one - reserve.eligible[t] @ parts[t, :, 2]
        rows += [*(flows - rating), *(-flows - rating), surplus, -surplus, short]
    widths = np.diff(day.curve_mw)
    slopes = np.diff(day.curve_cost) / np.where(widths > 0, widths, 1)
    price = np.r_[np.dstack([slopes, 0 * on]).ravel(), (on * day.curve_cost[..., 0]).sum()]
    upper = (np.dstack([widths, day.p_max]) * on[..., None]).ravel()
    result = linprog(price, rows, np.zeros(len(rows)), bounds=[*((0, u) for u in upper), (1, 1)])
    return result.fun if result.success else np.inf


def best_cost(day):
    choices = product(*(list(patterns(day, g)) for g in range(UNITS)))
    totals = (
        dispatch_cost(day, np.array([on for on, _ in choice]).T) + sum(cost for _, cost in choice)
        for choice in choices
    )
    return min(totals, default=np.inf)


@pytest.mark.parametrize("seed", range(30))
def test_every_strategy_finds_the_enumerated_optimum(solved, seed, capfd):
    day = random_day(seed)
    expected = best_cost(day)
    for strategy in ("lp_first", "lazy", "full"):
        solution = solved(day, strategy=strategy)
        if expected == np.inf:
            assert solution.status == "infeasible"
            assert solution.reason
        else:
            assert solution.status == "optimal"
            assert solution.cost == pytest.approx(expected, rel=1e-7)
    assert capfd.readouterr().out == ""


def test_a_unit_whose_status_is_immaterial_is_on_only_if_it_produces(solved):
    day = random_day(0)
    mw = np.broadcast_to([0.0, 100.0], (PERIODS, UNITS, 2))
    day = replace(
        day,
        grid=Grid.from_ptdf(np.zeros((1, UNITS)), [0], range(UNITS), *np.ones((4, UNITS))),
        load=np.outer([0, 50, 150, 250], [1, 0, 0]).astype(float),
        curve_mw=mw,
        curve_cost=mw * [[1], [2], [3]],
        status=np.full((PERIODS, UNITS), -1),
        rules=Rules.of([{}] * UNITS),
        reserves=(),
    )
    assert solved(day).commitment.tolist() == np.tri(PERIODS, UNITS, -1).tolist()
