"""The baselines: lazy constraint generation, and one MILP on all limits."""

import math

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.milp import DayMilp
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.flow_check import in_periods
from ucml.instance.limits import all_limits
from ucml.instance.status import FREE

LIMITS_PER_ROUND = 5  # in each period, as in UnitCommitment.jl
_FIRST_GAP = 0.05
_MOST_ENTRIES = 16_000_000
_FEW_STATUSES, _FEW_ENTRIES = 120, 10_000


def begin_with(incumbent: Incumbent, start: Ints) -> None:
    """Complete these statuses to a schedule, which the MILP then starts from."""
    DayMilp(incumbent, start, -math.inf).close_gap(_FIRST_GAP)


def lazy(incumbent: Incumbent) -> None:
    """A MILP in every round, at a loose gap until no more limits turn up (Xavier et al., 2019)."""
    milp = DayMilp(incumbent, held_statuses(incumbent.day), math.inf)
    if incumbent.goal.mip_gap < _FIRST_GAP and incumbent.limits.check.has_limits:
        milp.close_gap(_FIRST_GAP)
    milp.close_gap(incumbent.goal.mip_gap)


def fits_one_model(day: Day) -> bool:
    return _entries(day) <= _MOST_ENTRIES


def is_small(day: Day) -> bool:
    """Whether HiGHS solves the full MILP sooner than a tree of prices would get anywhere."""
    return int((day.status == FREE).sum()) <= _FEW_STATUSES and _entries(day) <= _FEW_ENTRIES


def _entries(day: Day) -> float:
    producing = np.any(np.array(day.output_range()) != 0, axis=0).sum(axis=1).mean()
    return float(day.limit_count // 2 * max(producing, 1))


def full(incumbent: Incumbent) -> None:
    day, limits = incumbent.day, incumbent.limits
    if not fits_one_model(day):
        raise InputError(
            f"{day.grid.name}: {day.limit_count:,} limits are too many for one model; "
            "use strategy=lp_first or lazy, which add limits as they are needed"
        )
    limits.sheds[:] = True
    limits.add(limits.pool.places(in_periods([all_limits(grid) for grid in day.grids])))
    DayMilp(incumbent, held_statuses(day), math.inf).close_gap(incumbent.goal.mip_gap)
