"""A table in a CSV, TSV, xlsx or Parquet file, or in a DataFrame, as rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike, check_size, decode, listed
from ucml.formats.tables.cell_numbers import WORKBOOK, Cell, is_number

if TYPE_CHECKING:
    import pandas as pd

MAX_TABLE_BYTES = 1_000_000_000
MAX_CELLS = 200_000_000
HEADER_ROWS = 50  # a header comes within this many rows that are not empty

REMARKS = re.compile(r"remarks?|notes?|comments?|descriptions?|bemerkung(en)?|kommentar", re.I)

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"MATLAB ": "a MAT-file; write its table as CSV, with writetable",
}


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]  # text is trimmed; a gap is ""; gaps at the end are cut off


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    rows: Callable[[], Iterator[Row]]  # each call starts over; empty rows are left out
    delimiter: str = ""  # of a text file, or WORKBOOK
    header_first: bool = False  # True where the format itself names the columns
    guessed_encoding: bool = False


def read_sheet(data: bytes, path: PathLike) -> Sheet:
    """The table in a file's bytes. Their content gives the format, whatever the file's name."""
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise InputError(f"{path}: this is {what}")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path)
    if data.startswith(b"PAR1"):
        return _parquet(data, path)
    return _delimited(data, path)


def frame_sheet(frame: "pd.DataFrame", name: str, with_index: bool = True) -> Sheet:
    """The header is row 0, so that rows of data count from 1."""
    levels = range(frame.index.nlevels if with_index else 0)
    header = [*(frame.index.names[level] for level in levels), *frame.columns]

    def rows() -> Iterator[Row]:
        yield Row(0, [str(as_cell(cell)) for cell in header])
        step = 1 + 1_000_000 // (1 + len(header))
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            index = [part.index.get_level_values(level).tolist() for level in levels]
            for row, values in enumerate(part.to_numpy(dtype=object).tolist()):
                cells = [*(level[row] for level in index), *values]
                yield Row(start + row + 1, [c if type(c) is float else as_cell(c) for c in cells])

    return Sheet(name, rows, header_first=True)


def as_cell(value: Any) -> Cell:
    """Numbers stay numbers, and all else becomes text."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return str(value).strip()
    return int(value) if isinstance(value, Integral) else float(value)


@contextmanager
def damage_refused(path: PathLike, kind: str) -> Iterator[None]:
    """Libraries that read binary formats raise errors of every class on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a readable {kind}: {str(error)[:200]}") from None


def check_cells(name: PathLike, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{name}: has more than the limit of {MAX_CELLS:,} values")


def _filled(rows: Iterable[tuple[int, list[Any]]]) -> Iterator[Row]:
    for number, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(number, cells)


def _delimited(data: bytes, path: PathLike) -> Sheet:
    text, guessed = decode(data, path)

    def split(delimiter: str) -> Iterator[tuple[int, list[str]]]:
        lines = (line[0] for line in re.finditer(r".*\n|.+", text))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, list(map(str.strip, cells))
        except csv.Error as error:
            raise InputError(
                f"{path}, row {reader.line_num}: {error}; is a closing quote missing?"
            ) from None

    def fit(delimiter: str) -> tuple[int, int]:
        """How many numbers it sets apart, or failing any, how many cells after a row's first."""
        try:
            rows = list(islice(_filled(split(delimiter)), HEADER_ROWS))
            cells = [cell for row in rows for cell in row.cells[:20]]
        except InputError:
            return -1, 0
        numbers = sum(map(is_number, cells))
        return numbers, 0 if numbers else len(cells) - len(rows)

    # A comma may be a decimal mark, so it comes last and loses a tie.
    best = max("\t;|,", key=fit)
    return Sheet(str(path), lambda: _filled(split(best)), best, guessed_encoding=guessed)


def _workbook(data: bytes, path: PathLike) -> Sheet:
    import openpyxl

    with damage_refused(path, "xlsx workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{path}: this is a zip archive and no xlsx workbook; unpack it first")
        check_size(path, sum(entry.file_size for entry in archive.infolist()), MAX_TABLE_BYTES)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        tabs = [tab for tab in book.worksheets if tab.sheet_state == "visible"]
        # A tab with no number holds notes.
        tables = [
            tab
            for tab in tabs
            if any(any(map(is_number, row.cells)) for row in islice(_tab(tab, path), HEADER_ROWS))
        ]
        first = (tables or tabs)[0]
        rows = list(_tab(first, path))
    if len(tables) > 1:
        others = listed([repr(tab.title) for tab in tables[1:]])
        message = f"{path}: only sheet {first.title!r} is read, and not {others}"
        warnings.warn(message, UcmlWarning, stacklevel=2)
    return Sheet(f"{path}, sheet {first.title!r}", lambda: iter(rows), WORKBOOK)


def _tab(tab: Any, path: PathLike) -> Iterator[Row]:
    # Some writers store a wrong size, which would cut the table short.
    tab.reset_dimensions()
    count = 0
    for number, cells in enumerate(tab.iter_rows(), 1):
        count += max(len(cells), 100)
        check_cells(path, count)
        yield from _filled([(number, [_shown(cell) for cell in cells])])


def _shown(cell: Any) -> Cell:
    """A workbook stores a date as midnight of that day, and only its format tells them apart."""
    value = cell.value
    if isinstance(value, datetime.datetime | datetime.time):
        style = cell.number_format.lower()
        if (
            isinstance(value, datetime.datetime)
            and "h" not in style
            and value.time() == datetime.time()
        ):
            return str(value.date())
        if "s" not in style and not value.second and not value.microsecond:
            return str(value)[:-3]
    return as_cell(value)


def _parquet(data: bytes, path: PathLike) -> Sheet:
    import pandas as pd
    import pyarrow as pa
    from pyarrow import parquet

    with damage_refused(path, "Parquet file"):
        file = parquet.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        check_cells(path, file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(use_threads=False)
        table.validate(full=True)
        frame = table.to_pandas(use_threads=False)
    unlabelled = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    return frame_sheet(frame, str(path), with_index=not unlabelled)
