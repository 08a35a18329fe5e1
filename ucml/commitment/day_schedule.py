"""The figures of a day's schedule. `DaySolution` describes them, and adds their tables."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.solution import Status
from ucml.instance.day import Day


class LimitPrices(NamedTuple):
    """The line limits that have a shadow price, in order of time."""

    period: Ints
    key: Ints  # as `Limits.keys`
    price: Floats  # what one more MW of rating would save, per hour


@dataclass(frozen=True, eq=False, repr=False)
class DaySchedule:
    day: Day
    status: Status
    seconds: float
    cost: float = math.nan  # production, starts and stops, less price-sensitive loads' revenue
    gap: float = math.nan  # (cost - proven lower bound) / |cost|
    dispatch: Floats | None = None  # MW, (periods, unit rows)
    commitment: Ints | None = None  # 1 on, 0 off, (periods, unit rows)
    reserve: Floats | None = None  # MW, (the day's reserves, periods, unit rows)
    flow: Floats | None = None  # MW from -> to, (periods, branch rows)
    reason: str = ""  # why there is no schedule
    limits_used: int = 0  # in the last model, over all periods
    mip_count: int = 0  # how often the whole MILP was solved
    bound: float = -math.inf  # proven: no schedule costs less
    shed: Floats | None = None  # MW of load not served, (periods, bus rows)
    overload: Floats | None = None  # MW over a rating in the worst case, (periods, branch rows)
    shortfall: Floats | None = None  # MW of reserve missing, (the day's reserves, periods)
    price: Floats | None = None  # per MWh with the statuses held, (periods, bus rows)
    transfer: Floats | None = None  # MW sent, (periods, DC lines)
    charge: Floats | None = None  # MW, (periods, storage units)
    discharge: Floats | None = None
    level: Floats | None = None  # MWh at the end of each period, (periods, storage units)
    out_of_range: bool = False  # the day is unlike those that the model learned from
    released: bool = False  # the statuses that fix_units held failed, and were freed
    reserve_price: Floats | None = None  # per MW and hour, (the day's reserves, periods)
    # What easing a bound by one would save, per hour unless it is a total: (constraints, periods).
    constraint_price: Floats | None = None
    limit_prices: LimitPrices | None = None
    spill: Floats | None = None  # MW, (periods, bus rows); only a real-time dispatch has it


def shapes(day: Day) -> dict[str, tuple[int, ...]]:
    """Of the main arrays of a schedule for this day."""
    periods, grid, per_unit = day.periods, day.grid, day.status.shape
    return {
        **dict.fromkeys(("commitment", "dispatch"), per_unit),
        "reserve": (len(day.reserves), *per_unit),
        **dict.fromkeys(("flow", "overload"), (periods, len(grid.branches))),
        **dict.fromkeys(("charge", "discharge", "level"), (periods, len(day.storage))),
        **dict.fromkeys(("shed", "spill", "price"), day.load.shape),
        "shortfall": (len(day.reserves), periods),
        "transfer": (periods, len(grid.dc_lines)),
    }


def or_zeros(schedule: DaySchedule, name: str) -> Floats:
    """A schedule that was made by hand may leave out an array that is all zero."""
    array = getattr(schedule, name)
    return np.zeros(shapes(schedule.day)[name]) if array is None else np.asarray(array)
