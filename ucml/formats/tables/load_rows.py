"""Read the rows under the header of a table of loads."""

import re
import warnings
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import quoted
from ucml.formats.tables.cell_numbers import Cell, decimal_mark, plain_numbers, to_number
from ucml.formats.tables.cells import Row, Sheet, check_cells
from ucml.formats.tables.load_header import BUS_WORD, Header, find_header, position
from ucml.formats.tables.places import BUS_KINDS, Place, PlaceError, Places, first_overlap
from ucml.formats.tables.times.periods import LabelColumns
from ucml.instance.grid import Grid

MAX_SAMPLES = 1_000_000
_TOTAL_ROUNDING = 0.01
_SUMMARY = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt):?", re.I)
_MW = re.compile(r"[(\[]?mw[)\]]?", re.I)


class _RepeatError(InputError):
    """A place has two values in one sample."""


def check_samples(name: str, samples: int, grid: Grid) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"{name}: has more than the limit of {MAX_SAMPLES:,} samples")
    check_cells(name, samples * len(grid.buses))


def loads_in(sheet: Sheet, grid: Grid) -> tuple[list[str], Floats, LabelColumns]:
    """A label and the MW per bus row for each sample, and the cells that make up the labels."""
    names = Places(grid)
    body = _Body(sheet, find_header(sheet, names), names)
    try:
        firsts, values = body.wide() if body.header.place_column is None else body.long()
    except _RepeatError:
        if not (header := body.header).tie_breakers:
            raise
        labelled = replace(header, labels=sorted({*header.labels, *header.tie_breakers}))
        body = _Body(sheet, labelled, names)
        firsts, values = body.long()
    top, columns = body.header.row.cells, body.header.labels
    cells = [list(map(str, row.cells)) for row in firsts]
    headings, rows = [str(top[column]) for column in columns], [row.number for row in firsts]
    parts = LabelColumns(sheet.name, headings, cells, rows)
    labels = [parts.label(sample) for sample in range(len(rows))]
    if not labels:
        raise InputError(f"{position(sheet, body.header.row.number)}: no loads follow the header")
    foreign = next((label for label in labels if not label.isascii()), None)
    if sheet.guessed_encoding and foreign:
        warnings.warn(
            f"{sheet.name}: not in Unicode, so read as Windows-1252; if the label "
            f"{quoted(foreign)} looks wrong, save the file as UTF-8",
            UcmlWarning,
            stacklevel=2,
        )
    return [label or str(number) for number, label in enumerate(labels, 1)], values, parts


@dataclass(frozen=True)
class _Body:
    sheet: Sheet
    header: Header
    names: Places

    def wide(self) -> tuple[list[Row], Floats]:
        """The label cells of each sample, and its MW per bus row."""
        firsts: list[Row] = []
        labels: list[str] = []
        numbers = array("d")
        for row, label, mw in self._samples():
            labels.append(label)
            firsts.append(self._label_cells(row))
            numbers.extend(mw)
            check_samples(self.sheet.name, len(labels), self.names.grid)
            if len(labels) > 1 and _SUMMARY.fullmatch(label):
                cause = f"{quoted(label)} looks like a sum, not a sample; delete or rename the row"
                raise self._error(row.number, self.header.labels[0], cause)
        self._refuse_transposed(labels)
        try:
            mw_by_place = np.reshape(numbers, (-1, len(self.header.places)))
            return firsts, self.names.spread(self.header.places, mw_by_place)
        except PlaceError as error:
            column = self.header.values[error.index]
            raise self._error(self.header.row.number, column, str(error)) from None

    def long(self) -> tuple[list[Row], Floats]:
        """As `wide`, from a row per sample and place."""
        firsts: list[Row] = []
        column = self.header.place_column or 0
        labels: dict[str, int] = {}
        spellings: dict[Cell, int] = {}
        entries, numbers = array("q"), array("d")
        for row, label, (mw,) in self._samples():
            if label not in labels:
                check_samples(self.sheet.name, len(labels) + 1, self.names.grid)
                labels[label] = len(labels)
                firsts.append(self._label_cells(row))
            spelling = spellings.setdefault(row.cells[column], len(spellings))
            entries.extend((row.number, labels[label], spelling))
            numbers.append(mw)
        if not labels:
            return [], np.zeros(0)
        rows, sample, spelt = np.reshape(entries, (-1, 3)).T
        try:
            places = self.names.choose(list(spellings), self.header.kinds)
            table = np.full((len(labels), len(places)), np.nan)
            table[sample, spelt] = numbers
            self._refuse_repeats(list(labels), places, rows, sample, spelt)
            for first in np.sort(np.unique(np.isnan(table), axis=0, return_index=True)[1]):
                given = [places[index] for index in np.flatnonzero(~np.isnan(table[first]))]
                try:
                    self.names.require_loaded(given)
                except InputError as error:
                    where = f"{self.sheet.name}, {_sample(list(labels)[first])}"
                    raise InputError(f"{where}: {error}") from None
            return firsts, self.names.spread(places, np.nan_to_num(table))
        except PlaceError as error:
            raise self._error(rows[(spelt == error.index).argmax()], column, str(error)) from None

    def _label_cells(self, row: Row) -> Row:
        return Row(row.number, [row.cells[column] for column in self.header.labels])

    def _refuse_repeats(
        self, labels: list[str], places: list[Place], rows: Ints, sample: Ints, spelt: Ints
    ) -> None:
        """In the long form, no bus may get two values in one sample."""
        column = self.header.place_column or 0
        distinct = list({place.buses: place for place in places}.values())
        if pair := first_overlap(distinct):
            first, second = (distinct[index] for index in pair)
            raise PlaceError(places.index(second), f"{second.title} overlaps {first.title}")
        first_bus = np.array([place.buses[0] for place in places])[spelt]
        keys = sample * len(self.names.grid.buses) + first_bus
        _, earliest, same = np.unique(keys, return_index=True, return_inverse=True)
        for at in np.flatnonzero(earliest[same] != np.arange(len(keys)))[:1]:
            cause = f"{places[spelt[at]].title} comes twice in {_sample(labels[sample[at]])}"
            cause += f", here and in row {rows[earliest[same[at]]]}"
            raise _RepeatError(str(self._error(rows[at], column, cause)))

    def _samples(self) -> Iterator[tuple[Row, str, list[float]]]:
        """Each row of data, with its label and its MW."""
        header = self.header
        every_cell = (row.cells[column] for row in self._rows() for column in header.values)
        mark = decimal_mark(every_cell, self.sheet.delimiter)
        labelled = None
        for row in self._rows():
            cells = [row.cells[column] for column in header.values]
            mw = plain_numbers(cells, mark)
            if mw is None:
                mw = []
                for column, cell in zip(header.values, cells, strict=True):
                    try:
                        mw.append(to_number(cell, mark))
                    except InputError as error:
                        raise self._error(row.number, column, str(error)) from None
            if header.total_column is not None:
                self._check_total(row, header.total_column, mw, mark)
            label = " ".join(str(row.cells[column]) for column in header.labels).strip()
            if labelled is None:
                labelled = bool(label)
            elif labelled != bool(label):
                cause = "the label is empty" if labelled else "the rows above have no label"
                raise self._error(row.number, header.labels[0], cause)
            yield row, label, mw

    def _check_total(self, row: Row, column: int, mw: list[float], mark: str | None) -> None:
        """A total that its parts do not add up to shows that some load is not in the table."""
        try:
            total = to_number(row.cells[column], mark)
            if abs(total - sum(mw)) > _TOTAL_ROUNDING * sum(map(abs, mw)):
                raise InputError(f"the other columns add up to {sum(mw):g}, not to {total:g}")
        except InputError as error:
            raise self._error(
                row.number, column, f"{error}; correct or delete the column"
            ) from None

    def _rows(self) -> Iterator[Row]:
        """The rows of data, as wide as the header."""
        top = self.header.row
        first = next(column for column, cell in enumerate(top.cells) if cell != "")
        gaps = [column for column in range(first, len(top.cells)) if top.cells[column] == ""]
        named = self.header.place_column is not None or first in self.header.labels
        for number, cells in self.sheet.rows():
            if number <= top.number:
                continue
            if cells == top.cells:
                # Files joined end to end repeat their header.
                if named:
                    continue
                raise self._error(number, first, "the row repeats the header; delete it")
            cells = [*cells, *[""] * (len(top.cells) - len(cells))]
            for column in (*gaps, *range(len(top.cells), len(cells))):
                if cells[column] != "":
                    cause = f"{quoted(str(cells[column]))} has no header above it"
                    raise self._error(number, column, cause)
            if not all(_MW.fullmatch(str(cells[column])) for column in self.header.values):
                yield Row(number, cells)

    def _refuse_transposed(self, labels: list[str]) -> None:
        """Samples numbered 1, 2, 3 across the top would pass for buses."""
        top = self.header.row
        says_bus = any(BUS_WORD.fullmatch(str(top.cells[c])) for c in self.header.labels)
        if says_bus and labels and all(self.names.meanings(label, BUS_KINDS) for label in labels):
            cause = "this column lists buses; transpose the table, or rename it if it has labels"
            raise self._error(top.number, self.header.labels[0], cause)

    def _error(self, row: int, column: int, cause: str) -> InputError:
        top = self.header.row.cells
        name = f" ({quoted(str(top[column]))})" if column < len(top) and top[column] != "" else ""
        return InputError(f"{position(self.sheet, row, column)}{name}: {cause}")


def _sample(label: str) -> str:
    return f"sample {quoted(label)}" if label else "the one sample"
