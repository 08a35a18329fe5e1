"""Which row of a table belongs to each period of a day."""

import re
from datetime import datetime, timedelta

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.files import named
from ucml.formats.schedules.table import Table
from ucml.instance.day import Day

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def values_for(table: Table, name: str, day: Day, is_its_own: bool, remarks: list[str]) -> Floats:
    """A row per period of the day, with NaN for one that the table lacks. Adds to the remarks."""
    rows = _rows_for(table, name, day, is_its_own)
    if is_its_own and (extra := len(table.values) - (rows >= 0).sum()):
        remarks.append(f"{extra:,} of its periods lie outside the day, and are ignored")
    return np.where(rows[:, None] >= 0, table.values[rows], np.nan)


def _rows_for(table: Table, name: str, day: Day, is_its_own: bool) -> Ints:
    """-1 for a period that the table lacks. A table for several days needs dates and times."""
    labels, count = table.periods, len(table.values)
    if labels is not None:
        theirs, ours = times_of(labels), _times_of_day(name, day)
        if theirs and ours:
            if len(set(theirs)) < count:
                raise InputError(f"{table.source}: two rows have the same date and time")
            return _places(ours, theirs)
        if is_its_own and set(labels) <= set(day.labels):
            return _places(day.labels, labels)
    if not is_its_own:
        raise InputError(
            f"{table.source}: cannot tell which rows belong to {named(name)}. A table for several "
            "days needs times such as 2020-07-05 13:00 in its first column, and dated days; or "
            "name a file after each day"
        )
    if labels is None:
        return _places(list(range(day.periods)), list(range(count)))
    if all(label.isdecimal() for label in labels):
        numbers = [int(label) for label in labels]
        return _places(list(range(day.periods)), [n - min(1, *numbers) for n in numbers])
    if theirs and count == day.periods:
        return np.argsort(np.array(theirs))
    strangers = [label for label in labels if label not in day.labels]
    odd = next((label for label in strangers if not times_of([label])), strangers[0])
    raise InputError(
        f"{table.source}: the day has no period {named(odd)}; its periods run from "
        f"{named(day.labels[0])} to {named(day.labels[-1])}. Use those, numbers from 0 or 1, or "
        "times such as 2020-07-05 13:00"
    )


def times_of(labels: list[str]) -> list[datetime] | None:
    """On the local clock. None unless all are dates and times in ISO's order."""
    try:
        times = [datetime.fromisoformat(label.replace("/", "-")) for label in labels]
    except ValueError:
        return None
    is_dated = all(_DATE.match(label.replace("/", "-")) for label in labels)
    return [time.replace(tzinfo=None) for time in times] if is_dated else None


def _times_of_day(name: str, day: Day) -> list[datetime] | None:
    """From its labels, or else from midnight of the date in its name."""
    midnight = times_of(_DATE.findall(name)[:1])
    if times := times_of(day.labels):
        return times
    step = timedelta(minutes=day.step_minutes)
    return [midnight[0] + t * step for t in range(day.periods)] if midnight else None


def _places(wanted: list, given: list) -> Ints:
    rows = {label: row for row, label in enumerate(given)}
    return np.array([rows.get(label, -1) for label in wanted], np.int64)
