"""The generators of a pglib-uc file. Equation numbers are those of its MODEL document."""

from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.formats.ucjl.json_file import JsonObject
from ucml.instance.status import FREE, ON

LOW, HIGH, CURVE = "power_output_minimum", "power_output_maximum", "piecewise_production"
SHUTDOWN = "ramp_shutdown_limit"
_THERMAL = (
    *("name", "must_run", LOW, HIGH, CURVE, "startup", "time_up_minimum", "time_down_minimum"),
    *("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", SHUTDOWN),
    *("unit_on_t0", "power_output_t0", "time_up_t0", "time_down_t0"),
)
_MOST_POINTS = 1000
_ROUNDING = 1e-6  # of a unit's greatest output or cost


class Unit(NamedTuple):
    mw: Floats  # (1 or periods, points)
    cost: Floats
    status: int
    rules: dict[str, Any]


def renewable(entry: JsonObject, periods: int) -> Unit:
    entry.allow_only(("name", LOW, HIGH))
    low, high = (entry.series(key, periods, least=0) for key in (LOW, HIGH))
    if (low > high).any():
        raise entry.error(LOW, f"is above the maximum in period {(low > high).argmax() + 1}")
    return Unit(np.column_stack([low, high]), np.zeros((1, 2)), ON, {"kind": "profiled"})


def thermal(entry: JsonObject) -> Unit:
    entry.allow_only(_THERMAL)
    low, high = entry.number(LOW, least=0), entry.number(HIGH, least=0)
    if low > high:
        raise entry.error(LOW, f"is {low:g}, above the maximum of {high:g}")
    up, down = (entry.number(f"ramp_{way}_limit", least=0) for way in ("up", "down"))
    rules = {
        "ramp_up": up,
        "ramp_down": down,
        # (19) and (20) ramp the output above the minimum, and hold at a start and a stop too.
        "startup_limit": min(entry.number("ramp_startup_limit", least=0), low + up),
        "shutdown_limit": min(entry.number(SHUTDOWN, least=0), low + down),
        "shutdown_reach": entry.number(SHUTDOWN),  # (18)
        "min_up": max(whole(entry, "time_up_minimum"), 1),
        "min_down": max(whole(entry, "time_down_minimum"), 1),
    }
    mw, cost = _curve(entry, low, high)
    status = ON if _flag(entry, "must_run") else FREE
    return Unit(mw[None], cost[None], status, rules | _startup(entry) | _initial(entry, high))


def whole(entry: JsonObject, key: str, least: int = 0) -> int:
    if (number := entry.number(key, least=least)) % 1:
        raise entry.error(key, f"must be a whole number, not {number:g}")
    return int(number)


def _flag(entry: JsonObject, key: str) -> bool:
    if entry.get(key) not in (0, 1):
        raise entry.error(key, "must be 0 or 1")
    return bool(entry.get(key))


def _points(entry: JsonObject, key: str, across: str) -> Floats:
    """A list of objects, each with a cost and one other figure, as two rows."""
    items, points = entry.items(key), []
    if not 1 <= len(items) <= _MOST_POINTS:
        raise entry.error(key, f"must have 1 to {_MOST_POINTS:,} entries, not {len(items):,}")
    for place, item in enumerate(items, 1):
        point = JsonObject(item, f"{entry.place}, {key}, entry {place}")
        point.allow_only((across, "cost"))
        points.append((point.number(across, least=0), point.number("cost")))
    table = np.transpose(points)
    if (np.diff(table[0]) <= 0).any():
        raise entry.error(key, f"{across!r} must increase from each entry to the next")
    return table


def _curve(entry: JsonObject, low: float, high: float) -> tuple[Floats, Floats]:
    mw, cost = _points(entry, CURVE, "mw")
    if max(abs(mw[0] - low), abs(mw[-1] - high)) > _ROUNDING * high:
        cause = f"runs from {mw[0]:g} to {mw[-1]:g} MW, but the unit from {low:g} to {high:g}"
        raise entry.error(CURVE, cause)
    widths = np.diff(mw)
    slopes = np.diff(cost) / widths
    bend = np.cumsum((np.maximum.accumulate(slopes) - slopes) * widths)
    if (bend > _ROUNDING * np.abs(cost).max()).any():
        raise entry.error(CURVE, "the curve is not convex: its cost per MW falls as output rises")
    cost[1:] += bend
    mw[-1], mw[0] = high, low
    return mw.clip(low, high), cost


def _startup(entry: JsonObject) -> dict[str, Any]:
    lags, costs = _points(entry, "startup", "lag")
    if (lags % 1).any():
        raise entry.error("startup", "each 'lag' must be a whole number")
    if (np.diff(costs, prepend=0) < 0).any():
        cause = "a cost that is negative, or falls with the time off, is not modelled"
        raise entry.error("startup", cause)
    return {"startup_delays": lags.astype(int).tolist(), "startup_costs": costs}


def _initial(entry: JsonObject, high: float) -> dict[str, Any]:
    is_on = _flag(entry, "unit_on_t0")
    this, other = ("time_up_t0", "time_down_t0")[:: 1 if is_on else -1]
    if whole(entry, other):
        raise entry.error(other, f"must be 0, since 'unit_on_t0' is {is_on:d}")
    if not (periods := whole(entry, this)):
        raise entry.error(this, f"must be at least 1, since 'unit_on_t0' is {is_on:d}")
    mw = entry.number("power_output_t0", least=0) * is_on  # as in (8) to (10)
    if mw > high * (1 + _ROUNDING):
        raise entry.error("power_output_t0", f"is {mw:g}, above the maximum of {high:g}")
    return {"initial_periods": periods if is_on else -periods, "initial_mw": mw}
