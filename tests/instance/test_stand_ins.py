"""A unit without a bound acts as one, whatever the load."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import ucml
from ucml.formats.grid_arrays import first_difference
from ucml.instance.stand_ins import sized_for

INF = np.inf


def two_buses(tmp_path, cheap="2 0 0 2 10 0 0 0 0 0", rating=900):
    """No load of its own. A unit at 10 feeds bus 2 over the line, where another costs 50."""
    path = tmp_path / "open.m"
    path.write_text(
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0; 2 1 0 0 0];\n"
        "mpc.gen = [1 0 0 0 0 1 100 1 Inf 0; 2 0 0 0 0 1 100 1 Inf 0];\n"
        f"mpc.branch = [1 2 0 0.1 0 {rating} 0 0 0 0 1];\n"
        f"mpc.gencost = [{cheap}; 2 0 0 2 50 0 0 0 0 0];\n"
    )
    return ucml.load_case(path)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])
def test_a_load_far_above_the_cases_own(tmp_path, strategy):
    solution = ucml.solve(two_buses(tmp_path), [0, 1000], strategy=strategy)
    assert solution.cost == pytest.approx(900 * 10 + 100 * 50)


@pytest.mark.parametrize("method", ["fast", "lfgs", "eovl", "vgs"])
@pytest.mark.parametrize(("load", "load_range", "kept"), [(1000, 0, 1), (800, 0, 0), (10, 99, 1)])
def test_no_stand_in_decides_a_drop(tmp_path, method, load, load_range, kept):
    screening = ucml.screen(two_buses(tmp_path), [0, load], method, load_range)
    assert (screening.limits.sign > 0).sum() == kept


def test_a_day(tmp_path):
    day = ucml.load_day(two_buses(tmp_path), [[0, 10], [0, 1000]])
    assert ucml.solve_day(day).cost == pytest.approx(100 + 14000)


def test_a_breakpoint_far_above_the_cases_load_is_kept(tmp_path):
    grid = two_buses(tmp_path, "1 0 0 3 0 0 5000 50000 6000 70000", rating=9e6)
    assert ucml.solve(grid, [0, 2e6]).cost == pytest.approx(50000 + 20 * (2e6 - 5000))


def trading(ptdf, rating, price_of_sink=30):
    """An unlimited source at 10 at one bus, and an unlimited sink at the other."""
    return ucml.Grid.from_ptdf(
        [[ptdf, 0]], [rating], [0, 1], [0, -INF], [INF, 0], [10, price_of_sink], [0, 0]
    )


def test_a_trade_runs_up_to_the_line_that_stops_it():
    grid = trading(ptdf=1e-3, rating=500)
    assert ucml.solve(grid).cost == pytest.approx(500 / 1e-3 * (10 - 30))
    assert ucml.screen(grid).limits.size == 1


def test_a_trade_that_nothing_stops_is_refused_only_if_it_pays():
    assert ucml.solve(trading(0, 500, price_of_sink=5), [0, 70]).cost == pytest.approx(700)
    with pytest.raises(ucml.InputError, match="no minimum, because units 1, 2 can trade"):
        ucml.solve(trading(0, 500))


@pytest.mark.filterwarnings("ignore:.*no branch in service has a rating")
def test_a_trade_that_only_an_emergency_rating_stops(tmp_path):
    path = tmp_path / "pair.m"
    path.write_text(
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0; 2 1 0 0 0];\n"
        "mpc.gen = [1 0 0 0 0 1 100 1 Inf 0; 2 0 0 0 0 1 100 1 0 -Inf];\n"
        "mpc.branch = [1 2 0 0.1 0 0 7000 0 0 0 1; 1 2 0 0.1 0 0 0 0 0 0 1];\n"
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];\n"
    )
    assert ucml.solve(ucml.load_case(path), contingencies="n-1").cost == pytest.approx(-20 * 7000)


def test_the_size_of_a_stand_in_does_not_make_another_grid(tmp_path):
    grid = two_buses(tmp_path)
    larger = sized_for(grid, np.array([0, 1e5]))
    assert larger.units.p_max.min() > 1e5
    assert first_difference(grid, larger) is None
    finite = replace(larger, units=replace(larger.units, no_p_max=False))
    assert "p max" in first_difference(grid, finite)


@pytest.mark.parametrize("seed", range(12))
def test_against_an_lp_with_truly_infinite_bounds(seed):
    random = np.random.default_rng(seed)
    ptdf = random.uniform(-1, 1, (7, 5)) * 10.0 ** random.integers(-3, 1, (7, 1))
    rating, price = random.uniform(100, 3000, 7), random.uniform(10, 50, 5)
    low, high = random.choice([0, -INF], 5), np.r_[INF, random.choice([40, INF], 4)]
    load = random.uniform(0, 20, 5)
    grid = ucml.Grid.from_ptdf(ptdf, rating, range(5), low, high, price, 0 * load)
    rows = np.r_[ptdf, -ptdf]

    def least(objective):
        rhs, bounds = np.r_[rating, rating] + rows @ load, np.c_[low, high]
        return linprog(objective, rows, rhs, np.ones((1, 5)), [load.sum()], bounds).fun

    assert ucml.solve(grid, load, mip_gap=0).cost == pytest.approx(least(price))
    reached = [-least(-row) - row @ load >= rating[n % 7] - 1e-4 for n, row in enumerate(rows)]
    kept = ucml.screen(grid, load).limits
    assert sorted(kept.branch + 7 * (kept.sign < 0)) == np.flatnonzero(reached).tolist()
