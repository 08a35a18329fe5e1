"""Hand an LP that the compiled simplex could not settle to HiGHS."""

import numpy as np

from ucml.solver.highs import Model
from ucml.solver.lp import EMPTY, EQUALITIES, FAILED, FEASIBLE, ROWS, SOLVED, Curves, Lp


def solve_with_highs(lp: Lp, curves: Curves) -> int:
    """Like `simplex.solve`: fills in ``lp.x`` and ``lp.multipliers``, and returns the status."""
    count, equalities = lp.sizes[ROWS], lp.sizes[EQUALITIES]
    column, segment = np.nonzero(np.arange(curves.slopes.shape[1]) < curves.segments[:, None])
    width = curves.points[column, segment + 1] - curves.points[column, segment]
    upper = lp.rhs[:count] - lp.rows[:count] @ curves.points[:, 0]
    is_equality = np.arange(count) < equalities

    # A last column lets every inequality give way. It stays at zero unless the LP is empty;
    # then minimising it yields duals that prove so, which HiGHS's own rays do not always do.
    cost = np.r_[curves.slopes[column, segment], 0.0]
    model = Model(cost, np.zeros(len(cost)), np.r_[width, 0.0])
    matrix = np.column_stack([lp.rows[:count, column], np.where(is_equality, 0.0, -1.0)])
    model.add_rows(matrix, np.where(is_equality, upper, -np.inf), upper)
    outcome, status = model.run(), SOLVED
    if outcome.status != "optimal":
        model.set_cost(np.r_[np.zeros(len(width)), 1.0])
        model.set_bounds(np.array([len(width)]), np.zeros(1), np.full(1, np.inf))
        outcome = model.run()
        status = EMPTY if outcome.objective > FEASIBLE / 10 else FAILED
    if outcome.x is None or outcome.duals is None:
        return FAILED
    lp.x[:] = curves.points[:, 0] + np.bincount(column, outcome.x[:-1], len(lp.x))
    lp.multipliers[:count] = np.where(is_equality, -outcome.duals, np.maximum(-outcome.duals, 0))
    lp.is_tight[:count] = lp.multipliers[:count] != 0
    lp.excess[:count] = 0.0
    return status
