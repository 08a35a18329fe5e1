"""The limits that a day's LPs and MILPs hold so far, and the flow check that adds to them."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.formulation.system import Formulation, ReducedDay
from ucml.commitment.day.limit_pool import LimitPool
from ucml.instance.day import Day
from ucml.instance.flow_check import FlowCheck
from ucml.solver.program import values

OVERLOAD_MW = 1e-5  # above what HiGHS lets a row pass by


class WorkingLimits:
    def __init__(
        self, day: Day, workers: int = 1, per_round: int = 30, check: FlowCheck | None = None
    ) -> None:
        self.day, self.pool, self.check = day, LimitPool(day), check or FlowCheck(day, workers)
        self._per_round = per_round  # limits added in each period
        self.places: Ints = np.zeros(0, np.int64)
        self.sheds = np.full(day.periods, len(day.grid.buses) == 1)  # see ReducedDay
        self.overloads = np.zeros((day.periods, len(day.grid.branches)))  # at the last check

    def add(self, places: Ints) -> None:
        self.places = np.union1d(self.places, places)

    def reduced(self, formulation: Formulation, is_sifted: bool = False) -> ReducedDay:
        return ReducedDay(formulation, self.pool, self.places, self.sheds, is_sifted)

    def flows(self, reduced: ReducedDay, x: Floats) -> Floats:
        """MW per period and branch, by a power flow that owes nothing to the rows."""
        return self.check.flows(reduced.supply(x) - self.day.withdrawal)

    def add_violated(self, reduced: ReducedDay, x: Floats, flows: Floats) -> int:
        """Add what this point breaks. Returns how much of it the model did not hold."""
        sheds = values(x, reduced.any_shed).max(axis=1) > 1e-9
        self.sheds = self.sheds | sheds
        found = self.check.violated(flows, OVERLOAD_MW)
        excess, where = found.excess(flows), (found.period, found.limits.branch)
        self.overloads = np.zeros(self.overloads.shape)
        np.maximum.at(self.overloads, where, excess)
        is_unpaid = excess > values(x, reduced.overload[where]) + OVERLOAD_MW
        found = found.take(is_unpaid & ~sheds[found.period])
        found = found.take(~self.pool.has(found, reduced.places)).worst(flows, self._per_round)
        self.add(self.pool.places(found))
        return found.size + int(sheds.sum())
