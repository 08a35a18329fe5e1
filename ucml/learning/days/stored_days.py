"""The days of a dataset, each stored as what sets it apart from another.

The first given day is stored whole, and the other given days as changes to it. A drawn day is
stored as changes to the day that it was drawn from, with its load as one factor per bus.
"""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.formats import day_arrays
from ucml.formats.store import Arrays, Store, prefixed, section
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.learning.days.network_identity import has_same_power_flow

_LOAD = "series.load"


def file_of(origin: int) -> str:
    """For the given day at this place in the history."""
    return f"given-{origin:06d}.npz"


def drawn_arrays(day: Day, given: Day, load_factor: Floats) -> Arrays:
    """What a chunk holds of a day that was drawn from the given one."""
    unscaled = day_arrays.to_arrays(replace(day, load=given.load))
    return _changes(unscaled, day_arrays.to_arrays(given)) | {"load_factor": load_factor}


class _First(NamedTuple):
    arrays: Arrays
    grid: Grid  # its factorised network serves every day


class StoredDays:
    """Only the first given day and the last one read stay in memory."""

    def __init__(self, store: Store, checksums: dict[str, str]) -> None:
        self._store, self._checksums = store, checksums
        self._first: _First | None = None
        self._last: tuple[int, Arrays] | None = None

    def write(self, origin: int, day: Day) -> None:
        """The given days come in order."""
        changes = _changes(day_arrays.to_arrays(day), self._base().arrays if origin else {})
        self._store.write_arrays(file_of(origin), changes, is_packed=True)

    def given(self, origin: int) -> Day:
        return self._day(self._given(origin))

    def of(self, chunk: Arrays) -> Day:
        if "origin" not in chunk:  # up to version 2, a chunk held its whole day
            return day_arrays.from_arrays(section("day", chunk))
        arrays = _changed(self._given(int(chunk["origin"])), chunk)
        if "load_factor" in chunk:
            arrays[_LOAD] = arrays[_LOAD] * chunk["load_factor"]
        return self._day(arrays)

    def _day(self, arrays: Arrays) -> Day:
        day, known = day_arrays.from_arrays(arrays), self._base().grid
        if not has_same_power_flow(known, day.grid):
            return day
        own = {field.name: getattr(day.grid, field.name) for field in fields(Grid)}
        return replace(day, grid=known.on_same_network(**own), made_for=None)

    def _given(self, origin: int) -> Arrays:
        if self._last is None or self._last[0] != origin:
            self._last = origin, _changed(self._base().arrays, self._read(origin) if origin else {})
        return self._last[1]

    def _base(self) -> _First:
        if self._first is None:
            arrays = _changed({}, self._read(0))
            self._first = _First(arrays, day_arrays.from_arrays(arrays).grid)
        return self._first

    def _read(self, origin: int) -> Arrays:
        arrays = self._store.read_arrays(file_of(origin), self._checksums.get(file_of(origin)))
        for array in arrays.values():
            array.flags.writeable = False  # many days share it
        return arrays


def _changes(arrays: Arrays, base: Arrays) -> Arrays:
    changed = {name: a for name, a in arrays.items() if not _is_same(a, base.get(name))}
    dropped = [name for name in base if name not in arrays]
    return prefixed("changed", changed) | ({"dropped": np.array(dropped)} if dropped else {})


def _changed(base: Arrays, changes: Arrays) -> Arrays:
    dropped = set(changes.get("dropped", ()))
    kept = {name: array for name, array in base.items() if name not in dropped}
    return kept | section("changed", changes)


def _is_same(array: np.ndarray, other: np.ndarray | None) -> bool:
    if other is None or (array.dtype, array.shape) != (other.dtype, other.shape):
        return False
    return array.tobytes() == other.tobytes()
