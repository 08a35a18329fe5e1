"""Series, and the pointer table that says which file holds each."""

import io
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.files import listed, quoted, read_bytes
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.source_table import (
    Record,
    SourceTable,
    as_name,
    column_place,
    heading_key,
)
from ucml.formats.tables.cell_numbers import LARGEST
from ucml.formats.tables.cells import MAX_TABLE_BYTES

_EPOCH = datetime(1970, 1, 1)
_DATE = ("Year", "Month", "Day")


class Clock(NamedTuple):
    """Periods are counted from the start of 1970."""

    minutes: int  # in a period

    def label(self, period: int) -> str:
        return f"{_EPOCH + timedelta(minutes=int(period) * self.minutes):%Y-%m-%d %H:%M}"

    def period(self, time: datetime) -> float:
        return (time - _EPOCH) / timedelta(minutes=self.minutes)

    def periods_in(self, hours: float) -> int:
        """A part of a period counts as a whole one."""
        return int(np.ceil(hours * 60 / self.minutes - 1e-9))


class Series(NamedTuple):
    file: Path
    clock: Clock
    periods: Ints  # increasing
    values: Floats
    pointer: tuple[str, ...] = ()  # what `Pointers.take` was asked for

    def during(self, first: int, count: int) -> Floats:
        start = int(self.periods.searchsorted(first))
        found = self.periods[start : start + count]
        if len(found) < count or found[-1] != first + count - 1:
            missing = first + int(np.count_nonzero(found == first + np.arange(len(found))))
            span = " to ".join(map(self.clock.label, self.periods[[0, -1]]))
            raise InputError(
                f"{self.file}: has no value for {self.clock.label(missing)}; it runs from {span}"
            )
        return self.values[start : start + count]


class _File(NamedTuple):
    headings: list[str] | None  # None if the file has a row per day, and so holds one series
    periods: Ints
    values: Floats  # (periods, columns)
    faults: dict[
        str, str
    ]  # by heading. A column that is not numbers is at fault only if it is read


class Pointers:
    """Hands out each series of one simulation once, so that those nobody takes can be named."""

    def __init__(self, folder: Folder, clock: Clock, wanted: str = "DAY_AHEAD") -> None:
        self._folder, self._clock = folder, clock
        self._files: dict[Path, _File] = {}
        self.taken: list[Series] = []
        self.unused: dict[tuple[str, str, str], Record] = {}
        for record in folder.table("timeseries_pointers.csv", "Simulation"):
            simulation = heading_key(record.text("Simulation"))
            if simulation not in ("dayahead", "realtime") and wanted == "DAY_AHEAD":
                folder.left_out.append(f"the series for {quoted(record.text('Simulation'))}")
            if simulation == heading_key(wanted):
                key = _key(*(record.text(h) for h in ("Category", "Object", "Parameter")))
                if key in self.unused:
                    cause = f"row {self.unused[key].row.number} already points to this series"
                    raise record.error("Object", cause)
                self.unused[key] = record

    def records(self, category: str, parameter: str) -> dict[str, Record]:
        """The pointers of this kind that nobody has taken, by their object."""
        unused = self.unused.items()
        return {key[1]: row for key, row in unused if key == _key(category, key[1], parameter)}

    def has_file(self, category: str, name: str, parameter: str) -> bool:
        record = self.unused.get(_key(category, name, parameter))
        return record is not None and self._folder.find(record.text("Data File")) is not None

    def discard(self, category: str, name: str, parameter: str) -> None:
        self.unused.pop(_key(category, name, parameter), None)

    def take(self, category: str, name: str, parameter: str, alias: str = "") -> Series | None:
        """The series, if a pointer names it. Its column is headed ``name``, or else ``alias``."""
        record = self.unused.pop(_key(category, name, parameter), None)
        if record is None:
            return None
        path = self._folder.find(record.text("Data File"))
        if path is None:
            raise record.error("Data File", f"there is no file {record.text('Data File')[:200]}")
        if path not in self._files:
            self._files[path] = _read_file(path, self._clock)
        headings, periods, values, faults = self._files[path]
        place = 0 if headings is None else column_place(headings, name, str(path))
        if place is None and headings and alias:
            place = column_place(headings, alias, str(path))
        if place is None:
            cause = f"{path} has no column {quoted(name)}, only {listed(headings or [])}"
            raise record.error("Object", cause)
        if headings and headings[place] in faults:
            raise InputError(faults[headings[place]])
        series = Series(
            path, self._clock, periods, values[:, place], (category, name, parameter, alias)
        )
        if 0 < series.values.max() <= 1 and record.number("Scaling Factor", 1) >= 10:
            doubt = (
                f"{path.name} is read as MW, but looks per unit; 'Scaling Factor' is not applied"
            )
            self._folder.doubts.append(doubt)
        self.taken.append(series)
        return series


def _key(category: str, name: str, parameter: str) -> tuple[str, str, str]:
    return heading_key(category), name, heading_key(parameter)


def _read_file(path: Path, clock: Clock) -> _File:
    faults: dict[str, str] = {}
    headings, cells, rows = _plain_numbers(path) or _any_numbers(path, faults)
    places = [column_place(headings, heading, str(path)) for heading in (*_DATE, "Period")]
    if None in places[:3]:
        raise InputError(f"{path}: there is no column {_DATE[places.index(None)]!r}")
    if not len(cells):
        raise InputError(f"{path}: there are no rows under the header")
    rest = [place for place in range(len(headings)) if place not in places]
    needed = [place for place in places if place is not None]
    if places[3] is None:
        rest = [p for p in rest if headings[p].isdecimal() or headings[p] not in faults]
        needed += rest
    if wrong_cells := [faults[headings[place]] for place in needed if headings[place] in faults]:
        raise InputError(wrong_cells[0])
    names, per_day = [headings[place] for place in rest], 1440 // clock.minutes
    dates = np.column_stack([cells[:, place] for place in places[:3]])
    periods = _days(dates, path, rows) * per_day
    if places[3] is None:
        if names != [str(period + 1) for period in range(per_day)]:
            raise InputError(f"{path}: needs a column 'Period', or else columns 1 to {per_day}")
        periods, rows = (periods[:, None] + np.arange(per_day)).ravel(), rows.repeat(per_day)
        values = cells[:, rest].reshape(-1, 1)
    else:
        period, values = cells[:, places[3]], cells[:, rest]
        if (wrong := (period < 1) | (period > per_day) | (period % 1 != 0)).any():
            raise InputError(
                f"{path}, row {rows[wrong.argmax()]}: 'Period' is {period[wrong.argmax()]:g}, but "
                f"a day has periods 1 to {per_day}, of {clock.minutes} minutes each"
            )
        periods = periods + period.astype(np.int64) - 1
    order = np.argsort(periods, kind="stable")
    if (twice := np.flatnonzero(np.diff(periods[order]) == 0)).size:
        one, other = order[twice[0] : twice[0] + 2]
        when = clock.label(periods[one])
        raise InputError(f"{path}: rows {rows[one]} and {rows[other]} are both for {when}")
    return _File(None if places[3] is None else names, periods[order], values[order], faults)


def _plain_numbers(path: Path) -> tuple[list[str], Floats, Ints] | None:
    """A shortcut for `_any_numbers` on a file as published. None if it needs a closer look."""
    header, _, body = read_bytes(path, MAX_TABLE_BYTES).rstrip().partition(b"\n")
    if not header.startswith(b"Year,") or b'"' in header or not header.isascii():
        return None
    try:
        with warnings.catch_warnings(action="error"):
            cells = np.loadtxt(io.BytesIO(body), delimiter=",", comments=None, ndmin=2)
    except (ValueError, UserWarning):
        return None
    headings = [as_name(heading.strip()) for heading in header.decode().split(",")]
    if cells.shape != (body.count(b"\n") + 1, len(headings)) or not (abs(cells) < LARGEST).all():
        return None
    return headings, cells, 2 + np.arange(len(cells))


def _any_numbers(path: Path, faults: dict[str, str]) -> tuple[list[str], Floats, Ints]:
    """The headings, the numbers under them, and each row's number in the file.

    The first fault in each column is added to ``faults``.
    """
    table = SourceTable(path, _DATE[0])
    headings = [heading for heading in table.headings if heading]
    cells = np.zeros((len(table), len(headings)))
    for place, heading in enumerate(headings):
        try:
            cells[:, place] = [record.number(heading) for record in table]
        except InputError as error:
            faults[heading] = str(error)
    return headings, cells, np.array([record.row.number for record in table])


def _days(dates: Floats, path: Path, rows: Ints) -> Ints:
    """Days since 1970, for rows of year, month and day."""
    year, month, day = dates.clip(0, 10_000).astype(np.int64).T
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    wrong = (dates % 1 != 0).any(axis=1) | (year < 1000) | (year > 9998) | (month < 1)
    wrong |= (month > 12) | (days.astype("datetime64[M]") != months)
    if wrong.any():
        date = "year {:g}, month {:g}, day {:g}".format(*dates[wrong.argmax()])
        raise InputError(f"{path}, row {rows[wrong.argmax()]}: {date} is not a date")
    return days.astype(np.int64)
