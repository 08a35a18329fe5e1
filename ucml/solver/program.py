"""Write a MILP a whole array of columns, rows or entries at a time."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.solver.linear import Linear

# In an array of columns, these stand for the constants 0 and 1. NONE also means no row.
NONE, ONE = -1, -2
Term = tuple[Any, Ints]  # coefficients and columns


class Block(NamedTuple):
    """Columns or rows of one kind, such as ``ramp_up``."""

    name: str
    numbers: Ints  # in the shape of the mask that made them, with NONE where it was false


class Program:
    def __init__(self) -> None:
        self.column_blocks: list[Block] = []
        self.row_blocks: list[Block] = []
        self.offset, self.width, self.height = 0.0, 0, 0
        self._columns: list[tuple[np.ndarray, ...]] = [(*np.zeros((3, 0)), np.zeros(0, bool))]
        self._rows: list[tuple[np.ndarray, ...]] = [tuple(np.zeros((2, 0)))]
        self._entries: list[tuple[np.ndarray, ...]] = [(np.zeros(0), *np.zeros((2, 0), int))]

    def copy(self) -> "Program":
        other = Program()
        vars(other).update({k: v[:] if isinstance(v, list) else v for k, v in vars(self).items()})
        return other

    def columns(
        self,
        name: str,
        where: Bools,
        cost: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: bool = False,
        ones: Bools | None = None,
    ) -> Ints:
        """A column wherever the mask is true, and the constant 1 at ``ones``.

        Returns their numbers, in the mask's shape.
        """
        numbers = _numbered(where, self.width)
        self._columns.append(tuple(_at(where, a) for a in (cost, lower, upper, integer)))
        self.width += len(self._columns[-1][0])
        if ones is not None:
            numbers[ones] = ONE
            self.offset += float(_at(ones, cost).sum())
        self.column_blocks.append(Block(name, numbers))
        return numbers

    def rows(
        self,
        name: str,
        where: Bools,
        terms: Iterable[Term] = (),
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = 0,
    ) -> Ints:
        """``lower <= sum of terms <= upper`` wherever the mask is true. Returns their numbers."""
        numbers = _numbered(where, self.height)
        self._rows.append((_at(where, lower), _at(where, upper)))
        self.height += len(self._rows[-1][0])
        self.row_blocks.append(Block(name, numbers))
        if where.any():
            rows = numbers[where]
            for coefficients, columns in terms:
                self.add(rows, _at(where, coefficients), _at(where, columns))
        return numbers

    def add(self, rows: Ints, coefficients: ArrayLike, columns: Ints) -> None:
        """Add a term to rows that exist. The three arrays are broadcast together."""
        exists = (rows != NONE) & (columns != NONE) & (np.asarray(coefficients) != 0)
        self._entries.append(tuple(_at(exists, a) for a in (coefficients, rows, columns)))

    def linear(self) -> Linear:
        """The MILP as matrices, with the constants moved to the rows' bounds."""
        cost, lower, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        low, high = map(np.concatenate, zip(*self._rows, strict=True))
        value, row, column = map(np.concatenate, zip(*self._entries, strict=True))
        is_one, shape = column == ONE, (self.height, self.width)
        constant = np.bincount(row[is_one], value[is_one], self.height)
        matrix = sparse.csr_array((value[~is_one], (row[~is_one], column[~is_one])), shape)
        bounds = low - constant, high - constant
        return Linear(cost, lower, upper, integer, matrix, *bounds, self.offset)


def shifted(columns: Ints, periods: int) -> Ints:
    """For each period, the columns of this many periods before it (after it, if negative)."""
    source = np.arange(len(columns)) - periods
    inside = (source >= 0) & (source < len(columns))
    return np.where(inside[:, None], columns.take(source, axis=0, mode="clip"), NONE)


def values(x: Floats, columns: Ints) -> Floats:
    return np.r_[x, 1.0, 0.0][columns]


def put(x: np.ndarray, columns: Ints, new: ArrayLike) -> None:
    """Write a value for each column that exists."""
    x[columns[columns >= 0]] = _at(columns >= 0, new)


def _numbered(where: Bools, first: int) -> Ints:
    numbers = np.full(where.shape, NONE)
    numbers[where] = first + np.arange(np.count_nonzero(where))
    return numbers


def _at(where: Bools, array: ArrayLike) -> np.ndarray:
    return np.broadcast_to(array, where.shape)[where]
