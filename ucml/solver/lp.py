"""The data of the small dense LPs that `simplex` solves."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled
from ucml.solver import ratio_queue

SOLVED, EMPTY, FAILED, PAUSED = 0, 1, 2, 3
FEASIBLE = 1e-7
EQUALITIES, ROWS, BASIS = 0, 1, 2
_LARGEST_BASIS = 2500


class Curves(NamedTuple):
    points: Floats  # (columns, segments + 1), increasing
    slopes: Floats  # (columns, segments), increasing
    segments: Ints  # how many of them each column uses; 0 fixes it at its first point


class Lp(NamedTuple):
    """An LP's rows and all the memory that solving it takes."""

    rows: Floats
    rhs: Floats  # ``rows @ x <= rhs``, with equality in the first rows
    sizes: Ints  # indexed by EQUALITIES, ROWS and BASIS
    x: Floats
    multipliers: Floats  # per row: the duals if SOLVED, a proof of emptiness if EMPTY
    excess: Floats  # per row, when last looked at; inf if never
    is_tight: Bools  # per row
    tight: Ints  # the basis: its rows,
    basic: Ints  # its columns,
    inverse: Floats  # and its inverse, indexed [column, row]
    place: Ints  # per column: the point it rests on, or its segment if basic
    by_column: Floats  # work space
    by_basis: Floats
    queue: Ints  # see `ratio_queue`


@compiled
def new_lp(rows: Floats, rhs: Floats, equalities: int) -> Lp:
    """An LP on these arrays. Lower ``sizes[ROWS]`` to use only their first rows."""
    capacity, columns = rows.shape
    basis = min(columns, capacity, _LARGEST_BASIS) + 1
    return Lp(
        rows=rows,
        rhs=rhs,
        sizes=np.array([equalities, capacity, 0]),
        x=np.empty(columns),
        multipliers=np.zeros(capacity),
        excess=np.empty(capacity),
        is_tight=np.zeros(capacity, dtype=np.bool_),
        tight=np.empty(basis, dtype=np.int64),
        basic=np.empty(basis, dtype=np.int64),
        inverse=np.empty((basis, basis)),
        place=np.empty(columns, dtype=np.int64),
        by_column=np.empty((4, columns)),
        by_basis=np.empty((4, basis)),
        queue=ratio_queue.new(columns),
    )
