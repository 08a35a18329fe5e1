"""All that has no status: storage, DC lines, shedding, overloads and reserve shortfall.

Each is a column with a cost and two bounds, so at given duals it sits at one of them. While the
duals are sought, a proximal term about its last value makes it move gradually instead.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Bools, Floats, Ints, joined_fields
from ucml.commitment.day.constraint_rows import Terminals
from ucml.instance.day import Day


class BoundedColumns(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], *fields: ArrayLike) -> "BoundedColumns":
        return cls(*(np.broadcast_to(field, shape).astype(float).ravel() for field in fields))

    @classmethod
    def joined(cls, parts: list["BoundedColumns"]) -> "BoundedColumns":
        return cls(*map(np.concatenate, zip(cls(*np.zeros((3, 0))), *parts, strict=True)))


class FixedColumns(NamedTuple):
    """The columns that every relaxation of a day has."""

    columns: BoundedColumns
    terminals: Terminals
    # Which columns these are, shaped (periods, storage units).
    charge: Ints
    discharge: Ints
    level: Ints
    shortfall: list[tuple[Ints, Ints]]  # per reserve: the periods that have one, and their columns

    def shortfall_entries(self, period: Ints, counts: Bools) -> list[tuple[float, Ints, Ints]]:
        """For rows in these periods. ``counts`` is shaped (reserves, rows)."""
        entries = []
        for (periods, columns), is_counted in zip(self.shortfall, counts, strict=True):
            row = np.flatnonzero(is_counted & np.isin(period, periods))
            entries.append((-1.0, row, columns[np.searchsorted(periods, period[row])]))
        return entries


def fixed_columns(day: Day) -> FixedColumns:
    periods, hours, lines, storage = day.periods, day.hours, day.grid.dc_lines, day.storage
    parts: list[BoundedColumns] = []

    def add(shape: tuple[int, ...], *fields: ArrayLike) -> Ints:
        first = sum(len(part.cost) for part in parts)
        parts.append(BoundedColumns.of(shape, *fields))
        return first + np.arange(len(parts[-1].cost)).reshape(shape)

    sent = add((periods, len(lines)), lines.price * hours, lines.p_min, lines.p_max)
    stored = periods, len(storage)
    charge = add(stored, storage.charge_cost, 0, storage.max_charge)
    discharge = add(stored, storage.discharge_cost, 0, storage.max_discharge)
    level = add(stored, 0, storage.min_level, storage.max_level)
    period = np.arange(periods)[:, None]
    terminals = [
        (sent, period, lines.from_bus, -1.0),
        (sent, period, lines.to_bus, lines.efficiency),
        (charge, period, storage.bus, -1.0),
        (discharge, period, storage.bus, 1.0),
    ]
    shortfall = []
    for reserve, penalty in zip(day.reserves, day.shortfall_penalties, strict=True):
        soft = np.flatnonzero(penalty < np.inf)
        shortfall.append((soft, add(soft.shape, penalty[soft], 0, reserve.amount[soft])))
    supplies = Terminals(*joined_fields(terminals))
    return FixedColumns(BoundedColumns.joined(parts), supplies, charge, discharge, level, shortfall)
