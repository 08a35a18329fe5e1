"""The columns of a single-period UC: the units in service, and then the DC lines."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.status import FREE, OFF, ON
from ucml.screening.region import curves_for


class CurveTable(NamedTuple):
    """Each column's cost curve under each status. Index the first axis by OFF, ON or FREE."""

    points: Floats  # MW, (3, columns, points)
    costs: Floats
    slopes: Floats
    segments: Ints  # (3, columns)
    when_on: Floats  # the ON points and costs again, as (2, points, columns), which vectorises
    has_status: Bools  # False for a DC line, a unit that must run, and where idling is like off
    next_alike: Ints  # links the units that have the same curve into a ring


@dataclass(frozen=True, eq=False)
class Fleet:
    """A DC line is a column with no status, whose output is the power sent."""

    units: Ints  # the rows in service
    bus: Ints  # of each unit, then of each DC line's sending end, then of each receiving end
    efficiency: Floats  # per DC line
    balance: Floats  # (islands, columns): MW that the island gains per MW of the column
    fixed_loss: Floats  # MW per bus that the DC lines lose whatever they send
    curves: CurveTable
    must_run: Bools  # per column

    @property
    def has_status(self) -> Bools:
        return self.curves.has_status

    @property
    def size(self) -> int:
        return len(self.curves.has_status)

    def rows(self, grid: Grid, limits: Limits) -> Floats:
        """The change in each limit's loading per MW of each column."""
        return _by_column(limits.rows(grid, self.bus), self.efficiency)

    def by_column(self, status: Ints) -> Ints:
        """A status per column, from one per unit row."""
        columns = np.full(self.size, FREE)
        columns[: len(self.units)] = status[self.units]
        return columns

    def regrets(self, prices: Floats) -> Floats:
        """What each column loses by being on and not off at these prices. A gain is negative."""
        points, costs = self.curves.when_on
        return (costs - prices * points).min(axis=0)


_FLEETS: WeakKeyDictionary[Grid, Fleet] = WeakKeyDictionary()


def fleet_of(grid: Grid) -> Fleet:
    if grid not in _FLEETS:
        _FLEETS[grid] = _build(grid)
    return _FLEETS[grid]


def _build(grid: Grid) -> Fleet:
    units, lines = np.flatnonzero(grid.units.in_service), grid.dc_lines
    bus = np.r_[grid.units.bus[units], lines.from_bus, lines.to_bus]
    is_in_island = grid.network.island[bus] == np.arange(grid.network.islands)[:, None]
    balance = _by_column(is_in_island.astype(float), lines.efficiency)
    fixed_loss = np.bincount(lines.to_bus, lines.loss, len(grid.buses)).astype(float)
    must_run = np.r_[grid.units.must_run[units], np.zeros(len(lines), bool)]
    curves = _curve_table(grid, units)
    return Fleet(units, bus, lines.efficiency, balance, fixed_loss, curves, must_run)


def _by_column(by_bus: Floats, efficiency: Floats) -> Floats:
    """Merge the two ends of each DC line into one column."""
    if not (lines := len(efficiency)):
        return by_bus
    units, sending, receiving = np.split(by_bus, [-2 * lines, -lines], axis=1)
    return np.ascontiguousarray(np.c_[units, efficiency * receiving - sending])


def _curve_table(grid: Grid, units: Ints) -> CurveTable:
    lines, by_status = grid.dc_lines, []
    for status in (OFF, ON, FREE):
        own = curves_for(grid, np.full(len(grid.units), status))
        sent = np.where(np.arange(own.mw.shape[1]), lines.p_max[:, None], lines.p_min[:, None])
        cost = np.r_[own.cost[units], lines.price[:, None] * sent]
        curves = CostCurves(np.r_[own.mw[units], sent], cost)
        by_status.append((curves.mw, curves.cost, curves.slopes, curves.segments))
    points, costs, slopes, segments = map(np.array, zip(*by_status, strict=True))
    spans_zero = (grid.units.p_min <= 0) & (grid.units.p_max >= 0)
    idles_free = grid.cost_curves().at(np.zeros(len(grid.units))) == 0
    has_choice = ~(spans_zero & idles_free) & ~grid.units.must_run
    has_status = np.r_[has_choice[units], np.zeros(len(lines), bool)]
    when_on = np.ascontiguousarray([points[ON].T, costs[ON].T])
    next_alike = _rings(np.c_[points[ON], costs[ON], has_status])
    return CurveTable(points, costs, slopes, segments, when_on, has_status, next_alike)


def _rings(rows: Floats) -> Ints:
    """For each row the next one that equals it, and for the last of them the first."""
    groups: dict[bytes, list[int]] = {}
    for place, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(place)
    following = np.arange(len(rows))
    for group in groups.values():
        following[group] = group[1:] + group[:1]
    return following
