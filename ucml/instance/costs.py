"""Convex piecewise-linear cost curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Floats, Ints
from ucml.instance.tables import Table


def slopes_of(mw: Floats, cost: Floats) -> Floats:
    """Of curves along the last axis; zero for a segment with no width."""
    widths = np.diff(mw)
    return np.divide(np.diff(cost), widths, out=np.zeros(widths.shape), where=widths > 0)


@dataclass(frozen=True, eq=False)
class CostCurves(Table):
    """Each unit's cost when on, from Pmin to Pmax. A short curve repeats its last point."""

    mw: Floats  # (units, points), increasing
    cost: Floats  # (units, points), per hour

    @classmethod
    def from_points(cls, curves: Sequence[tuple[ArrayLike, ArrayLike]]) -> Self:
        """Build from one ``(mw, cost)`` pair of sequences per unit."""
        width = max([2, *(np.size(mw) for mw, _ in curves)])
        table = np.empty((2, len(curves), width))
        for unit, (mw, cost) in enumerate(curves):
            points = np.array([mw, cost], dtype=float)
            table[:, unit] = points[:, -1:]
            table[:, unit, : points.shape[1]] = points
        return cls(table[0], table[1])

    @classmethod
    def linear(cls, p_min: Floats, p_max: Floats, price: Floats) -> Self:
        mw = np.column_stack([p_min, p_max])
        return cls(mw, mw * price[:, None])

    @cached_property
    def widths(self) -> Floats:
        """MW per segment; zero for padding."""
        return np.diff(self.mw)

    @cached_property
    def slopes(self) -> Floats:
        """Cost per MW of each segment; zero for padding."""
        return slopes_of(self.mw, self.cost)

    @cached_property
    def segments(self) -> Ints:
        return np.count_nonzero(self.widths, axis=1).astype(np.int64)

    def at(self, dispatch: Floats) -> Floats:
        """Each unit's cost when on at this output."""
        filled = np.clip(dispatch[:, None] - self.mw[:, :-1], 0, self.widths)
        return self.cost[:, 0] + (filled * self.slopes).sum(axis=1)

    def stretched(self, p_min: Floats, p_max: Floats) -> "CostCurves":
        """The curves over ranges at least as wide, with their end segments run on."""
        first, last = self.end_slopes
        at_end = self.mw == self.mw[:, -1:]
        at_end[:, 0] = False
        mw = np.where(at_end, p_max[:, None], self.mw)
        cost = self.cost + last[:, None] * (mw - self.mw)
        cost[:, 0] += first * (p_min - mw[:, 0])
        mw[:, 0] = p_min
        return CostCurves(mw, cost)

    @property
    def end_slopes(self) -> tuple[Floats, Floats]:
        """Each unit's cost per MW at Pmin, and at Pmax."""
        return self.slopes[:, 0], self.slopes[np.arange(len(self)), self.segments - 1]

    @cached_property
    def relaxed(self) -> "CostCurves":
        """The curves with ``0 <= u <= 1``: the lower convex hull of each curve and (0, 0)."""
        pairs = zip(self.mw.tolist(), self.cost.tolist(), strict=True)
        return CostCurves.from_points([_hull_with_origin(mw, cost) for mw, cost in pairs])


def _hull_with_origin(mw: list[float], cost: list[float]) -> tuple[list[float], list[float]]:
    xs: list[float] = []
    ys: list[float] = []
    for x, y in sorted({(0.0, 0.0), *zip(mw, cost, strict=True)}):
        if xs and x == xs[-1]:
            continue
        while len(xs) > 1:
            before = (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
            if (y - ys[-1]) / (x - xs[-1]) > before + 1e-12 * abs(before):
                break
            del xs[-1], ys[-1]
        xs.append(x)
        ys.append(y)
    return xs, ys
