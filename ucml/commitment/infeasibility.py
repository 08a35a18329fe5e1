"""Say why a day has no schedule."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ucml.commitment.goal import Goal
from ucml.commitment.reduced_day import ReducedDay
from ucml.commitment.rounds import Rounds
from ucml.errors import InfeasibleError
from ucml.instance.day import Day
from ucml.screening.day_region import regions
from ucml.screening.emptiness import has_point

_LEAST_SECONDS = 10.0


def why_infeasible(day: Day, goal: Goal) -> str:
    """The first period that cannot be reached, and the rules that each stand in the way."""
    for label, region in zip(day.labels, regions(day), strict=True):
        try:
            has_point(region)
        except InfeasibleError as error:
            return f"period {label}: {error}"
    now = time.perf_counter()
    allowance = min(max(_LEAST_SECONDS, now - goal.started), goal.deadline - now)
    search = Goal(1.0, now, allowance)
    reached, blocked = 0, day.periods
    while blocked - reached > 1:
        middle = (reached + blocked) // 2
        if _search(day.first(middle), search).bound == math.inf:
            blocked = middle
        else:
            reached = middle
    reason = f"no schedule lasts through period {day.labels[blocked - 1]}"
    eased = _eased(day.first(blocked))
    culprits = [name for name, other in eased if _search(other, search).x is not None]
    if culprits:
        return f"{reason}; one would without {', or without '.join(culprits)}"
    return f"{reason} with the units' minimum outputs and all their other rules together"


def _search(day: Day, goal: Goal) -> Rounds:
    """Look for any schedule at all."""
    costless = replace(day, curve_cost=np.zeros_like(day.curve_cost))
    rounds = Rounds(ReducedDay(costless, goal.deadline), goal)
    rounds.close_gap(goal.mip_gap)
    return rounds


def _eased(day: Day) -> Iterator[tuple[str, Day]]:
    for reserve in day.reserves:
        others = tuple(r for r in day.reserves if r is not reserve)
        yield f"reserve {reserve.name}", replace(day, reserves=others)
    for name, fields in {
        "the ramp limits": ("ramp_up", "ramp_down"),
        "the start-up and shut-down limits": ("startup_limit", "shutdown_limit"),
        "the minimum up and down times": ("min_up", "min_down"),
    }.items():
        yield name, replace(day, rules=day.rules.without(*fields))
    if day.limit_count:
        unlimited = np.full(len(day.grid.branches), np.inf)
        branches = replace(day.grid.branches, rating=unlimited, emergency_rating=unlimited)
        yield "the line limits", replace(day, grid=replace(day.grid, branches=branches))
