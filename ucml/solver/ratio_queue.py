"""The queue of the simplex's ratio test: the column with the least ratio, again and again.

A heap would spend its time on mispredicted branches. Here an entry is one integer, the bits of a
ratio with the column's number in place of the last few, so the least of many is a vector minimum.
The array holds an entry per column, and after them the least of each block of columns.
"""

import numpy as np

from ucml.arrays import Ints
from ucml.compiled import compiled_inner, compiled_part

_BLOCK = 32
_LARGEST = np.iinfo(np.int64).max


@compiled_part
def new(columns: int) -> Ints:
    return np.empty(columns + (columns + _BLOCK - 1) // _BLOCK, dtype=np.int64)


@compiled_inner
def index_mask(columns: int) -> int:
    """The bits of an entry that hold its column."""
    mask = 1
    while mask < columns:
        mask = 2 * mask + 1
    return mask


@compiled_inner
def entry(ratio: float, column: int, mask: int) -> int:
    """Floats that are not negative sort as their bits do."""
    return int(np.float64(ratio).view(np.int64) & _LARGEST & ~mask) | column


@compiled_inner
def arrange(queue: Ints, columns: int) -> None:
    """Make ready after every entry was written."""
    for column in range(0, columns, _BLOCK):
        update(queue, columns, column)


@compiled_inner
def update(queue: Ints, columns: int, column: int) -> None:
    """Make ready after this column's entry was written."""
    block = column // _BLOCK
    queue[columns + block] = _minimum(queue, block * _BLOCK, min((block + 1) * _BLOCK, columns))


@compiled_inner
def least(queue: Ints, columns: int) -> int:
    return _minimum(queue, columns, len(queue))


@compiled_inner
def _minimum(queue: Ints, first: int, end: int) -> int:
    smallest = _LARGEST
    for k in range(np.uint64(first), np.uint64(end)):
        smallest = min(smallest, queue[k])
    return smallest
