"""The tables of a day while they are read: rows by name, periods by label, values by period."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.formats.files import named, quoted
from ucml.formats.tables.cell_numbers import WORKBOOK, decimal_mark, is_number
from ucml.formats.tables.cells import Sheet, as_cell, check_cells
from ucml.formats.tables.places import nearest
from ucml.formats.tables.records import (
    Record,
    as_sheet,
    column_name,
    is_gap,
    read_records,
    record_of,
    text,
    unknown,
)
from ucml.frames.columns import BY_PERIOD, COLUMNS, REQUIRED, SETTINGS, TABLES, VERSION, key_of
from ucml.frames.wide import read_wide

WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,10}")  # a spreadsheet shows it as it is
NEEDED = np.nan  # as a default: there is none


class Source:
    """``tables`` are DataFrames or paths. Set ``labels`` and ``hours`` once the loads are read."""

    labels: list[str]
    hours: float

    def __init__(self, tables: Mapping[str, Any], where: str) -> None:
        self.tables = {name: table for name, table in tables.items() if table is not None}
        self._records: dict[str, list[Record]] = {}
        self._ids: dict[str, np.ndarray] = {}
        self._rows: dict[str, dict[str, int]] = {"settings": {"": 0}}
        self.settings = self._settings()
        self._records["settings"] = [self.settings]
        for name in self.tables.keys() - TABLES:
            raise InputError(f"{where}: the table {quoted(name)} {unknown(name, TABLES)}")
        for name in REQUIRED:
            if name not in self.tables:
                raise InputError(f"{where}: a day needs a table of {name}")

    def sheet(self, table: str) -> Sheet:
        return as_sheet(self.tables[table], table)

    def records(self, table: str) -> list[Record]:
        if table not in self._records:
            self._read(table)
        return self._records[table]

    def ids(self, table: str) -> np.ndarray:
        """The names of a table's rows, as integers if they were all given as such."""
        self.rows(table)
        return self._ids[table]

    def rows(self, table: str) -> dict[str, int]:
        if table not in self._rows:
            key, rows = key_of(table), dict[str, int]()
            for record in self.records(table):
                if (name := record.required(key)) in rows:
                    raise record.error(key, f"{named(name)} has an earlier row")
                rows[name] = len(rows)
            self._rows[table] = rows
        return self._rows[table]

    def row(self, record: Record, column: str, table: str) -> int:
        """The row of another table that this cell names."""
        name, rows = record.required(column), self.rows(table)
        if name not in rows and is_number(name):
            name = re.sub(r"[.,]0*$", "", name)
        if name not in rows:
            cause = f"{quoted(name)} is not in the table of {table}{nearest(name, list(rows))}"
            raise record.error(column, cause)
        return rows[name]

    def references(self, table: str, column: str, other: str) -> Ints:
        return np.array([self.row(each, column, other) for each in self.records(table)], np.int64)

    def column(self, table: str, column: str, default: Any = NEEDED) -> np.ndarray:
        records = self.records(table)
        if default is NEEDED:
            return np.array([record.required(column) for record in records])
        values = [record.values.get(column, default) for record in records]
        return np.array(values, None if values else type(default))

    def has(self, table: str, column: str) -> bool:
        is_filled = any(column in record.values for record in self.records(table))
        return is_filled or (column in BY_PERIOD and bool(self.profiles[column]))

    def by_period(self, table: str, column: str, default: Any = NEEDED) -> Floats:
        """Shaped (periods, rows): a profile's cell, or else the table's, or else the default."""
        records, profiles = self.records(table), self.profiles[column]
        shape = len(self.labels), len(records)
        check_cells(table, shape[0] * shape[1])
        own = np.array([record.values.get(column, np.nan) for record in records], float)
        values = np.where(np.isnan(own), default, own)
        if profiles:
            values = np.array(np.broadcast_to(values, shape))
            for row, profile in profiles.items():
                np.copyto(values[:, row], profile, where=~np.isnan(profile))
        values = np.broadcast_to(values, shape)
        for period, row in np.argwhere(np.isnan(values))[:1].tolist():
            gap = f", as its profile has none for period {self.labels[period]}" * (row in profiles)
            raise records[row].error(column, f"needs a value{gap}")
        return values

    def period(self, label: str) -> int:
        """By its label, or by its place from 0 as in #8."""
        places, count = self._places, len(self.labels)
        if label in places:
            return places[label]
        if re.fullmatch(r"#[0-9]{1,9}", label) and int(label[1:]) < count:
            return int(label[1:])
        if label in self.labels:
            raise InputError(f"several periods are labelled {quoted(label)}; write a place, as #8")
        span = f"{quoted(self.labels[0])} to {quoted(self.labels[-1])}"
        raise InputError(f"{quoted(label)} is no period of the loads, which run from {span}")

    def period_in(self, record: Record, column: str, default: int) -> int:
        try:
            return self.period(record.values[column]) if column in record.values else default
        except InputError as error:
            raise record.error(column, str(error)) from None

    def span(self, record: Record) -> Bools:
        places = np.arange(len(self.labels))
        first = self.period_in(record, "first_period", 0)
        last = self.period_in(record, "last_period", len(places) - 1)
        if first > last:
            raise record.error("last_period", "comes before first_period")
        return (places >= first) & (places <= last)

    @cached_property
    def profiles(self) -> dict[str, dict[int, Floats]]:
        """By column and by row of its table, a value per period; NaN in a gap."""
        profiles: dict[str, dict[int, Floats]] = {column: {} for column in BY_PERIOD}
        if "profiles" not in self.tables:
            return profiles
        sheet = self.sheet("profiles")
        if (wide := read_wide(sheet, "period")) is None:
            raise InputError(f"{sheet.name}: its first row must have the heading period")
        periods: dict[int, Any] = {}
        for row in wide.rows:
            try:
                if periods.setdefault(self.period(text(row.cells[0])), row) is not row:
                    raise InputError("this period has an earlier row")
            except InputError as error:
                raise wide.error(row, "period", str(error)) from None
        check_cells(wide.name, len(self.labels) * len(wide.headings))
        for place, heading in enumerate(wide.headings):
            column, table, at = self._profile_of(heading, wide.name)
            if at in profiles[column]:
                raise InputError(f"{wide.name}: the column {quoted(heading)} comes twice")
            reader = (SETTINGS if table == "settings" else COLUMNS[table])[column]
            values = profiles[column][at] = np.full(len(self.labels), np.nan)
            for period, row in periods.items():
                if not is_gap(row.cells[place + 1]):
                    values[period] = wide.cell(row, place, reader)
        return profiles

    def _profile_of(self, heading: str, where: str) -> tuple[str, str, int]:
        name, _, column = heading.rpartition(":")
        place = f"{where}: the column {quoted(heading)}"
        if (column := column_name(column)) not in BY_PERIOD:
            raise InputError(
                f"{place} must be a name and a column, as in wind:p_max_mw; these may change by "
                f"period: {', '.join(BY_PERIOD)}"
            )
        rows = self.rows(table := BY_PERIOD[column])
        if (at := rows.get(name, rows.get(name.strip()))) is None:
            raise InputError(f"{place} names no row of {table}{nearest(name, list(rows))}")
        return column, table, at

    @cached_property
    def _places(self) -> dict[str, int]:
        counts = Counter(self.labels)
        return {label: place for place, label in enumerate(self.labels) if counts[label] == 1}

    def _read(self, table: str) -> None:
        records, key, is_numbered = [], key_of(table), True
        if table in self.tables and len(getattr(self.tables[table], "columns", [0])):
            sheet, keys = self.sheet(table), (key, "unit") if table == "outages" else (key,)
            records = read_records(sheet, {**COLUMNS[table], key: _as_it_is}, *keys)
            is_text_file = sheet.delimiter not in ("", WORKBOOK)
            for values in (record.values for record in records if key in record.values):
                cell, values[key] = values[key], text(values[key])
                is_text = isinstance(cell, str) and not (is_text_file and cell == values[key])
                is_numbered &= not is_text and bool(WHOLE_NUMBER.fullmatch(values[key]))
        names = np.array([record.values.get(key, "0") for record in records], str)
        self._records[table] = records
        self._ids[table] = names.astype(np.int64) if is_numbered else names

    def _settings(self) -> Record:
        given, place, delimiter = self.tables.get("settings", {}), "settings", ""
        if isinstance(given, Mapping):
            cells = {column_name(name): as_cell(value) for name, value in given.items()}
        else:
            sheet, cells = self.sheet("settings"), {}
            place, delimiter = sheet.name, sheet.delimiter
            for record in read_records(sheet, {"setting": text, "value": _as_it_is}, "setting"):
                if (name := column_name(record.required("setting"))) in cells:
                    raise record.error("setting", f"{name} has an earlier row")
                cells[name] = record.values.get("value", "")
        cells = {name: cell for name, cell in cells.items() if not is_gap(cell)}
        figures = (cell for name, cell in cells.items() if name != "name" and is_number(cell))
        mark = decimal_mark(figures, delimiter)
        # A newer format is told first, since its other settings may be unknown.
        first = {"format_version": cells.get("format_version", VERSION)}
        if (version := record_of(place, first, SETTINGS, mark).values["format_version"]) > VERSION:
            raise InputError(
                f"{place}: format version {version:g} is newer than this ucml reads ({VERSION}); "
                "upgrade ucml"
            )
        return record_of(place, cells, SETTINGS, mark)


def _as_it_is(cell: Any, mark: str | None) -> Any:
    return cell
