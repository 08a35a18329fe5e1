"""Costs as both libraries state them, made piecewise linear."""

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.matpower.costs import CHORDS, Curve

FIXED_COST_LEFT_OUT = (
    "a fixed output is not a unit, so its cost, a constant, is not part of the cost that ucml "
    "reports"
)


def polynomial_curve(ends: Floats, coefficients: Floats, unlimited: bool) -> Curve:
    """The curve from Pmin to Pmax for a constant, a linear and a quadratic coefficient."""
    constant, linear, quadratic = coefficients
    if not np.isfinite(coefficients).all():
        raise InputError("a cost coefficient is not a finite number")
    if quadratic < 0:
        raise InputError("the quadratic cost is not convex")
    if quadratic and unlimited:
        raise InputError("a quadratic cost needs finite bounds on the output")
    mw = np.unique(np.linspace(ends[0], ends[1], CHORDS + 1 if quadratic else 2))
    return mw, constant + linear * mw + quadratic * mw**2
