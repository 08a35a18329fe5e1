"""Constraint generation: solve with some of the line limits, add those violated, and repeat.

A problem with only some of the limits is a relaxation of the full one. So its bound holds for the
full problem, and a schedule that passes the flow check is as good there as in the relaxation.
"""

from collections.abc import Callable
from typing import TypeVar

from ucml.commitment.goal import Goal

Point = TypeVar("Point")


def generate_constraints(
    solve: Callable[[], Point | None], add_violated: Callable[[Point], int], goal: Goal
) -> Point | None:
    """The first point for which no limit is added; None if ``solve`` fails or time runs out."""
    while (point := solve()) is not None and add_violated(point):
        if goal.seconds_left <= 0:
            return None
    return point
