"""A unit whose Pmax is below zero consumes, whatever that costs."""

from itertools import product

import highspy
import numpy as np
import pytest
from pypower.api import ppoption, rundcopf

import ucml
from tests import oracle
from ucml.formats.grid_arrays import defining_arrays, from_arrays, to_arrays

pytestmark = pytest.mark.filterwarnings("ignore::ucml.errors.UcmlWarning")


def with_a_pump(seed):
    """Unit 3 takes 12 to 30 MW. Its cost is positive throughout, so it would rather be off."""
    case = oracle.random_case(seed, units=5)
    case["gen"][2, [oracle.PMIN, oracle.PMAX]] = -30, -12
    case["gencost"][2, 4:] = -30, 50, -20, 200, -12, 600
    return case


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_every_way_of_solving_keeps_it_on(seed, tmp_path):
    case = with_a_pump(seed)
    grid, lp = oracle.as_grid(case, tmp_path), oracle.Lp(case)
    optimum = min(lp.least(lp.cost, on) for on in product((0, 1), repeat=5) if on[2])
    assert lp.optimum() < optimum < np.inf
    for strategy in ("lp_first", "lazy", "full"):
        solution = ucml.solve(grid, mip_gap=0, strategy=strategy)
        assert solution.cost == pytest.approx(optimum)
        assert solution.commitment[2] == 1 and solution.dispatch[2] <= -12 + 1e-6
    day = ucml.load_day(grid, grid.load[None])
    assert ucml.solve_day(day, mip_gap=0).cost == pytest.approx(optimum)

    screening = ucml.screen(grid)
    must, may = lp.verdicts([-1, -1, 1, -1, -1])
    assert must <= oracle.kept_by(screening) <= may
    assert screening.guarantee == "exact"
    ucml.write_model(grid, screening, tmp_path / "period.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "period.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, rel=2e-4)


def test_the_dispatch_is_pypowers(tmp_path):
    case = with_a_pump(2)
    case["gen"][[0, 1, 3, 4], oracle.PMIN] = 0
    case["gencost"] = np.array([[2, 0, 0, 2, price, 0] for price in (10.0, 20, 3, 30, 40)])
    solution = ucml.solve(oracle.as_grid(case, tmp_path), mip_gap=0)
    options = ppoption(VERBOSE=0, OUT_ALL=0, OPF_ALG_DC=200)  # its own solver
    theirs = rundcopf({"version": "2", "baseMVA": 100.0, **case}, options)
    assert solution.cost == pytest.approx(theirs["f"], abs=1e-3)
    assert solution.dispatch == pytest.approx(theirs["gen"][:, 1], abs=1e-3)
    assert solution.dispatch[2] == pytest.approx(-12)


def test_it_cannot_be_held_off(tmp_path):
    grid = oracle.as_grid(with_a_pump(2), tmp_path)
    with pytest.raises(ucml.InputError, match="commitment is 0 for unit 3: it must run"):
        ucml.screen(grid, commitment={3: 0})


def test_only_a_grid_that_has_one_stores_the_column(tmp_path):
    assert "units.must_run" not in defining_arrays(oracle.as_grid(oracle.random_case(2), tmp_path))
    stored = from_arrays(to_arrays(oracle.as_grid(with_a_pump(2), tmp_path)))
    assert stored.units.must_run.tolist() == [False, False, True, False, False]
