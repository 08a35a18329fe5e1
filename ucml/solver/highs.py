"""The one door to HiGHS, where its known traps are handled.

- ``threads`` cannot change within a process, so every model uses one.
- ``time_limit`` counts all of a model's runs, so each run adds its allowance to the time spent.
- Entries under 1e-9 are dropped by default; here only those under 1e-12 are.
- A hot start can end wrong or ``Unknown``, and presolve can call a feasible problem infeasible.
  So any doubtful end is tried again from cold without presolve, and then by interior point.
"""

import math
import time
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import UcmlError

Status = Literal["optimal", "good_enough", "infeasible", "time_limit", "unknown"]

_SMALLEST_ENTRY = 1e-12
_FIRST_ORDER_STEPS = 1000
_FAR = 1e6
_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kModelEmpty: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kObjectiveTarget: "good_enough",
}
_RETRIES = ({"presolve": "off"}, {"presolve": "off", "solver": "ipm"})


@dataclass(frozen=True)
class Outcome:
    status: Status
    x: Floats | None = None  # None unless a feasible point was found
    objective: float = math.nan
    bound: float = -math.inf  # proven lower bound on the objective
    duals: Floats | None = None  # of an optimal LP: the objective's change per unit of row bound


class Model:
    """A minimisation that keeps its basis between runs."""

    def __init__(
        self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None
    ) -> None:
        self._highs = highspy.Highs()
        self._set(output_flag=False, threads=1, small_matrix_value=_SMALLEST_ENTRY)
        self._columns = np.arange(len(cost), dtype=np.int32)
        self._check(self._highs.addVars(len(cost), lower, upper))
        self.set_cost(cost)
        self._is_mip = False
        if integer is not None:
            self.set_integer(integer)

    def set_cost(self, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(len(cost), self._columns, cost))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        index = columns.astype(np.int32)
        self._check(self._highs.changeColsBounds(len(index), index, lower, upper))

    def set_integer(self, integer: Bools) -> None:
        kinds = integer.astype(np.uint8)
        self._check(self._highs.changeColsIntegrality(len(kinds), self._columns, kinds))
        self._is_mip = bool(integer.any())

    def use_primal_simplex(self) -> None:
        """For runs that change only the costs, and so start from a feasible basis."""
        self._set(simplex_strategy=4)

    def add_rows(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add ``lower <= matrix @ x <= upper``; the matrix may be dense, sparse or narrower."""
        rows = sparse.csr_array(matrix, copy=True)
        rows.data[np.abs(rows.data) <= _SMALLEST_ENTRY] = 0
        rows.eliminate_zeros()
        count = rows.shape[0]
        low, high = (np.full(count, bound, dtype=float) for bound in (lower, upper))
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._check(self._highs.addRows(count, low, high, rows.nnz, starts, columns, rows.data))

    def run(
        self,
        time_limit: float = math.inf,
        mip_gap: float = 0.0,
        start: Floats | None = None,
        enough: float = -math.inf,
    ) -> Outcome:
        """Solve. A MIP begins at the feasible ``start``, and stops at a cost of ``enough``."""
        deadline = time.perf_counter() + time_limit
        self._set(mip_rel_gap=mip_gap, mip_abs_gap=1e-9, objective_target=enough)
        outcome = self._attempt(deadline, start)
        for options in _RETRIES[: 1 if self._is_mip else 2]:
            if outcome.status in ("optimal", "good_enough", "time_limit"):
                break
            self._highs.clearSolver()
            self._set(**options)
            outcome = self._attempt(deadline, start)
            self._set(presolve="choose", solver="choose")
            if outcome.status == "infeasible":
                break
        return outcome

    def estimate(self, time_limit: float) -> tuple[Floats, Floats] | None:
        """An LP's rough point and duals, from a few first-order steps. They prove nothing."""
        highs = self._highs
        self._set(solver="pdlp", presolve="off", pdlp_iteration_limit=_FIRST_ORDER_STEPS)
        self._set(time_limit=highs.getRunTime() + max(time_limit, 0.0))
        highs.run()
        solution = highs.getSolution()
        x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        highs.clearSolver()
        self._set(solver="choose", presolve="choose")
        is_whole = (len(x), len(duals)) == (highs.getNumCol(), highs.getNumRow())
        return (x, duals) if is_whole and np.abs(np.r_[x, duals]).max() < _FAR**2 else None

    def start_from_prices(self, rows: Ints, duals: Floats, time_limit: float) -> None:
        """Find a first basis with these rows priced instead of enforced.

        An LP that only they hold together falls into small parts, where pivots are cheap.
        """
        highs, count = self._highs, len(rows)
        each, far = np.arange(count, dtype=np.int32), np.full(count, _FAR)
        columns, ones = highs.getNumCol() + each, np.ones(count)
        self._check(
            highs.addCols(count, duals, -far, far, count, each, rows.astype(np.int32), ones)
        )
        self._attempt(time.perf_counter() + time_limit, None)
        self.set_bounds(columns, np.zeros(count), np.zeros(count))

    def _attempt(self, deadline: float, start: Floats | None) -> Outcome:
        highs = self._highs
        # The MIP solver keeps a clock of its own, which starts at zero on every run.
        spent = 0.0 if self._is_mip else highs.getRunTime()
        self._set(time_limit=spent + max(deadline - time.perf_counter(), 0.0))
        if start is not None:
            highs.setSolution(len(start), self._columns, start)
        if highs.run() == highspy.HighsStatus.kError and highs.getRunTime() == spent:
            # Another library in this process started HiGHS's thread pool at another size.
            self._set(threads=0)
            highs.run()
        status = _STATUSES.get(highs.getModelStatus(), "unknown")
        info = highs.getInfo()
        has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status in ("infeasible", "unknown") or (len(self._columns) and not has_point):
            return Outcome("unknown" if status == "optimal" else status)
        solution, objective = highs.getSolution(), info.objective_function_value
        x = np.array(solution.col_value)[: len(self._columns)]
        if self._is_mip:
            return Outcome(status, x, objective, info.mip_dual_bound)
        if status == "optimal":
            return Outcome(status, x, objective, objective, np.array(solution.row_dual))
        return Outcome(status, x, objective)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    @staticmethod
    def _check(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise UcmlError("HiGHS refused the model: some figure in it is too large or not finite")
