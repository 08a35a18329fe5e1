"""Gather the samples of a table with a row per sample and place."""

import re
from array import array
from dataclasses import dataclass, replace
from functools import cache
from unicodedata import normalize

import numpy as np

from ucml.errors import InputError
from ucml.formats.files import listed, quoted
from ucml.formats.tables.cell_numbers import Cell, is_number
from ucml.formats.tables.cells import Row, check_cells
from ucml.formats.tables.load_table.layout import BUS_WORD, filled
from ucml.formats.tables.load_table.rows import Body, Fault, Samples, check_samples
from ucml.formats.tables.places import Place, PlaceError, first_overlap
from ucml.formats.tables.times.dates import looks_like_a_date
from ucml.formats.tables.times.headings import is_vague, read_heading
from ucml.formats.tables.times.readings import repeated_by_clocks

_UNIT_HEADING = re.compile(r"(value[-_ ]?)?units?|uom|unit of measure|einheit", re.I)
_PART_HEADING = re.compile(r"load[ _]?area|sub[-_ ]?(region|area|zone|ba)", re.I)
_LOAD_SERIES = re.compile(r"demand|load", re.I)


@dataclass(frozen=True)
class _Sorting:
    """What tells apart the rows that one place has under one label."""

    series_column: int | None = None  # only the rows of load are read
    part_column: int | None = None  # the rows are parts of the place, and add up
    repeated: frozenset[tuple[str, ...]] = frozenset()  # labels of the hour that comes twice


def long_samples(body: Body) -> Samples:
    """The table is read again for each thing found to tell its repeated rows apart."""
    sorting = _Sorting()
    while True:
        entries = _Entries(body, sorting)
        if not entries.repeats or not (better := _told_apart(entries)):
            return entries.samples()
        body, sorting = better


class _Entries:
    """Each row's sample, series and figure. A series is a place as it is spelt, or a part of it."""

    def __init__(self, body: Body, sorting: _Sorting) -> None:
        self.body, self.sorting, self.column = body, sorting, body.layout.place_column or 0
        self.faults: dict[int, Fault] = {}
        self.foreign: dict[Cell, None] = {}  # places that the case does not have
        self.units: dict[str, tuple[int, int]] = {}  # as written, with a row and a column
        self.series: dict[tuple[Cell, Cell], int] = {}
        self._read()
        names = [name for name, _ in self.series]
        try:
            self.places = body.names.choose(names, body.layout.kinds)
            distinct = list({place.buses: place for place in self.places}.values())
            if pair := first_overlap(distinct):
                first, second = (distinct[index] for index in pair)
                cause = f"{second.title} overlaps {first.title}"
                raise PlaceError(self.places.index(second), cause)
        except PlaceError as error:
            raise self._place_error(error) from None
        self.repeats = self._repeats()

    def _read(self) -> None:
        body, layout, sorting = self.body, self.body.layout, self.sorting
        keyed, same = _key_columns(body), cache(_spelt_alike)
        units = [c for c in filled(layout.header) if _UNIT_HEADING.fullmatch(layout.heading(c))]
        is_foreign = cache(self._is_foreign)
        samples: dict[tuple[tuple[str, ...], bool], int] = {}
        seen = set()
        firsts, entries, numbers = [], array("q"), array("d")
        for row in body.rows():
            name, cells = row.cells[self.column], row.cells
            if is_foreign(name):
                self.foreign[name] = None
                continue
            if sorting.series_column is not None and not _is_load(cells[sorting.series_column]):
                continue
            part = "" if sorting.part_column is None else cells[sorting.part_column]
            series = self.series.setdefault((name, part), len(self.series))
            label = tuple([same(str(cells[column]), is_time) for column, is_time in keyed])
            key = (label, (label, series) in seen)
            if label in sorting.repeated:
                seen.add((label, series))
            if key not in samples:
                check_samples(body.sheet.name, len(samples) + 1, body.names.grid)
                samples[key] = len(samples)
                firsts.append(body.label_cells(row))
            (figure,), fault = body.figures(row)
            if fault or samples[key] in self.faults:
                first = self.faults.get(samples[key]) or fault or Fault("")
                is_blank = first.is_blank and bool(fault and fault.is_blank)
                self.faults[samples[key]] = Fault(first.message, is_blank)
            for column in units:
                self.units.setdefault(str(cells[column]), (row.number, column))
            entries.extend((row.number, samples[key], series))
            numbers.append(figure)
        if self.foreign and not firsts:
            cause = f"holds no name of {body.names.grid.name}, which has {body.names.examples()}"
            cause += f"; it has {self._foreign_names()}"
            raise body.error(layout.header.number, self.column, cause)
        self.keys, self.labels = [label for label, _ in samples], body.labels(firsts)
        self.rows, self.sample, self.of_series = np.reshape(entries, (-1, 3)).T
        self.numbers = np.array(numbers)

    def _is_foreign(self, name: Cell) -> bool:
        """An operator lists its total and its neighbours too. An unknown bus is a mistake."""
        layout, names = self.body.layout, self.body.names
        is_bus = BUS_WORD.fullmatch(layout.heading(self.column))
        return not (is_bus or name == "" or names.is_place(name))

    def _repeats(self) -> list[tuple[int, int]]:
        """In each sample where a place or its part has two entries, the first such pair."""
        ids: dict[tuple[int, Cell], int] = {}
        pairs = zip(self.places, self.series, strict=True)
        same = np.array([ids.setdefault((p.buses[0], part), len(ids)) for p, (_, part) in pairs])
        keys = self.sample * len(ids) + same[self.of_series]
        _, earliest, inverse = np.unique(keys, return_index=True, return_inverse=True)
        later = np.flatnonzero(earliest[inverse] != np.arange(len(keys)))
        later = np.sort(later[np.unique(self.sample[later], return_index=True)[1]])
        return list(zip(earliest[inverse[later]].tolist(), later.tolist(), strict=True))

    def differences(self) -> list[tuple[int, Cell, Cell]]:
        """The other columns in which the first two repeated rows differ, with their cells."""
        layout, numbers = self.body.layout, self.rows[[*self.repeats[0]]].tolist()
        rows = (row for row in self.body.rows() if row.number in numbers)
        first, second = next(rows), next(rows)
        used = (self.column, *layout.labels, *layout.values)
        pairs = ((c, first.cells[c], second.cells[c]) for c in filled(layout.header))
        return [(c, one, other) for c, one, other in pairs if one != other and c not in used]

    def samples(self) -> Samples:
        body, count = self.body, len(self.labels.rows)
        check_cells(body.sheet.name, count * len(self.series))
        table = np.full((count, len(self.series)), np.nan)
        table[self.sample, self.of_series] = self.numbers
        faults = self._missing(np.isnan(table)) | self._twice() | self.faults
        try:
            values = body.names.spread(self.places, np.nan_to_num(table))
        except PlaceError as error:
            raise self._place_error(error) from None
        remarks = [*body.layout.remarks]
        if self.foreign:
            remarks.append(
                f"the rows for {self._foreign_names()} are not read, since "
                f"{body.names.grid.name} has no bus, area or zone of that name"
            )
        if self.sorting.series_column is not None:
            heading = quoted(body.layout.heading(self.sorting.series_column))
            remarks.append(f"only the rows whose {heading} is demand or load are read")
        return Samples(self.labels, values, faults, remarks, body.is_energy(self.units))

    def _missing(self, absent: np.ndarray) -> dict[int, Fault]:
        faults: dict[int, Fault] = {}
        patterns, inverse = np.unique(absent, axis=0, return_inverse=True)
        causes = [self._lack(pattern) for pattern in patterns]
        for sample, pattern in enumerate(inverse.ravel().tolist()):
            if causes[pattern]:
                where = f"{self.body.sheet.name}, {self._title(sample)}"
                faults[sample] = Fault(f"{where}: {causes[pattern]}")
        return faults

    def _lack(self, absent: np.ndarray) -> str:
        given: list[Place] = [self.places[index] for index in np.flatnonzero(~absent)]
        try:
            self.body.names.require_loaded(given)
        except InputError as error:
            strangers = f". The table has {self._foreign_names()}, which the case has not"
            return f"{error}{strangers * bool(self.foreign)}"
        parts = [part for _, part in self.series]
        for index in np.flatnonzero(absent) if self.sorting.part_column is not None else ():
            return f"the part {quoted(str(parts[index]))} of {self.places[index].title} is missing"
        return ""

    def _twice(self) -> dict[int, Fault]:
        faults, hint = {}, ""
        for column, one, other in self.differences() if self.repeats else ():
            if not is_number(one) and not hint:
                hint = f". Rows differ under {quoted(self.body.layout.heading(column))}, as in "
                hint += f"{quoted(str(one))} and {quoted(str(other))}; keep those of one kind"
        for first, at in self.repeats:
            sample, place = int(self.sample[at]), self.places[self.of_series[at]]
            cause = f"{place.title} comes twice in {self._title(sample)}, here and in row "
            error = self.body.error(self.rows[at], self.column, f"{cause}{self.rows[first]}{hint}")
            faults[sample] = Fault(str(error))
        return faults

    def _place_error(self, error: PlaceError) -> InputError:
        row = self.rows[(self.of_series == error.index).argmax()]
        return self.body.error(row, self.column, str(error))

    def _foreign_names(self) -> str:
        return listed([quoted(str(name)) for name in self.foreign])

    def _title(self, sample: int) -> str:
        label = self.labels.label(sample)
        return f"sample {quoted(label)}" if label else "the one sample"


def _is_load(series: Cell) -> bool:
    return bool(_LOAD_SERIES.fullmatch(str(series)))


def _spelt_alike(label: str, is_time: bool) -> str:
    return normalize("NFC", label.upper() if is_time else label)


def _key_columns(body: Body) -> list[tuple[int, bool]]:
    """The columns that make a sample, and whether each is about time.

    Beside UTC, local times do not count, since they may differ from place to place.
    """
    first = next(body.rows(), Row(0, []))
    headings = {column: read_heading(body.layout.heading(column)) for column in body.layout.labels}
    in_utc = [str(first.cells[c]) for c, h in headings.items() if h.is_utc and first.cells]
    is_whole = any(":" in text and looks_like_a_date(text) for text in in_utc)
    return [(c, bool(h.role)) for c, h in headings.items() if h.is_utc or not (h.role and is_whole)]


def _told_apart(entries: _Entries) -> tuple[Body, _Sorting] | None:
    """A way to read the table in which its first repeat is none, if the table shows one."""
    body, sorting = entries.body, entries.sorting
    for column, _, _ in entries.differences():
        heading = body.layout.heading(column)
        if is_vague(heading):
            layout = replace(body.layout, labels=sorted({*body.layout.labels, column}))
            return replace(body, layout=layout), sorting
        if _PART_HEADING.fullmatch(heading) and sorting.part_column is None:
            return body, replace(sorting, part_column=column)
        if sorting.series_column is None and any(_is_load(r.cells[column]) for r in body.rows()):
            return body, replace(sorting, series_column=column)
    repeated = [entries.keys[sample] for sample in repeated_by_clocks(entries.labels)]
    if repeated and not sorting.repeated:
        return body, replace(sorting, repeated=frozenset(repeated))
    return None
