"""Read the rows under the header of a table of loads."""

import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.cell_numbers import decimal_mark, plain_numbers, to_number
from ucml.formats.tables.cells import Row, Sheet, check_cells
from ucml.formats.tables.load_table.layout import BUS_WORD, Layout, position
from ucml.formats.tables.load_table.words import is_unit, unit_of
from ucml.formats.tables.places import BUS_KINDS, PlaceError, Places
from ucml.formats.tables.times.readings import LabelColumns
from ucml.instance.grid import Grid

MAX_SAMPLES = 1_000_000
_TOTAL_ROUNDING = 0.01
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt):?", re.I)
_NO_VALUE = ("", "-", "n/a", "n/e", "nan")
_TWELVE_HOUR_CLOCK = re.compile(r":\d\d [AP]M$")
# Not a figure, as in "1,200 MWh", or a price per MWh.
_UNIT_IN_TITLE = re.compile(r"(?:^|\bin |[(\[:] ?)(MWh?)\b(?!/)", re.I)


class Fault(NamedTuple):
    """Why a sample cannot be used. That matters only if it is among those wanted."""

    message: str
    is_blank: bool = False  # it has no figure at all


@dataclass
class Samples:
    labels: LabelColumns
    values: Floats  # (samples, bus rows)
    faults: dict[int, Fault] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)  # on what was not read
    is_energy: bool = False  # MWh in each sample's period, and not MW
    is_checked: bool = False  # against the size of the case's load, when it was first read

    def require(self, wanted: Iterable[int]) -> None:
        """Raise the first fault of these samples."""
        if faulty := self.faults.keys() & wanted:
            raise InputError(self.faults[min(faulty)].message)


def check_samples(name: str, samples: int, grid: Grid) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"{name}: has more than the limit of {MAX_SAMPLES:,} samples")
    check_cells(name, samples * len(grid.buses))


@dataclass(frozen=True)
class Body:
    """What the wide and the long form share."""

    sheet: Sheet
    layout: Layout
    names: Places

    def rows(self) -> Iterator[Row]:
        """The rows of data, as wide as the header. All have a label, or none has."""
        labelled = None
        for row in self._under_header():
            if self._gives_units(row):
                continue
            label = " ".join([str(row.cells[column]) for column in self.layout.labels]).strip()
            if labelled and _SUMMARY.fullmatch(label):
                cause = f"{quoted(label)} looks like a sum, not a sample; delete or rename the row"
                raise self.error(row.number, self.layout.labels[0], cause)
            labelled = bool(label) if labelled is None else labelled
            if labelled != bool(label):
                cause = "the label is empty" if labelled else "the rows above have no label"
                raise self.error(row.number, self.layout.labels[0], cause)
            yield row

    def figures(self, row: Row) -> tuple[list[float], Fault | None]:
        """The row's loads, or zeros and what is wrong with them."""
        cells = [row.cells[column] for column in self.layout.values]
        if (numbers := plain_numbers(cells, self.mark)) is not None:
            return numbers, None
        numbers = []
        for column, cell in zip(self.layout.values, cells, strict=True):
            try:
                numbers.append(to_number(cell, self.mark))
            except InputError as error:
                is_blank = all(str(cell).lower() in _NO_VALUE for cell in cells)
                message = str(self.error(row.number, column, str(error)))
                return [0.0] * len(cells), Fault(message, is_blank)
        return numbers, None

    def label_cells(self, row: Row) -> Row:
        return Row(row.number, [str(row.cells[column]) for column in self.layout.labels])

    def labels(self, firsts: list[Row]) -> LabelColumns:
        """From the `label_cells` of each sample's first row."""
        if not firsts:
            where = position(self.sheet, self.layout.header.number)
            raise InputError(f"{where}: no loads follow the header")
        headings = [self.layout.heading(column) for column in self.layout.labels]
        cells = [list(map(str, row.cells)) for row in firsts]
        return LabelColumns(self.sheet.name, headings, cells, [row.number for row in firsts])

    def is_energy(self, stated: dict[str, tuple[int, int]] | None = None) -> bool:
        """By the headings, a row of units and the texts ``stated`` at a row and column.

        Failing those, a title above the header may give the unit.
        """
        top, stated = self.layout.header, dict(stated or {})
        for row in (top, *filter(self._gives_units, islice(self._under_header(), 1))):
            stated |= {str(row.cells[c]): (row.number, c) for c in self.layout.values}
        # A bus's name is no unit.
        is_wide = self.layout.place_column is None
        units = {unit_of(text): text for text in stated if not is_wide or _ends_in_unit(text)}
        units.pop("", None)
        for text in (text for unit, text in units.items() if unit not in ("MW", "MWh")):
            where = position(self.sheet, *stated[text])
            raise InputError(f"{where}: {quoted(text)} is not in MW or MWh; convert it first")
        if len(units) > 1:
            cause = f"{quoted(units['MWh'])} is in MWh, but {quoted(units['MW'])} is in MW"
            raise InputError(f"{position(self.sheet, *stated[units['MWh']])}: {cause}")
        titles = takewhile(lambda row: row.number < top.number, self.sheet.rows())
        said = (_UNIT_IN_TITLE.findall(str(cell)) for row in titles for cell in row.cells)
        return ({*units} or {unit_of(text) for texts in said for text in texts}) == {"MWh"}

    @cached_property
    def mark(self) -> str | None:
        every_cell = (row.cells[column] for row in self.rows() for column in self.layout.values)
        mark = decimal_mark(every_cell, self.sheet.delimiter)
        # EIA writes 12,345. Where the clock has twelve hours, the decimal mark is a point.
        first = (str(cell) for row in islice(self.rows(), 1) for cell in row.cells)
        if mark is None and self.sheet.delimiter == ",":
            return "." if any(map(_TWELVE_HOUR_CLOCK.search, first)) else None
        return mark

    def error(self, row: int, column: int, cause: str) -> InputError:
        where = position(self.sheet, row, column, self.layout.heading(column))
        return InputError(f"{where}: {cause}")

    def _gives_units(self, row: Row) -> bool:
        """A dash says "no unit" only in a row without a label. Otherwise it is a missing load."""
        labels, values = self.layout.labels, self.layout.values
        if row.cells[values[0]] == "-" and labels and all(row.cells[c] == "" for c in labels):
            return all(row.cells[column] == "-" for column in values)
        return all(isinstance(cell := row.cells[c], str) and is_unit(cell) for c in values)

    def _under_header(self) -> Iterator[Row]:
        top = self.layout.header
        first = next(column for column, cell in enumerate(top.cells) if cell != "")
        gaps = [column for column in range(first, len(top.cells)) if top.cells[column] == ""]
        named = self.layout.place_column is not None or first in self.layout.labels
        for number, cells in self.sheet.rows():
            if number <= top.number:
                continue
            if cells == top.cells:
                # Files joined end to end repeat their header.
                if named:
                    continue
                raise self.error(number, first, "the row repeats the header; delete it")
            cells = [*cells, *[""] * (len(top.cells) - len(cells))]
            for column in (*gaps, *range(len(top.cells), len(cells))):
                if cells[column] != "":
                    cause = f"{quoted(str(cells[column]))} has no header above it"
                    raise self.error(number, column, cause)
            yield Row(number, cells)


def wide_samples(body: Body) -> Samples:
    """From a row per sample."""
    layout, firsts, numbers, faults = body.layout, list[Row](), array("d"), {}
    is_energy = body.is_energy()
    for sample, row in enumerate(body.rows()):
        check_samples(body.sheet.name, sample + 1, body.names.grid)
        firsts.append(body.label_cells(row))
        figures, fault = body.figures(row)
        numbers.extend(figures)
        if fault := fault or _wrong_total(body, row, figures):
            faults[sample] = fault
    labels = body.labels(firsts)
    _refuse_transposed(body, labels)
    try:
        values = body.names.spread(layout.places, np.reshape(numbers, (-1, len(layout.places))))
    except PlaceError as error:
        raise body.error(layout.header.number, layout.values[error.index], str(error)) from None
    return Samples(labels, values, faults, [*layout.remarks], is_energy)


def _ends_in_unit(text: str) -> bool:
    return is_unit(text) or bool(re.search(r"[ _(\[]MWh?\b[)\]]?( - |$)", text, re.I))


def _wrong_total(body: Body, row: Row, parts: list[float]) -> Fault | None:
    """A total that its parts do not add up to shows that some load is not in the table."""
    if (column := body.layout.total_column) is None:
        return None
    try:
        total = to_number(row.cells[column], body.mark)
        if abs(total - sum(parts)) > _TOTAL_ROUNDING * sum(map(abs, parts)):
            raise InputError(f"the other columns add up to {sum(parts):g}, not to {total:g}")
    except InputError as error:
        return Fault(str(body.error(row.number, column, f"{error}; correct or delete the column")))
    return None


def _refuse_transposed(body: Body, labels: LabelColumns) -> None:
    """Samples numbered 1, 2, 3 across the top would pass for buses."""
    texts = map(labels.label, range(len(labels.rows)))
    says_bus = any(map(BUS_WORD.fullmatch, labels.headings))
    if says_bus and all(body.names.meanings(text, BUS_KINDS) for text in texts):
        cause = "this column lists buses; transpose the table, or rename it if it has labels"
        raise body.error(body.layout.header.number, body.layout.labels[0], cause)
