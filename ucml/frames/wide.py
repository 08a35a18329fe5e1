"""The tables with a column per bus or profile, whose headings hold names just as they are."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.cell_numbers import Cell, decimal_mark, plain_numbers
from ucml.formats.tables.cells import REMARKS, Row, Sheet, check_cells
from ucml.formats.tables.records import NUMBER, Reader, column_name, is_gap, text


class Wide(NamedTuple):
    name: str
    headings: list[str]  # other than the key
    rows: list[Row]  # each with the key's cell, and then one for every heading
    mark: str | None

    def cell(self, row: Row, column: int, reader: Reader) -> float:
        try:
            return reader(row.cells[column + 1], self.mark)
        except InputError as error:
            raise self.error(row, self.headings[column], str(error)) from None

    def error(self, row: Row, heading: str, cause: str) -> InputError:
        return InputError(f"{self.name}, row {row.number}, column {quoted(heading)}: {cause}")

    def numbers(self) -> Floats:
        values, columns = np.empty((len(self.rows), len(self.headings))), range(len(self.headings))
        for out, row in zip(values, self.rows, strict=True):
            plain = plain_numbers(row.cells[1:], self.mark)
            out[:] = plain or [self.cell(row, column, NUMBER) for column in columns]
        return values


def read_wide(sheet: Sheet, key: str, known: Container[str] = ()) -> Wide | None:
    """None if its first row lacks this heading. Remarks are dropped, unless they are ``known``."""
    rows = sheet.rows()
    header = next(rows, None)
    if header is None or key not in (names := list(map(column_name, header.cells))):
        return None
    headings, first = [text(cell) for cell in header.cells], names.index(key)
    kept = [first] + [
        place
        for place, heading in enumerate(headings)
        if place != first and (heading in known or not REMARKS.fullmatch(heading))
    ]
    body: list[Row] = []
    for row in rows:
        check_cells(sheet.name, (len(body) + 1) * len(headings))
        if len(row.cells) > len(headings):
            cause = f"{quoted(str(row.cells[-1]))} stands under no heading"
            raise InputError(f"{sheet.name}, row {row.number}: {cause}")
        cells: list[Cell] = row.cells + [""] * (len(headings) - len(row.cells))
        if not all(map(is_gap, cells)):
            body.append(Row(row.number, [cells[place] for place in kept]))
    seen: set[str] = set()
    for heading in (headings := [headings[place] for place in kept[1:]]):
        if heading in seen:
            raise InputError(f"{sheet.name}: the column {quoted(heading)} comes twice")
        seen.add(heading)
    mark = decimal_mark((cell for row in body for cell in row.cells[1:]), sheet.delimiter)
    return Wide(sheet.name, headings, body, mark)
