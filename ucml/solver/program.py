"""Write a MILP a whole array of columns or rows at a time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.solver.highs import Model

NONE = -1  # in an array of columns: no such column, so the term is left out
Term = tuple[ArrayLike, Ints]  # coefficients and columns


class Program:
    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros((3, 0))
        self._blocks: list[tuple[sparse.csr_array, Floats, Floats]] = []

    @property
    def entries(self) -> int:
        return sum(matrix.nnz for matrix, _, _ in self._blocks)

    @property
    def row_count(self) -> int:
        return sum(len(lower) for _, lower, _ in self._blocks)

    def columns(self, where: Bools, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """A column wherever the mask is true. Returns their numbers, in the mask's shape."""
        numbers = np.full(where.shape, NONE)
        numbers[where] = len(self.cost) + np.arange(np.count_nonzero(where))
        self.cost = np.r_[self.cost, _at(where, cost)]
        self.lower = np.r_[self.lower, _at(where, lower)]
        self.upper = np.r_[self.upper, _at(where, upper)]
        return numbers

    def rows(
        self, where: Bools, terms: Iterable[Term], lower: ArrayLike = -np.inf, upper: ArrayLike = 0
    ) -> None:
        """``lower <= sum of terms <= upper`` wherever the mask is true."""
        count, entries = np.count_nonzero(where), []
        for coefficients, columns in terms:
            value, column = _at(where, coefficients), _at(where, columns)
            row = np.flatnonzero((column != NONE) & (value != 0))
            entries.append((value[row], row, column[row]))
        value, row, column = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((value.astype(float), (row, column)), (count, len(self.cost)))
        self._blocks.append((matrix, _at(where, lower), _at(where, upper)))

    def model(self) -> Model:
        """The LP relaxation."""
        model = Model(self.cost, self.lower, self.upper)
        for block in self._blocks:
            model.add_rows(*block)
        return model


def shifted(columns: Ints, periods: int) -> Ints:
    """For each period, the columns of this many periods before it (after it, if negative)."""
    source = np.arange(len(columns)) - periods
    inside = (source >= 0) & (source < len(columns))
    return np.where(inside[:, None], columns.take(source, axis=0, mode="clip"), NONE)


def values(x: Floats, columns: Ints) -> Floats:
    return np.where(columns == NONE, 0.0, x[columns])


def _at(where: Bools, array: ArrayLike) -> np.ndarray:
    return np.broadcast_to(array, where.shape)[where]
