"""Objectives for the small LPs, perturbed a little so that the simplex meets few ties."""

import numpy as np

from ucml.arrays import Floats
from ucml.solver.lp import Curves


def linear(slopes: Floats, width: Floats) -> Curves:
    """``slopes @ x``, for columns between 0 and ``width``."""
    points = np.column_stack([np.zeros(len(width)), width])
    perturbed = slopes + 1e-9 * _spread(len(width))
    return Curves(points, perturbed[:, None], np.ones(len(width), dtype=np.int64))


def distance_from(point: Floats, width: Floats) -> Curves:
    """The MW moved from this point, summed over columns between 0 and ``width``."""
    weight = 1 + 0.01 * _spread(len(point))
    points = np.column_stack([np.zeros(len(point)), np.clip(point, 0, width), width])
    return Curves(points, np.column_stack([-weight, weight]), np.full(len(point), 2))


def _spread(count: int) -> Floats:
    """Distinct numbers between 0 and 1, the same on every run."""
    return np.asarray(np.arange(count) * 0.6180339887 % 1, float)
