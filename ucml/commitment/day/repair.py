"""Mend a commitment that just fails to have a dispatch. Prices cannot see a very small miss."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.dispatch import Guess, Schedule, dispatch
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.milp import DayMilp
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day, Penalties
from ucml.instance.frozen import frozen

_HOURS = 4  # statuses this near a period that fails are freed
_NODES = 50
_GAP = 1e-3
_PENALTY = 100  # times the highest price
_MISS = 1e-7


def softly(incumbent: Incumbent, commitment: Ints, guess: Guess) -> Schedule | None:
    """The dispatch with every limit soft, which shows where a commitment fails."""
    day, penalty = incumbent.day, _PENALTY * float(np.abs(guess.price).max()) or 1.0
    penalties = Penalties(*(np.full(np.shape(each), penalty) for each in day.penalties))
    reserves = tuple(reserve._replace(penalty=penalty) for reserve in day.reserves)
    constraints = tuple(_softened(each, day, penalty) for each in day.constraints)
    changes: dict[str, Any] = {"reserves": reserves, "constraints": constraints}
    soft = frozen(replace(day, soft=True, given_penalties=penalties, **changes))
    limits = WorkingLimits(soft, check=incumbent.limits.check)
    limits.add(limits.pool.places(incumbent.limits.pool.known.take(incumbent.limits.places)))
    return dispatch(limits, commitment, guess, incumbent.goal)


def repair(incumbent: Incumbent, commitment: Ints, guess: Guess) -> None:
    """Solve a MILP around the periods that fail."""
    day, found = incumbent.day, softly(incumbent, commitment, guess)
    if found is None:
        return
    fails = np.hstack([found.shed, found.overload, found.shortfall.T]).any(axis=1)
    for each in (each for each in day.constraints if each.penalty == np.inf):
        is_broken = (
            each.excess(each.values(found.dispatch, commitment, found.flow, day.hours)) > _MISS
        )
        fails |= each.periods if each.total and is_broken.any() else is_broken
    reach = int(_HOURS / day.hours)
    is_near = np.convolve(fails, np.ones(2 * reach + 1))[reach : reach + day.periods] > 0
    status = np.where(is_near[:, None], held_statuses(day), commitment)
    milp = DayMilp(incumbent, status, -math.inf, price=guess.price)
    milp.close_gap(max(incumbent.goal.mip_gap, _GAP), _NODES)


def _softened(constraint: Constraint, day: Day, penalty: float) -> Constraint:
    """A hard one costs about ``penalty`` for each MW by which it is missed."""
    per_mw = np.r_[constraint.output, constraint.flow, constraint.on / day.p_max.max().clip(min=1)]
    scaled = penalty / (np.abs(per_mw).max() or 1.0) / day.hours
    return constraint._replace(penalty=min(constraint.penalty, scaled))
