"""AEMO's reports, in which a row's first cell marks a comment (C), a header (I) or data (D)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ucml.formats.tables.cells import Row, Sheet

_NAME_CELLS = 4  # the mark, the report, its table and that table's version


def demand_table(sheet: Sheet) -> Sheet:
    """The report's first table with a heading about demand. Any other sheet stays as it is."""
    marks = "".join(f"{row.cells[0]}," for row in islice(sheet.rows(), 3) if row.cells)
    if not marks.startswith(("C,I,D,", "I,D,")):
        return sheet
    headers = (row.cells for row in sheet.rows() if row.cells[0] == "I")
    header = next((h for h in headers if any("DEMAND" in str(c) for c in h[_NAME_CELLS:])), None)
    if header is None:
        return sheet
    table = header[1:_NAME_CELLS]

    def rows() -> Iterator[Row]:
        for number, cells in sheet.rows():
            if cells[1:_NAME_CELLS] == table and len(cells) > _NAME_CELLS:
                yield Row(number, [*[""] * _NAME_CELLS, *cells[_NAME_CELLS:]])

    return replace(sheet, rows=rows)
