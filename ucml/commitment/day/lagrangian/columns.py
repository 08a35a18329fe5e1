"""All that has no status: storage, DC lines, shedding, overloads and reserve shortfall.

Each is a column with a cost and two bounds, so at given duals it sits at one of them. While the
duals are sought, a proximal term about its last value makes it move gradually instead.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints, joined_fields
from ucml.instance.day import Day

_MOST_RESERVE_ROWS = 64


class Columns(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], *fields: ArrayLike) -> "Columns":
        return cls(*(np.broadcast_to(field, shape).astype(float).ravel() for field in fields))

    @classmethod
    def joined(cls, parts: list["Columns"]) -> "Columns":
        return cls(*map(np.concatenate, zip(cls(*np.zeros((3, 0))), *parts, strict=True)))


class Terminals(NamedTuple):
    """Where columns supply power: ``weight`` MW for each unit of the column."""

    column: Ints
    period: Ints
    bus: Ints
    weight: Floats


class FixedColumns(NamedTuple):
    """The columns that every relaxation of a day has."""

    columns: Columns
    terminals: Terminals
    entries: sparse.coo_array  # in the reserve rows, and then the storage rows


def reserve_groups(day: Day) -> Bools:
    """Sets of reserves, shaped (sets, reserves), whose units together must cover their sum.

    With a row for each set of reserves that have units in common, no MW counts twice (Hall's
    theorem). Leaving some sets out only weakens the bound.
    """
    count = len(day.reserves)
    eligible = np.array([r.eligible.any(axis=0) for r in day.reserves], float)
    meets = eligible @ eligible.T > 0 if count else np.zeros((0, 0), bool)
    np.fill_diagonal(meets, False)
    sets: list[tuple[int, ...]] = [(r,) for r in range(count)]
    sharing = np.flatnonzero(meets.any(axis=0)).tolist()
    for size in range(2, len(sharing) + 1):
        if len(sets) > _MOST_RESERVE_ROWS:
            break
        sets += [s for s in combinations(sharing, size) if meets[np.ix_(s, s)].any(axis=0).all()]
    sets = sets[: max(count, _MOST_RESERVE_ROWS)]
    return np.array([np.isin(np.arange(count), s) for s in sets], bool).reshape(len(sets), count)


def fixed_columns(day: Day, groups: Bools) -> FixedColumns:
    periods, hours, lines, storage = (
        day.periods,
        day.step_minutes / 60,
        day.grid.dc_lines,
        day.storage,
    )
    parts: list[Columns] = []

    def add(count: int, *fields: ArrayLike) -> Ints:
        first = sum(len(part.cost) for part in parts)
        parts.append(Columns.of((periods, count), *fields))
        return first + np.arange(periods * count).reshape(periods, count)

    sent = add(len(lines), lines.price * hours, lines.p_min, lines.p_max)
    charge = add(len(storage), storage.charge_cost, 0, storage.max_charge)
    discharge = add(len(storage), storage.discharge_cost, 0, storage.max_discharge)
    level = add(len(storage), 0, storage.min_level, storage.max_level)
    period = np.arange(periods)[:, None]
    terminals = [
        (sent, period, lines.from_bus, -1.0),
        (sent, period, lines.to_bus, lines.efficiency),
        (charge, period, storage.bus, -1.0),
        (discharge, period, storage.bus, 1.0),
    ]
    row = len(groups) * periods + np.arange(level.size).reshape(level.shape)
    entries: list[tuple[ArrayLike, ...]] = [
        (1.0, row, level),
        (storage.loss[1:] - 1, row[1:], level[:-1]) if len(storage) else (1.0, row, level),
        (-hours * storage.charge_efficiency, row, charge),
        (hours / storage.discharge_efficiency, row, discharge),
    ]
    for r, reserve in enumerate(day.reserves):
        if day.soft and reserve.penalty < np.inf:
            missing = add(1, reserve.penalty, 0, reserve.amount[:, None])
            entries.append((-1.0, period * len(groups) + np.flatnonzero(groups[:, r]), missing))
    columns, (value, rows, column) = Columns.joined(parts), joined_fields(entries)
    shape = (len(groups) + len(storage)) * periods, len(columns.cost)
    matrix = sparse.coo_array((value, (rows, column)), shape)
    return FixedColumns(columns, Terminals(*joined_fields(terminals)), matrix)
