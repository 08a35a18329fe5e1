"""A cell to a number, with a decimal point or a decimal comma, and never by guessing."""

import re
from collections.abc import Iterable, Sequence

from ucml.errors import InputError
from ucml.formats.files import quoted

# Text, or a number that the file stores as one.
Cell = str | float

LARGEST = 1e15
WORKBOOK = "workbook"  # in place of a delimiter; its text cells may come from any locale
_SIGNS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")


def _spelling(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{separator} '])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d++)(?:[{mark}]\d*+)?|[{mark}]\d++)(?:[eE][+-]?\d++)?"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def is_number(cell: Cell) -> bool:
    """Whether it is a number with either decimal mark."""
    return not isinstance(cell, str) or any(_read(cell, mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[Cell], delimiter: str = "") -> str | None:
    """The decimal mark of a table's numbers, or None if nothing shows it.

    The first telling cell decides: ``1,5`` tells, and ``1,500`` does not. Without one, the mark
    that goes with the delimiter holds unless it could be separating thousands.
    """
    usual = "," if delimiter == ";" else "."
    doubtful = False
    for cell in cells:
        if not isinstance(cell, str):
            doubtful |= delimiter == WORKBOOK
        elif "." in cell or "," in cell:
            marks = [mark for mark in ".," if _read(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            doubtful |= bool(marks) and usual not in cell
        elif delimiter not in ("", ","):
            doubtful = True
    return None if doubtful else usual


def to_number(cell: Cell, mark: str | None) -> float:
    """The cell's finite value. The error gives the cause, and the caller adds the place."""
    if cell == "":
        raise InputError("the cell is empty")
    value = _read(cell, mark or ".") if isinstance(cell, str) else cell
    if not is_number(cell):
        cause = "is not a number"
    elif mark is None and isinstance(cell, str) and ("." in cell or "," in cell):
        cause = (
            "could have a decimal mark or a thousands separator, and no other cell shows which; "
            "leave out separators, or add a fourth decimal"
        )
    elif value is None:
        cause = f"has another decimal mark than the {mark!r} in other cells"
    elif not abs(value) < LARGEST:
        cause = "is not a finite number below 1e15"
    else:
        return float(value)
    raise InputError(f"{quoted(str(cell))} {cause}")


def plain_numbers(cells: Sequence[Cell], mark: str | None) -> list[float] | None:
    """A shortcut for `to_number` on a whole row. None if any cell needs a closer look."""
    if mark != ".":
        # Any mark but the table's own is left for float to refuse.
        texts = (cell.replace(".", "?") if isinstance(cell, str) else cell for cell in cells)
        cells = [c.replace(",", ".") if mark and isinstance(c, str) else c for c in texts]
    try:
        values = list(map(float, cells))
    except (ValueError, OverflowError):
        return None
    return values if sum(map(abs, values)) < LARGEST else None


def _read(text: str, mark: str) -> float | None:
    text = text.translate(_SIGNS).strip()
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    return float(re.sub("[, ']" if mark == "." else "[. ']", "", text).replace(",", "."))
