"""Find the header of a table of loads, and what each column holds."""

import re
from dataclasses import dataclass
from itertools import islice

from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.cell_numbers import Cell, is_number
from ucml.formats.tables.cells import HEADER_ROWS, REMARKS, Row, Sheet
from ucml.formats.tables.places import (
    BUS_KINDS,
    KINDS,
    Place,
    PlaceError,
    Places,
    bus_number,
    first_overlap,
    names_a_group,
)
from ucml.formats.tables.times.headings import is_about_time, is_vague, read_heading

BUS_WORD = re.compile(r"#? ?(bus|node)[ _]?(i|id|no\.?|nr|num|number|name|#)?", re.I)
_GROUP_WORD = re.compile(r"(?:load[ _]?)?(area|zone)[ _]?(id|no\.?|nr|num|number|name|#)?", re.I)
_LOAD_WORD = re.compile(r"(?<![a-z])(mw|load|demand|pd?|power|value)(?![a-z])", re.I)
_OTHER_UNIT = re.compile(r"(?<![a-z])([kg]wh?|[mk]var?|p\.?u|qd?)(?![a-z])", re.I)
_TOTAL_WORD = re.compile(r"(system[ _])?(total|sum)([ _]load)?([ _]?[(\[]?mw[)\]]?)?", re.I)
_LABEL_WORD = re.compile(r"week|scenario|sample|label", re.I)
_FORMS = (
    "a column per bus, area or zone, after any column of labels, or three columns: label, bus, MW"
)


@dataclass(frozen=True)
class Header:
    row: Row
    labels: list[int]  # the columns that name a sample
    values: list[int]  # the columns of MW
    places: list[Place]  # wide form: what each of ``values`` is the load of
    place_column: int | None = None  # long form
    kinds: tuple[str, ...] = BUS_KINDS  # of the places in that column
    total_column: int | None = None  # wide form: the sum of the others, which is only checked
    tie_breakers: tuple[int, ...] = ()  # long form: labels only if samples repeat without them


def position(sheet: Sheet, row: int, column: int | None = None) -> str:
    """Where in a table something is, for a message, with the column counted from 1."""
    where = f"{sheet.name}, row {row}" if row else f"{sheet.name}, header"
    return where if column is None else f"{where}, column {column + 1}"


def find_header(sheet: Sheet, names: Places) -> Header:
    """The first row that works as a header. Only titles and notes may come before it."""
    rows = list(islice(sheet.rows(), 1 if sheet.header_first else HEADER_ROWS))
    width = max((len(_filled(row)) for row in rows), default=0)
    errors: list[tuple[int, InputError]] = []
    for index, row in enumerate(rows):
        try:
            return _long(sheet, row, names) or _wide(sheet, row, names)
        except InputError as error:
            known = sum(bool(names.meanings(cell)) or names_a_group(cell) for cell in row.cells)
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


def _wide(sheet: Sheet, row: Row, names: Places) -> Header:
    labels: list[int] = []
    columns: list[int] = []
    total = None
    for column in _filled(row):
        cell = row.cells[column]
        is_place = _is_place(cell, names)
        if not is_place and (labels or columns) and REMARKS.fullmatch(str(cell)):
            continue
        if not is_place and total is None and _TOTAL_WORD.fullmatch(str(cell)):
            total = column
            continue
        # Past the first, only a known word passes as a label: anything else may be a misspelt bus.
        is_label = not is_place and (not (labels or columns) or _heads_labels(str(cell)))
        (labels if is_label else columns).append(column)
    try:
        if not columns:
            raise InputError(f"no column is a bus of {names.grid.name}; give {_FORMS}")
        places = names.choose([row.cells[column] for column in columns])
        if pair := first_overlap(places):
            first, second = (places[index].title for index in pair)
            overlap = "is already" if first == second else f"overlaps {first}"
            raise PlaceError(pair[1], f"{second} {overlap} in column {columns[pair[0]] + 1}")
        names.require_loaded(places)
    except InputError as error:
        at = columns[error.index] if isinstance(error, PlaceError) else None
        raise InputError(f"{position(sheet, row.number, at)}: {error}{_hint(row)}") from None
    return Header(row, labels or _unnamed(row), columns, places, total_column=total)


def _heads_labels(text: str) -> bool:
    return bool(_LABEL_WORD.fullmatch(text)) or is_about_time(text)


def _is_place(cell: Cell, names: Places) -> bool:
    """Whether it names a place, or would in another grid."""
    return bool(is_number(cell) or bus_number(cell) or names_a_group(cell) or names.meanings(cell))


def _hint(row: Row) -> str:
    has_bus_column = any(BUS_WORD.fullmatch(str(cell)) for cell in row.cells)
    return f". A table of loads has {_FORMS}" if has_bus_column else ""


def _unnamed(row: Row) -> list[int]:
    """The columns before the first name, where pandas and R write their row labels."""
    return list(range(_filled(row)[0]))


def _long(sheet: Sheet, row: Row, names: Places) -> Header | None:
    words = {column: str(row.cells[column]) for column in _filled(row)}
    buses = [column for column, word in words.items() if BUS_WORD.fullmatch(word)]
    groups = {column: m[1] for column, word in words.items() if (m := _GROUP_WORD.fullmatch(word))}
    kinds = BUS_KINDS if buses else tuple(kind.lower() for kind in groups.values())
    buses = buses or list(groups)
    if len(buses) == 2:  # a bus's number, and its name as a remark
        buses = [column for column in buses if "name" not in words[column].lower()]
    if len(buses) != 1:
        return None
    del words[buses[0]]
    if any(_is_place(word, names) and not _LOAD_WORD.fullmatch(word) for word in words.values()):
        return None
    values = [column for column, word in words.items() if _LOAD_WORD.search(word)]
    if len(values) != 1:
        values = [c for c, word in words.items() if c > buses[0] and not _heads_labels(word)]
    if len(values) != 1:
        return None
    # Other columns are remarks. If one of them does tell samples apart, a bus will come twice.
    others = [column for column in words if column not in values]
    vague = tuple(column for column in others if is_vague(words[column]))
    labels = [c for c in others if _heads_labels(words[c]) and c not in vague]
    if all(read_heading(words[column]).role in ("zone", "flag") for column in labels):
        labels = sorted({*others[:1], *labels})
    labels = labels or _unnamed(row)
    return _in_mw(sheet, Header(row, labels, values, [], buses[0], kinds, tie_breakers=vague))


def _long_by_order(sheet: Sheet, row: Row, below: Row, names: Places) -> Header | None:
    """Three words in any language, over a label, a bus and a number."""
    columns = _filled(row)
    if len(columns) != 3 or _filled(below) != columns:
        return None
    if any(_is_place(cell, names) for cell in row.cells):
        return None
    label, bus, value = columns
    if not names.meanings(below.cells[bus]) or not is_number(below.cells[value]):
        return None
    return _in_mw(sheet, Header(row, [label], [value], [], bus, KINDS))


def _in_mw(sheet: Sheet, header: Header) -> Header:
    column = header.values[0]
    name = str(header.row.cells[column])
    if _OTHER_UNIT.search(name):
        where = position(sheet, header.row.number, column)
        raise InputError(f"{where}: {quoted(name)} is not in MW; convert it and rename the column")
    return header
