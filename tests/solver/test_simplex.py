import numpy as np
import pytest
from scipy.optimize import linprog

from ucml.solver import simplex
from ucml.solver.highs_fallback import solve_with_highs
from ucml.solver.lp import EMPTY, SOLVED, Curves, new_lp


def compiled_simplex(lp, curves):
    simplex.restart(lp, curves)
    return simplex.solve(lp, curves)


@pytest.mark.parametrize("solve", [compiled_simplex, solve_with_highs])
def test_random_piecewise_linear_lps_match_scipy(solve):
    outcomes = set()
    for seed in range(60):
        random = np.random.default_rng(seed)
        points = np.sort(random.uniform(-5, 10, (12, 4)))
        slopes = np.sort(random.integers(-4, 5, (12, 3))).astype(float)  # many ties
        rows = np.vstack([np.ones(12), random.normal(size=(9, 12))])
        limit = rows @ points.mean(axis=1) + np.r_[0, random.uniform(-16, 6, 9)]
        by_segment, rhs = np.repeat(rows, 3, axis=1), limit - rows @ points[:, 0]
        bounds = np.c_[np.zeros(36), np.diff(points).ravel()]
        right = linprog(slopes.ravel(), by_segment[1:], rhs[1:], by_segment[:1], rhs[:1], bounds)

        lp = new_lp(rows, limit, 1)
        status = solve(lp, Curves(points, slopes, np.full(12, 3)))
        outcomes.add(status)
        assert status == (SOLVED if right.success else EMPTY)
        if status == SOLVED:
            filled = np.clip(lp.x[:, None] - points[:, :-1], 0, np.diff(points))
            assert (filled * slopes).sum() == pytest.approx(right.fun, abs=1e-6)
            assert (rows @ lp.x <= limit + 1e-6).all()
        else:  # the multipliers prove it
            mixed = lp.multipliers @ rows
            assert (mixed[:, None] * points).min(axis=1).sum() > lp.multipliers @ limit
    assert outcomes == {SOLVED, EMPTY}
