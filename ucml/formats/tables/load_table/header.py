"""Find the header of a table of loads, and read it if it has a column per place."""

import re
from itertools import islice

from ucml.errors import InputError
from ucml.formats.files import listed, quoted
from ucml.formats.tables.cell_numbers import is_number
from ucml.formats.tables.cells import HEADER_ROWS, REMARKS, Row, Sheet
from ucml.formats.tables.load_table.layout import (
    BUS_WORD,
    SERIES_OF_PLACE,
    Layout,
    Named,
    columns_headed,
    filled,
    heads_labels,
    position,
    unnamed,
)
from ucml.formats.tables.load_table.long_header import long_layout, passed_over
from ucml.formats.tables.load_table.words import choose_load, says_load
from ucml.formats.tables.places import PlaceError, Places, bus_number, first_overlap, names_a_group

_TOTAL_WORD = re.compile(r"(system[ _])?(total|sum)([ _]load)?([ _]?[(\[]?mwh?[)\]]?)?", re.I)
_FORMS = (
    "a column per bus, area or zone, after any column of labels, or three columns: label, bus, MW"
)


def find_layout(sheet: Sheet, names: Places, named: Named) -> Layout:
    """By the first row that works as a header. Only titles and notes may come before it."""
    rows = list(islice(sheet.rows(), 2 * HEADER_ROWS))
    tops = rows[: 1 if sheet.header_first else HEADER_ROWS]
    width = max((len(filled(row)) for row in tops), default=0)
    errors: list[tuple[int, InputError]] = []
    for index, row in enumerate(tops):
        numbers = sum(is_number(cell) or bool(bus_number(cell)) for cell in row.cells)
        known = sum(bool(names.meanings(cell)) or names_a_group(cell) for cell in row.cells)
        if len(filled(row)) == width and 2 * numbers < width:  # too wide for a title
            _require_named(sheet, row, named)
        if layout := long_layout(sheet, row, rows[index + 1 :], names, named):
            return layout
        try:
            layout = _wide(sheet, row, names, named)
        except InputError as error:
            errors.append((known + any(BUS_WORD.fullmatch(str(c)) for c in row.cells), error))
        else:
            _require_named(sheet, row, named)
            return layout
        if 2 * max(numbers, known) >= width:
            break
    # A row in which half the cells name buses was meant as the header.
    likely = [error for known, error in errors if known and 2 * known >= width - 1]
    if likely or sheet.header_first:
        raise (likely or [errors[0][1]])[0]
    widest = next((row for row in tops if len(filled(row)) == width), None)
    if widest and widest is rows[-1] and any(says_load(str(cell)) for cell in widest.cells):
        raise InputError(f"{position(sheet, widest.number)}: no loads follow the header")
    seen = f"; row {widest.number} has {_headings(widest)}" if widest else ""
    raise InputError(
        f"{sheet.name}: found no header that names the buses of {names.grid.name}{seen}. "
        f"A table of loads has {_FORMS}"
    )


def _headings(row: Row) -> str:
    return listed([quoted(str(row.cells[column])) for column in filled(row)])


def _require_named(sheet: Sheet, row: Row, named: Named) -> None:
    series = [m[1] for cell in row.cells if (m := SERIES_OF_PLACE.fullmatch(str(cell)))]
    for heading in (*named.time, *named.place, *named.load):
        if not columns_headed(Row(0, [*row.cells, *series]), (heading,)):
            raise InputError(
                f"{position(sheet, row.number)}: columns names {heading!r}, but the headings "
                f"are {_headings(row)}"
            )


def _wide(sheet: Sheet, row: Row, names: Places, named: Named) -> Layout:
    labels = columns_headed(row, named.time)
    columns: list[int] = []
    total = None
    try:
        headings, remarks = _one_series(row, named)
        for column, cell in headings.items():
            is_place = names.is_place(cell)
            if column in labels:
                continue
            if not is_place and (labels or columns) and REMARKS.fullmatch(cell):
                continue
            if not is_place and total is None and _TOTAL_WORD.fullmatch(cell):
                total = column
            # Past the first, only a known word is a label: anything else may be a misspelt bus.
            elif is_place or ((labels or columns) and not heads_labels(cell)):
                columns.append(column)
            elif not named.time:
                labels.append(column)
        if not columns:
            raise InputError(f"no column is a bus of {names.grid.name}; give {_FORMS}")
        places = names.choose([headings[column] for column in columns])
        if pair := first_overlap(places):
            first, second = (places[index].title for index in pair)
            overlap = "is already" if first == second else f"overlaps {first}"
            raise PlaceError(pair[1], f"{second} {overlap} in column {columns[pair[0]] + 1}")
        names.require_loaded(places)
    except InputError as error:
        at = columns[error.index] if isinstance(error, PlaceError) else None
        has_bus_column = any(BUS_WORD.fullmatch(str(cell)) for cell in row.cells)
        hint = f". A table of loads has {_FORMS}" * has_bus_column
        raise InputError(f"{position(sheet, row.number, at)}: {error}{hint}") from None
    return Layout(row, labels or unnamed(row), columns, remarks, tuple(places), total)


def _one_series(row: Row, named: Named) -> tuple[dict[int, str], tuple[str, ...]]:
    """The headings by column. Of those that name a series and a place, the load's places."""
    headings = {column: str(row.cells[column]) for column in filled(row)}
    pairs = {c: m for c, text in headings.items() if (m := SERIES_OF_PLACE.fullmatch(text))}
    series = list(dict.fromkeys(match[1] for match in pairs.values()))
    given = columns_headed(Row(0, [*series]), named.load)
    if not given and not any(map(says_load, series)):
        if named.load or named.place:
            raise InputError("columns can name a place or a load only in a table with a row each")
        return headings, ()
    index, estimates = (given[0], []) if given else choose_load(dict(enumerate(series)))
    for column, match in pairs.items():
        if match[1] == series[index]:
            headings[column] = match[2]
        else:
            del headings[column]
    return headings, passed_over(series[index], estimates)
