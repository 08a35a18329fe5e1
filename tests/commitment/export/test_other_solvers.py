"""Exported days and periods have their enumerated optimum in every solver, from both formats."""

from functools import cache

import numpy as np
import pytest

import ucml
from tests import oracle
from tests.random_days import best_cost, random_day
from tests.solvers import both_formats, every_solver

DAYS = [(seed, soft) for seed in (0, 3, 14, 26, 27) for soft in (False, True)]
SLOW = [pytest.param(seed, seed % 2 == 0, marks=pytest.mark.slow) for seed in range(100, 130)]


@cache
def screened(seed, soft):
    """The day, its optimum, and its screenings without and with a cost bound."""
    day = random_day(seed, soft)
    optimum = best_cost(day)
    if optimum == np.inf:
        return screened(seed + 1000, soft)
    return day, optimum, [ucml.screen_day(day, bound) for bound in (None, 1.001 * optimum)]


def test_the_days_have_storage_reserves_and_dc_lines():
    for soft in (False, True):
        days = [screened(*pair)[0] for pair in DAYS if pair[1] == soft]
        assert any(len(day.storage) and not day.storage.simultaneous.all() for day in days)
        assert any(day.reserves for day in days) and any(len(day.grid.dc_lines) for day in days)


@every_solver
@both_formats
@pytest.mark.parametrize(("seed", "soft"), DAYS + SLOW)
def test_a_day(seed, soft, suffix, solver, tmp_path):
    day, optimum, screenings = screened(seed, soft)
    for place, screening in enumerate(screenings):
        ucml.write_model(day, screening, path := f"{tmp_path}/day{place}{suffix}")
        assert solver(path)[0] == pytest.approx(optimum, rel=1e-6)


@every_solver
@both_formats
@pytest.mark.parametrize("seed", [303, 305, 311, 319, 321])
def test_a_single_period(seed, suffix, solver, tmp_path):
    case, path = oracle.random_case(seed), f"{tmp_path}/period{suffix}"
    grid, optimum = oracle.as_grid(case, tmp_path), oracle.Lp(case, [2]).optimum()
    bound = 1.01 * optimum if seed % 3 else None
    ucml.write_model(grid, ucml.screen(grid, cost_bound=bound, contingencies=[3]), path)
    assert solver(path)[0] == pytest.approx(optimum, rel=1e-7)


@every_solver
@both_formats
def test_a_constant_binaries_and_the_longest_names(instance, read, suffix, solver, tmp_path):
    """The cheap unit must run, at 200 an hour for its first 20 MW. Line ac lets it send 90 MW.

    So in the second period the dear unit starts, for 500, and adds 30 MW at 30.
    """
    units, lines = instance["Generators"], instance["Transmission lines"]
    units["cheap"]["Must run?"] = True
    units["dear"]["Startup costs ($)"] = [500]
    units["Süd 1e5: <= inf"] = units.pop("dear")
    lines["ac"]["Normal flow limit (MW)"] = 60
    lines["a" * 60] = lines.pop("ac")
    day, path = read(instance), f"{tmp_path}/day{suffix}"
    ucml.write_model(day, ucml.screen_day(day), path)
    cost, values = solver(path)
    assert cost == pytest.approx(210 * 10 + 500 + 30 * 30)
    assert values["output(Sud_1e5_____inf,2)"] == pytest.approx(30)
