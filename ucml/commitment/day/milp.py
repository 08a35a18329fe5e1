"""Solve a day's MILP with HiGHS, under constraint generation."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.constraint_generation import generate_constraints
from ucml.commitment.day.dispatch import Guess
from ucml.commitment.day.formulation.system import Formulation, ReducedDay
from ucml.commitment.day.incumbent import Incumbent
from ucml.instance.status import FREE
from ucml.solver.milp_run import run_milp
from ucml.solver.program import put, values


@dataclass
class DayMilp:
    """The MILP with some statuses held.

    No schedule that departs from them costs less than ``floor``. If nothing is known of those,
    it is minus infinity, and the MILP's bound proves nothing about the day.
    """

    incumbent: Incumbent
    status: Ints
    floor: float
    tighten: Callable[[ReducedDay], None] | None = None  # adds cuts
    price: Floats | None = None  # a guess at the bus prices, which speeds up each dispatch

    def close_gap(self, gap: float, nodes: int | None = None) -> None:
        """Solve to this gap until the schedule breaks no limit, or the day's goal is met."""
        self._formulation, self._gap = Formulation(self.incumbent.day, self.status), gap
        self._nodes = nodes
        generate_constraints(self._solve, self._repair, self.incumbent.goal)

    def _solve(self) -> Floats | None:
        incumbent, goal = self.incumbent, self.incumbent.goal
        if incumbent.is_over:
            return None
        self._reduced = incumbent.limits.reduced(self._formulation)
        if self.tighten is not None:
            self.tighten(self._reduced)
        milp = self._reduced.program.linear()
        incumbent.mip_count += int(self.floor > -math.inf)
        start, last = self._start(self._reduced), None
        is_good = start is not None and self.price is not None and self._nodes is None
        run = run_milp(milp, goal.deadline, self._gap, start, self._nodes, is_good)
        with closing(run) as outcomes:
            for outcome in outcomes:
                bound = math.inf if outcome.status == "infeasible" else outcome.bound
                incumbent.raise_bound(min(bound, self.floor))
                last = last if outcome.x is None else outcome.x
                # A point that is checked at once survives a time limit or Ctrl-C.
                if outcome.x is not None and outcome.objective < incumbent.cost:
                    self._repair(outcome.x)
                if incumbent.is_over:
                    return None
        return last

    def _repair(self, x: Floats) -> int:
        """Add the limits that a point breaks, and dispatch its commitment within all of them."""
        limits, units = self.incumbent.limits, self._formulation.units
        added = limits.add_violated(self._reduced, x, limits.flows(self._reduced, x))
        price, best = self.price, self.incumbent.schedule
        if price is None and best is not None:
            price = np.nan_to_num(best.price) * limits.day.step_minutes / 60
        guess = None if price is None else Guess(units.dispatch(x), price)
        self.incumbent.offer(values(x, units.on).round().astype(np.int64), guess)
        return added

    def _start(self, reduced: ReducedDay) -> Floats | None:
        """The best schedule's integers. HiGHS finds the rest by an LP."""
        best = self.incumbent.schedule
        if best is None or ((self.status != FREE) & (self.status != best.commitment)).any():
            return None
        x, modes = np.zeros(reduced.program.width), self._formulation.storage.modes
        put(x, self._formulation.units.on, best.commitment)
        for mode, mw in zip(modes, (best.charge, best.discharge), strict=True):
            put(x, mode, mw > 1e-7)
        return x
