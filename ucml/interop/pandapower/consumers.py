"""Consumption is not a plant that may be switched off."""

from dataclasses import replace

import numpy as np

from ucml.instance.grid import Grid
from ucml.interop.pandapower.units import SIGNS, Key

_ROUNDING = 1e-6  # per hour


def with_consumers_held(grid: Grid, keys: list[Key]) -> Grid:
    """Hold on each consumer that would gain by being off: it has a minimum, or pays to idle."""
    units = grid.units
    is_consumer = np.array([SIGNS[table] < 0 for table, _ in keys], dtype=bool)
    pays_to_idle = grid.costs is not None and grid.costs.at(np.zeros(len(units))) > _ROUNDING
    # A load or a storage unit keeps to its range even where that makes it feed the grid.
    must_run = (units.p_max < 0) | (is_consumer & ((units.p_min > 0) | pays_to_idle))
    return replace(grid, units=units.held_on(must_run))
