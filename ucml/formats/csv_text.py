"""Results as CSV text."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')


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
    # A day's table repeats its names, ratings and zeros in every period, so each is written once.
    if hasattr(column, "factorize"):
        places, values = column.factorize(use_na_sentinel=False)
        return np.array(list(_cells(np.asarray(values))), object)[places].tolist()
    column = np.asarray(column)
    if column.dtype.kind == "i":
        return map(str, column.tolist())
    if column.dtype.kind == "f":
        return [repr(x) if math.isfinite(x) else "" for x in (column.round(9) + 0.0).tolist()]
    return map(cell, column.tolist())
