"""The compiled search on fleets with identical units and real no-load costs."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import ucml
from ucml.commitment.goal import checked_goal
from ucml.commitment.period import budget, rounds
from ucml.commitment.period.branching import new_pseudocosts, search
from ucml.commitment.period.reduced import ReducedUc
from ucml.instance.costs import CostCurves
from ucml.instance.limits import all_limits


def plants(seed, kinds, copies, dearest=17):
    """Copies of each unit, some at one bus and some at others, behind lines that bind."""
    random = np.random.default_rng(seed)
    high = np.repeat(random.uniform(40, 200, kinds), copies)
    low = high * np.repeat(random.uniform(0.4, 1, kinds), copies)
    price = np.repeat(random.uniform(15, dearest, kinds), copies)
    no_load = high * np.repeat(random.uniform(4, 5, kinds), copies)
    bus = (np.repeat(np.arange(kinds), copies) + (random.random(len(high)) < 0.3)) % 5
    ptdf = np.c_[random.uniform(-0.6, 0.6, (3, 5)), np.zeros(3)]
    load = np.r_[np.zeros(5), random.uniform(0.3, 0.6) * high.sum()]
    rating = 0.3 * np.abs(ptdf[:, bus] @ high) + 30
    grid = ucml.Grid.from_ptdf(ptdf, rating, bus, low, high, price, load)
    mw = np.c_[low, high]
    return replace(grid, costs=CostCurves(mw, no_load[:, None] + price[:, None] * mw))


def optimum(grid):
    """By the textbook MILP, which shares no code with ucml's."""
    units, eye, costs = grid.units, np.eye(len(grid.units)), grid.costs
    price = costs.slopes[:, 0]
    rows = np.vstack([np.ones(len(eye)), grid.ptdf[:, units.bus]])
    centre = np.r_[grid.load.sum(), grid.ptdf @ grid.load]
    slack = np.r_[0, grid.branches.rating]
    result = milp(
        np.r_[price, costs.cost[:, 0] - price * units.p_min],
        integrality=np.repeat([0, 1], len(eye)),
        bounds=(0, np.r_[units.p_max, np.ones(len(eye))]),
        constraints=[
            LinearConstraint(np.c_[rows, 0 * rows], centre - slack, centre + slack),
            LinearConstraint(np.c_[eye, -eye * units.p_max], ub=0),
            LinearConstraint(np.c_[eye, -eye * units.p_min], lb=0),
        ],
        options={"mip_rel_gap": 1e-9},
    )
    return result.fun if result.success else np.inf


def searched(grid, gap=0.0, nodes=100_000, incumbent=np.inf):
    uc = ReducedUc(grid, grid.load, all_limits(grid))
    free = np.full(uc.fleet.size, -1)
    known = free, new_pseudocosts(len(free)), incumbent
    return search(uc.rows, uc.rhs, 1, uc.fleet.curves, free, *known, gap, nodes, False)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_and_the_cost_enclose_the_optimum_however_the_search_ends(seed):
    grid = plants(seed, kinds=5, copies=3)
    least = optimum(grid)
    assert searched(grid).cost == pytest.approx(least, rel=1e-7)
    for gap, nodes, above in product((0, 3e-3, 3e-2), (1, 5, 20, 1000), (1.002, 1.02, np.inf)):
        found = searched(grid, gap, nodes, above * least)
        assert found.bound <= least * (1 + 1e-7) <= found.cost * (1 + 2e-7)
        if found.nodes < nodes and least < np.inf:
            assert found.bound >= min(found.cost, above * least) * (1 - gap - 1e-8)


def test_identical_units_are_branched_on_as_a_count():
    """There are 155 million ways to pick 15 of these 30, and all fall short by the same MW."""
    size = np.full(30, 100.0)
    grid = ucml.Grid.from_ptdf([[0.0]], [0], [0] * 30, 0.9 * size, size, 0 * size, [1550])
    grid = replace(grid, costs=CostCurves(np.c_[0.9 * size, size], np.tile([950, 1000], (30, 1))))
    found = searched(grid)
    assert (found.cost, found.bound) == pytest.approx((16 * 1000 - 50 * 5,) * 2)
    assert found.nodes <= 5


def test_highs_gets_only_the_open_statuses_and_still_finds_the_optimum(monkeypatch):
    given, whole, improved = [], rounds.Milp, 0
    monkeypatch.setattr(rounds, "Milp", lambda uc, held: given.append(held) or whole(uc, held))
    for seed in range(8):
        grid = plants(seed, kinds=14, copies=1, dearest=30)
        least, uc = optimum(grid), ReducedUc(grid, grid.load, all_limits(grid))
        solver = rounds._Rounds(uc, checked_goal(0, None), np.full(14, -1), rounds.Start())
        solver._check(rounds.Answer(*searched(grid, gap=0.05)[:4]))
        improved += solver.best.cost > least * (1 + 1e-6)
        solver._hand_to_highs()
        assert (solver.best.cost, solver.bound) == pytest.approx((least, least), rel=1e-6)
    assert improved
    assert np.mean(np.array(given) >= 0) > 0.2


@pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])
@pytest.mark.parametrize("scale", [1e-10, 1e-6, 1e6])
def test_the_unit_of_cost_changes_nothing(strategy, scale):
    for seed in (0, 1):
        grid = plants(seed, kinds=5, copies=2)
        # A dearer second segment, so that the MILP has rows on cost.
        mw = np.linspace(*grid.costs.mw.T, 3).T
        cost = np.linspace(*grid.costs.cost.T, 3).T + [0, 0, 3] * (mw - mw[:, [1]])
        usual, scaled = (
            ucml.solve(replace(grid, costs=CostCurves(mw, k * cost)), mip_gap=0, strategy=strategy)
            for k in (1, scale)
        )
        assert scaled.status == "optimal"
        assert (scaled.cost / scale, scaled.bound / scale) == pytest.approx([usual.cost] * 2)


def stages(gaps):
    allowance, allowed = budget.NodeBudget(checked_goal(1e-4, None)), []
    for gap in gaps:
        if not (nodes := allowance.allow(1000)):
            break
        allowed.append(nodes)
        allowance.spend(nodes, gap)
    return allowed


def test_the_search_goes_on_for_longer_while_the_gap_shrinks():
    shrinking, stalled = stages(0.1 / 4.0 ** np.arange(9)), stages(0.1 / 1.5 ** np.arange(9))
    assert shrinking == sorted(set(shrinking))
    assert 1 < len(stalled) < len(shrinking) < 9


def test_a_stage_fits_the_time_left(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(budget.time, "perf_counter", lambda: clock[0])
    allowance = budget.NodeBudget(checked_goal(1e-4, 3))
    first = allowance.allow(1000)
    clock[0] = 2
    allowance.spend(first, 0.01)
    assert allowance.allow(1000) == first // 2
