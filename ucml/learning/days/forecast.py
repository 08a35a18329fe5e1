"""From predicted multipliers to what the units do at them."""

import time

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.lagrangian.dual import Threads
from ucml.commitment.day.lagrangian.multipliers import Multipliers, multipliers_of
from ucml.commitment.day.lagrangian.pricing import Effort
from ucml.commitment.day.lagrangian.search import Search
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.goal import Goal
from ucml.instance.day import Day
from ucml.learning.days.statuses import load_levels, regret_levels

_CORRECTION = Effort(smoothing=0.03, tolerance=5e-5, steps=6, rounds=1)


class Forecast:
    """A few steps up the dual correct the predicted prices for the day's own offers."""

    def __init__(self, search: Search, guess: Multipliers) -> None:
        self._pricing, self._status = pricing, status = search.pricing, search.status
        first = pricing.first(status, guess)
        self.priced = pricing.solve(first, status, _CORRECTION, pricing.ceiling)

    @classmethod
    def of(cls, day: Day, guess: Multipliers) -> "Forecast":
        """For a day that is not being solved."""
        incumbent = Incumbent(WorkingLimits(day), Goal(0.0, time.perf_counter()))
        return cls(Search(incumbent, Threads(None, 1)), guess)

    def levels(self, features: str, load_range: Floats) -> Ints:
        """What the units' KNNs are asked about, shaped (periods, units)."""
        if features == "raw":
            return load_levels(self._pricing.base.day, *load_range)
        return regret_levels(self.priced, self._status, self._pricing.price_scale)

    def converged(self) -> tuple[float, Multipliers]:
        """The proven bound once every limit has been checked, and the multipliers behind it."""
        root = self._pricing.converge(self.priced, self._status, True)
        bound = self._pricing.bound(root, self._status)
        return bound, multipliers_of(root.dual.relaxation, root.point.duals)


def cost_from(bound: float, gap: float) -> float:
    return bound + gap * abs(bound) if np.isfinite(bound) else bound
