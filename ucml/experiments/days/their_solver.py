"""A stand-in for the user's own solver: HiGHS on a day's MILP, with lazy constraints."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.commitment.day import baselines
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.milp import DayMilp
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.goal import Goal, checked_goal
from ucml.commitment.screen_day import screen_day, with_start
from ucml.commitment.solve_day import solve_day
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.status import FREE
from ucml.screening.day_result import DayScreening, kept_limits


def cuts_with_no_model(day: Day, mip_gap: float, time_limit: float | None) -> DayScreening | None:
    """What ucml's own schedule proves, as if the user's model had no rule of its own."""
    ours = solve_day(day, mip_gap=mip_gap, time_limit=time_limit)
    if ours.commitment is None:
        return None
    return with_start(screen_day(day, ours.cost), [ours], np.zeros(0, np.int64))


class Outcome(NamedTuple):
    cost: float  # of a schedule that passed the flow check; inf if there is none
    seconds: float
    is_finished: bool  # False if the time ran out
    released: bool  # the held statuses made the model infeasible


def solve(
    day: Day, screening: DayScreening | None, mip_gap: float, time_limit: float | None
) -> Outcome:
    """``day`` may have rules that the screened day lacks. Every line is checked either way."""
    goal, released = checked_goal(mip_gap, time_limit, "lazy"), False
    incumbent = _solved(day, screening, goal)
    if screening is not None and incumbent.bound == math.inf:
        incumbent, released = _solved(day, screening.without_statuses(), goal), True
    seconds = time.perf_counter() - goal.started
    return Outcome(incumbent.cost, seconds, goal.is_met(incumbent.cost, incumbent.bound), released)


def _solved(day: Day, screening: DayScreening | None, goal: Goal) -> Incumbent:
    if screening is not None:
        day = replace(day, status=np.where(day.status == FREE, screening.commitment, day.status))
    day = as_day(day)
    limits = WorkingLimits(day, per_round=baselines.LIMITS_PER_ROUND)
    incumbent = Incumbent(limits, goal, is_shown=False)
    if screening is not None:
        limits.add(limits.pool.places(kept_limits(screening, lazy=True)))
        if screening.start is not None:
            incumbent.offer(screening.start, None)
    if screening is None or screening.likely is None:
        baselines.lazy(incumbent)
    else:  # few limits will be missing, so no loose first round looks for them
        DayMilp(incumbent, held_statuses(day), math.inf).close_gap(goal.mip_gap)
    return incumbent
