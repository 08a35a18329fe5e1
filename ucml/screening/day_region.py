"""The regions of a day's periods.

They ignore whatever couples the periods (ramps, minimum times, stored energy), the reserves and the
constraints, so each holds every dispatch that the day allows in its period.
"""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.screening.region import Columns, Region


def regions(day: Day, merge: bool = True) -> list[Region]:
    """A region per period. On a soft day its limits may be passed by any amount.

    With ``merge`` there is a column per bus, and otherwise each unit has its own.
    """
    unlimited = np.full(len(day.grid.branches), np.inf) if day.soft else None
    low, high = _injection_range(day)
    least, most = day.output_range()
    apart = (most - least) * (not merge)
    rest = (high - low - _by_bus(day, day.grid.units.bus, apart)).round(9)
    each, unit = [], np.arange(len(day.grid.units))
    for t, grid in enumerate(day.grids):
        units = Columns(grid.units.bus, apart[t], unit, np.zeros(len(unit)))
        region = Region.of(grid, low[t], units.joined(Columns.per_bus(rest[t])))
        each.append(replace(region, max_overload=unlimited))
    return each


def whole_day_region(day: Day, periods: Ints, grid: Grid) -> Region:
    """A region that holds that of each of these periods of a hard day, which share this topology.

    Where ratings vary, a limit counts as reached at its least rating and holds at its greatest.
    """
    (low, high), spread = (mw[periods] for mw in _injection_range(day)), None
    if day.ratings is not None:
        normal, emergency = (rating[periods] for rating in day.ratings)
        grid = grid.with_ratings(normal.min(axis=0), emergency.min(axis=0))
        spread = np.maximum(_spread(normal), _spread(emergency) * grid.emergency_factor)
    columns = Columns.per_bus(high.max(axis=0) - low.min(axis=0))
    return replace(Region.of(grid, low.min(axis=0), columns), max_overload=spread)


def storage_range(day: Day) -> tuple[Floats, Floats]:
    """The least and greatest MW that storage injects, (periods, buses)."""
    bus, charge, discharge = day.storage.bus, day.storage.max_charge, day.storage.max_discharge
    return -_by_bus(day, bus, charge), _by_bus(day, bus, discharge)


def _injection_range(day: Day) -> tuple[Floats, Floats]:
    """The least and greatest net injection, (periods, buses), before the DC lines."""
    low, high = (
        _by_bus(day, day.grid.units.bus, output) + stored - day.grid.withdrawal(day.load)
        for output, stored in zip(day.output_range(), storage_range(day), strict=True)
    )
    return low, high + day.sheddable


def _by_bus(day: Day, bus: np.ndarray, mw: Floats) -> Floats:
    total = np.zeros(day.load.shape)
    np.add.at(total.T, bus, mw.T)
    return total * day.grid.buses.in_service


def _spread(rating: Floats) -> Floats:
    least = rating.min(axis=0)
    return rating.max(axis=0) - np.where(np.isfinite(least), least, 0.0)
