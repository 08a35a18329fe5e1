"""The order of a day's rows and the length of its periods, from their labels."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import quoted
from ucml.formats.tables.times.readings import (
    LabelColumns,
    closest_together,
    likeliest_fault,
    likeliest_orders,
    refuse_unread_times,
    timelines,
    usual,
    usual_step,
)
from ucml.formats.tables.times.stamps import DateError, LabelError
from ucml.formats.tables.times.timeline import Column, Timeline
from ucml.formats.tables.times.window import WHOLE, StartError, Window
from ucml.formats.tables.times.zones import DAY, HOUR, clock_changes, close_skipped_hours

_WAY_OUT = "To take the rows as they stand, give step_minutes="
_ORDERS = ("month first", "day first")


class Periods(NamedTuple):
    order: Ints  # the samples, earliest first
    step_minutes: float


def periods_of(
    labels: LabelColumns, window: Window = WHOLE, usual_minutes: float = 60.0
) -> Periods:
    """Labels that are not times keep their order, at the usual length each."""
    try:
        columns = labels.columns()
        found = _either_date_order(columns, labels, window)
        if found is None:
            refuse_unread_times(columns)
    except LabelError as error:
        raise InputError(f"{labels.explain(error)}. {_WAY_OUT}") from None
    if found is None:
        _warn_if_shuffled(labels)
        if any(column.heading.role and not any(column.texts) for column in columns):
            message = f"{labels.source}: the column of times is empty, so each row is an hour"
            warnings.warn(message, UcmlWarning, stacklevel=4)
    return found or rows_as_they_stand(labels, usual_minutes, window)


def rows_as_they_stand(labels: LabelColumns, step_minutes: float, window: Window) -> Periods:
    """The labels serve only to find the start."""
    rows, step = np.arange(len(labels.rows)), step_minutes * 60
    first = window.first(labels, rows, step, likeliest_orders(labels) if window.start else [])
    return Periods(window.whole(labels, rows[first:], step), step_minutes)


def _either_date_order(
    columns: list[Column], labels: LabelColumns, window: Window
) -> Periods | None:
    """Dates like 01/02/2024 are read both ways. Often only one way, or both alike, make sense."""
    lines, errors = timelines(columns)
    results: dict[bool, Periods] = {}
    no_start = None
    # A part of the table may be evenly spaced either way, so there the whole table decides.
    for day_first in lines if window == WHOLE else closest_together(lines):
        try:
            results[day_first] = _periods(lines[day_first], labels, window, day_first)
        except LabelError as error:
            errors.append(error)
        except StartError as error:
            no_start = error
    if not results:
        if no_start and all(isinstance(error, DateError) for error in errors):
            raise no_start
        if errors:
            raise likeliest_fault(errors)
        return None
    (day_first, first), *others = results.items()
    for _, other in others:
        if first[1] != other[1] or not np.array_equal(first.order, other.order):
            raise LabelError([0], "could have the day or the month first; write it as 2024-01-31")
    if len(results) < len(lines) and (window == WHOLE or len(closest_together(lines)) == 1):
        warnings.warn(
            f"{labels.source}: day and month could swap in {quoted(labels.label(0))}. The dates "
            f"are read {_ORDERS[day_first]}, since only that spaces the rows evenly",
            UcmlWarning,
            stacklevel=5,
        )
    return first


def _periods(line: Timeline, labels: LabelColumns, window: Window, day_first: bool) -> Periods:
    """By the first reading that spaces the rows evenly. Faults are reported in the likeliest."""
    errors = []
    for seconds in _readings(line):
        try:
            order = np.argsort(seconds, kind="stable")
            if window == WHOLE:
                return _evenly_spaced(line, seconds, order, HOUR)
            step = usual_step(line, seconds)
            order = order[window.first(labels, order, step, [day_first]) :]
            elapsed = seconds
            if line.is_local and step <= HOUR:
                elapsed = close_skipped_hours(seconds, step, line.is_counted)
            inside = int(window.covers(elapsed[order] - elapsed[order[0]]).sum())
            order, minutes = _evenly_spaced(line, seconds, order[:inside], step)
            return Periods(window.whole(labels, order, minutes * 60), minutes)
        except LabelError as error:
            errors.append(error)
    raise errors[0]


def _readings(line: Timeline) -> list[Floats]:
    """The times that the labels may mean."""
    seconds, steps = line.seconds, np.diff(line.seconds)
    if np.isfinite(line.cycle) and 0 <= seconds.min() <= seconds.max() <= line.cycle:
        # Times without dates may run through midnight, forwards or backwards.
        steps = line.cycle / 2 - (line.cycle / 2 - steps) % line.cycle
        if (steps >= 0).all() or (steps <= 0).all():
            return [np.r_[0, np.cumsum(steps)], seconds]
    for size in (DAY, HOUR):
        # The end of a day's last interval may be written as 00:00 of the same day.
        is_last = np.r_[False, (steps < 0) & (steps > -size)] & (seconds % size == 0)
        ended = seconds + size * is_last
        if is_last.any() and len(seconds) > 2 and (np.diff(ended) > 0).all():
            return [ended, seconds]
    return [seconds]


def _evenly_spaced(line: Timeline, seconds: Floats, order: Ints, lone_step: float) -> Periods:
    """``lone_step`` is for a single row that does not give its own length."""
    gaps = np.diff(seconds[order])
    for at in np.flatnonzero(gaps == 0)[:1]:
        hint = "; if the clocks went back, add a column for the time zone or a DST flag"
        raise LabelError(order[at : at + 2], "are the same time" + hint * line.is_local)
    length = None if line.lengths is None else usual(np.ceil(line.lengths[order] / 60) * 60)
    step = usual(gaps) if len(gaps) else lone_step
    if length is not None and (not len(gaps) or abs(length - step) > 60):
        step = length
    if line.is_local and step <= HOUR:
        gaps = np.diff(close_skipped_hours(seconds, step, line.is_counted)[order])
    if not line.has_unit and len(gaps) and step != HOUR and (gaps == step).all():
        raise LabelError(order[:2], "do not say in what unit they count time")
    for at in np.flatnonzero(gaps != step)[:1]:
        fault = "rows are missing between them" if gaps[at] % step == 0 else "the steps are uneven"
        cause = f"are {_span(gaps[at])} apart, where the step is {_span(step)}: {fault}"
        raise LabelError(order[at : at + 2], cause, gaps[at])
    if step > DAY:
        raise LabelError(order[:2], f"are {_span(step)} apart, but a period is a day at most", step)
    if line.lengths is not None:
        # An interval may be written to end just before the next, or span a change of the clocks.
        short = (step - line.lengths[order] + np.array([[0], [HOUR], [-HOUR]])) % DAY
        fits = (short[0] <= 60) | ((short[1:] <= 60).any(axis=0) & _near_clock_change(line, order))
        for sample in order[~fits][:1]:
            cause = f"lasts {_span(line.lengths[sample])}, where the step is {_span(step)}"
            raise LabelError([sample], cause)
    return Periods(order, float(step / 60))


def _near_clock_change(line: Timeline, order: Ints) -> np.ndarray:
    days = (line.seconds[order] // DAY).astype(int).tolist()
    near = {day for day in set(days) if clock_changes(day) or clock_changes(day + 1)}
    return np.isin(days, list(near))


def _span(seconds: float) -> str:
    unit, size = ("hour", HOUR) if seconds % HOUR == 0 else ("minute", 60)
    return f"{seconds / size:,.6g} {unit}{'s' * int(seconds != size)}"


def _warn_if_shuffled(labels: LabelColumns) -> None:
    """Labels such as t1, t10, t2 are no times, but their order is unlikely to be meant."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})", labels.label(n)) for n in range(len(labels.rows))]
    if all(found) and len({match[1] for match in found if match}) == 1:
        for at in np.flatnonzero(np.diff([int(match[2]) for match in found if match]) < 0)[:1]:
            warnings.warn(
                f"{labels.source}: {quoted(labels.label(at + 1))} follows "
                f"{quoted(labels.label(at))}. The labels are not times, so the rows are taken as "
                "hours in the order given; to have them sorted, head their column 'hour'",
                UcmlWarning,
                stacklevel=5,
            )
