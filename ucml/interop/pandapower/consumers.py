"""What an element must consume, whatever the commitment.

Any unit of a grid may be switched off, but a load or a battery with a minimum has no such choice.
So its minimum is withdrawn at its bus like a shunt's power, and the unit is the rest of its range.
"""

from dataclasses import replace

import numpy as np

from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.interop.names import leave_out
from ucml.interop.pandapower.units import SIGNS, Key


def with_minimums_fixed(grid: Grid, keys: list[Key]) -> Grid:
    units, costs = grid.units, grid.costs
    # A load or a storage unit is held to its range even where that makes it feed the grid.
    is_consumer = np.array([SIGNS[table] < 0 for table, _ in keys], dtype=bool)
    is_held = units.in_service & (is_consumer | (units.p_max < 0))
    fixed = np.where(is_held, np.clip(0, units.p_min, units.p_max), 0)
    if not fixed.any():
        return grid
    if costs is not None:
        # A revenue at the minimum keeps the unit on. A cost there would be saved by stopping it.
        unpaid = np.where(fixed != 0, costs.at(fixed).clip(min=0), 0)
        cause = (
            f"its least power is fixed, so the cost of that, {unpaid.sum():,.2f} per hour in all, "
            "is not part of the cost that ucml reports"
        )
        leave_out("unit", units.ids, unpaid > 1e-9, cause)
        costs = CostCurves(costs.mw - fixed[:, None], costs.cost - unpaid[:, None])
    shunt = grid.buses.shunt - np.bincount(units.bus, fixed, len(grid.buses))
    units = replace(units, p_min=units.p_min - fixed, p_max=units.p_max - fixed)
    return replace(grid, buses=replace(grid.buses, shunt=shunt), units=units, costs=costs)
