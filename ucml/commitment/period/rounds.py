"""Solve a reduced UC, check the flows on every line, add what is overloaded, and repeat.

A reduced UC is a relaxation of the full one. So its bound holds for the full UC, and a schedule
that passes the check is as good for the full UC as it is for the reduced one.
"""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.goal import Goal, relative_gap
from ucml.commitment.period.branching import Search, search
from ucml.commitment.period.milp import Milp
from ucml.commitment.period.reduced import Answer, ReducedUc
from ucml.commitment.solution import Relaxation, Solution, Status
from ucml.errors import InfeasibleError
from ucml.instance.limits import Limits, overloads
from ucml.instance.status import FREE
from ucml.screening.emptiness import has_point
from ucml.screening.region import Region

_LEAST_NODES, _MOST_NODES = 50, 4000
_MOST_SEARCH_SECONDS = 10
_ENTRIES_PER_SECOND = 1e8  # rows times units times nodes, roughly
_LIMITS_PER_ROUND = 100
_NEAR_MISS = 1.03
_BALANCE_MW = 1e-4
_NO_COMMITMENT = "no choice of units can meet the load with each at or above its minimum output"


def solve_free(uc: ReducedUc, goal: Goal, guess: Ints | None = None) -> Solution:
    """The full UC's solution. ``guess`` is a model's status to try first, per unit in service."""
    free = np.full(len(uc.fleet.units), FREE)
    rounds = _Rounds(uc, goal, free, free if guess is None else guess)
    # A model's limits are rarely short of one, so with a guess the search starts at once.
    if goal.lp_first and guess is None:
        rounds.relax()
    rounds.close_gap()
    return rounds.solution()


def solve_held(uc: ReducedUc, goal: Goal, held: Ints) -> Solution:
    """The best schedule with these statuses, which are released if there is none."""
    if (held == FREE).all():
        return solve_free(uc, goal, held)
    rounds = _Rounds(uc, goal, held, held)
    rounds.close_gap()
    if rounds.bound == math.inf:
        return replace(solve_free(uc, goal), released=True)
    solution = rounds.solution()
    if solution.dispatch is None:
        return solution
    # Only a bound with every unit free says what holding them has cost.
    free = np.full(len(held), FREE)
    unheld = _Rounds(uc, goal, free, free)
    unheld.relax()
    gap, seconds = relative_gap(solution.cost, unheld.bound), time.perf_counter() - goal.started
    return replace(solution, status="feasible", gap=gap, seconds=seconds)


class _Rounds:
    """Keeps the best proven bound, and the best schedule that has passed the flow check."""

    def __init__(self, uc: ReducedUc, goal: Goal, held: Ints, guess: Ints) -> None:
        self.uc, self.goal, self.held, self.guess = uc, goal, held, guess
        self.started_with, self.bound = uc.limits.size, -math.inf
        self.best = Answer(math.inf, -math.inf, np.zeros(len(held)), held)
        self.flows: Floats | None = None
        self.relaxation: Relaxation | None = None

    def relax(self) -> None:
        """Add limits until the relaxation overloads none: these rounds cost an LP each."""
        uc = self.uc
        while True:
            found = self._search(self.held, 1)
            self.bound = max(self.bound, found.bound)
            if not math.isfinite(found.root_bound):
                return
            energy, weights = np.split(found.root_multipliers, [uc.islands])
            priced = uc.limits.take(weights > 0)
            self.relaxation = Relaxation(found.root_bound, -energy, priced, weights[weights > 0])
            if self.goal.is_met(found.cost, found.bound):
                added = self._check(Answer(*found[:4]))
            else:
                flows = uc.flows(found.root_dispatch)
                added = self._add(overloads(uc.grid, flows), flows)
            if not added or time.perf_counter() > self.goal.deadline:
                return

    def close_gap(self) -> None:
        goal = self.goal
        while goal.lp_first and self._is_open():
            found = self._search(self.held, self._affordable_nodes())
            self.bound = max(self.bound, found.bound)
            if not self._check(Answer(*found[:4])):
                break
        if not self._is_open():
            return
        if self.flows is not None:  # a round of the MIP is dear, so give it the near misses too
            self._add(overloads(self.uc.grid, _NEAR_MISS * self.flows), self.flows)
        milp = Milp(self.uc, self.held)
        while self._is_open():
            answer = milp.solve(goal.mip_gap, goal.deadline, self.best)
            if answer.bound < math.inf or self.flows is None:  # else a schedule refutes it
                self.bound = max(self.bound, answer.bound)
            if not self._check(self._dispatch_again(answer)):
                break
            # Its commitment may well serve with the new limits too.
            while goal.lp_first and self._check(self._dispatch_again(answer)):
                pass

    def solution(self) -> Solution:
        uc, best = self.uc, self.best
        if self.flows is not None:
            is_on = np.where(uc.fleet.has_status, best.status, best.dispatch != 0)
            return self._solution(
                "optimal" if self.goal.is_met(best.cost, self.bound) else "feasible",
                cost=float(best.cost),
                gap=relative_gap(best.cost, self.bound),
                dispatch=uc.per_row(best.dispatch),
                commitment=uc.per_row(is_on),
                flow=self.flows,
                _relaxation=self.relaxation,
            )
        try:
            has_point(Region.build(uc.grid, uc.load), uc.limits)
        except InfeasibleError as reason:
            return self._solution("infeasible", reason=str(reason))
        if self.bound == math.inf:
            return self._solution("infeasible", reason=_NO_COMMITMENT)
        if time.perf_counter() > self.goal.deadline:
            late = f"no schedule passed the flow check within {self.goal.time_limit:g} s"
            return self._solution("time_limit", reason=late)
        return self._solution(
            "unknown", reason="the solvers gave no schedule that passes the check"
        )

    def _affordable_nodes(self) -> int:
        """The compiled search cannot look at the clock, so its nodes are rationed by their size."""
        seconds = min(self.goal.deadline - time.perf_counter(), _MOST_SEARCH_SECONDS)
        nodes = seconds * _ENTRIES_PER_SECOND / max(self.uc.rows.size, 1)
        return int(min(max(nodes, _LEAST_NODES), _MOST_NODES))

    def _is_open(self) -> bool:
        goal = self.goal
        return not goal.is_met(self.best.cost, self.bound) and time.perf_counter() <= goal.deadline

    def _check(self, answer: Answer) -> bool:
        """Take the schedule if it is better and overloads nothing. True if limits were added."""
        if not answer.cost < self.best.cost:
            return False
        uc = self.uc
        flows = uc.flows(answer.dispatch)
        over = overloads(uc.grid, flows)
        imbalance = uc.fleet.balance @ answer.dispatch - uc.rhs[: uc.islands]
        if not over.size and np.abs(imbalance).max() <= _BALANCE_MW:
            self.best, self.flows = answer, flows
        return self._add(over, flows)

    def _dispatch_again(self, answer: Answer) -> Answer:
        """The same commitment, solved exactly: HiGHS meets rows and integers only to 1e-6."""
        if answer.cost == math.inf:
            return answer
        exact = self._search(np.where(self.uc.fleet.has_status, answer.status, self.held), 1)
        return Answer(*exact[:4]) if exact.cost < math.inf else answer

    def _search(self, held: Ints, nodes: int) -> Search:
        uc = self.uc
        gap = self.goal.mip_gap
        return search(uc.rows, uc.rhs, uc.islands, uc.fleet.curves, held, self.guess, gap, nodes)

    def _add(self, over: Limits, flows: Floats) -> bool:
        """Add the worst of the overloaded limits; False if the model has them all already."""
        if over.size:
            over = over.without(self.uc.limits)
        if over.size:
            worst = np.argsort(over.rating - over.loading(flows), kind="stable")
            self.uc.add(over.take(worst[:_LIMITS_PER_ROUND]))
        return over.size > 0

    def _solution(self, status: Status, **fields: Any) -> Solution:
        used, seconds = self.uc.limits.size, time.perf_counter() - self.goal.started
        added = used - self.started_with
        return Solution(
            self.uc.grid, status, seconds, limits_used=used, limits_added=added, **fields
        )
