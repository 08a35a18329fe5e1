"""`ucml.solve_day`."""

import math
import time
import warnings
from dataclasses import replace
from typing import Any

from ucml.commitment import baselines
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.infeasibility import why_infeasible
from ucml.commitment.lp_first import lp_first
from ucml.commitment.reduced_day import ReducedDay
from ucml.commitment.rounds import Rounds
from ucml.errors import InfeasibleError, InputError, UcmlWarning
from ucml.instance.day import Day, as_day
from ucml.instance.limits import Limits, exist, from_keys, overloads
from ucml.screening.day_result import DayScreening
from ucml.screening.region import TOLERANCE_MW
from ucml.screening.screen_day import screen_day


def solve_day(
    day: Day,
    screening: DayScreening | None = None,
    mip_gap: float = 1e-4,
    *,
    strategy: str = "lp_first",
    time_limit: float | None = None,
) -> DaySolution:
    """Solve the day, check the flows in every period and outage, and repair any overload.

    Parameters
    ----------
    screening : DayScreening, optional
        From `ucml.screen_day`. One made for other loads costs time, never the answer.
    mip_gap : float
        The cost is proven to be within this share of the optimum.
    strategy : {"lp_first", "lazy", "full"}
        ``lp_first`` screens the day unless given a screening, and lets LPs choose among the kept
        limits before it solves a MILP. ``lazy`` solves a MILP in every round, starting from the
        screening's limits or from none. ``full`` solves one, on all limits.
    time_limit : float, optional
        Seconds.
    """
    goal, day = checked_goal(mip_gap, time_limit, strategy), as_day(day)
    screened = None if screening is None else _limits_for(day, screening)
    rounds = Rounds(ReducedDay(day, goal.deadline), goal)
    if strategy == "full":
        baselines.full(rounds)
    elif strategy == "lazy":
        rounds.model.add(screened or [])
        baselines.lazy(rounds)
    else:
        try:
            lp_first(rounds, screened or _limits_for(day, screen_day(day)))
        except InfeasibleError:
            rounds.bound = math.inf
    solution = _solution(rounds)
    if day.soft_in_source:
        _warn_if_hardness_matters(solution)
    return replace(solution, seconds=time.perf_counter() - goal.started)


def _limits_for(day: Day, screening: DayScreening) -> list[Limits]:
    if not isinstance(screening, DayScreening):
        raise InputError(
            f"screening must come from ucml.screen_day, not {type(screening).__name__}"
        )
    grid, theirs = day.grid, screening.day
    if (theirs.periods, len(theirs.grid.branches)) != (day.periods, len(grid.branches)):
        raise InputError(f"the screening is for {theirs!r}, but this is {day!r}")
    if theirs.grid is grid:
        return [period.limits for period in screening.periods]
    # Ratings may differ, and a limit that this grid lacks would cut off its optimum.
    keys = (period.limits.keys for period in screening.periods)
    return [from_keys(grid, k[exist(grid, k)]) for k in keys]


def _solution(rounds: Rounds) -> DaySolution:
    model, goal, cost, bound = rounds.model, rounds.goal, rounds.cost, rounds.bound
    blank = DaySolution(model.day, "unknown", 0, limits_used=model.size, mip_count=rounds.mip_count)
    if rounds.x is not None:
        commitment, dispatch, reserve = model.formulation.schedule(rounds.x)
        return replace(
            blank,
            status="optimal" if goal.is_met(cost, bound) else "feasible",
            cost=cost,
            gap=0.0 if cost - bound <= 1e-9 else (cost - bound) / max(abs(cost), 1e-9),
            dispatch=dispatch,
            commitment=commitment,
            reserve=reserve,
            flow=model.flows(rounds.x),
        )
    if bound == math.inf:
        return replace(blank, status="infeasible", reason=why_infeasible(model.day, goal))
    if time.perf_counter() > goal.deadline:
        reason = f"no schedule passed the flow check within {goal.time_limit:g} s"
        return replace(blank, status="time_limit", reason=reason)
    return replace(blank, reason="the solver gave no schedule that passes the check")


def _warn_if_hardness_matters(solution: DaySolution) -> None:
    grid = solution.day.grid
    flows: Any = [] if solution.flow is None else solution.flow
    if solution.status == "infeasible":
        effect = "so it may find a schedule for this day"
    elif any(overloads(grid, flow, -TOLERANCE_MW).size for flow in flows):
        effect = "and a line is at its limit, so it may find a lower cost"
    else:
        return
    warnings.warn(
        f"{grid.name}: line limits, the power balance and reserves are hard here; "
        f"UnitCommitment.jl can break them at a penalty, {effect}",
        UcmlWarning,
        stacklevel=3,
    )
