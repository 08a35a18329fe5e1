"""The rules that a day has in real time, when something must happen whatever was planned."""

from dataclasses import replace

import numpy as np

from ucml.instance.day import Day

_HARD = 10  # a hard constraint's price, in times the highest penalty for a MW of its largest weight


def in_real_time(day: Day) -> Day:
    """Its reserves are released, and all that was hard has a price."""
    if day.soft and not day.reserves and all(each.penalty < np.inf for each in day.constraints):
        return day
    highest = max(each.max(initial=1.0) for each in day.penalties) / day.hours
    constraints = tuple(
        each if each.penalty < np.inf else each._replace(penalty=_HARD * highest / each.scale)
        for each in day.constraints
    )
    return replace(day, soft=True, reserves=(), constraints=constraints)
