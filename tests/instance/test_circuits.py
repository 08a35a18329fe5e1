"""An outage of a branch with parallel circuits takes one of them."""

from dataclasses import replace

import numpy as np
import pytest

import ucml
from ucml.instance.costs import CostCurves
from ucml.instance.tables import Branches, Buses, Units


def grid_of(lines, merged):
    """Lines are (from, to, x, MW, circuits). Units at 10 and at 50 feed 150 MW at the last bus."""
    rows = [(a, b, x / n, mw * n, n) for a, b, x, mw, n in lines]
    if not merged:
        rows = [(a, b, x, mw, 1) for a, b, x, mw, n in lines for _ in range(n)]
    start, end, x, mw, circuits = np.array(rows).T
    buses, count = int(max(start.max(), end.max())) + 1, len(rows)
    load = np.r_[np.zeros(buses - 1), 150]
    units = Units([1, 2], [0, buses - 1], [0, 0], [200, 200], [True, True])
    return ucml.Grid(
        "circuits",
        Buses(np.arange(buses), load, 0 * load, np.ones(buses)),
        Branches(np.arange(count) + 1, start, end, x, 0 * x, mw, mw, np.ones(count), circuits),
        units,
        CostCurves.linear(units.p_min, units.p_max, np.array([10, 50])),
    ).with_contingencies("n-1")


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize(("circuits", "mw", "sent"), [(2, 100, 100), (3, 60, 120), (3, 80, 150)])
def test_the_other_circuits_must_take_the_flow(merged, circuits, mw, sent):
    grid, cost = grid_of([(0, 1, 1e-3, mw, circuits)], merged), 10 * sent + 50 * (150 - sent)
    assert not len(grid.skipped_outages)
    for strategy in ("lp_first", "lazy", "full"):
        assert ucml.solve(grid, strategy=strategy).cost == pytest.approx(cost)
    for method in ("fast", "lfgs"):
        assert bool(ucml.screen(grid, method=method).limits.size) == (sent < 150)
    assert ucml.solve_day(ucml.load_day(grid, [grid.load])).cost == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(8))
def test_a_meshed_grid_costs_the_same_with_each_circuit_as_a_branch(seed):
    random = np.random.default_rng(seed)
    lines = [
        (a, b, random.uniform(1e-3, 4e-3), random.uniform(15, 50), int(random.integers(1, 4)))
        for a, b in [(0, 1), (1, 3), (0, 2), (2, 3), (1, 2)]
    ]
    apart, merged = ucml.solve(grid_of(lines, False)), ucml.solve(grid_of(lines, True))
    assert merged.cost == pytest.approx(apart.cost)
    assert merged.cost > ucml.solve(replace(merged.grid, outages=np.zeros(0, int))).cost
