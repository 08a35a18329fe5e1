"""A grid's units as the columns of a UC."""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.grid import Grid
from ucml.instance.status import FREE, OFF, ON
from ucml.screening.region import curves_for


class CurveTable(NamedTuple):
    """Each unit's cost curve under each status. Index the first axis by OFF, ON or FREE."""

    points: Floats  # MW, (3, units, points)
    costs: Floats
    slopes: Floats
    segments: Ints  # (3, units)


@dataclass(frozen=True, eq=False)
class Fleet:
    units: Ints  # the rows in service
    bus: Ints
    balance: Floats  # (islands, units): 1 where the unit is in the island
    curves: CurveTable
    has_status: Bools  # False where being on at no output is the same as being off


_FLEETS: WeakKeyDictionary[Grid, Fleet] = WeakKeyDictionary()


def fleet_of(grid: Grid) -> Fleet:
    if grid not in _FLEETS:
        _FLEETS[grid] = _build(grid)
    return _FLEETS[grid]


def _build(grid: Grid) -> Fleet:
    units = np.flatnonzero(grid.units.in_service)
    by_status = [curves_for(grid, np.full(len(grid.units), status)) for status in (OFF, ON, FREE)]
    columns = [(c.mw, c.cost, c.slopes, c.segments) for c in by_status]
    table = CurveTable(*(np.array([a[units] for a in part]) for part in zip(*columns, strict=True)))
    bus = grid.units.bus[units]
    balance = grid.network.island[bus] == np.arange(grid.network.islands)[:, None]
    spans_zero = (grid.units.p_min <= 0) & (grid.units.p_max >= 0)
    idles_free = grid.cost_curves().at(np.zeros(len(grid.units))) == 0
    return Fleet(units, bus, balance.astype(float), table, ~(spans_zero & idles_free)[units])
