"""`ucml.solve_day`."""

import math
import time
import warnings
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ucml.arrays import Ints, as_count
from ucml.commitment.day import baselines
from ucml.commitment.day.dominance import reported_commitment
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.infeasibility import why_infeasible
from ucml.commitment.day.lagrangian.search import DaySearch, WarmStart
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.day_prices import DayPrices, Multipliers
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.given_commitment import as_commitment, broken_rules, in_short
from ucml.commitment.goal import Goal, checked_goal, relative_gap
from ucml.errors import InputError, UcmlWarning
from ucml.instance.angles import warn_of_broken_angles
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import DayLimits, FlowCheck, day_limits, in_periods
from ucml.instance.status import FREE
from ucml.screening.day_result import DayScreening
from ucml.screening.region import TOLERANCE_MW

_INTERRUPTED = "interrupted before any schedule passed the flow check"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. ``solution`` holds the best checked schedule so far, if any."""

    def __init__(self, solution: DaySolution) -> None:
        super().__init__()
        self.solution = solution


def solve_day(
    day: Day,
    screening: DayScreening | None = None,
    mip_gap: float = 1e-4,
    *,
    strategy: str = "lp_first",
    time_limit: float | None = None,
    workers: int = 1,
    start: Any = None,
) -> DaySolution:
    """Find a schedule, check its flows in every period and outage, and prove its gap.

    Parameters
    ----------
    day : Day
        From `ucml.load_day`.
    screening : DayScreening, optional
        From `ucml.screen_day`. ``lazy`` starts from its limits; the other strategies have no need
        of them. One made for other loads costs time, never the answer.
    mip_gap : float
        The cost is proven to be within this fraction of the optimum.
    strategy : {"lp_first", "lazy", "full"}
        ``lp_first`` prices the rows that couple the units, dives to a schedule, and solves a MILP
        only if a gap remains. ``lazy`` solves a MILP in every round of constraint generation.
        ``full`` solves one, on all limits.
    time_limit : float, optional
        Seconds.
    workers : int
        Threads. With no time limit, the result does not depend on it.
    start : (periods, unit rows) array, DataFrame or DaySolution, optional
        Statuses to try first, as for `ucml.dispatch`; -1 where unknown. Wrong ones cost time, never
        the answer. A warning names any rule that they break.

    Returns
    -------
    DaySolution
        On Ctrl-C, the KeyboardInterrupt has the best one so far as its ``solution``.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
    >>> solution = ucml.solve_day(day, mip_gap=1e-3)
    >>> solution.status, solution.bound <= solution.cost, solution.price.shape
    ('optimal', True, (6, 5))
    """
    goal, day = checked_goal(mip_gap, time_limit, strategy), as_day(day)
    workers = as_count(workers, "workers")
    _check_screening(day, screening)
    start = None if start is None else _usable(day, as_commitment(day, start, "start"))
    if strategy == "lp_first":
        return solve_from(day, goal, workers, WarmStart(commitment=start))[0]
    incumbent = Incumbent(limits := WorkingLimits(day, workers, baselines.LIMITS_PER_ROUND), goal)
    try:
        if start is not None:
            baselines.begin_with(incumbent, start)
        if strategy == "full":
            baselines.full(incumbent)
        else:
            if screening is not None:
                limits.add(limits.pool.places(_limits_for(day, screening)))
            baselines.lazy(incumbent)
    except KeyboardInterrupt:
        raise Interrupted(_solution(incumbent, _INTERRUPTED)) from None
    return _finished(incumbent)


def solve_from(
    day: Day,
    goal: Goal,
    workers: int,
    start: WarmStart | Callable[[Callable[[Multipliers | None], DayPrices]], WarmStart],
    check: FlowCheck | None = None,
) -> tuple[DaySolution, DayPrices | None]:
    """The default strategy from a warm start. Also returns the prices before any branching.

    A ``start`` that is a function may make its guesses from this solve's own prices. It is given
    a function that puts those at some multipliers.
    """
    day = as_day(day)
    incumbent = Incumbent(WorkingLimits(day, workers, check=check), goal)
    with closing(Threads(workers)) as threads:
        search = DaySearch(incumbent, threads)
        try:
            prices_at = partial(DayPrices.first, search.pricing, search.status)
            search.run(start(prices_at) if callable(start) else start)
        except KeyboardInterrupt:
            raise Interrupted(_solution(incumbent, _INTERRUPTED)) from None
    found = search.root and DayPrices(search.pricing, search.root, search.status)
    return _finished(incumbent), found


def _usable(day: Day, start: Ints) -> Ints:
    """With the day's own statuses filled in. A unit whose start breaks a rule is unknown."""
    if faults := broken_rules(day, start):
        message = f"start breaks a rule, and is not used for those units: {in_short(faults)}"
        warnings.warn(message, UcmlWarning, stacklevel=3)
        start = np.where(np.isin(np.arange(len(day.rules)), [f.unit for f in faults]), FREE, start)
    return np.where(start == FREE, day.status, start)


def _check_screening(day: Day, screening: DayScreening | None) -> None:
    if screening is None:
        return
    if not isinstance(screening, DayScreening):
        raise InputError(
            f"screening must come from ucml.screen_day, not {type(screening).__name__}"
        )
    theirs = screening.day
    if (theirs.periods, len(theirs.grid.branches)) != (day.periods, len(day.grid.branches)):
        raise InputError(f"the screening is for {theirs!r}, but this is {day!r}")


def _limits_for(day: Day, screening: DayScreening) -> DayLimits:
    """Ratings may differ, and a limit that this day lacks would cut off its optimum."""
    kept = in_periods([period.limits for period in screening.periods])
    return day_limits(day, kept.period, kept.limits.keys)[0]


def _finished(incumbent: Incumbent) -> DaySolution:
    day, goal = incumbent.day, incumbent.goal
    solution = _solution(incumbent, "the solver gave no schedule that passes the check")
    if solution.status == "infeasible":
        hint = (
            "" if day.soft else "; soft=true lets load be shed and lines be overloaded at a price"
        )
        try:
            solution = replace(solution, reason=why_infeasible(incumbent.limits, goal) + hint)
        except KeyboardInterrupt:
            raise Interrupted(
                replace(solution, reason="interrupted before the cause was found")
            ) from None
    if day.soft_in_source and not day.soft:
        _warn_if_hardness_matters(solution, incumbent.limits)
    warn_of_broken_angles(day.grid, solution.flow)
    return replace(solution, seconds=time.perf_counter() - goal.started)


def _solution(incumbent: Incumbent, why_stopped: str) -> DaySolution:
    day, goal, best, bound = incumbent.day, incumbent.goal, incumbent.schedule, incumbent.bound
    blank = DaySolution(
        day,
        "unknown",
        time.perf_counter() - goal.started,
        limits_used=len(incumbent.limits.places),
        mip_count=incumbent.mip_count,
        bound=bound,
    )
    if best is not None:
        on = reported_commitment(day, best.commitment, best.dispatch, best.reserve)
        return replace(
            blank,
            status="optimal" if goal.is_met(best.cost, bound) else "feasible",
            gap=relative_gap(best.cost, bound),
            bound=min(bound, best.cost),
            **best._replace(commitment=on)._asdict(),
        )
    if bound == math.inf:
        return replace(blank, status="infeasible")
    if goal.seconds_left <= 0:
        reason = f"no schedule passed the flow check within {goal.time_limit:g} s"
        return replace(blank, status="time_limit", reason=reason)
    return replace(blank, reason=why_stopped)


def _warn_if_hardness_matters(solution: DaySolution, limits: WorkingLimits) -> None:
    if solution.status == "infeasible":
        effect = "so it may find a schedule for this day"
    elif solution.flow is not None and limits.check.violated(solution.flow, -TOLERANCE_MW).size:
        effect = "and a line is at its limit, so it may find a lower cost"
    else:
        return
    warnings.warn(
        f"{solution.day.grid.name}: line limits, the power balance and reserves are hard here; "
        f"UnitCommitment.jl can break them at a penalty, as soft=true does, {effect}",
        UcmlWarning,
        stacklevel=5,
    )
