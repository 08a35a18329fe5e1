"""Cut a schedule short, join schedules, and begin a day in the state that one ends in."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.schedule_cost import period_costs, time_in_state
from ucml.instance.day import Day
from ucml.instance.reserves import SPINNING, of_kind
from ucml.instance.status import FREE, ON

# The arrays of a schedule, and the axis of each that runs over periods.
PERIOD_AXIS = dict.fromkeys(("commitment", "dispatch", "flow", "shed", "overload", "price"), 0)
PERIOD_AXIS |= dict.fromkeys(("transfer", "charge", "discharge", "level", "spill"), 0)
PERIOD_AXIS |= dict.fromkeys(("reserve", "shortfall", "reserve_price", "constraint_price"), 1)
_ROUNDING_MW = 1e-6


def arrays_of(solution: DaySolution) -> dict[str, Any]:
    arrays = {name: getattr(solution, name) for name in PERIOD_AXIS}
    return {name: array for name, array in arrays.items() if array is not None}


def first_periods(solution: DaySolution, day: Day) -> DaySolution:
    """As many periods as this day has, at their own cost. They have no bound."""
    count, limits = day.periods, solution.limit_prices
    arrays = {
        name: array.take(range(count), PERIOD_AXIS[name])
        for name, array in arrays_of(solution).items()
    }
    limits = limits and LimitPrices._make(field[limits.period < count] for field in limits)
    part = DaySolution(day, "feasible", solution.seconds, **arrays, limit_prices=limits)
    return replace(part, cost=float(period_costs(day, part).sum()))


def joined(day: Day, parts: Sequence[DaySolution]) -> DaySolution:
    """The parts one after another, as a schedule for the day that spans them."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts], PERIOD_AXIS[name])
        for name in PERIOD_AXIS
        if all(getattr(part, name) is not None for part in parts)  # older runs kept fewer prices
    }
    firsts = np.cumsum([0, *(part.day.periods for part in parts[:-1])])
    limits = [
        own._replace(period=own.period + first)
        for first, part in zip(firsts, parts, strict=True)
        if (own := part.limit_prices)
    ]
    if len(limits) == len(parts):
        arrays["limit_prices"] = LimitPrices(*map(np.concatenate, zip(*limits, strict=True)))
    seconds, cost = sum(part.seconds for part in parts), sum(part.cost for part in parts)
    return DaySolution(day, "feasible", seconds, cost, **arrays)


def begun_as(day: Day, other: Day) -> Day:
    """The day, from the other's initial state."""
    storage = replace(day.storage, initial_level=other.storage.initial_level)
    return replace(day, rules=other.rules, storage=storage)


def begun_after(day: Day, before: DaySolution) -> Day:
    """The day, from the statuses, times, outputs and stored energy that the schedule ends with.

    The schedule's periods may be shorter than the day's. Only whole ones count towards a time.
    """
    rules, storage, arrays = before.day.rules, day.storage, arrays_of(before)
    on, mw = arrays["commitment"], arrays["dispatch"][-1]
    # A solver's rounding must not keep a unit from a stop that it has ramped down for.
    mw = np.where(np.abs(mw - rules.shutdown_limit) < _ROUNDING_MW, rules.shutdown_limit, mw)
    # A unit that has always been as it is has been so for as long as any rule looks back.
    long = np.maximum.reduce([rules.min_up, rules.min_down, rules.startup_delays[:, -1]]).clip(1)
    periods = time_in_state(before.day, on)[-1]
    periods = np.where(np.isinf(periods), np.sign(periods) * long, periods).astype(np.int64)
    parts = round(day.step_minutes / before.day.step_minutes)
    periods = np.sign(periods) * (np.abs(periods) // parts).clip(min=1)
    rules = replace(day.rules, initial_periods=periods, initial_mw=mw * (on[-1] > 0))
    if len(storage):
        bounds = before.day.storage.min_level[-1], before.day.storage.max_level[-1]
        storage = replace(storage, initial_level=arrays["level"][-1].clip(*bounds))
    # A unit that ended with more reserve than a stop allows stays on.
    spinning = arrays["reserve"][of_kind(before.day.reserves, SPINNING), -1].sum(axis=0)
    status, reach = np.array(day.status), mw + spinning
    status[0, (reach > rules.shutdown_reach + _ROUNDING_MW) & (status[0] == FREE)] = ON
    return replace(day, rules=rules, storage=storage, status=status)
