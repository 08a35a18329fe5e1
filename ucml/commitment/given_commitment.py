"""A commitment that the user gives: read it, and say which of the units' rules it breaks."""

from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Ints, as_floats
from ucml.changes.names import rows_named
from ucml.commitment.day_solution import DaySolution
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF, ON

_MW = 1e-6
_MOST_SAID = 3


class Fault(NamedTuple):
    period: int
    unit: int
    words: str


def as_commitment(day: Day, given: Any, name: str) -> Ints:
    """From an array, a solution, its `to_frame`, or a DataFrame with a column per unit."""
    if isinstance(given, DaySolution):
        if given.commitment is None:
            raise InputError(f"{name} is a solution with no schedule")
        given = given.commitment
    try:
        is_frame = hasattr(given, "columns")
        status = from_frame(day, given, "on", FREE) if is_frame else as_floats(given, "it")
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if status.shape != day.status.shape:
        raise InputError(
            f"{name} has shape {status.shape}, but needs {day.status.shape}: a row per period and "
            "a column per unit row"
        )
    for t, g in np.argwhere(~np.isin(status, (FREE, OFF, ON)))[:1]:
        raise InputError(
            f"{name} is {status[t, g]:g} for unit {day.grid.unit_ids[g]} in period "
            f"{day.labels[t]}: use 1 for on, 0 for off and -1 for unknown"
        )
    return status.astype(np.int64)


def from_frame(day: Day, frame: Any, column: str, missing: float) -> np.ndarray:
    """Values by period and unit: in this column of a long table, or in a column per unit."""
    status, ids = np.full(day.status.shape, float(missing)), day.grid.unit_ids
    if {"period", "unit", column} <= set(frame.columns):
        where = (
            rows_named(frame["period"], np.array(day.labels), "period"),
            rows_named(frame["unit"], ids, "unit"),
        )
        if frame.duplicated(["period", "unit"]).any():
            raise InputError("some unit has two rows for one period")
        status[where] = as_floats(frame[column], f"the column {column}")
        return status
    is_by_row = list(frame.columns) == list(range(len(ids))) and "0" not in map(str, ids)
    units = np.arange(len(ids)) if is_by_row else rows_named(frame.columns, ids, "unit")
    if len(frame) != day.periods:
        raise InputError(f"it has {len(frame)} rows, but the day has {day.periods} periods")
    labels = [str(label) for label in frame.index]
    is_labelled = sorted(labels) == sorted(set(day.labels))
    periods = (
        rows_named(labels, np.array(day.labels), "period") if is_labelled else np.arange(len(frame))
    )
    status[np.ix_(periods, units)] = as_floats(frame, "it")
    return status


def broken_rules(day: Day, status: Ints) -> list[Fault]:
    """What these statuses break, whatever the dispatch and the unknown ones are."""
    rules, ids, faults = day.rules, day.grid.unit_ids, []
    for t, g in np.argwhere((status != FREE) & (day.status != FREE) & (status != day.status)):
        faults.append((t, g, "is " + ("on but must be off", "off but must run")[day.status[t, g]]))
    known = np.where(status == FREE, day.status, status)
    before = rules.initial_periods
    state = np.where(before == 0, FREE, np.where(before > 0, ON, OFF))
    # The earliest period in which each unit's latest known state can have begun, and the latest
    # in which it was known.
    began, seen = np.where(before == 0, -np.inf, -np.abs(before)), np.full(len(before), -1)
    for t, now in enumerate(known):
        switches = (now != FREE) & (state != FREE) & (now != state)
        for wrong, words, least in (
            (now == OFF, "stops after {:g} periods on, under its minimum up", rules.min_up),
            (now == ON, "starts after {:g} periods off, under its minimum down", rules.min_down),
        ):
            for g in np.flatnonzero(switches & wrong & (t - began < least)):
                faults.append((t, g, f"{words.format(t - began[g])} time of {least[g]}"))
        began = np.where(switches, seen + 1, began)
        state, seen = np.where(now == FREE, state, now), np.where(now == FREE, seen, t)
    return [
        Fault(t, g, f"period {day.labels[t]}: unit {ids[g]} {words}")
        for t, g, words in sorted(faults + _unreachable(day, known))
    ]


def in_short(faults: list[Fault]) -> str:
    more = f"; and {len(faults) - _MOST_SAID:,} more" * (len(faults) > _MOST_SAID)
    return "; ".join(fault.words for fault in faults[:_MOST_SAID]) + more


def _unreachable(day: Day, known: Ints) -> list[tuple[int, Any, str]]:
    """Follow the range of output that each unit's own ramps and limits leave it."""
    rules, faults = day.rules, []
    was = np.where(rules.initial_periods == 0, FREE, rules.initial_periods > 0)
    low = np.where(np.isnan(rules.initial_mw), -np.inf, rules.initial_mw)
    high = np.where(np.isnan(rules.initial_mw), np.inf, rules.initial_mw)
    for t, now in enumerate(known):
        for g in np.flatnonzero((was == ON) & (now == OFF) & (low > rules.shutdown_limit + _MW)):
            figures = (
                f"{low[g]:g} MW or more, above its shut-down limit of {rules.shutdown_limit[g]:g}"
            )
            faults.append((t, g, f"stops from {figures} MW"))
        low = np.maximum(day.p_min[t], np.where(was == ON, low - rules.ramp_down, -np.inf))
        reach = np.where(
            was == ON, high + rules.ramp_up, np.where(was == OFF, rules.startup_limit, np.inf)
        )
        high = np.minimum(day.p_max[t], reach)
        is_stuck = (now == ON) & (low > high + _MW)
        for g in np.flatnonzero(is_stuck):
            rule = "ramp limits" if was[g] == ON else "start-up limit"
            figures = f"from {day.p_min[t, g]:g} to {day.p_max[t, g]:g} MW"
            faults.append((t, g, f"cannot reach its range, {figures}, within its {rule}"))
        was = np.where(is_stuck, FREE, now)
    return faults
