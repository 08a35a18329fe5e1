"""Unit ranges and costs as both libraries state them, made finite and piecewise linear."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Floats
from ucml.errors import InputError, UcmlWarning
from ucml.formats.matpower.costs import CHORDS, Curve
from ucml.interop.names import listed

UNLIMITED_MW = 1e9  # both libraries' users write this for "no bound"
_STAND_IN = 100


def stand_in(*sizes: Floats) -> float:
    """MW to put for a missing bound: far above the sum of the bounded ones among ``sizes``."""
    every = np.abs(np.concatenate([np.ravel(size) for size in sizes]))
    return _STAND_IN * float(every[every < UNLIMITED_MW].sum() + 1)


def is_unlimited(mw: Floats) -> np.ndarray:
    return np.abs(mw) >= UNLIMITED_MW


def finite_ranges(ranges: Floats, withdrawal: Floats) -> Floats:
    """Rows of (Pmin, Pmax), with a stand-in for each missing bound."""
    return np.where(is_unlimited(ranges), np.sign(ranges) * stand_in(ranges, withdrawal), ranges)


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


def warn_of_fixed_costs(kind: str, names: ArrayLike) -> None:
    if np.size(names):
        warnings.warn(
            f"{kind} {listed(names)}: a fixed output is not a unit, so its cost, a constant, is "
            "not part of the cost that ucml reports",
            UcmlWarning,
            stacklevel=2,
        )
