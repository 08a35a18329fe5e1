"""Models whose optimum is known by hand, read back by other solvers."""

import io

import highspy
import numpy as np
import pytest
from numpy import inf, nan
from scipy import sparse

from tests.solvers import both_formats, every_solver
from ucml.errors import UcmlError
from ucml.solver.linear import Linear
from ucml.solver.model_file import write_milp


def milp(columns, rows=(), offset=0.0):
    """A column is (cost, lower, upper, is integer), and a row (lower, entries, upper)."""
    cost, lower, upper, integer = np.array(columns, float).reshape(-1, 4).T
    matrix = np.array([row[1] for row in rows], float).reshape(len(rows), len(cost))
    low, high = (np.array([row[k] for row in rows], float) for k in (0, 2))
    return Linear(cost, lower, upper, integer > 0, sparse.csr_array(matrix), low, high, offset)


def written(model, path, columns=None, rows=None):
    columns = columns or [f"x({j})" for j in range(len(model.cost))]
    rows = rows or [f"r({k})" for k in range(len(model.row_lower))]
    with path.open("wb") as file:
        write_milp(model, columns, rows, path.suffix, file)
    return str(path)


WIDE = 1 + np.arange(900)
BY_HAND = {
    "a constant": (milp([(2, 0, 9, 0)], [(3, [1], inf)], 100), 106),
    "a negative constant": (milp([(2, 0, 9, 1)], [(2.5, [1], inf)], -100), -94),
    "no column": (milp([], offset=7), 7),
    "no row": (milp([(-1, 0, 1, 1), (1, 2, 3, 0)]), 1),
    "no cost": (milp([(0, 0, 1, 1)], [(1, [1], 1)]), 0),
    "binaries": (milp([(-3, 0, 1, 1), (-2, 0, 1, 1)], [(-inf, [2, 2], 3)]), -3),
    "ranged rows": (
        milp([(1, -9, 9, 0), (-10, -9, 9, 0)], [(-4, [1, 0], -2), (1, [0, 1], 5)]),
        -54,
    ),
    "empty rows": (milp([(1, 1, 2, 1)], [(0, [0], 0), (-1, [0], 1), (-inf, [1e-17], -1e-14)]), 1),
    "a free row": (milp([(-1, 0, 5, 0)], [(-inf, [1], inf), (-1e30, [1], 1e30)]), -5),
    "free columns": (
        milp([(1, -inf, inf, 0), (10, -inf, inf, 1)], [(-3, [1, 0], inf), (-2.5, [0, 1], inf)]),
        -23,
    ),
    "negative columns": (
        milp([(-1, -5, -2, 0), (10, -5, -2, 0), (-100, -inf, -3, 0), (1000, -4, 0, 1)]),
        2 - 50 + 300 - 4000,
    ),
    "open below": (
        milp(
            [(1, -inf, 4, 0), (-10, -inf, 4, 0), (100, -inf, 0, 1)],
            [(-6, [1, 0, 0], inf), (-2.5, [0, 0, 1], inf)],
        ),
        -246,
    ),
    "fixed columns": (milp([(1, -2, -2, 0), (-10, 0, 0, 1), (100, 1, 1, 1), (0, 5, 5, 0)]), 98),
    "integers above 1": (
        milp([(-1, 0, inf, 1), (-10, 0.5, 3.5, 1), (100, 0.5, 3.5, 1)], [(-inf, [2, 0, 0], 15)]),
        63,
    ),
    "integers apart": (
        milp([(-1, 0, 9, j % 2 == 0) for j in range(3)], [(0, row, 1.5) for row in np.eye(3)]),
        -3.5,
    ),
    "a long row": (milp([(-1, 0, 1, 0)] * 900, [(-inf, WIDE / 7, WIDE[:600].sum() / 7)]), -600),
    "many digits": (milp([(1, 1e8 + 1 / 3, 2e8, 0)], offset=-1e8), 1 / 3),
    "exponents": (milp([(-1e-5, 0, 1e25, 0)], [(-inf, [1e-5], 30)]), -30),
}


@every_solver
@both_formats
@pytest.mark.parametrize("name", BY_HAND)
def test_the_optimum_is_the_same_everywhere(name, suffix, solver, tmp_path):
    model, optimum = BY_HAND[name]
    assert solver(written(model, tmp_path / f"m{suffix}"))[0] == pytest.approx(optimum, abs=1e-7)


@every_solver
@both_formats
@pytest.mark.parametrize(
    "names",
    [
        ["a", "b"],
        ["on(1e5,2.5)", "end(inf#1,free)"],
        ["cost", "constant"],
        ["twice(a)", "twice(a)"],
        *([f"limit({'x' * length},{k})" for k in (1, 2)] for length in (91, 150, 151, 300)),
    ],
    ids=lambda names: f"{names[0][:12]}-{len(names[0])}",
)
def test_no_name_changes_the_optimum(names, suffix, solver, tmp_path):
    model = milp([(1, 0, 9, 1), (10, 0, 9, 0)], [(1.5, [1, 0], 8), (2.5, [0, 1], inf)], 100)
    cost, values = solver(written(model, tmp_path / f"m{suffix}", names, names))
    assert cost == pytest.approx(127)
    if len(names[0]) <= 100:  # past that, CBC numbers the columns of an LP file itself
        assert values[names[0]] == pytest.approx(2)


@both_formats
def test_no_digit_is_lost_and_no_line_is_long(suffix, tmp_path):
    random = np.random.default_rng(0)
    cost, upper, rhs, *rows = random.lognormal(0, 4, (43, 40))
    columns = np.c_[cost, -upper / 3, upper, 0 * cost]
    model = milp(columns, [(-inf, row, most) for row, most in zip(rows, rhs, strict=True)], 1 / 3)
    path, highs = tmp_path / f"m{suffix}", highspy.Highs()
    highs.silent()
    highs.readModel(written(model, path))
    lp = highs.getLp()
    assert list(lp.col_cost_) == [*cost, 1 / 3]
    assert (lp.col_lower_, lp.col_upper_) == ([*-upper / 3, 1], [*upper, 1])
    assert (lp.row_upper_, lp.a_matrix_.value_) == ([*rhs], [*np.transpose(rows).ravel()])
    assert max(map(len, path.read_text().splitlines())) < 80


@pytest.mark.parametrize(
    "model",
    [
        milp([(nan, 0, 1, 0)]),
        milp([(1, nan, 1, 0)]),
        milp([(1, 0, 1, 0)], offset=inf),
        milp([(1, 0, 1, 0)], [(inf, [1], inf)]),
        milp([(1, 0, 1, 0)], [(0, [1e16], 1)]),
    ],
)
def test_figures_that_no_solver_takes_are_refused(model):
    with pytest.raises(UcmlError, match="too large or not finite"):
        write_milp(model, ["x"], ["r"], ".lp", io.BytesIO())
