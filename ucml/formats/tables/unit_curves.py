"""A unit's cost curve from the columns of its row, and the curves of a day from its units'."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ucml.arrays import Floats
from ucml.formats.matpower.costs import CHORDS
from ucml.formats.tables.records import Record

PRICES = ("no_load_cost", "cost_per_mwh", "quadratic_cost")
_STRAIGHT = 1e-12  # of a curve's largest cost


class Curve(NamedTuple):
    """The cost per hour when on, at outputs that rise from Pmin to Pmax."""

    mw: Floats
    cost: Floats

    @classmethod
    def of(cls, mw: Floats, cost: Floats) -> Self:
        """Without the repeats that fill a short curve."""
        is_new = np.append(True, mw[1:] > mw[:-1])
        return cls(mw[is_new], cost[is_new])

    def line(self) -> tuple[float, float] | None:
        """The no-load cost and the cost per MWh, or None if it bends."""
        mw, cost = self
        if len(mw) == 1:
            return (0.0, cost[0] / mw[0]) if mw[0] else (cost[0], 0.0)
        price, noise = (cost[-1] - cost[0]) / (mw[-1] - mw[0]), _STRAIGHT * np.abs(cost).max()
        no_load = cost[0] - price * mw[0]
        if np.abs(no_load + price * mw - cost).max() > noise:
            return None
        return no_load * (abs(no_load) > noise), price

    def between(self, low: float, high: float) -> "Curve":
        """Cut at these outputs, or with its end segments run on to them."""
        mw, cost = self
        if (low, high) == (mw[0], mw[-1]):
            return self
        inner = mw[1:-1]
        points = np.unique(np.r_[low, inner[(inner > low) & (inner < high)], high])
        if len(mw) == 1:
            return Curve(points, cost[0] * (points / mw[0] if mw[0] else np.ones(len(points))))
        segment = np.searchsorted(inner, points, side="right")
        slopes = np.diff(cost) / np.diff(mw)
        return Curve(points, cost[segment] + slopes[segment] * (points - mw[segment]))


def unit_curve(record: Record, before: Curve | None, low: float, high: float) -> Curve:
    """The record's costs from ``low`` to ``high``. What it leaves out stays as it was."""
    values = record.values
    if before is not None and not values.keys() & PRICES:
        mw, cost = before.between(low, high)
    else:
        line = None if before is None else before.line()
        if line is None and "cost_per_mwh" not in values:
            cause = "has no costs yet" if before is None else "has a curve, which this replaces"
            raise record.error("cost_per_mwh", f"needs a value, as the unit {cause}")
        usual = *(line or (0.0, 0.0)), 0.0
        no_load, price, quadratic = map(values.get, PRICES, usual)
        if quadratic and np.isinf([values.get("p_min_mw", 0), values.get("p_max_mw", 0)]).any():
            raise record.error("quadratic_cost", "needs a finite p_min_mw and p_max_mw")
        if low == high:
            mw = np.array([low])
        else:
            mw = np.linspace(low, high, CHORDS + 1) if quadratic else np.array([low, high])
        cost = no_load + price * mw + quadratic * mw**2
    return Curve(mw, cost * values.get("cost_factor", 1.0))


def curve_arrays(units: Sequence[Sequence[Curve]], least_points: int = 2) -> Floats:
    """Outputs and costs, (2, periods, units, points), from one curve per unit or per period.

    There is one period if no unit has more.
    """
    points = max([least_points, *(len(curve.mw) for curves in units for curve in curves)])
    table = np.empty((2, max(map(len, units)), len(units), points))
    for g, curves in enumerate(units):
        filled = [np.take(curve, np.arange(points), axis=1, mode="clip") for curve in curves]
        table[:, :, g] = np.stack(filled, axis=1)
    return table
