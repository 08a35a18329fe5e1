"""Updates of ``inverse[:size, :size]`` when its matrix gains, swaps or loses a row or column."""

from ucml.arrays import Floats
from ucml.compiled import compiled_inner


@compiled_inner
def grow(inverse: Floats, size: int, mix: Floats, column: Floats, corner: float) -> None:
    """Append a column, and the row that is ``mix`` of the present rows, meeting in ``corner``."""
    pivot = corner
    for i in range(size):
        pivot -= mix[i] * column[i]
    for p in range(size):
        weight = 0.0
        for i in range(size):
            weight += inverse[p, i] * column[i]
        weight /= pivot
        for i in range(size):
            inverse[p, i] += weight * mix[i]
        inverse[p, size] = -weight
    for i in range(size):
        inverse[size, i] = -mix[i] / pivot
    inverse[size, size] = 1 / pivot


@compiled_inner
def replace_column(inverse: Floats, size: int, position: int, column: Floats) -> None:
    pivot = 0.0
    for i in range(size):
        pivot += inverse[position, i] * column[i]
    for i in range(size):
        inverse[position, i] /= pivot
    for p in range(size):
        if p != position:
            weight = 0.0
            for i in range(size):
                weight += inverse[p, i] * column[i]
            for i in range(size):
                inverse[p, i] -= weight * inverse[position, i]


@compiled_inner
def replace_row(inverse: Floats, size: int, row: int, mix: Floats) -> None:
    """Replace a row by the one that is ``mix`` of the present rows."""
    for p in range(size):
        weight = inverse[p, row] / mix[row]
        for i in range(size):
            inverse[p, i] -= weight * mix[i]
        inverse[p, row] = weight


@compiled_inner
def shrink(inverse: Floats, size: int, position: int, row: int) -> None:
    """Delete a column and a row; the last of each takes the place left."""
    for p in range(size):
        if p != position:
            weight = inverse[p, row] / inverse[position, row]
            for i in range(size):
                inverse[p, i] -= weight * inverse[position, i]
    for i in range(size):
        inverse[position, i] = inverse[size - 1, i]
    for p in range(size - 1):
        inverse[p, row] = inverse[p, size - 1]
