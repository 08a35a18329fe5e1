"""Results as CSV text."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ucml.arrays import Floats

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_DECIMALS, _DIGITS = 9, 15  # a float holds 15 digits exactly
_LEAST_PLAIN = 1e-4  # under it, `repr` writes an exponent
_MANY = 300  # figures: fewer are written sooner one by one


def cell(value: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.12g}"
    text = str(value)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def line(values: Iterable[Any]) -> str:
    return ",".join(map(cell, values)) + "\n"


def lines(columns: Mapping[str, Any], label: str | None = None) -> str:
    """A line per row of the columns, each after the sample's label if there is one."""
    first = "" if label is None else cell(label) + ","
    rows = list(map(",".join, zip(*map(_cells, columns.values()), strict=True)))
    return first + f"\n{first}".join(rows) + "\n" if rows else ""


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """A header and a line per row; the rows need not have the same keys."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    return line(names) + "".join(line(row.get(name) for name in names) for row in rows)


def _cells(column: Any) -> Iterable[str]:
    column = np.asarray(column)
    if column.dtype.kind == "f":
        return _figures(column.astype(float).round(_DECIMALS) + 0.0)
    # A day's table repeats its names in every period, so each is written once.
    values = column.tolist()
    return map({value: cell(value) for value in set(values)}.__getitem__, values)


def _figures(rounded: Floats) -> list[str]:
    """Each as `repr` writes it, and nothing for one that is not finite."""
    size = np.abs(rounded)
    is_plain = (size == 0) | ((size >= _LEAST_PLAIN) & (size < 10.0 ** (_DIGITS - _DECIMALS)))
    is_plain &= len(rounded) >= _MANY
    texts = _decimals(np.where(is_plain, rounded, 0)) if is_plain.any() else [""] * len(rounded)
    rest = np.flatnonzero(~is_plain)
    for k, figure in zip(rest.tolist(), rounded[rest].tolist(), strict=True):
        texts[k] = repr(figure) if math.isfinite(figure) else ""
    return texts


def _decimals(figures: Floats) -> list[str]:
    """A digit of all the figures at a time, from the last. Idle zeros stay empty bytes."""
    left = np.rint(np.abs(figures) * 10.0**_DECIMALS).astype(np.int64)
    characters, is_begun = [np.full(len(left), ord(" "), np.uint8)], np.zeros(len(left), bool)
    for place in range(_DIGITS):
        higher = left // 10
        digit = (left - 10 * higher).astype(np.uint8)
        is_begun |= (digit > 0) | (place == _DECIMALS - 1)
        if place == _DECIMALS:
            characters.append(np.full(len(left), ord("."), np.uint8))
        characters.append((digit + ord("0")) * (is_begun if place <= _DECIMALS else left > 0))
        left = higher
    characters.append((figures < 0) * np.uint8(ord("-")))
    return np.array(characters[::-1]).T.tobytes().translate(None, b"\0").decode().split()
