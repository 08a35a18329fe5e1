"""Solve a reduced UC, check the flows on every line, add what is overloaded, and repeat.

A reduced UC is a relaxation of the full one. So its bound holds for the full UC, and a schedule
that passes the check is as good for the full UC as it is for the reduced one.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.branching import Search, search
from ucml.commitment.fleet import FREE
from ucml.commitment.milp import Milp
from ucml.commitment.reduced import Answer, ReducedUc
from ucml.commitment.solution import Relaxation, Solution, Status
from ucml.errors import InfeasibleError
from ucml.grid.limits import Limits, overloads
from ucml.screening.emptiness import has_point
from ucml.screening.region import Region

_MOST_NODES = 4000
_LIMITS_PER_ROUND = 100
_BALANCE_MW = 1e-4


@dataclass(frozen=True)
class Goal:
    mip_gap: float
    started: float  # on time.perf_counter
    time_limit: float = math.inf
    lp_first: bool = True  # else HiGHS's MIP solves every round

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit

    def is_met(self, cost: float, bound: float) -> bool:
        return (
            bound == math.inf or cost - bound <= (self.mip_gap + 1e-7) * abs(cost) + 1e-6 < math.inf
        )


def solve_free(uc: ReducedUc, goal: Goal, guess: Ints | None = None) -> Solution:
    """The full UC's solution. ``guess`` is a model's status to try first, per unit in service.

    A model's limits are rarely short of one, so with a guess the search starts at once.
    """
    free = np.full(len(uc.fleet.units), FREE)
    rounds = _Rounds(uc, goal, free, free if guess is None else guess)
    return rounds.run(rounds.relax() if goal.lp_first and guess is None else None)


def solve_held(uc: ReducedUc, goal: Goal, held: Ints) -> Solution:
    """The best schedule with these statuses, which are released if there is none."""
    if (held == FREE).all():
        return solve_free(uc, goal, held)
    solution = _Rounds(uc, goal, held, held).run(None, explain=False)
    if solution.status == "infeasible":
        return replace(solve_free(uc, goal), released=True)
    if solution.dispatch is None:
        return solution
    free = np.full(len(held), FREE)
    bound = _Rounds(uc, goal, free, free).relax().bound
    seconds = time.perf_counter() - goal.started
    return replace(solution, status="feasible", gap=_gap(solution.cost, bound), seconds=seconds)


def _gap(cost: float, bound: float) -> float:
    return 0.0 if cost - bound <= 1e-9 else (cost - bound) / max(abs(cost), 1e-9)


class _Rounds:
    def __init__(self, uc: ReducedUc, goal: Goal, held: Ints, guess: Ints) -> None:
        self.uc, self.goal, self.held, self.guess = uc, goal, held, guess
        self.started_with = uc.limits.size
        self.milp: Milp | None = None
        self.relaxation: Relaxation | None = None

    def run(self, answer: Answer | None, explain: bool = True) -> Solution:
        uc, goal, bound = self.uc, self.goal, -math.inf
        while True:
            if answer is None or not goal.is_met(answer.cost, answer.bound):
                answer = self._close_gap()
            bound = max(bound, answer.bound)
            if answer.cost == math.inf:
                return self._without_schedule(bound == math.inf, explain)
            flows = uc.flows(answer.dispatch)
            over = overloads(uc.grid, flows)
            imbalance = uc.fleet.balance @ answer.dispatch - uc.room[: uc.islands]
            if not over.size and np.abs(imbalance).max() <= _BALANCE_MW:
                return self._with_schedule(answer, bound, flows)
            if not self._add(over, flows) or time.perf_counter() > goal.deadline:
                return self._without_schedule(False, explain)
            answer = None

    def relax(self) -> Answer:
        """Add limits until the relaxation overloads none: these rounds cost an LP each."""
        uc = self.uc
        while True:
            found = self._search(self.held, 1)
            if not math.isfinite(found.root_bound):
                break
            weights = found.root_multipliers[uc.islands :]
            self.relaxation = Relaxation(
                found.root_bound,
                -found.root_multipliers[: uc.islands],
                uc.limits.take(weights > 0),
                weights[weights > 0],
            )
            flows = uc.flows(found.root_dispatch)
            if not self._add(overloads(uc.grid, flows), flows):
                break
            if time.perf_counter() > self.goal.deadline:
                break
        return Answer(*found[:4])

    def _close_gap(self) -> Answer:
        goal, start = self.goal, None
        if goal.lp_first:
            start = Answer(*self._search(self.held, _MOST_NODES)[:4])
            if goal.is_met(start.cost, start.bound):
                return start
        self.milp = self.milp or Milp(self.uc, self.held)
        answer = self.milp.solve(goal.mip_gap, goal.deadline, start)
        if answer.cost < math.inf:
            # HiGHS meets rows and integers only to 1e-6, so dispatch its commitment again.
            statuses = np.where(self.uc.fleet.has_status, answer.status, self.held)
            exact = self._search(statuses, 1)
            if exact.cost < math.inf:
                answer = Answer(exact.cost, answer.bound, exact.dispatch, exact.status)
        if start is None:
            return answer
        best = start if start.cost < answer.cost else answer
        is_credible = answer.bound < math.inf or start.cost == math.inf
        return best._replace(bound=max(start.bound, answer.bound) if is_credible else start.bound)

    def _search(self, held: Ints, nodes: int) -> Search:
        uc = self.uc
        gap = self.goal.mip_gap
        return search(uc.rows, uc.room, uc.islands, uc.fleet.curves, held, self.guess, gap, nodes)

    def _add(self, over: Limits, flows: Floats) -> bool:
        """Add the worst of the overloaded limits; False if the model has them all already."""
        if over.size:
            over = over.without(self.uc.limits)
        if over.size:
            worst = np.argsort(over.rating - over.loading(flows), kind="stable")
            self.uc.add(over.take(worst[:_LIMITS_PER_ROUND]))
        return over.size > 0

    def _with_schedule(self, answer: Answer, bound: float, flows: Floats) -> Solution:
        uc = self.uc
        is_on = np.where(uc.fleet.has_status, answer.status, answer.dispatch != 0)
        return self._solution(
            "optimal" if self.goal.is_met(answer.cost, bound) else "feasible",
            cost=float(answer.cost),
            gap=_gap(answer.cost, bound),
            dispatch=uc.per_row(answer.dispatch),
            commitment=uc.per_row(is_on),
            flow=flows,
            _relaxation=self.relaxation,
        )

    def _without_schedule(self, is_infeasible: bool, explain: bool) -> Solution:
        if is_infeasible:
            return self._solution("infeasible", reason=self._why_infeasible() if explain else "")
        if time.perf_counter() > self.goal.deadline:
            reason = f"no schedule passed the flow check within {self.goal.time_limit:g} s"
            return self._solution("time_limit", reason=reason)
        return self._solution(
            "unknown", reason="the solvers gave no schedule that passes the check"
        )

    def _why_infeasible(self) -> str:
        try:
            has_point(Region.build(self.uc.grid, self.uc.load), self.uc.limits)
        except InfeasibleError as reason:
            return str(reason)
        return "no choice of units can meet the load with each at or above its minimum output"

    def _solution(self, status: Status, **fields: Any) -> Solution:
        used, seconds = self.uc.limits.size, time.perf_counter() - self.goal.started
        added = used - self.started_with
        return Solution(
            self.uc.grid, status, seconds, limits_used=used, limits_added=added, **fields
        )
