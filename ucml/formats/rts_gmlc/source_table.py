"""A table whose columns are found by heading, and files found whatever their letter case."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ucml.errors import InputError
from ucml.formats.files import listed, quoted, read_bytes
from ucml.formats.tables.cell_numbers import Cell, decimal_mark, to_number
from ucml.formats.tables.cells import HEADER_ROWS, MAX_TABLE_BYTES, Row, read_sheet

_GAPS = ("", "na", "n/a", "#n/a", "nan")
_TOTALS = ("total", "totals", "grandtotal", "sum")


def heading_key(heading: Cell) -> str:
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", as_name(heading)).casefold())
    # The published tables and their own README spell these two differently.
    return "id" if words == ["uid"] else "".join(words).replace("mmbtu", "mbtu")


def as_name(cell: Cell) -> str:
    """The cell as a name. Spreadsheets write the name 101 as 101.0 or 1.01E+02."""
    text = unicodedata.normalize("NFC", str(cell))
    # Three zeros after the mark could be a thousand.
    if re.fullmatch(r"\d{1,15}[.,](?!000$)0+|\d([.,]\d+)?E\+0\d", text):
        number = float(text.replace(",", "."))
        return text if number % 1 else f"{number:.0f}"
    return text


def find_path(folder: Path, relative: str) -> Path | None:
    """The file or folder at this path, in any letter case and with either kind of slash."""
    path = Path(folder.anchor) if relative.startswith("/") else folder
    for part in re.split(r"[/\\]", relative):
        try:
            if (path / part).exists():
                path = path.resolve().parent if part == ".." else path / part
                continue
            alike = sorted(p for p in path.iterdir() if p.name.casefold() == part.casefold())
        except (OSError, ValueError):
            return None
        if len(alike) > 1:
            raise InputError(f"{path}: {part} could be any of {listed([p.name for p in alike])}")
        if not alike:
            return None
        path = alike[0]
    return path


class SourceTable:
    """The rows under the first header that has the column ``first``, or one of several."""

    def __init__(self, path: Path, first: str | Collection[str]) -> None:
        sheet = read_sheet(read_bytes(path, MAX_TABLE_BYTES), path)
        self.name, rows = sheet.name, sheet.rows()
        wanted = [first] if isinstance(first, str) else list(first)
        for header in islice(rows, HEADER_ROWS):
            self.headings = [as_name(cell) for cell in header.cells]
            self._keys = [heading_key(heading) for heading in self.headings]
            if set(self._keys).intersection(map(heading_key, wanted)):
                break
        else:
            which = repr(first) if isinstance(first, str) else f"for any of {listed(wanted)}"
            raise InputError(f"{self.name}: there is no column {which}")
        self._rows = list(rows)
        for row in self._rows:
            if len(row.cells) > len(self.headings):
                raise InputError(
                    f"{self.name}, row {row.number}: has {len(row.cells)} cells, but the header "
                    f"has {len(self.headings)}"
                )
        self.mark = decimal_mark((c for row in self._rows for c in row.cells), sheet.delimiter)
        self.is_encoding_guessed = sheet.guessed_encoding
        self._places: dict[str, int | None] = {}

    def __contains__(self, heading: str) -> bool:
        return heading_key(heading) in self._keys

    def __iter__(self) -> Iterator["Record"]:
        return (Record(self, row) for row in self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def place(self, heading: str) -> int | None:
        """The column's position, or None if the table lacks it."""
        if heading not in self._places:
            is_there = heading in self
            self._places[heading] = (
                column_place(self.headings, heading, self.name) if is_there else None
            )
        return self._places[heading]

    def by_name(self, heading: str) -> dict[str, "Record"]:
        """The rows by their entry in this column, which must not repeat."""
        records: dict[str, Record] = {}
        for record in self:
            name = record.text(heading)
            if heading_key(name) in _TOTALS:
                raise record.error(heading, "this is a row of totals; delete it")
            if name in records:
                earlier = records[name].row.number
                raise record.error(heading, f"{quoted(name)} is also in row {earlier}")
            records[name] = record
        return records


def column_place(headings: Sequence[str], wanted: str, where: str) -> int | None:
    """The position of the heading as spelled, or else of one that differs in case and spacing."""
    places = [place for place, heading in enumerate(headings) if heading == wanted]
    if not places:
        key = heading_key(wanted)
        places = [place for place, heading in enumerate(headings) if heading_key(heading) == key]
    if len(places) > 1:
        raise InputError(f"{where}: there are {len(places)} columns {quoted(wanted)}")
    return places[0] if places else None


class Record(NamedTuple):
    """A row. A cell that is read without a default must be there."""

    table: SourceTable
    row: Row

    def error(self, heading: str, cause: str) -> InputError:
        return InputError(f"{self.table.name}, row {self.row.number}, {quoted(heading)}: {cause}")

    def has(self, heading: str) -> bool:
        """Whether the cell holds a value. ``NA`` is none."""
        return str(self._cell(heading, is_required=False)).casefold() not in _GAPS

    def text(self, heading: str, default: str | None = None) -> str:
        text = as_name(self._cell(heading, is_required=default is None)) or default
        if text is None:
            raise self.error(heading, "the cell is empty")
        return text

    def names(self, heading: str) -> list[str]:
        """The items of a cell such as ``(Coal, Gas CT)``."""
        items = re.split("[,;]", self.text(heading, "").strip("()"))
        return [as_name(item.strip()) for item in items if item.strip()]

    def number(self, heading: str, default: float | None = None, least: float = -math.inf) -> float:
        if default is not None and not self.has(heading):
            return default
        cell = self._cell(heading, is_required=True)
        try:
            value = to_number(cell, self.table.mark)
        except InputError as error:
            raise self.error(heading, str(error)) from None
        if value < least:
            raise self.error(heading, f"is {value:g}, but must be at least {least:g}")
        return value

    def bus(self, heading: str, positions: Mapping[str, int]) -> int:
        name = self.text(heading)
        if name not in positions:
            raise self.error(heading, f"bus.csv has no bus {quoted(name)}")
        return positions[name]

    def _cell(self, heading: str, is_required: bool) -> Cell:
        place = self.table.place(heading)
        if place is None and is_required:
            raise InputError(f"{self.table.name}: there is no column {quoted(heading)}")
        return "" if place is None or place >= len(self.row.cells) else self.row.cells[place]
