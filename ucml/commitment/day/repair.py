"""Mend a commitment that just fails to have a dispatch. Prices cannot see a very small miss."""

import math
from dataclasses import replace

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.dispatch import Guess, dispatch
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.milp import DayMilp
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.instance.day import Penalties

_HOURS = 4  # statuses this near a period that fails are freed
_NODES = 50


def repair(incumbent: Incumbent, commitment: Ints, guess: Guess) -> None:
    """Find the periods that fail by making every limit soft, and solve a MILP around them."""
    day, penalty = incumbent.day, 100 * float(np.abs(guess.price).max()) or 1.0
    penalties = Penalties(*(np.full(np.shape(each), penalty) for each in day.penalties))
    reserves = tuple(reserve._replace(penalty=penalty) for reserve in day.reserves)
    soft = replace(day, soft=True, given_penalties=penalties, reserves=reserves)
    limits = WorkingLimits(soft, check=incumbent.limits.check)
    found = dispatch(limits, commitment, guess, incumbent.goal)
    if found is None:
        return
    failed = np.flatnonzero(np.hstack([found.shed, found.overload, found.shortfall.T]).any(axis=1))
    hours = np.abs(np.arange(day.periods)[:, None] - failed) * day.step_minutes / 60
    status = np.where((hours <= _HOURS).any(axis=1)[:, None], held_statuses(day), commitment)
    milp = DayMilp(incumbent, status, -math.inf, price=guess.price)
    milp.close_gap(max(incumbent.goal.mip_gap, 1e-3), _NODES)
