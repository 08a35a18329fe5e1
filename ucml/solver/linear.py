"""A MILP as matrices, and sifting, which solves a large LP through a few of its columns."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.solver.highs import Model, Outcome, objective_scale

_FEASIBLE = 1e-7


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


def sift(
    lp: Linear, x: Floats, free: Bools, distance: Floats, deadline: float
) -> tuple[Outcome, Bools]:
    """Solve the LP relaxation, beginning with only the ``free`` columns and the rest at ``x``.

    A held column is freed if its reduced cost calls for it. While the problem is infeasible,
    those at the least ``distance`` are freed. Also returns which columns were free in the end.
    """
    lp, x, free = lp._replace(integer=np.zeros(len(x), bool)), x.copy(), free.copy()
    tolerance = 1e-6 / objective_scale(lp.cost)
    while True:
        problem, rows, broken = lp.restricted(free, x)
        outcome = Outcome("infeasible")
        if not len(broken):
            model = problem.model()
            model.skip_presolve()  # it would take several times as long as the simplex
            outcome = model.run(deadline - time.perf_counter())
        elif not free[needed := lp.matrix[broken].indices].all():
            free[needed] = True
            continue
        if outcome.x is None or outcome.duals is None:
            if free.all() or len(broken) or outcome.status == "time_limit":
                return Outcome(outcome.status), free
            count = min(4 * int(free.sum()) + 100, len(x)) - 1
            free |= distance <= np.partition(distance, count)[count]
            continue
        x[free], duals = outcome.x, np.zeros(len(lp.row_lower))
        duals[rows] = outcome.duals
        reduced = lp.cost - duals @ lp.matrix
        gains = ((reduced < -tolerance) & (x < lp.upper)) | ((reduced > tolerance) & (x > lp.lower))
        if not (gains & ~free).any():
            return Outcome("optimal", x, lp.offset + float(lp.cost @ x), -math.inf, duals), free
        free |= gains
