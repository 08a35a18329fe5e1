"""A thermal unit's costs and rules, from its row of ``gen.csv``."""

from itertools import count, takewhile
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.formats.rts_gmlc.series import Clock
from ucml.formats.rts_gmlc.source_table import Record

FUEL_PRICE = "Fuel Price $/MMBTU"
START_HEAT = {state: f"Start Heat {state} MBTU" for state in ("Hot", "Warm", "Cold")}
_ROUNDING = 1e-3  # of PMax


def fuel_price(record: Record) -> float:
    return record.number(FUEL_PRICE, 0, least=0)


def is_thermal(record: Record, clock: Clock) -> bool:
    """Whether a row holds anything that a unit which just follows its series would lose."""
    costs = FUEL_PRICE, "HR_avg_0", "Non Fuel Start Cost $", "Non Fuel Shutdown Cost $"
    ramp = record.number("Ramp Rate MW/Min", 0) * clock.minutes
    hours = max(record.number(f"Min {side} Time Hr", 0) for side in ("Up", "Down"))
    return (
        any(record.number(column, 0) for column in ("PMin MW", *costs))
        or 0 < ramp < record.number("PMax MW", 0)
        or clock.periods_in(hours) > 1
    )


def has_untimed_start(record: Record) -> bool:
    """Whether fuel is given for a start whose time is blank."""
    return bool(fuel_price(record)) and any(
        record.number(heat, 0) and not record.has(f"Start Time {state} Hr")
        for state, heat in START_HEAT.items()
    )


def heat_rate_points(record: Record) -> Floats:
    """MW at each point of the heat-rate curve."""
    fractions = [record.number("Output_pct_0", least=0)]
    for column in takewhile(record.table.__contains__, (f"Output_pct_{i}" for i in count(1))):
        if record.has(column):
            if column != f"Output_pct_{len(fractions)}":
                raise record.error(column, "follows a point that is empty")
            fractions.append(record.number(column, least=fractions[-1]))
    if fractions[-1] > 1 + _ROUNDING:
        cause = f"is {fractions[-1]:g}, but must be a fraction of 'PMax MW', from 0 to 1"
        raise record.error(f"Output_pct_{len(fractions) - 1}", cause)
    return np.array(fractions) * record.number("PMax MW")


def spans_range(points: Floats, low: float, high: float) -> bool:
    """Whether the curve's points reach from ``low`` to ``high``, but for rounding."""
    return bool(points[0] - _ROUNDING * high <= low and high <= points[-1] + _ROUNDING * high)


def cost_curve(record: Record, low: float, high: float) -> tuple[Floats, Floats]:
    """MW from ``low`` to ``high``, and the cost per hour. End segments are extended to there."""
    if not fuel_price(record):
        return np.array([low, high]), np.array([low, high]) * record.number("VOM", 0)
    points = heat_rate_points(record)
    # A heat rate in BTU/kWh is a thousand times that in MMBTU/MWh.
    price, running = fuel_price(record) / 1000, record.number("VOM", 0)
    average = price * record.number("HR_avg_0", least=0) + running
    segments = [i for i in range(1, len(points)) if points[i] > points[i - 1]]
    slopes = [price * record.number(f"HR_incr_{i}", least=0) + running for i in segments]
    for i, before, slope in zip(segments[1:], slopes, slopes[1:], strict=False):
        if slope < before:
            cause = "is below the heat rate before it; a curve that is not convex is not modelled"
            raise record.error(f"HR_incr_{i}", cause)
    kinks = points[segments[:-1]]
    mw = np.r_[low, kinks[(low < kinks) & (kinks < high)], high]
    first_slope = slopes[0] if slopes else average
    steeper = (mw[:, None] - kinks).clip(min=0) @ np.diff(slopes)
    return mw, average * points[0] + first_slope * (mw - points[0]) + steeper


def thermal_rules(record: Record, clock: Clock, p_min: float) -> dict[str, Any]:
    """A unit starts at, and stops from, its minimum output."""
    min_up, min_down = (
        max(1, clock.periods_in(record.number(f"Min {side} Time Hr", least=0)))
        for side in ("Up", "Down")
    )
    ramp = record.number("Ramp Rate MW/Min", least=0) * clock.minutes or np.inf
    return {
        "ramp_up": ramp,
        "ramp_down": ramp,
        "startup_limit": p_min,
        "shutdown_limit": p_min,
        "min_up": min_up,
        "min_down": min_down,
        "initial_periods": min_up,
        "shutdown_cost": record.number("Non Fuel Shutdown Cost $", 0, least=0),
        **_startup_tiers(record, clock, min_down),
    }


def _startup_tiers(record: Record, clock: Clock, min_down: int) -> dict[str, list[float]]:
    """Each tier holds from its time off until the next one's. At a tie the colder one holds.

    One whose heat or time is blank does not exist.
    """
    price = fuel_price(record)
    fixed = record.number("Non Fuel Start Cost $", 0, least=0)
    tiers: dict[int, tuple[float, str]] = {}
    for state, heat in START_HEAT.items():
        time = f"Start Time {state} Hr"
        if record.has(heat) and (record.has(time) or time not in record.table):
            delay = max(min_down, clock.periods_in(record.number(time, least=0)))
            if delay < max(tiers, default=0):
                raise record.error(time, "is shorter than the time of a warmer start")
            tiers[delay] = fixed + price * record.number(heat, least=0), heat
    costs = [cost for cost, _ in tiers.values()] or [fixed]
    for (cost, heat), warmer in zip(list(tiers.values())[1:], costs, strict=False):
        if cost < warmer:
            raise record.error(heat, "a cost that falls with the time off is not modelled")
    return {"startup_delays": [min_down, *list(tiers)[1:]], "startup_costs": costs}
