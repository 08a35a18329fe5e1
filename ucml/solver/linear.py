"""A MILP as matrices, and sifting, which solves a large LP through a few of its columns."""

import math
import time
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints, joined_fields
from ucml.solver.highs import Model, Outcome, objective_scale

_FEASIBLE = 1e-7
_GROWN = 1.2  # with so many times the columns, the last basis is worse than none


class Linear(NamedTuple):
    """Minimise ``cost @ x + offset`` with ``row_lower <= matrix @ x <= row_upper``."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float

    def restricted(self, free: Bools, x: Floats) -> "Restricted":
        """The problem with the other columns held at ``x``, on the rows that can still bind."""
        held = np.where(free, 0.0, x)
        constant = self.matrix @ held
        matrix = self.matrix if free.all() else self.matrix[:, np.flatnonzero(free)]
        lower, upper = self.lower[free], self.upper[free]
        low, high = self.row_lower - constant, self.row_upper - constant
        positive, negative = (
            sparse.csr_array((part(matrix.data, 0), matrix.indices, matrix.indptr), matrix.shape)
            for part in (np.maximum, np.minimum)
        )
        near, far = lower.clip(min=-1e20), upper.clip(max=1e20)
        least, most = positive @ near + negative @ far, positive @ far + negative @ near
        broken = (least > high + 10 * _FEASIBLE) | (most < low - 10 * _FEASIBLE)
        can_bind = (least < low - _FEASIBLE) | (most > high + _FEASIBLE)
        rows = np.flatnonzero(can_bind & (np.diff(matrix.indptr) > 0))
        columns = self.cost[free], lower, upper, self.integer[free]
        offset = self.offset + float(self.cost @ held)
        problem = Linear(*columns, matrix[rows], low[rows], high[rows], offset)
        return Restricted(problem, rows, np.flatnonzero(broken))

    def model(self) -> Model:
        model = Model(self.cost, self.lower, self.upper, self.integer, self.offset)
        model.add_rows(self.matrix, self.row_lower, self.row_upper)
        return model


class Restricted(NamedTuple):
    problem: Linear
    rows: Ints  # those that it keeps
    broken: Ints  # rows that can no longer be met; the problem means nothing if there are any


class Sifting(NamedTuple):
    """Where sifting stands. It changes these arrays."""

    x: Floats
    free: Bools  # the other columns are held at x
    basic_columns: Bools  # none at the start
    tight_rows: Bools  # those whose slack is not in the basis


class DenseEntries(Protocol):
    """A further part of a matrix, which is too large to write down for all columns."""

    def of(self, free: Bools) -> list[np.ndarray]:
        """The value, row and column of each entry in these columns."""

    def times(self, x: Floats) -> Floats:
        """Each row's activity, with any constant."""

    def priced(self, duals: Floats) -> Floats:
        """``duals @ entries``."""


def sift(
    lp: Linear, dense: DenseEntries | None, at: Sifting, penalty: Floats, deadline: float
) -> Outcome:
    """Solve the LP relaxation, beginning with only the free columns.

    A held column is freed if its reduced cost calls for it. Until none does, a row with a
    ``penalty`` may be missed at that price, so that the duals show which columns are lacking.
    """
    x, free, basic, tight = at
    tolerance, solved = 1e-6 / objective_scale(lp.cost), int(free.sum())
    while True:
        problem, rows, broken = _on_free(lp, dense, at, penalty * (not free.all()))
        outcome, count = Outcome("infeasible"), int(free.sum())
        if not len(broken):
            model = problem.model()
            model.prefer_cheap_pivots()
            if basic.any() and count < _GROWN * solved:
                model.set_basis(basic[free], x[free] >= lp.upper[free], tight[rows])
            outcome = model.run(deadline - time.perf_counter())
        elif not free[needed := lp.matrix[broken].indices].all():
            free[needed] = True
            continue
        if outcome.x is None or outcome.duals is None:
            if free.all() or outcome.status == "time_limit":
                return Outcome(outcome.status)
            free[:] = True
            continue
        duals, (columns, tight[rows]) = np.zeros(len(lp.row_lower)), model.basis()
        x[free], basic[free], duals[rows] = outcome.x[:count], columns[:count], outcome.duals
        reduced, solved = lp.cost - duals @ lp.matrix - (dense.priced(duals) if dense else 0), count
        gains = ((reduced < -tolerance) & (x < lp.upper)) | ((reduced > tolerance) & (x > lp.lower))
        if (gains & ~free).any():
            free |= gains
        elif columns[count:].any():  # even at zero, a miss in the basis would set the prices
            free[:] = True
        else:
            return Outcome("optimal", x, lp.offset + float(lp.cost @ x), -math.inf, duals)


def _on_free(lp: Linear, dense: DenseEntries | None, at: Sifting, penalty: Floats) -> Restricted:
    """After the free columns stand those by which rows are missed."""
    free, x = np.flatnonzero(at.free), np.where(at.free, 0.0, at.x)
    held, own = lp.matrix @ x + (dense.times(x) if dense else 0), lp.matrix[:, free].tocoo()
    sides = [np.flatnonzero((penalty > 0) & np.isfinite(b)) for b in (lp.row_lower, lp.row_upper)]
    missed, sign = np.concatenate(sides), np.repeat([1.0, -1.0], [len(side) for side in sides])
    entries = [(own.data, own.row, own.col), (sign, missed, len(free) + np.arange(len(missed)))]
    if dense is not None:
        value, row, column = dense.of(at.free)
        entries.append((value, row, at.free.cumsum()[column] - 1))
    (value, row, column), zero = joined_fields(entries), np.zeros(len(missed))
    cost = np.r_[lp.cost[free], penalty[missed]]
    bounds = np.r_[lp.lower[free], zero], np.r_[lp.upper[free], zero + np.inf]
    matrix = sparse.csr_array((value, (row, column)), (len(held), len(cost)))
    rows, every = (lp.row_lower - held, lp.row_upper - held), np.ones(len(cost), bool)
    problem = Linear(cost, *bounds, ~every, matrix, *rows, lp.offset + float(lp.cost @ x))
    return problem.restricted(every, problem.lower)
