"""Say why a day has no schedule."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ucml.commitment.day.baselines import full, is_small
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.lagrangian.search import DaySearch, WarmStart
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.working_limits import OVERLOAD_MW, WorkingLimits
from ucml.commitment.goal import Goal
from ucml.errors import InfeasibleError
from ucml.instance.day import Day, Penalties
from ucml.instance.day_check import as_day
from ucml.screening.day_region import regions
from ucml.screening.emptiness import has_point

_LEAST_SECONDS = 10.0
_LINES = "the line limits"
_MOST_NAMES = 5


def why_infeasible(limits: WorkingLimits, goal: Goal) -> str:
    """The first period that cannot be reached, and the lines or rules that stand in the way.

    The limits that the solve met were enough to prove it, so no others are looked at.
    """
    day, known = limits.day, limits.pool.known
    for t, region in enumerate(regions(day)):
        try:
            has_point(region, known.limits.take((known.period == t) & (not day.soft)))
        except InfeasibleError as error:
            return f"period {day.labels[t]}: {error}"
    now = time.perf_counter()
    allowance = min(max(_LEAST_SECONDS, now - goal.started), goal.deadline - now)
    search = Goal(1e6, now, allowance)
    reached, blocked = 0, day.periods
    while blocked - reached > 1:
        middle = min((reached + blocked) // 2, 2 * reached + 1)  # short days are quick to try
        if _search(day.first(middle), search).bound == math.inf:
            blocked = middle
        else:
            reached = middle
    reason = f"no schedule lasts through period {day.labels[blocked - 1]}"
    eased = _eased(day.first(blocked))
    culprits = [name for name, other in eased if _search(other, search).schedule is not None]
    if _LINES in culprits:
        reason += _overloads(day.first(blocked), replace(search, mip_gap=0.1))
    if culprits:
        return f"{reason}; one would without {', or without '.join(culprits)}"
    if search.seconds_left <= 0:
        return f"{reason}; the time ran out before the cause was found"
    return f"{reason} with the units' minimum outputs and all their other rules together"


def _overloads(day: Day, goal: Goal) -> str:
    """The limits that a schedule breaks if it may, and serves all load."""
    usual = day.penalties.overload.max()
    penalties = Penalties(
        np.full(day.periods, 1e3 * usual), np.full(day.penalties.overload.shape, usual)
    )
    reserves = tuple(reserve._replace(penalty=np.inf) for reserve in day.reserves)
    found = _search(replace(day, soft=True, given_penalties=penalties, reserves=reserves), goal)
    if found.schedule is None:
        return ""
    flows = found.schedule.flow
    over = found.limits.check.violated(flows, OVERLOAD_MW)
    worst = over.take(np.argsort(-over.excess(flows), kind="stable"))
    names = list(dict.fromkeys(worst.limits.names(day.grid)))
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return f" without overloading {', '.join(names[:_MOST_NAMES])}{more}" if names else ""


def _search(day: Day, goal: Goal) -> Incumbent:
    """Look for any schedule at all."""
    incumbent = Incumbent(WorkingLimits(as_day(day)), goal, is_shown=False)
    if goal.seconds_left > 0 and is_small(incumbent.day):
        full(incumbent)
    elif goal.seconds_left > 0:
        DaySearch(incumbent, Threads()).run(WarmStart())
    return incumbent


def _eased(day: Day) -> Iterator[tuple[str, Day]]:
    for reserve in day.reserves:
        others = tuple(r._replace(amount=r.amount * (r is not reserve)) for r in day.reserves)
        yield f"reserve {reserve.name}", replace(day, reserves=others)
    hard = [each for each in day.constraints if each.penalty == np.inf and each.periods.any()]
    for constraint in hard:
        rest = tuple(each for each in day.constraints if each is not constraint)
        yield f"constraint {constraint.name}", replace(day, constraints=rest)
    if day.branch_out is not None and day.branch_out.any():
        names = ", ".join(map(str, day.grid.branch_ids[day.branch_out.any(axis=0)][:_MOST_NAMES]))
        yield f"the outage of branch {names}", replace(day, branch_out=None)
    for name, fields in {
        "the ramp limits": ("ramp_up", "ramp_down"),
        "the start-up and shut-down limits": ("startup_limit", "shutdown_limit", "shutdown_reach"),
        "the minimum up and down times": ("min_up", "min_down"),
    }.items():
        yield name, replace(day, rules=day.rules.without(*fields))
    if len(day.storage):
        storage = replace(day.storage, min_level=0 * day.storage.min_level)
        yield "the storage units' minimum levels", replace(day, storage=storage)
    if day.limit_count and not day.soft:
        unlimited = np.full(len(day.grid.branches), np.inf)
        grid = day.grid.with_ratings(unlimited, unlimited).on_same_network(angle_limits=False)
        yield _LINES, replace(day, grid=grid, ratings=None)
