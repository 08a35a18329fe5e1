"""DC lines, storage, varying ratings and soft limits, against LPs in angle form."""

from dataclasses import fields, replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import ucml
from tests import oracle
from ucml.commitment import screen_day
from ucml.instance.day import Ratings
from ucml.instance.storage import Storage
from ucml.instance.tables import DcLines

PERIODS = 3


def tight_case(seed):
    case = oracle.random_case(seed)
    case["branch"][:, [oracle.RATE_A, oracle.RATE_B]] *= 0.6
    return case


def with_dc_line(grid, efficiency):
    """From bus 2 to the last bus, which is in another island on every third random grid."""
    line = [["dc"], [2], [len(grid.buses) - 1], [-25.0], [40.0], [efficiency], [1.0], [3.0]]
    return replace(grid, dc_lines=DcLines(*line))


def store(bus, charge, discharge):
    """One lossless storage unit with ample energy."""
    columns = {f.name: np.zeros((PERIODS, 1)) for f in fields(Storage)[3:]}
    for name, value in {
        "max_level": 1e3,
        "max_charge": charge,
        "max_discharge": discharge,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }.items():
        columns[name] += np.reshape(value, (-1, 1))
    return Storage(["store"], [bus], [500.0], **columns)


def slacks(case, day, t):
    """The least MW by which each limit is slack in period t."""
    grid, gen, lines = day.grid, case["gen"], day.grid.dc_lines
    eye, load = np.eye(len(grid.buses)), day.load[t]
    supplies = [(eye[int(g[0])], min(g[oracle.PMIN], 0), g[oracle.PMAX]) for g in gen]
    supplies += [(eye[bus], 0, max(mw, 0)) for bus, mw in enumerate(load) if day.soft]
    for k, bus in enumerate(day.storage.bus):
        supplies += [(eye[bus], -day.storage.max_charge[t, k], day.storage.max_discharge[t, k])]
    demand = load + case["bus"][:, oracle.GS]
    for k in range(len(lines)):
        ends = lines.efficiency[k] * eye[lines.to_bus[k]] - eye[lines.from_bus[k]]
        supplies += [(ends, lines.p_min[k], lines.p_max[k])]
        demand = demand + lines.loss[k] * eye[lines.to_bus[k]]
    states = [None, *grid.outages]
    sizes = np.cumsum([len(supplies), *[len(eye)] * len(states)])
    x, *angles = np.split(np.eye(sizes[-1]), sizes[:-1])
    ratings = day.ratings or [[grid.branches.rating] * PERIODS, [grid.emergency_rating] * PERIODS]
    balances, limits = [], {}
    for outage, theta in zip(states, angles, strict=True):
        b_bus, p_bus, b_flow, p_flow = oracle.network(case, outage)
        balances.append((np.array([s[0] for s in supplies]).T @ x - b_bus @ theta, demand + p_bus))
        rating = ratings[outage is not None][t]
        for line, sign in product(np.flatnonzero(np.isfinite(rating)), (1, -1)):
            if line != outage:
                key = line, sign, -1 if outage is None else outage
                limits[key] = sign * b_flow[line] @ theta, rating[line] - sign * p_flow[line]
    below = (None, None) if day.soft else zip(*limits.values(), strict=True)
    rows = (*below, *map(np.concatenate, zip(*balances, strict=True)))
    bounds = [s[1:] for s in supplies] + [(None, None)] * (sizes[-1] - sizes[0])
    return {key: rhs + linprog(-row, *rows, bounds).fun for key, (row, rhs) in limits.items()}


def assert_exact(screening, slack):
    must, may = ({key for key, mw in slack.items() if mw < most} for most in (1e-6, 1e-2))
    assert must <= oracle.kept_by(screening) <= may


@pytest.mark.parametrize("seed", range(16))
def test_each_period_keeps_the_limits_that_can_be_reached(seed, tmp_path):
    is_soft, has_dc, has_storage, has_ratings = (seed >> bit & 1 for bit in range(4))
    case, random = tight_case(300 + seed), np.random.default_rng(seed)
    grid = oracle.as_grid(case, tmp_path).with_contingencies([3])
    grid = with_dc_line(grid, 0.9) if has_dc else grid
    day = replace(ucml.load_day(grid, np.outer([0.8, 0.6, 0.9], grid.load)), soft=bool(is_soft))
    if has_storage:
        day = replace(day, storage=store(3, [30, 0, 60], [0, 50, 20]))
    if has_ratings:
        factor = random.uniform(0.8, 1.6, (PERIODS, len(grid.branches)))
        factor[1, 0] = np.inf
        ratings = Ratings(factor * grid.branches.rating, factor * grid.emergency_rating)
        least = grid.with_ratings(*(rating.min(axis=0) for rating in ratings))
        day = replace(day, grid=least, ratings=ratings)
    for t, period in enumerate(ucml.screen_day(day).periods):
        assert_exact(period, slacks(case, day, t))


@pytest.mark.parametrize(("seed", "efficiency"), [(300, 0.9), (301, 1.0), (304, 0.0)])
def test_every_method_ties_the_ends_of_a_dc_line(seed, efficiency, tmp_path):
    case = tight_case(seed)
    grid = with_dc_line(oracle.as_grid(case, tmp_path), efficiency)
    slack = slacks(case, ucml.load_day(grid, grid.load[None]), 0)
    for method in ("fast", "lfgs", "eovl"):
        assert_exact(ucml.screen(grid, method=method), slack)


def two_areas(dc_price):
    """Bus 0 makes power at 10 and bus 1 at 30. Line and DC line both lead to 100 MW at bus 1."""
    grid = ucml.Grid.from_ptdf([[1, 0]], [30], [0, 1], [0, 0], [200, 200], [10, 30], [0, 100])
    return replace(grid, dc_lines=DcLines(["dc"], [0], [1], [0], [100], [1], [0], [dc_price]))


def test_the_cost_cut_pays_for_what_a_dc_line_sends():
    # Sending s MW over it and f over the line costs 3000 - 15 s - 20 f, with s + f <= 100.
    # At f = -30 that is at least 2100.
    assert not ucml.screen(two_areas(5), cost_bound=2099).keep_lower[0]
    assert ucml.screen(two_areas(5), cost_bound=2101).keep_lower[0]


def test_a_limit_shields_another_only_at_its_rating_of_that_period():
    # Both lines take all that the first unit makes.
    grid = ucml.Grid.from_ptdf([[1, 0]] * 2, [50, 70], [0, 1], [0, 0], [200] * 2, [1, 2], [0, 100])
    normal = np.array([[50.0, 70], [50, 70], [80, 70], [50, 70]])
    day = replace(ucml.load_day(grid, np.tile(grid.load, (4, 1))), ratings=Ratings(normal, normal))
    kept = [list(period.keep_upper) for period in ucml.screen_day(day).periods]
    assert kept == [[True, False], [True, False], [False, True], [True, False]]


def test_a_soft_day_that_would_keep_too_many_limits_is_refused(monkeypatch):
    monkeypatch.setattr(screen_day, "_MOST_KEPT", 2)
    day = replace(ucml.load_day(two_areas(0), np.tile([0, 100], (3, 1))), soft=True)
    with pytest.raises(ucml.InputError, match=r"about 6 limits.*cost_bound"):
        ucml.screen_day(day)
