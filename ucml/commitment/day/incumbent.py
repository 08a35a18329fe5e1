"""The best checked schedule and the best bound of a day's solve so far."""

import math

import numpy as np

from ucml import progress
from ucml.arrays import Ints
from ucml.commitment.day.dispatch import Guess, Schedule, dispatch
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.goal import Goal


class Incumbent:
    def __init__(self, limits: WorkingLimits, goal: Goal, is_shown: bool = True) -> None:
        self._is_shown = is_shown
        self.day, self.limits, self.goal = limits.day, limits, goal
        self.schedule: Schedule | None = None
        self._bound = -math.inf
        self._rounding = 1e-13 * float(np.abs(self.day.curve_cost).max(axis=2).sum())
        self.mip_count = 0
        self._tried: set[bytes] = set()

    @property
    def cost(self) -> float:
        return math.inf if self.schedule is None else self.schedule.cost

    @property
    def bound(self) -> float:
        """Inf once it is proven that there is no schedule."""
        # Costs and revenues may cancel, and then rounding alone is a large relative gap.
        return self.cost if 0 < self.cost - self._bound <= self._rounding else self._bound

    @property
    def target(self) -> float:
        """The bound that would prove the schedule good enough."""
        return self.cost - self.goal.mip_gap * abs(self.cost) if self.schedule else math.inf

    @property
    def is_over(self) -> bool:
        return self.goal.is_met(self.cost, self.bound) or self.goal.seconds_left <= 0

    def raise_bound(self, bound: float) -> None:
        """Take a bound that holds for the whole day."""
        if bound > self._bound and (bound < math.inf or self.schedule is None):
            self._bound = float(bound)
            self._report()

    def offer(self, commitment: Ints, guess: Guess | None) -> Schedule | None:
        """Dispatch a commitment unless it has been tried, and keep it if it is the best."""
        if self.has_tried(commitment):
            return None
        schedule = dispatch(self.limits, commitment, guess, self.goal)
        self._tried.add(commitment.astype(bool).tobytes())
        if schedule is not None and schedule.cost < self.cost:
            self.schedule = schedule
            self._report()
        return schedule

    def has_tried(self, commitment: Ints) -> bool:
        return commitment.astype(bool).tobytes() in self._tried

    def _report(self) -> None:
        if self._is_shown:
            progress.report_bounds(self.cost, min(self.bound, self.cost))
