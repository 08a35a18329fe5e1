"""Solve a reduced UC, check the flows on every line, add what is overloaded, and repeat.

A reduced UC is a relaxation of the full one. So its bound holds for the full UC, and a schedule
that passes the check is as good for the full UC as it is for the reduced one.
"""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.constraint_generation import generate_constraints
from ucml.commitment.goal import Goal, relative_gap
from ucml.commitment.period.branching import Search, new_pseudocosts, relax, search
from ucml.commitment.period.budget import NodeBudget
from ucml.commitment.period.milp import Milp
from ucml.commitment.period.prices import held_prices, relaxation_of
from ucml.commitment.period.reduced import Answer, ReducedUc
from ucml.commitment.solution import RelaxedPeriod, Solution, Status
from ucml.errors import InfeasibleError
from ucml.instance.limits import Limits, overloads
from ucml.instance.status import FREE, ON
from ucml.screening.emptiness import has_point
from ucml.screening.region import Region

_LIKELY_NODES = 150
_LIMITS_PER_ROUND = 100
_NEAR_MISS = 1.03
_BALANCE_MW = 1e-4
_NO_COMMITMENT = "no choice of units can meet the load with each at or above its minimum output"


class Start(NamedTuple):
    """A model's statuses per column, FREE where it has none. Wrong ones only cost time."""

    guess: Ints | None = None  # which way to branch first
    likely: Ints | None = None  # held in a short first search, for an incumbent


def solve_free(uc: ReducedUc, goal: Goal, start: Start | None = None) -> Solution:
    """The full UC's solution. With a start, the limits given are taken to be nearly all."""
    rounds = _Rounds(uc, goal, np.full(uc.fleet.size, FREE), start or Start())
    if goal.lp_first and start is None:
        rounds.relax()
    rounds.close_gap()
    return rounds.solution()


def solve_held(uc: ReducedUc, goal: Goal, held: Ints) -> Solution:
    """The best schedule with these statuses per column, which are released if there is none."""
    if (held == FREE).all():
        return solve_free(uc, goal, Start())
    rounds = _Rounds(uc, goal, held, Start())
    rounds.close_gap()
    if rounds.bound == math.inf:
        return replace(solve_free(uc, goal), released=True)
    # Only a bound with every unit free says what holding them has cost.
    unheld = _Rounds(uc, goal, np.full(len(held), FREE), Start())
    unheld.relax()
    solution = rounds.solution()
    if solution.dispatch is None:
        return replace(solution, bound=unheld.bound)
    bound = min(unheld.bound, solution.cost)
    return replace(solution, status="feasible", gap=relative_gap(solution.cost, bound), bound=bound)


class _Rounds:
    """Keeps the best proven bound, and the best schedule that has passed the flow check."""

    def __init__(self, uc: ReducedUc, goal: Goal, held: Ints, start: Start) -> None:
        held = np.where(uc.fleet.must_run, ON, held)
        self.uc, self.goal, self.held = uc, goal, held
        self.guess = held if start.guess is None else start.guess
        self.likely, self.pseudocosts = start.likely, new_pseudocosts(len(held))
        self.started_with, self.bound = uc.limits.size, -math.inf
        self.best = Answer(math.inf, -math.inf, np.zeros(len(held)), held)
        self.flows: Floats | None = None
        self.relaxation: RelaxedPeriod | None = None

    def relax(self) -> None:
        """Add limits until the relaxation overloads none: these rounds cost an LP each."""
        uc = self.uc

        def solve() -> Search | None:
            found = self._relax(self.held)
            self.bound = max(self.bound, found.bound)
            if not math.isfinite(found.root_bound):
                return None
            self.relaxation = relaxation_of(uc, found.root_bound, found.root_multipliers)
            return found

        def add_violated(found: Search) -> bool:
            if self.goal.is_met(found.cost, found.bound):
                return self._check(Answer(*found[:4]))
            flows = uc.flows(found.root_dispatch)
            return self._add(overloads(uc.grid, flows), flows)

        generate_constraints(solve, add_violated, self.goal)

    def close_gap(self) -> None:
        if self.goal.lp_first and self._is_open():
            self._branch()
        if self._is_open():
            self._hand_to_highs()

    def _branch(self) -> None:
        """Search again and again from the root, with the incumbent and pseudocosts so far."""
        budget = NodeBudget(self.goal)
        if self.likely is not None:  # this search is restricted, so its bound proves nothing
            likely = np.where(self.uc.fleet.has_status, self.likely, self.held)
            self._search(likely, min(_LIKELY_NODES, budget.allow(self.uc.rows.size)), False)
        is_quick = self.flows is None
        while self._is_open() and (nodes := budget.allow(self.uc.rows.size)):
            found, has_new_limits = self._search(self.held, nodes, is_quick)
            self.bound = max(self.bound, found.bound)
            if not (is_quick or has_new_limits) and found.nodes < nodes:
                return  # the tree is exhausted; any gap left is that of an LP that failed
            budget.spend(found.nodes, relative_gap(self.best.cost, self.bound))
            is_quick &= has_new_limits

    def _search(self, held: Ints, nodes: int, is_quick: bool) -> tuple[Search, bool]:
        """Search, and check the schedule found. The flag says whether that added limits."""
        uc, size = self.uc, self.uc.limits.size
        problem = uc.rows, uc.rhs, uc.islands, uc.fleet.curves, held
        known = self.guess, self.pseudocosts, self.best.cost
        found = search(*problem, *known, self.goal.mip_gap, nodes, is_quick)
        answer = Answer(*found[:4])
        while self._check(answer):  # its commitment may well serve with the new limits too
            answer = self._dispatch_again(answer)
        return found, uc.limits.size > size

    def _hand_to_highs(self) -> None:
        goal = self.goal
        if self.flows is not None:  # a round of the MIP is dear, so give it the near misses too
            self._add(overloads(self.uc.grid, _NEAR_MISS * self.flows), self.flows)
        milp = Milp(self.uc, self.held if self.flows is None else self._fixed_by_regret())

        def solve() -> Answer | None:
            if not self._is_open():
                return None
            answer = milp.solve(goal.mip_gap, goal.deadline, self.best)
            if answer.bound < math.inf or self.flows is None:  # else a schedule refutes it
                self.bound = max(self.bound, answer.bound)
            return answer

        def add_violated(answer: Answer) -> bool:
            added = self._check(self._dispatch_again(answer, answer))
            while added and goal.lp_first and self._check(self._dispatch_again(answer)):
                pass
            return added

        generate_constraints(solve, add_violated, goal)

    def _fixed_by_regret(self) -> Ints:
        """The held statuses, and those that every schedule as cheap as the incumbent has.

        The optimum is among those schedules, so HiGHS's bound on them holds for all.
        """
        uc, root = self.uc, self._relax(self.held)
        if not math.isfinite(root.root_bound):
            return self.held
        regret = uc.fleet.regrets(-root.root_multipliers @ uc.rows)
        gap = self.best.cost - root.root_bound + 1e-7 * abs(self.best.cost)
        is_fixed = (self.held == FREE) & uc.fleet.has_status & (np.abs(regret) > gap)
        return np.where(is_fixed, regret < 0, self.held)

    def solution(self) -> Solution:
        uc, best = self.uc, self.best
        if self.flows is not None:
            is_on = np.where(uc.fleet.has_status, best.status, best.dispatch != 0)
            is_on |= uc.fleet.must_run
            return self._solution(
                "optimal" if self.goal.is_met(best.cost, self.bound) else "feasible",
                cost=float(best.cost),
                gap=relative_gap(best.cost, self.bound),
                dispatch=uc.per_row(best.dispatch),
                commitment=uc.per_row(is_on),
                flow=self.flows,
                transfer=best.dispatch[len(uc.fleet.units) :],
                _find_prices=partial(held_prices, uc.grid, uc.load, uc.limits, self._holding(best)),
                _relaxation=self.relaxation,
            )
        try:
            has_point(Region.build(uc.grid, uc.load), uc.limits)
        except InfeasibleError as reason:
            return self._solution("infeasible", reason=str(reason))
        if self.bound == math.inf:
            return self._solution("infeasible", reason=_NO_COMMITMENT)
        if self.goal.seconds_left < 0:
            late = f"no schedule passed the flow check within {self.goal.time_limit:g} s"
            return self._solution("time_limit", reason=late)
        return self._solution(
            "unknown", reason="the solvers gave no schedule that passes the check"
        )

    def _is_open(self) -> bool:
        return not self.goal.is_met(self.best.cost, self.bound) and self.goal.seconds_left >= 0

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

    def _dispatch_again(self, answer: Answer, otherwise: Answer | None = None) -> Answer:
        """The same commitment, solved exactly: HiGHS meets rows and integers only to 1e-6."""
        if answer.cost == math.inf:
            return answer
        exact = Answer(*self._relax(self._holding(answer))[:4])
        return exact if exact.cost < math.inf or otherwise is None else otherwise

    def _holding(self, answer: Answer) -> Ints:
        return np.where(self.uc.fleet.has_status, answer.status, self.held)

    def _relax(self, held: Ints) -> Search:
        uc = self.uc
        return relax(uc.rows, uc.rhs, uc.islands, uc.fleet.curves, held)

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
        fields |= {"limits_used": used, "limits_added": used - self.started_with}
        bound = math.inf if status == "infeasible" else float(min(self.bound, self.best.cost))
        return Solution(self.uc.grid, status, seconds, bound=bound, **fields)
