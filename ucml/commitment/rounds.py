"""Solve a reduced day, check the flows in every period, add what is overloaded, and repeat.

A reduced day is a relaxation of the full one. So its bound holds for the full day, and a schedule
that passes the check is as good for the full day as it is for the reduced one.
"""

import math
import time

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.goal import Goal
from ucml.commitment.reduced_day import ReducedDay
from ucml.instance.limits import Limits, overloads
from ucml.solver.highs import Outcome

_OVERLOAD_MW = 1e-5  # above what HiGHS lets a row pass by
_LIMITS_PER_ROUND = 20  # per period


class Rounds:
    """The best checked schedule and the best bound so far, and the steps that improve them."""

    def __init__(self, model: ReducedDay, goal: Goal) -> None:
        self.model, self.goal = model, goal
        self.x: Floats | None = None
        self.cost, self.bound = math.inf, -math.inf  # the bound is inf if there is no schedule
        self.mip_count = 0

    @property
    def is_over(self) -> bool:
        return self.goal.is_met(self.cost, self.bound) or time.perf_counter() > self.goal.deadline

    def close_gap(self, gap: float) -> None:
        """Solve the MILP to this gap until its schedule overloads nothing."""
        model = self.model
        while not self.is_over:
            size, outcome = model.size, model.solve(model.lower, model.upper, gap, self.x)
            self.mip_count += 1
            self.raise_bound(outcome)
            if outcome.x is None:
                return
            self.add_overloads(outcome.x)
            self.repair(outcome.x)
            if model.size == size:
                return

    def raise_bound(self, outcome: Outcome) -> None:
        if outcome.status == "infeasible" and self.x is None:
            self.bound = math.inf
        self.bound = max(self.bound, outcome.bound)

    def repair(self, x: Floats) -> None:
        """Dispatch this point's commitment within all limits, and keep it if it is the best.

        HiGHS meets a MILP's rows and integers only to 1e-6, so every schedule comes from an LP.
        """
        while True:
            outcome = self.model.redispatch(x)
            if outcome.x is None or outcome.objective >= self.cost:
                return
            over = self.overloaded(outcome.x)
            if not any(limits.size for limits in over):
                self.x, self.cost = outcome.x, outcome.objective
            if not self.model.add(over):
                return

    def add_overloads(self, x: Floats) -> int:
        return self.model.add(self.overloaded(x))

    def overloaded(self, x: Floats) -> list[Limits]:
        """Per period, the worst overloads among all lines and outages."""
        grid = self.model.day.grid
        return [worst(overloads(grid, f, _OVERLOAD_MW), f) for f in self.model.flows(x)]


def worst(limits: Limits, flows: Floats) -> Limits:
    order = np.argsort(limits.rating - limits.loading(flows), kind="stable")
    return limits.take(order[:_LIMITS_PER_ROUND])
