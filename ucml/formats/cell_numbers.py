"""A cell to a number, with a decimal point or a decimal comma, and never by guessing."""

import re
from collections.abc import Iterable, Sequence

from ucml.errors import InputError
from ucml.formats.files import quoted

# Text, or a number that the file stores as one.
Cell = str | float

LARGEST = 1e15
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


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that the first telling cell uses. ``1,5`` tells, and ``1,500`` does not."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark in ".," if _read(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def to_number(cell: Cell, mark: str | None, usual: str = ".") -> float:
    """The cell's finite value. The error gives the cause, and the caller adds the place.

    ``mark`` is what `decimal_mark` found. Where it found none, ``usual`` is taken as the decimal
    mark, and the other is not trusted to separate thousands.
    """
    if cell == "":
        raise InputError("the cell is empty")
    value = _read(cell, mark or usual) if isinstance(cell, str) else cell
    shown = quoted(str(cell))
    if value is None and is_number(cell):
        raise InputError(f"{shown} has another decimal mark than the {mark!r} in other cells")
    if value is None or not abs(value) < LARGEST:
        raise InputError(f"{shown} is not a finite number below 1e15")
    if mark is None and isinstance(cell, str) and _other(usual) in cell:
        raise InputError(
            f"{shown} could have a decimal mark or a thousands separator, and no other cell "
            f"shows which; write decimals with {usual!r} and leave out separators"
        )
    return float(value)


def plain_numbers(cells: Sequence[Cell], mark: str) -> list[float] | None:
    """A shortcut for `to_number` on a whole row. None if any cell needs a closer look."""
    try:
        if mark == ",":
            # A point becomes a comma, which float refuses.
            cells = [c.translate({44: 46, 46: 44}) if isinstance(c, str) else c for c in cells]
        values = list(map(float, cells))
    except (ValueError, OverflowError):
        return None
    return values if sum(map(abs, values)) < LARGEST else None


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _read(text: str, mark: str) -> float | None:
    text = text.translate(_SIGNS).strip()
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    return float(re.sub(f"[{_other(mark)} ']", "", text).replace(",", "."))
