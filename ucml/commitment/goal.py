"""When a solve may stop: the gap to prove, and the time allowed."""

import math
import time
from dataclasses import dataclass

from ucml.arrays import as_number, one_of

STRATEGIES = ("lp_first", "lazy", "full")
_ROUNDING = 1e-7  # by which a gap may pass the goal, so that a goal of zero can be met


@dataclass(frozen=True)
class Goal:
    mip_gap: float
    started: float  # on time.perf_counter
    time_limit: float = math.inf
    lp_first: bool = True  # else HiGHS's MIP solves every round

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def is_met(self, cost: float, bound: float) -> bool:
        """Whether the bound proves the cost good enough, or (if infinite) that there is none."""
        return bound == math.inf or relative_gap(cost, bound) <= self.mip_gap + _ROUNDING


def checked_goal(mip_gap: float, time_limit: float | None, strategy: str = "lp_first") -> Goal:
    """The goal that a caller's arguments describe. Its clock starts now."""
    one_of(strategy, "strategy", STRATEGIES)
    seconds = math.inf if time_limit is None else as_number(time_limit, "time_limit", 0)
    gap = as_number(mip_gap, "mip_gap", 0, 1)
    return Goal(gap, time.perf_counter(), seconds, strategy == "lp_first")


def relative_gap(cost: float, bound: float) -> float:
    """No absolute gap is allowed for, so that the unit of cost does not matter."""
    if cost <= bound:
        return 0.0
    if not math.isfinite(cost - bound):
        return math.inf
    # At a cost of zero, only rounding is forgiven.
    return (cost - bound) / (abs(cost) or 1e-2)
