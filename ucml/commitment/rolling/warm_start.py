"""Solve a window from the prices and limits of the one before."""

from typing import NamedTuple

import numpy as np

from ucml.commitment.day_prices import Multipliers, WarmStart
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve_day import solve_day, solve_from
from ucml.instance.day import Day


class Settings(NamedTuple):
    """Of each window's solve."""

    mip_gap: float
    strategy: str
    time_limit: float | None


class Solved(NamedTuple):
    solution: DaySolution
    multipliers: Multipliers | None  # only the default strategy has them


def solve_window(
    window: Day, settings: Settings, workers: int, start: Multipliers | None
) -> Solved:
    if settings.strategy != "lp_first":
        return Solved(solve_day(window, **settings._asdict(), workers=workers), None)
    goal = checked_goal(settings.mip_gap, settings.time_limit)
    solution, prices = solve_from(window, goal, workers, WarmStart(start))
    return Solved(solution, prices.multipliers if prices else None)


def a_day_later(multipliers: Multipliers, day: int, periods: int) -> Multipliers:
    """For the next window, of ``periods``: each period takes the latest at its time of day."""
    wanted, known = day + np.arange(periods), len(multipliers.energy)
    source = wanted - day * ((wanted - known) // day + 1).clip(min=0)
    return multipliers.with_periods(source)
