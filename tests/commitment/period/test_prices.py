"""Nodal prices and DC lines, against the oracle's angle form."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import ucml
from tests import oracle
from ucml.commitment.period import prices
from ucml.instance.tables import DcLines

STRATEGIES = ("lp_first", "lazy", "full")


def with_dc_line(seed, folder):
    """A grid with a lossy, priced DC line, and the oracle's LP with a unit for each of its ends."""
    case = oracle.random_case(seed)
    ends, low, high, efficiency, loss, price = [0, len(case["bus"]) - 1], -20, 35, 0.95, 1.5, 0.7
    figures = "dc", *ends, low, high, efficiency, loss, price
    grid = replace(oracle.as_grid(case, folder), dc_lines=DcLines(*([x] for x in figures)))
    sent = np.linspace(low, high, 3)
    mw = np.array([-sent[::-1], efficiency * sent - loss])
    gen = np.zeros((2, 21))
    gen[:, 0], gen[:, oracle.PMIN], gen[:, oracle.PMAX] = ends, mw[:, 0], mw[:, -1]
    points = np.stack([mw, [-price * mw[0], np.zeros(3)]], axis=2).reshape(2, -1)
    case["gen"] = np.r_[case["gen"], gen]
    case["gencost"] = np.r_[case["gencost"], np.c_[case["gencost"][:2, :4], points]]
    lp = oracle.Lp(case)
    tie = np.zeros(len(lp.cost))
    tie[4:6] = efficiency, 1
    lp.rows[2:] = np.vstack([lp.rows[2], tie]), np.r_[lp.rows[3], -loss]
    return grid, case, lp


def cost_of_one_more_mw(lp, status, buses):
    """Per bus, the slopes to either side. The price lies between them."""
    base, slopes = lp.least(lp.cost, status), []
    for bus, step in product(range(buses), (-0.01, 0.01)):
        lp.bounds[3 * lp.units + bus] += step
        slopes.append((lp.least(lp.cost, status) - base) / step)
        lp.bounds[3 * lp.units + bus] -= step
    return np.reshape(slopes, (buses, 2)).T


def available(grid, solution):
    """A unit that idles at no cost is reported off, but can still serve the next MW."""
    idles = (grid.units.p_min <= 0) & (grid.costs.at(0 * solution.dispatch) == 0)
    return solution.commitment | idles


@pytest.mark.parametrize("seed", [1, 2, 5, 7, 8, 10])
def test_a_price_is_the_cost_of_one_more_mw(seed, tmp_path):
    case, outages = oracle.random_case(seed, units=5), [0, 2] * (seed % 5 == 0)
    grid = oracle.as_grid(case, tmp_path).with_contingencies([k + 1 for k in outages])
    solutions = [ucml.solve(grid, mip_gap=0, strategy=strategy) for strategy in STRATEGIES]
    lp = oracle.Lp(case, outages)
    _, more = cost_of_one_more_mw(lp, available(grid, solutions[0]), len(grid.buses))
    for solution in solutions:
        assert solution.price == pytest.approx(more, abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_every_strategy_uses_a_dc_line_as_enumeration_does(seed, tmp_path):
    grid, case, lp = with_dc_line(seed, tmp_path)
    least = min(lp.least(lp.cost, [*on, 1, 1]) for on in product((0, 1), repeat=4))
    solutions = [ucml.solve(grid, mip_gap=0, strategy=strategy) for strategy in STRATEGIES]
    if least == np.inf:
        assert {(s.status, s.transfer, s.price) for s in solutions} == {("infeasible", None, None)}
        return
    solutions.append(ucml.solve(grid, None, ucml.screen(grid), 0))
    status = [*available(grid, solutions[0]), 1, 1]
    less, more = cost_of_one_more_mw(lp, status, len(grid.buses))
    for solution in solutions:
        assert (solution.cost, solution.bound) == pytest.approx((least, least), rel=1e-6)
        [sent] = solution.transfer
        outputs = np.r_[solution.dispatch, -sent, 0.95 * sent - 1.5]
        assert solution.flow == pytest.approx(oracle.flows(case, outputs), abs=1e-6)
        assert (less - 1e-3 <= solution.price).all() and (solution.price <= more + 1e-3).all()


def congested():
    return ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, 0], [200, 60], [10, 30], [0, 100])


def test_a_solution_can_be_priced_in_another_process():
    assert pickle.loads(pickle.dumps(ucml.solve(congested()))).price == pytest.approx([10, 30])


def test_highs_prices_a_dispatch_that_the_simplex_fails_on(monkeypatch):
    solution, relax = ucml.solve(congested()), prices.relax

    def failing(*problem):
        return relax(*problem)._replace(root_bound=-np.inf, root_multipliers=np.zeros(2))

    monkeypatch.setattr(prices, "relax", failing)
    assert solution.price == pytest.approx([10, 30])
