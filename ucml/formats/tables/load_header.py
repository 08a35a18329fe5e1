"""Find the header of a table of loads, and what each column holds."""

import re
from dataclasses import dataclass
from itertools import islice

from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.bus_names import BusNames, bus_number
from ucml.formats.tables.cell_numbers import is_number
from ucml.formats.tables.cells import HEADER_ROWS, Row, Sheet

BUS_WORD = re.compile(r"#? ?(bus|node)[ _]?(i|id|no\.?|nr|num|number|name|#)?", re.I)
_LOAD_WORD = re.compile(r"(?<![a-z])(mw|load|demand|pd?|power|value)(?![a-z])", re.I)
_OTHER_UNIT = re.compile(r"(?<![a-z])([kg]wh?|[mk]var?|p\.?u|qd?)(?![a-z])", re.I)
_LABEL_WORD = re.compile(
    r"date|time|date[ _]?time|timestamp|year|month|week|day|hour|minute|period|scenario|sample"
    r"|snapshot|timestep|label",
    re.I,
)
_FORMS = "a column per bus number, after any column of labels, or three columns: label, bus, MW"


@dataclass(frozen=True)
class Header:
    row: Row
    labels: list[int]  # the columns that name a sample
    values: list[int]  # the columns of MW
    buses: list[int]  # wide form: the bus position for each of ``values``
    bus_column: int | None = None  # long form


def place(sheet: Sheet, row: int, column: int | None = None) -> str:
    """A place for a message, with the column counted from 1."""
    where = f"{sheet.name}, row {row}" if row else f"{sheet.name}, header"
    return where if column is None else f"{where}, column {column + 1}"


def find_header(sheet: Sheet, names: BusNames) -> Header:
    """The first row that works as a header. Only titles and notes may come before it."""
    rows = list(islice(sheet.rows(), 1 if sheet.header_first else HEADER_ROWS))
    width = max((len(_filled(row)) for row in rows), default=0)
    errors: list[tuple[int, InputError]] = []
    for index, row in enumerate(rows):
        try:
            return _long(sheet, row) or _wide(sheet, row, names)
        except InputError as error:
            known = sum(names.find(cell) is not None for cell in row.cells)
            errors.append((known + any(BUS_WORD.fullmatch(str(c)) for c in row.cells), error))
        if index and (header := _long_by_order(sheet, rows[index - 1], row, names)):
            return header
        numbers = sum(is_number(cell) or bool(bus_number(cell)) for cell in row.cells)
        if 2 * max(numbers, known) >= width:
            break
    # A row in which half the cells name buses was meant as the header.
    likely = [error for known, error in errors if known and 2 * known >= width - 1]
    if likely or sheet.header_first:
        raise (likely or [errors[0][1]])[0]
    seen = f"; row {rows[0].number} has {quoted(str(rows[0].cells[:8])[1:-1])}" if rows else ""
    raise InputError(
        f"{sheet.name}: found no header that names the buses of {names.grid.name}{seen}. "
        f"A table of loads has {_FORMS}"
    )


def _filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if cell != ""]


def _wide(sheet: Sheet, row: Row, names: BusNames) -> Header:
    labels: list[int] = []
    columns: dict[int, int] = {}
    for column in _filled(row):
        cell = row.cells[column]
        is_bus = names.find(cell) is not None or bus_number(cell) or is_number(cell)
        # Past the first, only a known word passes as a label: anything else may be a misspelt bus.
        if not is_bus and (not (labels or columns) or _LABEL_WORD.fullmatch(str(cell))):
            labels.append(column)
            continue
        try:
            bus = names.position(cell)
            if bus in columns:
                raise InputError(f"bus {cell} is already in column {columns[bus] + 1}")
        except InputError as error:
            raise InputError(f"{place(sheet, row.number, column)}: {error}{_hint(row)}") from None
        columns[bus] = column
    try:
        if not columns:
            raise InputError(f"no column is a bus of {names.grid.name}; give {_FORMS}")
        names.require_loaded(list(columns))
    except InputError as error:
        raise InputError(f"{place(sheet, row.number)}: {error}{_hint(row)}") from None
    return Header(row, labels or _unnamed(row), list(columns.values()), list(columns))


def _hint(row: Row) -> str:
    has_bus_column = any(BUS_WORD.fullmatch(str(cell)) for cell in row.cells)
    return f". A table of loads has {_FORMS}" if has_bus_column else ""


def _unnamed(row: Row) -> list[int]:
    """The columns before the first name, where pandas and R write their row labels."""
    return list(range(_filled(row)[0]))


def _long(sheet: Sheet, row: Row) -> Header | None:
    words = {column: str(row.cells[column]) for column in _filled(row)}
    buses = [column for column, word in words.items() if BUS_WORD.fullmatch(word)]
    if len(buses) != 1 or any(is_number(word) or bus_number(word) for word in words.values()):
        return None
    del words[buses[0]]
    values = [column for column, word in words.items() if _LOAD_WORD.search(word)]
    if len(values) != 1:
        values = [column for column in words if column > buses[0]]
    if len(values) != 1:
        return None
    # Other columns are remarks. If one of them does tell samples apart, a bus will come twice.
    others = [column for column in words if column not in values]
    labels = [column for column in others if _LABEL_WORD.fullmatch(words[column])] or others[:1]
    return _in_mw(sheet, Header(row, labels or _unnamed(row), values, [], buses[0]))


def _long_by_order(sheet: Sheet, row: Row, below: Row, names: BusNames) -> Header | None:
    """Three words in any language, over a label, a bus and a number."""
    columns = _filled(row)
    if len(columns) != 3 or _filled(below) != columns:
        return None
    if any(is_number(c) or bus_number(c) or names.find(c) is not None for c in row.cells):
        return None
    label, bus, value = columns
    if names.find(below.cells[bus]) is None or not is_number(below.cells[value]):
        return None
    return _in_mw(sheet, Header(row, [label], [value], [], bus))


def _in_mw(sheet: Sheet, header: Header) -> Header:
    column = header.values[0]
    name = str(header.row.cells[column])
    if _OTHER_UNIT.search(name):
        where = place(sheet, header.row.number, column)
        raise InputError(f"{where}: {quoted(name)} is not in MW; convert it and rename the column")
    return header
