"""What can be dispatched in a period, in each of several draws, and at what cost."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled_inner
from ucml.instance.day import Day
from ucml.solver.lp import Curves

# The bands of a column, from the one that is cheapest to leave.
PLANNED, FIRM, BINDING = range(BANDS := 3)
_NARROW_MW = 1e-9


class Offers(NamedTuple):
    """A column for each unit, storage unit, DC line and constraint, in that order.

    Besides its own cost, a column pays a price for each MW by which it is below or above a band.
    That steers it, and is no part of the schedule's cost.
    """

    bus: Ints  # (2, columns)
    factor: Floats  # (2, columns): MW injected at those buses per MW
    mw: Floats  # (columns, points) of its cost curve, whose ends run on
    slope: Floats  # (columns, points - 1)
    first_cost: Floats  # at the first point
    is_on: Bools  # (draws, columns); one that is off costs nothing
    low: Floats  # (draws, columns)
    high: Floats
    edge: Floats  # (bands, 2, draws, columns): lower and upper
    price: Floats  # (bands, 2, columns): below and above

    def part(self, columns: slice) -> "Offers":
        """Views, to be written into."""
        by_column = ("mw", "slope", "first_cost")
        return Offers._make(
            array[columns] if name in by_column else array[..., columns]
            for name, array in zip(self._fields, self, strict=True)
        )


def blank_offers(draws: int, columns: int, points: int) -> Offers:
    edge = np.empty((BANDS, 2, draws, columns))
    edge[:, 0], edge[:, 1] = -np.inf, np.inf
    return Offers(
        bus=np.zeros((2, columns), np.int64),
        factor=np.zeros((2, columns)),
        mw=np.zeros((columns, points)),
        slope=np.zeros((columns, points - 1)),
        first_cost=np.zeros(columns),
        is_on=np.ones((draws, columns), bool),
        low=np.zeros((draws, columns)),
        high=np.zeros((draws, columns)),
        edge=edge,
        price=np.zeros((BANDS, 2, columns)),
    )


def slopes_of(mw: Floats, cost: Floats) -> Floats:
    """Along the last axis. A segment of no width has the slope of its neighbour."""
    widths = np.diff(mw)
    is_wide = widths > _NARROW_MW
    slopes = np.divide(np.diff(cost), widths, out=np.full(widths.shape, -np.inf), where=is_wide)
    least = np.where(is_wide, slopes, np.inf).min(axis=-1, keepdims=True)
    return np.maximum(np.maximum.accumulate(slopes, axis=-1), np.nan_to_num(least, posinf=0))


def curve_slopes(day: Day) -> Floats:
    """Where a unit has no room in a period, those of its widest curve."""
    slopes, room = slopes_of(day.curve_mw, day.curve_cost), day.p_max - day.p_min
    widest = slopes[room.argmax(axis=0), np.arange(room.shape[1])]
    return np.where(room[..., None] > 0, slopes, widest)


@compiled_inner
def write_curve(offers: Offers, d: int, j: int, curves: Curves, place: int) -> None:
    """Column j of draw d between its bounds, with the bands' prices added to its own."""
    mw, edge, price = offers.mw, offers.edge, offers.price
    at, high, k, count, steepest = offers.low[d, j], offers.high[d, j], 0, 0, -np.inf
    last = mw.shape[1] - 2
    curves.points[place, 0] = at
    while at < high:
        while k < last and mw[j, k + 1] <= at:
            k += 1
        end, slope = min(mw[j, k + 1], high) if k < last else high, offers.slope[j, k]
        for band in range(BANDS):
            lower, upper = edge[band, 0, d, j], edge[band, 1, d, j]
            if at < lower:
                end, slope = min(end, lower), slope - price[band, 0, j]
            if at < upper:
                end = min(end, upper)
            else:
                slope += price[band, 1, j]
        if slope > steepest:
            steepest = curves.slopes[place, count] = slope
            count += 1
        at = curves.points[place, count] = end
    curves.segments[place] = count


@compiled_inner
def costs_at(offers: Offers, d: int, x: Floats) -> tuple[float, float]:
    """The columns' own cost, and what they pay for leaving their bands."""
    mw, slope, edge, price = offers.mw, offers.slope, offers.edge, offers.price
    own = steering = 0.0
    for j in range(len(x)):
        if offers.is_on[d, j]:
            own += offers.first_cost[j] + slope[j, 0] * (x[j] - mw[j, 0])
            for k in range(1, slope.shape[1]):
                own += (slope[j, k] - slope[j, k - 1]) * max(x[j] - mw[j, k], 0.0)
            for band in range(BANDS):
                steering += price[band, 0, j] * max(edge[band, 0, d, j] - x[j], 0.0)
                steering += price[band, 1, j] * max(x[j] - edge[band, 1, d, j], 0.0)
    return own, steering


def cost_on_curves(mw: Floats, slope: Floats, first_cost: Floats, x: Floats) -> Floats:
    """As `costs_at` reckons it, for curves along the last axis."""
    above = (x[..., None] - mw[..., 1:-1]).clip(min=0)
    return first_cost + slope[..., 0] * (x - mw[..., 0]) + (np.diff(slope) * above).sum(axis=-1)
