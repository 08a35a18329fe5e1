"""The one place where a long day, or a system's series, is cut into windows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, as_count, as_number
from ucml.errors import InputError
from ucml.formats.files import PathLike
from ucml.formats.rts_gmlc.system import read_system
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.storage import Storage

LOOK_AHEAD_HOURS = 12


class Horizon(NamedTuple):
    """Lengths are in periods."""

    window: Callable[[int, int], Day]  # from its first period and length, in the first state
    available: int
    solved: int  # the rest is only looked ahead to
    day: int
    look_ahead: int
    whole: Day | None = None  # if the windows are cut from one day, whose totals they share

    @property
    def starts(self) -> range:
        return range(0, self.solved, self.day)

    def ahead_of(self, first: int, kept: int) -> Day:
        """These periods, and as much of their look-ahead as there is."""
        return self.window(first, min(kept + self.look_ahead, self.available - first))

    def changed(self, change: Callable[[Day], Day]) -> "Horizon":
        """With a change to all the periods at once, so that they can share a total."""
        whole = as_day(change(self.whole or self.ahead_of(0, self.solved)))
        return self._replace(window=_windows_of(whole), available=whole.periods, whole=whole)


def horizon_of(day: Day, days: int | None, look_ahead: float | None) -> Horizon:
    day = as_day(day)
    return _checked(_windows_of(day), day.periods, days, look_ahead)._replace(whole=day)


def system_horizon(
    folder: PathLike,
    like: Day,
    start: Any,
    days: int | None,
    look_ahead: float | None,
    all_reserves: bool = False,
) -> Horizon:
    """Of a folder laid out like RTS-GMLC, whose windows are built as they are needed.

    ``like`` is one of its days, from `load_day`. It gives the contingencies and the softness.
    """
    system = read_system(folder, all_reserves)
    offset = system.period_at(start)

    def window(first: int, count: int) -> Day:
        return replace(system.day(offset + first, count), grid=like.grid, soft=like.soft)

    return _checked(window, system.end - offset, days, look_ahead)


def _checked(
    window: Callable[[int, int], Day], available: int, days: int | None, look_ahead: float | None
) -> Horizon:
    """With no ``days``, all that is available. The last day may be a short one."""
    first = window(0, 1)
    minutes = first.step_minutes
    hours = as_number(LOOK_AHEAD_HOURS if look_ahead is None else look_ahead, "look_ahead", 0)
    day, ahead = 1440 / minutes, min(hours * 60 / minutes, available)
    if abs(day - round(day)) > 1e-9:
        raise InputError(f"periods of {minutes:g} minutes do not make up a day")
    if look_ahead is not None and abs(ahead - round(ahead)) > 1e-9:
        raise InputError(f"look_ahead is {hours:g} hours, but periods are {minutes:g} minutes long")
    most = -(-available // round(day))
    if days is not None and as_count(days, "days") > most:
        span = f"{available * minutes / 60:,g} hours from period {first.labels[0]}"
        raise InputError(f"days is {days}, but {first.grid.name} has only {span}")
    solved = min(available, (days or most) * round(day))
    return Horizon(window, available, solved, round(day), round(ahead))


def _windows_of(day: Day) -> Callable[[int, int], Day]:
    """Windows of a long day, each of which leaves storage fit for the periods after it."""
    floor, ceiling = _closing_levels(day.storage, day.step_minutes / 60)

    def window(first: int, count: int) -> Day:
        part = day.during(slice(first, first + count))
        if not len(day.storage):
            return part
        low, high = part.storage.min_level.copy(), part.storage.max_level.copy()
        low[-1], high[-1] = floor[first + count - 1], ceiling[first + count - 1]
        return replace(part, storage=replace(part.storage, min_level=low, max_level=high))

    return window


def _closing_levels(storage: Storage, hours: float) -> tuple[Floats, Floats]:
    """The range in which a window may end, by period: every later bound stays within reach.

    Energy is worth nothing after a window's end, so a unit would always run empty there. One that
    must end the run with energy therefore ends each window with as much, up to what it began with.
    """
    floor, ceiling = storage.reachable_levels(hours)
    usual = np.minimum(storage.min_level[-1], storage.initial_level)
    return np.maximum(floor, np.minimum(usual, ceiling)), ceiling
