"""A table with a row per thing and named columns, as checked values."""

import math
import os
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import quoted, read_bytes
from ucml.formats.tables.cell_numbers import Cell, decimal_mark, is_number, to_number
from ucml.formats.tables.cells import (
    HEADER_ROWS,
    MAX_TABLE_BYTES,
    REMARKS,
    Row,
    Sheet,
    frame_sheet,
    read_sheet,
)

# Reads a filled cell, given the table's decimal mark. Its error gives the cause alone.
Reader = Callable[[Cell, str | None], Any]
Columns = Mapping[str, Reader]

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "x", "1", "1.0", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "falsch", "faux"), False),
}
_SWITCHES = ("on", "off", "free", *_FLAGS)
_LARGEST = 1e12
_INFINITE = re.compile(r"[+-]?inf(inity)?", re.I)
_DESCRIPTIVE = re.compile(
    r"(unit_|plant_|gen_|generator_)?"
    rf"({REMARKS.pattern}|name|label|fuel|type|technology|owner|source|info)"
)
# A row of these may stand under the header. Any other, such as kW or minutes, is refused.
_MEASURE = re.compile(r"|-|mwh?|mw/h|h|hours|([$€£]|usd|eur)(/h|/mwh)?|t/mwh", re.I)


class Record(NamedTuple):
    place: str  # for messages
    values: dict[str, Any]  # by column, of the cells that are filled

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place}, column {column}: {cause}")

    def required(self, column: str) -> Any:
        if column not in self.values:
            raise self.error(column, "needs a value")
        return self.values[column]


@dataclass(frozen=True)
class Number:
    least: float = -math.inf
    most: float = math.inf
    infinity: float = 0  # the infinity that may stand for no limit, if either

    def __call__(self, cell: Cell, mark: str | None) -> float:
        if self.infinity and _INFINITE.fullmatch(word := text(cell)):
            if float(word) == self.infinity:
                return self.infinity
            raise InputError(f"must be a number, or {self.infinity} for no limit")
        value = to_number(cell, mark)
        if self.infinity and abs(value) >= _LARGEST:
            raise InputError(f"{value:g} is too large; write {self.infinity} for no limit")
        if value < self.least:
            rule = f"be at least {self.least:g}" if self.least else "not be negative"
            raise InputError(f"must {rule}, but is {value:g}")
        if value > self.most:
            raise InputError(f"must be at most {self.most:g}, but is {value:g}")
        return value


NUMBER, AMOUNT, LIMIT = Number(), Number(0), Number(0, infinity=math.inf)
LOWER, UPPER = Number(infinity=-math.inf), Number(infinity=math.inf)


def text(cell: Cell, mark: str | None = None) -> str:
    """Apostrophes around a cell keep it text in a spreadsheet, and are no part of it."""
    if not isinstance(cell, str):
        return str(int(cell) if float(cell).is_integer() else cell)
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell


def flag(cell: Cell, mark: str | None = None) -> bool:
    if (word := text(cell).lower()) not in _FLAGS:
        raise InputError(f"must be true or false, not {quoted(text(cell))}")
    return _FLAGS[word]


def choice(meanings: Mapping[str, Any]) -> Reader:
    def read(cell: Cell, mark: str | None) -> Any:
        if (word := text(cell).lower()) not in meanings:
            *others, last = meanings
            raise InputError(f"must be {', '.join(others)} or {last}, not {quoted(text(cell))}")
        return meanings[word]

    return read


def as_sheet(table: Any, name: str) -> Sheet:
    """A file's table, or a DataFrame's. An index counts only if it has a name."""
    if isinstance(table, str | os.PathLike):
        return read_sheet(read_bytes(table, MAX_TABLE_BYTES), table)
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a path or a DataFrame, not {type(table).__name__}")
    table = table.astype(object).where(table.notna(), None)
    return frame_sheet(table, name, with_index=table.index.name is not None)


def read_records(sheet: Sheet, columns: Columns, *keys: str) -> list[Record]:
    """The rows under the first header that has one of these keys. Remarks are skipped."""
    header, names = _header(sheet, columns, keys)
    rows = [row for row in sheet.rows() if row.number > header.number]
    if rows and _holds_measures(rows[0], [name in keys for name in names]):
        del rows[0]
    figures = (
        cell
        for row in rows
        for cell, name in zip(row.cells, names, strict=False)
        # A name such as 1.5 does not show the decimal mark.
        if isinstance(columns.get(name), Number) or (name in keys and str(cell).isdigit())
    )
    mark = decimal_mark(filter(is_number, figures), sheet.delimiter)
    records = []
    for row in rows:
        place, cells = f"{sheet.name}, row {row.number}", {}
        for column, cell in enumerate(row.cells):
            if is_gap(cell):
                continue
            if column >= len(names) or not names[column]:
                cause = f"{quoted(str(cell))} stands under no heading"
                raise InputError(f"{place}, column {column + 1}: {cause}")
            if names[column] in columns:
                cells[names[column]] = cell
        if cells:
            records.append(record_of(place, cells, columns, mark))
    return records


def record_of(place: str, cells: Mapping[str, Cell], columns: Columns, mark: str | None) -> Record:
    record = Record(place, {})
    for column, cell in cells.items():
        if column not in columns:
            raise InputError(f"{place}: the column {quoted(column)} {unknown(column, columns)}")
        try:
            record.values[column] = columns[column](cell, mark)
        except InputError as error:
            raise record.error(column, str(error)) from None
    return record


def is_gap(cell: Cell) -> bool:
    return cell == "" or cell != cell  # a DataFrame's gap is NaN


def column_name(heading: Cell) -> str:
    """Case, spaces and brackets do not matter."""
    return "_".join(re.findall(r"[^\W_]+", str(heading).lower()))


def unknown(name: str, columns: Collection[str]) -> str:
    near = get_close_matches(name[:100], columns, 1)
    hint = f"did you mean {near[0]}? " if near else ""
    return f"is not modelled; {hint}known are {', '.join(columns)}"


def _header(sheet: Sheet, columns: Columns, keys: tuple[str, ...]) -> tuple[Row, list[str]]:
    for row in islice(sheet.rows(), HEADER_ROWS):
        names = list(map(column_name, row.cells))
        if not set(keys) & set(names):
            continue
        for column, (cell, name) in enumerate(zip(row.cells, names, strict=True)):
            place = f"{sheet.name}, row {row.number}: the column {quoted(str(cell))}"
            if name in columns and names.count(name) > 1:
                raise InputError(f"{place} comes twice")
            if not name or name in columns or _DESCRIPTIVE.fullmatch(name):
                continue
            if get_close_matches(name[:100], columns, 1) or not _is_prose(sheet, row, column):
                raise InputError(f"{place} {unknown(name, columns)}")
            warnings.warn(f"{place} is skipped as remarks", UcmlWarning, stacklevel=6)
        return row, names
    raise InputError(f"{sheet.name}: found no header with a column named {' or '.join(keys)}")


def _is_prose(sheet: Sheet, header: Row, column: int) -> bool:
    """Whether a column under an unknown heading holds remarks, and no figure or switch."""
    rows = (row for row in sheet.rows() if row.number > header.number and column < len(row.cells))
    words = {str(row.cells[column]).lower() for row in rows} - {"", "nan"}
    return not any(is_number(word) or word[0].isdigit() or word in _SWITCHES for word in words)


def _holds_measures(row: Row, is_key: list[bool]) -> bool:
    """A name alone, such as bus H, is no measure."""
    cells = [str(cell).strip("()[]") for cell in row.cells]
    others = [cell for cell, key in zip(cells, is_key, strict=False) if cell and not key]
    return bool(others) and all(map(_MEASURE.fullmatch, cells))
