"""A day's MILP with only some of the line limits, and its relaxation."""

import time

import numpy as np
from scipy import sparse

from ucml.arrays import Floats
from ucml.commitment.formulation import Formulation
from ucml.instance.day import Day
from ucml.instance.limits import Limits, join, no_limits
from ucml.solver.highs import Outcome


class ReducedDay:
    """The LP and the MILP are two models, so that the LP keeps its basis."""

    def __init__(self, day: Day, deadline: float) -> None:
        self.day, self.deadline = day, deadline
        self.formulation = formulation = Formulation(day)
        self.limits = [no_limits()] * day.periods
        grid, program = day.grid, formulation.program
        self.lower, self.upper = (b[formulation.binaries] for b in (program.lower, program.upper))
        self._load_flow = [grid.network.flows(-grid.withdrawal(load)) for load in day.load]
        self._can_produce = np.any(np.array(day.output_range()) != 0, axis=0)
        self.entries_per_limit = max(self._can_produce.sum(axis=1).mean(), 1.0)
        self._lp, self._mip = program.model(), program.model()
        self._mip.set_integer(np.isin(np.arange(len(program.cost)), formulation.binaries))

    @property
    def size(self) -> int:
        return sum(limits.size for limits in self.limits)

    def add(self, per_period: list[Limits]) -> int:
        """Enforce these limits too; returns how many were new."""
        before = self.size
        for period, limits in enumerate(per_period):
            if (new := limits.without(self.limits[period])).size:
                self.limits[period] = join([self.limits[period], new])
                rows = self._rows(period, new)
                self._lp.add_rows(*rows)
                self._mip.add_rows(*rows)
        return self.size - before

    def estimate(self) -> tuple[Floats, Floats] | None:
        """The LP's rough point and duals."""
        return self._lp.estimate(self.deadline - time.perf_counter())

    def start_from(self, duals: Floats) -> None:
        """Begin the LP with each unit on its own, at these prices."""
        shared = np.arange(self.formulation.unit_rows, len(duals))
        self._lp.start_from_prices(shared, duals[shared], self.deadline - time.perf_counter())

    def relax(self, lower: Floats, upper: Floats) -> Outcome:
        """Solve the LP with the binaries within these bounds."""
        self._lp.set_bounds(self.formulation.binaries, lower, upper)
        return self._lp.run(self.deadline - time.perf_counter())

    def redispatch(self, x: Floats) -> Outcome:
        """The best dispatch for this point's commitment. It runs even if the time is up."""
        status = x[self.formulation.binaries].round()
        self._lp.set_bounds(self.formulation.binaries, status, status)
        return self._lp.run()

    def solve(
        self,
        lower: Floats,
        upper: Floats,
        gap: float,
        start: Floats | None,
        enough: float = -np.inf,
    ) -> Outcome:
        """Solve the MILP with the binaries within these bounds, or until it costs ``enough``."""
        self._mip.set_bounds(self.formulation.binaries, lower, upper)
        return self._mip.run(self.deadline - time.perf_counter(), gap, start, enough)

    def flows(self, x: Floats) -> Floats:
        """MW per period and branch, by a power flow that owes nothing to the rows."""
        pairs = zip(x[self.formulation.output], self.day.load, strict=True)
        return np.array([self.day.grid.flows(dispatch, load) for dispatch, load in pairs])

    def _rows(self, period: int, limits: Limits) -> tuple[sparse.csr_array, Floats, Floats]:
        """Both sides of one flow share a row."""
        grid, units = self.day.grid, np.flatnonzero(self._can_produce[period])
        rhs = limits.rating - limits.loading(self._load_flow[period])
        _, one, row = np.unique(limits.keys >> 1, return_index=True, return_inverse=True)
        lower, upper = np.full(len(one), -np.inf), np.full(len(one), np.inf)
        is_alike = limits.sign == limits.sign[one][row]
        upper[row[is_alike]], lower[row[~is_alike]] = rhs[is_alike], -rhs[~is_alike]
        factors = sparse.csr_array(limits.take(one).rows(grid, grid.units.bus[units]))
        columns = self.formulation.output[period, units][factors.indices]
        shape = len(one), len(self.formulation.program.cost)
        return sparse.csr_array((factors.data, columns, factors.indptr), shape), lower, upper
