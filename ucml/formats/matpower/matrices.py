"""The matrices of a MATPOWER case as read, with the place that each row came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.errors import InputError

MAX_CASE_BYTES = 200_000_000
MAX_ROWS = 1_000_000
FIELDS = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost")
# Extensions of the format that would change the answer if they were modelled.
EXTENSIONS = ("A", "N", "if", "reserves", "storage", "switch", "dcbranch", "branchdc")

# MATPOWER's names for the columns in use, counted from 0.
_COLUMNS = {
    "bus": {"bus_i": 0, "type": 1, "Pd": 2, "Gs": 4, "area": 6, "zone": 10},
    "gen": {"bus": 0, "status": 7, "Pmax": 8, "Pmin": 9},
    "branch": {
        "fbus": 0,
        "tbus": 1,
        "x": 3,
        "rateA": 5,
        "rateB": 6,
        "ratio": 8,
        "angle": 9,
        "status": 10,
        "angmin": 11,
        "angmax": 12,
    },
    "gencost": {"model": 0, "n": 3},
    "dcline": {
        "fbus": 0,
        "tbus": 1,
        "status": 2,
        "Pmin": 9,
        "Pmax": 10,
        "loss0": 15,
        "loss1": 16,
    },
    "dclinecost": {"model": 0, "n": 3},
}


@dataclass(frozen=True, eq=False)
class CaseTable:
    name: str
    values: Floats  # (rows, columns)
    lines: Sequence[int] = ()  # each row's line, in a text file

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, column: str) -> Floats:
        if not len(self):
            return np.zeros(0)
        index, width = _COLUMNS[self.name][column], self.values.shape[1]
        if index >= width:
            raise self.error(0, f"the row has {width} columns, and {column} is column {index + 1}")
        return self.values[:, index]

    def optional(self, column: str, default: float) -> Floats:
        """A column that a table may end before."""
        is_there = _COLUMNS[self.name][column] < self.values.shape[1]
        return self[column] if is_there else np.full(len(self), default)

    def error(self, row: int, cause: str) -> InputError:
        line = f"line {self.lines[row]}, " if self.lines else ""
        return InputError(f"{line}{self.name} row {row + 1}: {cause}")

    def refuse(self, wrong: Bools, column: str, cause: str) -> None:
        """Raise for the first wrong row, quoting its value in this column."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, f"{column} is {self[column][row]:.15g}, {cause}")

    def finite(self, column: str, used: Bools, largest: float = 1e15) -> Floats:
        """The column, which must be an ordinary number in the rows in use. Others get 0 if not."""
        ordinary = np.abs(self[column]) < largest
        self.refuse(used & ~ordinary, column, f"but must be a finite number below {largest:g}")
        return np.where(ordinary, self[column], 0.0)


@dataclass
class CaseFile:
    tables: dict[str, CaseTable] = field(default_factory=dict)  # those of FIELDS that it has
    extensions: set[str] = field(default_factory=set)  # those of EXTENSIONS that it has
    bus_names: list[str] = field(default_factory=list)


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the {name} table has more than the limit of {MAX_ROWS:,} rows")
