"""MATPOWER's gencost table to convex cost curves."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.matpower.matrices import CaseTable
from ucml.instance.costs import CostCurves
from ucml.instance.tables import UNLIMITED_MW, Units

CHORDS = 10
MAX_TERMS = 100  # points or coefficients of one curve
_PIECEWISE, _POLYNOMIAL = 1, 2
# Rounding in a file may lift a point above its curve by this fraction of the curve's largest cost.
_ROUNDING = 1e-5

Curve = tuple[Floats, Floats]


def largest_breakpoint(table: CaseTable | None) -> float:
    """The most MW, of either sign, at which a piecewise-linear curve changes its slope."""
    if table is None or table.values.shape[1] < 8:
        return 0.0
    mw = np.abs(table.values[:, 6::2])
    is_inner = np.arange(mw.shape[1]) < table["n"][:, None] - 2
    is_used = is_inner & (table["model"] == _PIECEWISE)[:, None] & (mw < UNLIMITED_MW)
    return float(mw.max(initial=0, where=is_used))


def cost_curves(table: CaseTable | None, units: Units, linear: bool) -> CostCurves:
    """A curve per unit from Pmin to Pmax. Units out of service cost nothing."""
    if table is None or (len(units) and not len(table)):
        raise InputError("the case has no gencost table; add one, with a row per unit")
    if len(table) not in (len(units), 2 * len(units)):
        raise table.error(
            len(table) - 1,
            f"the table ends after {len(table)} rows, but needs one for each of the {len(units)} "
            "units, or twice as many with reactive costs",
        )
    models, counts = table["model"], table["n"]
    ends = np.column_stack([units.p_min, units.p_max])
    curves: list[Curve] = [(mw, np.zeros(2)) for mw in ends]
    for row in np.flatnonzero(units.in_service).tolist():
        try:
            terms = _terms(models[row], counts[row], table.values[row, 4:])
            with np.errstate(over="raise", invalid="raise"):
                if models[row] == _PIECEWISE:
                    curves[row] = _piecewise(terms[::2], terms[1::2], ends[row], linear)
                else:
                    curves[row] = _polynomial(terms[::-1], ends[row], linear, units.unlimited[row])
        except FloatingPointError:
            raise table.error(row, "the cost is too large to compute") from None
        except InputError as error:
            raise table.error(row, str(error)) from None
    return CostCurves.from_points(curves)


def linear_price(table: CaseTable, row: int) -> float:
    """The cost per MW in a row that must be a straight line through zero."""
    try:
        terms = _terms(table["model"][row], table["n"][row], table.values[row, 4:])
        if table["model"][row] == _POLYNOMIAL:
            constant, price, *higher = [*terms[::-1], 0.0, 0.0]
            if not (constant or any(higher)):
                return float(price)
        elif terms[-2] > terms[0]:
            price = (terms[-1] - terms[1]) / (terms[-2] - terms[0])
            if np.allclose(terms[1::2], price * terms[::2], rtol=1e-9, atol=0):
                return float(price)
        raise InputError("only a cost in proportion to the MW sent is modelled")
    except InputError as error:
        raise table.error(row, str(error)) from None


def _terms(model: float, count: float, data: Floats) -> Floats:
    """The numbers that belong to the curve, without the padding after them."""
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"model is {model:g}, but must be 1 (piecewise linear) or 2 (polynomial)")
    least, per_term = (2, 2) if model == _PIECEWISE else (0, 1)
    if not (least <= count <= MAX_TERMS and count.is_integer()):
        raise InputError(f"n is {count:g}, but must be a whole number from {least} to {MAX_TERMS}")
    needed = int(count) * per_term
    if needed > len(data):
        raise InputError(f"n is {count:g}, which needs {needed} values, but {len(data)} follow it")
    if not (np.abs(data[:needed]) < 1e15).all():
        raise InputError("every value of the curve must be a finite number below 1e15")
    return data[:needed]


def _polynomial(coefficients: Floats, ends: Floats, linear: bool, unlimited: bool) -> Curve:
    """``coefficients`` start with the constant."""
    constant, price = [*coefficients[:2], 0.0, 0.0][:2]
    if linear:
        return ends, price * ends
    if not coefficients[2:].any():
        return ends, constant + price * ends
    if unlimited:
        raise InputError(
            "a curved cost cannot be cut into chords over an infinite range; give the unit a "
            "finite Pmin and Pmax, or use costs=linear"
        )
    mw = np.unique(np.linspace(ends[0], ends[1], CHORDS + 1))
    return _convex(mw, polyval(mw, coefficients))


def _piecewise(mw: Floats, cost: Floats, ends: Floats, linear: bool) -> Curve:
    # Writers fill short curves by repeating the last point.
    new = np.r_[True, (np.diff(mw) != 0) | (np.diff(cost) != 0)]
    mw, cost = mw[new], cost[new]
    if len(mw) == 1 and ends[0] == ends[1] == mw[0]:
        return mw, np.zeros(1) if linear else cost
    if len(mw) == 1 or (np.diff(mw) <= 0).any():
        raise InputError("the MW values of a piecewise-linear cost must increase")
    if linear:
        return ends, ends * (cost[-1] - cost[0]) / (mw[-1] - mw[0])
    # As in MATPOWER, the first and last segments run on to Pmin and Pmax.
    inner = mw[1:-1]
    points = np.unique(np.r_[ends, inner[(inner > ends[0]) & (inner < ends[1])]])
    segment = np.searchsorted(inner, points, side="right")
    slopes = np.diff(cost) / np.diff(mw)
    return _convex(points, cost[segment] + slopes[segment] * (points - mw[segment]))


def _convex(mw: Floats, cost: Floats) -> Curve:
    """The curve without the points that rounding has lifted above their neighbours' chord."""
    slopes = np.diff(cost) / np.diff(mw)
    hull = np.arange(len(mw))
    while (falls := np.diff(np.diff(cost[hull]) / np.diff(mw[hull])) < 0).any():
        hull = hull[np.r_[True, ~falls, True]]
    if len(hull) < len(mw):
        lifted = cost - np.interp(mw, mw[hull], cost[hull])
        if lifted.max() > _ROUNDING * np.abs(cost).max():
            at = np.diff(slopes).argmin()
            raise InputError(
                f"the cost is not convex: its slope falls from {slopes[at]:.6g} to "
                f"{slopes[at + 1]:.6g} at {mw[at + 1]:.6g} MW; make it convex, or use costs=linear"
            )
    return mw[hull], cost[hull]
