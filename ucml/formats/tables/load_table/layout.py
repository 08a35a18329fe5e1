"""What each column of a table of loads holds, and the columns that a user names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.cells import Row, Sheet
from ucml.formats.tables.places import BUS_KINDS, Place
from ucml.formats.tables.times.headings import is_about_time

BUS_WORD = re.compile(r"#? ?(bus|node)[ _]?(i|id|no\.?|nr|num|number|name|#)?", re.I)
# As in ENTSO-E's "Actual Total Load [MW] - BZN|FR".
SERIES_OF_PLACE = re.compile(r"(.+\[MWh?\]) - (.+)")
_LABEL_WORD = re.compile(r"week|scenario|sample|label", re.I)
_ROLES = ("time", "place", "load")


@dataclass(frozen=True)
class Layout:
    header: Row
    labels: list[int]  # the columns that name a sample
    values: list[int]  # the columns of loads
    remarks: tuple[str, ...] = ()  # on what is not read

    # The wide form
    places: tuple[Place, ...] = ()  # what each of ``values`` is the load of
    total_column: int | None = None  # the sum of the others, which is only checked

    # The long form
    place_column: int | None = None
    kinds: tuple[str, ...] = BUS_KINDS  # of the places in that column

    def heading(self, column: int) -> str:
        cells = self.header.cells
        return str(cells[column]) if column < len(cells) else ""


class Named(NamedTuple):
    """The headings given as ``columns``."""

    time: tuple[str, ...] = ()
    place: tuple[str, ...] = ()
    load: tuple[str, ...] = ()

    @classmethod
    def of(cls, columns: Any) -> "Named":
        if columns is None:
            return cls()
        if not isinstance(columns, Mapping) or not columns.keys() <= {*_ROLES}:
            raise InputError(
                "columns must give a heading for any of 'time', 'place' and 'load', as in "
                f"{{'load': 'Demand (MW)'}}, not {columns!r}"
            )
        named = {}
        for role, given in columns.items():
            many = given if role == "time" and isinstance(given, list | tuple) else [given]
            if given is not None and not all(isinstance(text, str | int) for text in many):
                raise InputError(f"columns: {role!r} must be a heading, not {given!r}")
            named[role] = () if given is None else tuple(map(str, many))
        return cls(**named)


def columns_headed(row: Row, headings: tuple[str, ...]) -> list[int]:
    """Case and spaces do not matter."""
    wanted = {"".join(heading.casefold().split()) for heading in headings}
    return [c for c in filled(row) if "".join(str(row.cells[c]).casefold().split()) in wanted]


def filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if cell != ""]


def unnamed(row: Row) -> list[int]:
    """The columns before the first name, where pandas and R write their row labels."""
    return list(range(filled(row)[0]))


def heads_labels(text: str) -> bool:
    return bool(_LABEL_WORD.fullmatch(text)) or is_about_time(text)


def position(sheet: Sheet, row: int, column: int | None = None, heading: str = "") -> str:
    """Where in a table something is, for a message, with the column counted from 1."""
    where = f"{sheet.name}, row {row}" if row else f"{sheet.name}, header"
    where += "" if column is None else f", column {column + 1}"
    return f"{where} ({quoted(heading)})" if heading else where
