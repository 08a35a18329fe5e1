"""`ucml.dispatch`."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.commitment.day.lagrangian.search import WarmStart
from ucml.commitment.day_prices import DayPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.given_commitment import as_commitment, broken_rules, in_short
from ucml.commitment.goal import checked_goal, relative_gap
from ucml.commitment.solve_day import solve_from
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.status import FREE

_GAP = 1e-4  # `solve_day`'s default


def dispatch(day: Day, commitment: Any) -> DaySolution:
    """The cheapest dispatch of the user's own statuses, checked and priced like any schedule.

    Parameters
    ----------
    day : Day
    commitment : (periods, unit rows) array, DataFrame or DaySolution
        1 for on and 0 for off. ucml chooses where it is -1. A DataFrame has a column per unit, or
        the columns ``period``, ``unit`` and ``on``; what it leaves out counts as -1.

    Returns
    -------
    DaySolution
        Its ``bound`` holds for the day with any statuses, so ``gap`` bounds what these lose. If
        they have no dispatch, the status is ``"infeasible"`` and ``reason`` names the rule.

    Examples
    --------
    >>> import numpy as np, ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> best = ucml.solve_day(day)
    >>> round(ucml.dispatch(day, best.commitment).cost - best.cost)
    0
    >>> ucml.dispatch(day, np.zeros((6, 4))).status
    'infeasible'
    """
    goal, day = checked_goal(_GAP, None), as_day(day)
    status = as_commitment(day, commitment, "commitment")
    if faults := broken_rules(day, status):
        reason = f"the commitment breaks a rule: {in_short(faults)}"
        return DaySolution(day, "infeasible", time.perf_counter() - goal.started, reason=reason)
    held, check = np.where(status == FREE, day.status, status), FlowCheck(day)
    solution = solve_from(replace(day, status=held), goal, 1, WarmStart(commitment=held), check)[0]
    # What was proven with the statuses held says nothing about the day.
    solution = replace(solution, day=day, bound=-np.inf)
    if solution.dispatch is None:
        return replace(solution, reason=f"with this commitment, {solution.reason}")
    bound = min(DayPrices.of(day, check=check).converged().sharpened().bound, solution.cost)
    return replace(
        solution,
        status="optimal" if goal.is_met(solution.cost, bound) else "feasible",
        seconds=time.perf_counter() - goal.started,
        bound=bound,
        gap=relative_gap(solution.cost, bound),
    )
