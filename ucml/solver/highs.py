"""The one door to HiGHS, where its known traps are handled.

- The first run sizes a thread pool that all later runs must match. Every model here uses one
  thread, and a pool that a run of ours started is dropped again.
- Tolerances are absolute, so the objective is scaled by a power of two if its costs are unusual.
- ``time_limit`` counts all of a model's runs, so each run adds its allowance to the time spent.
- Entries under 1e-9 are dropped by default; here only those under 1e-12 are.
- A hot start can end wrong or ``Unknown``, and presolve can call a feasible problem infeasible.
  So any doubtful end is tried again from cold without presolve, and then by interior point.
- Before 1.16, a start with any column outside its bounds is rejected. So it is moved inside them.
- A model with no columns is called empty, whatever its rows and its constant say.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import UcmlError

Status = Literal["optimal", "good_enough", "infeasible", "time_limit", "unknown"]

SMALLEST_ENTRY = 1e-12
_USUAL_COSTS = 0.5, 1e5  # a median cost in this range is left as it is
_FEASIBLE = 1e-7  # HiGHS's tolerance on a row
# Every other status is doubtful.
_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kInterrupt: "time_limit",
    highspy.HighsModelStatus.kSolutionLimit: "time_limit",  # also the limit on nodes
    highspy.HighsModelStatus.kObjectiveTarget: "good_enough",
}
_BASIC, _AT_UPPER, _AT_A_BOUND = 1, 2, 4
_PLACES = np.array([highspy.HighsBasisStatus(place) for place in range(5)], object)
_RETRIES = ({"presolve": "off"}, {"presolve": "off", "solver": "ipm"})


@dataclass(frozen=True)
class Outcome:
    status: Status
    x: Floats | None = None  # None unless a feasible point was found
    objective: float = math.nan
    bound: float = -math.inf  # proven lower bound on the objective
    duals: Floats | None = None  # of an optimal LP: the objective's change per unit of row bound


def objective_scale(cost: Floats) -> float:
    sizes = np.sort(np.abs(cost))
    sizes = sizes[sizes > 1e-13 * sizes.max(initial=0)]  # smaller ones are rounding errors
    if not len(sizes) or _USUAL_COSTS[0] <= sizes[len(sizes) // 2] <= _USUAL_COSTS[1]:
        return 1.0
    # The largest cost must stay well under what HiGHS takes for infinite.
    return 2.0 ** math.floor(math.log2(min(32 / sizes[len(sizes) // 2], 1e12 / sizes[-1])))


def solve_file(model: Path, start: Path, mip_gap: float, time_limit: float | None) -> float:
    """The cost that HiGHS finds for a model's file as a user would run it, from any start."""
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": mip_gap}
    for name, value in (options | {"time_limit": time_limit or math.inf}).items():
        highs.setOptionValue(name, value)
    highs.readModel(str(model))
    if start.exists():
        highs.readSolution(str(start), 0)
    if highs.run() == highspy.HighsStatus.kError:  # the thread pool has another size
        highs.setOptionValue("threads", 0)
        highs.run()
    else:
        highspy.Highs.resetGlobalScheduler(False)
    return highs.getInfo().objective_function_value


class Model:
    """A minimisation that keeps its basis between runs."""

    def __init__(
        self,
        cost: Floats,
        lower: Floats,
        upper: Floats,
        integer: Bools | None = None,
        offset: float = 0.0,
    ) -> None:
        self._offset, self._scale, self._owns_pool = offset, objective_scale(cost), True
        self._highs = highspy.Highs()
        self._set(output_flag=False, threads=1, small_matrix_value=SMALLEST_ENTRY)
        self._columns = np.arange(len(cost), dtype=np.int32)
        self._check(self._highs.addVars(len(cost), lower, upper))
        self._bounds = np.array([lower, upper], dtype=float)
        self.set_cost(cost)
        self._integer, self._is_mip = np.zeros(len(cost), bool), False
        if integer is not None:
            self.set_integer(integer)

    def set_cost(self, cost: Floats) -> None:
        """The scale stays that of the first costs, so that flows as objectives are not scaled."""
        self._check(self._highs.changeColsCost(len(cost), self._columns, cost * self._scale))
        self._check(self._highs.changeObjectiveOffset(self._offset * self._scale))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        index = columns.astype(np.int32)
        self._check(self._highs.changeColsBounds(len(index), index, lower, upper))
        self._bounds[:, columns] = lower, upper

    def set_integer(self, integer: Bools) -> None:
        kinds = integer.astype(np.uint8)
        self._check(self._highs.changeColsIntegrality(len(kinds), self._columns, kinds))
        self._integer, self._is_mip = kinds > 0, bool(integer.any())

    def use_primal_simplex(self) -> None:
        """For runs that change only the costs, and so start from a feasible basis."""
        self._set(simplex_strategy=4)

    def add_rows(self, matrix: Any, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add ``lower <= matrix @ x <= upper``; the matrix may be dense, sparse or narrower."""
        rows = sparse.csr_array(matrix, copy=True)
        rows.data[np.abs(rows.data) <= SMALLEST_ENTRY] = 0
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
        """Solve. A MIP begins at ``start``, and stops at a cost of ``enough``.

        Only the start's integers need be right: HiGHS finds the rest by an LP.
        """
        if not len(self._columns):
            return self._without_columns()
        deadline = time.perf_counter() + time_limit
        self._set(mip_rel_gap=mip_gap, mip_abs_gap=0.0, objective_target=enough * self._scale)
        outcome = self._attempt(deadline, start)
        for options in _RETRIES[: 1 if self._is_mip else 2]:
            if outcome.status in ("optimal", "good_enough", "time_limit"):
                break
            self._check(self._highs.clearSolver())
            self._set(**options)
            outcome = self._attempt(deadline, start)
            self._set(presolve="choose", solver="choose")
            if outcome.status == "infeasible":
                break
        return outcome

    def prefer_cheap_pivots(self) -> None:
        """For a very sparse LP, where presolve and edge weights cost more than they save."""
        self._set(presolve="off", simplex_dual_edge_weight_strategy=0)

    def basis(self) -> tuple[Bools, Bools]:
        """After an LP's run: the columns that are basic, and the rows whose slack is not."""
        columns, rows = np.zeros(len(self._columns), bool), np.ones(self._highs.getNumRow(), bool)
        if self._highs.getNumNz():
            basic = self._highs.getBasicVariables()[1]
            columns[basic[basic >= 0]], rows[~basic[basic < 0]] = True, False
        return columns, rows

    def set_basis(self, is_basic: Bools, is_at_upper: Bools, is_tight: Bools) -> None:
        """It need not be one: HiGHS completes it. Further columns are at their lower bounds."""
        columns, basis = np.zeros(len(self._columns), np.int64), highspy.HighsBasis()
        columns[: len(is_basic)] = np.where(is_basic, _BASIC, _AT_UPPER * is_at_upper)
        basis.col_status = _PLACES[columns].tolist()
        basis.row_status = _PLACES[np.where(is_tight, _AT_A_BOUND, _BASIC)].tolist()
        basis.alien = True
        self._check(self._highs.setBasis(basis), "a basis")

    def trust_start(self) -> None:
        """Skip the heuristics that only look for a first good point."""
        names = ("rens", "root_reduced_cost", "feasibility_jump")
        self._set(**{f"mip_heuristic_run_{name}": False for name in names})

    def limit_nodes(self, nodes: int) -> None:
        self._set(mip_max_nodes=nodes)

    def follow(self, on_point: Callable[[Floats], None], on_bound: Callable[[float], bool]) -> None:
        """Have a MIP report each better point, and its bound; it stops if ``on_bound`` says so."""

        scale = self._scale  # a callback that held the model would keep it from being freed

        def found(event: Any) -> None:
            on_point(np.array(event.data_out.mip_solution))

        def paused(event: Any) -> None:
            event.interrupt(on_bound(event.data_out.mip_dual_bound / scale))

        self._highs.cbMipImprovingSolution.subscribe(found)
        self._highs.cbMipInterrupt.subscribe(paused)

    def _without_columns(self) -> Outcome:
        lp = self._highs.getLp()
        if max(lp.row_lower_, default=0) > _FEASIBLE or min(lp.row_upper_, default=0) < -_FEASIBLE:
            return Outcome("infeasible")
        return Outcome("optimal", np.zeros(0), self._offset, self._offset, np.zeros(lp.num_row_))

    def _begin_at(self, start: Floats) -> None:
        lower, upper = self._bounds
        if (lower <= upper).all():
            point = np.nan_to_num(np.where(self._integer, start.round(), start)).clip(lower, upper)
            self._check(self._highs.setSolution(len(point), self._columns, point), "a start")

    def _attempt(self, deadline: float, start: Floats | None) -> Outcome:
        highs, before = self._highs, self._highs.getRunTime()
        # The MIP solver keeps a clock of its own, which starts at zero on every run.
        spent = 0.0 if self._is_mip else before
        self._set(time_limit=spent + max(deadline - time.perf_counter(), 0.0))
        if start is not None:
            self._begin_at(start)
        has_failed = highs.run() == highspy.HighsStatus.kError
        if has_failed and highs.getRunTime() == before:
            # Another library in this process started HiGHS's thread pool at another size.
            self._set(threads=0)
            self._owns_pool = False
            has_failed = highs.run() == highspy.HighsStatus.kError
        if self._owns_pool:
            highspy.Highs.resetGlobalScheduler(False)
        status = "unknown" if has_failed else _STATUSES.get(highs.getModelStatus(), "unknown")
        info = highs.getInfo()
        has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if status in ("infeasible", "unknown") or not has_point:
            bound = info.mip_dual_bound if self._is_mip and status == "time_limit" else -math.inf
            return Outcome("unknown" if status == "optimal" else status, bound=bound / self._scale)
        solution, objective = highs.getSolution(), info.objective_function_value / self._scale
        x = np.array(solution.col_value)
        if self._is_mip:
            return Outcome(status, x, objective, info.mip_dual_bound / self._scale)
        if status == "optimal":
            duals = np.array(solution.row_dual) / self._scale
            return Outcome(status, x, objective, objective, duals)
        return Outcome(status, x, objective)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise UcmlError(f"HiGHS {self._highs.version()} refused the option {name}={value}")

    @staticmethod
    def _check(status: Any, what: str = "the model") -> None:
        if status == highspy.HighsStatus.kError:
            raise UcmlError(f"HiGHS refused {what}: some figure in it is too large or not finite")
