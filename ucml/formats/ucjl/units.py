"""The generators and price-sensitive loads of a UnitCommitment.jl file."""

import math
import warnings
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import UcmlWarning
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.version import REACTIVE, allow_existing
from ucml.instance.status import FREE, OFF, ON

LOADS, OFFLINE_MW = "Price-sensitive loads", "Non-spinning reserve capacity (MW)"
_SHUTDOWN_COST = "Shutdown cost ($)"
CURVE_MW, _COST = "Production cost curve (MW)", "Production cost curve ($)"
DELAYS, _START_COSTS = "Startup delays (h)", "Startup costs ($)"
_STATUS, _POWER = "Initial status (h)", "Initial power (MW)"
_LIMITS = {
    "Ramp up limit (MW)": "ramp_up",
    "Ramp down limit (MW)": "ramp_down",
    "Startup limit (MW)": "startup_limit",
    "Shutdown limit (MW)": "shutdown_limit",
}
_TIMES = {"Minimum uptime (h)": "min_up", "Minimum downtime (h)": "min_down"}
_THERMAL = (
    *("Bus", "Type", CURVE_MW, _COST, DELAYS, _START_COSTS, _STATUS, _POWER, *_LIMITS, *_TIMES),
    *("Must run?", "Commitment status", "Reserve eligibility", "Provides spinning reserves?"),
    *(_SHUTDOWN_COST, OFFLINE_MW, *REACTIVE),
    # These two mean nothing without a requirement of their time, which is refused.
    *("Provides non-spinning reserves?", "Provides flexible capacity?"),
)


class Clock(NamedTuple):
    periods: int
    per_hour: int

    def steps(self, hours: float) -> float:
        """A time in periods. One that is whole but for rounding, such as 0.0833 h, is made so."""
        periods = hours * self.per_hour
        whole = round(periods)
        is_rounded = abs(periods - whole) <= min(0.005 * self.per_hour, 0.1)
        return whole if is_rounded and whole else periods


class Unit(NamedTuple):
    entry: JsonObject
    mw: Floats  # (periods, points)
    cost: Floats
    status: Ints  # per period
    rules: dict[str, Any]
    bus_key: str = "Bus"


def generator(entry: JsonObject, clock: Clock) -> Unit:
    kind = entry.text("Type", "thermal")
    if kind.lower() == "thermal":
        return _thermal(entry, clock)
    if kind.lower() != "profiled":
        raise entry.error("Type", f"{kind[:60]!r} is not modelled; use Thermal or Profiled")
    keys = ("Bus", "Type", "Minimum power (MW)", "Maximum power (MW)", "Cost ($/MW)", *REACTIVE)
    allow_existing(entry, keys)
    low = entry.series("Minimum power (MW)", clock.periods, 0.0)
    high = entry.series("Maximum power (MW)", clock.periods)
    if (low > high).any():
        period = (low > high).argmax() + 1
        raise entry.error("Minimum power (MW)", f"is above the maximum in period {period}")
    return always_on(entry, low, high, entry.series("Cost ($/MW)", clock.periods), "profiled")


def price_sensitive_load(entry: JsonObject, clock: Clock) -> Unit:
    entry.allow_only(("Bus", "Revenue ($/MW)", "Demand (MW)"))
    demand = entry.series("Demand (MW)", clock.periods, least=0)
    revenue = entry.series("Revenue ($/MW)", clock.periods)
    return always_on(entry, -demand, 0 * demand, revenue, "price-sensitive load")


def always_on(entry: JsonObject, low: Floats, high: Floats, price: Floats, kind: str) -> Unit:
    mw = np.column_stack([low, high])
    return Unit(entry, mw, mw * price[:, None], np.full(len(mw), ON), {"kind": kind})


def _thermal(entry: JsonObject, clock: Clock) -> Unit:
    allow_existing(entry, _THERMAL)
    mw, cost = _curve(entry, clock.periods)
    rules: dict[str, Any] = {name: entry.number(key, np.inf, 0) for key, name in _LIMITS.items()}
    for key, name in _TIMES.items():
        rules[name] = max(1, math.ceil(clock.steps(entry.number(key, 1, least=0))))
    if rules["startup_limit"] < (least := mw[:, 0].max()):
        cause = f"is below the minimum output, and is raised to {least:g} as UnitCommitment.jl does"
        warnings.warn(str(entry.error("Startup limit (MW)", cause)), UcmlWarning, stacklevel=2)
        rules["startup_limit"] = least
    status = np.array(entry.flags("Commitment status", clock.periods, FREE))
    must_run = np.array(entry.flags("Must run?", clock.periods, 0), dtype=bool)
    if (clash := must_run & (status == OFF)).any():
        cause = f"is false in period {clash.argmax() + 1}, when the unit must run"
        raise entry.error("Commitment status", cause)
    rules["shutdown_cost"] = entry.number(_SHUTDOWN_COST, 0, least=0)
    rules |= _startup(entry, clock) | _initial(entry, clock)
    status = np.where(must_run, ON, status)
    if (before := entry.number(_STATUS, 0)) and not _periods_served(entry, clock):
        # Nothing counts towards the minimum time yet, so all of it is still to come.
        state, least = (ON, rules["min_up"]) if before > 0 else (OFF, rules["min_down"])
        if (status[:least] == 1 - state).any():
            raise entry.error(_STATUS, "is too short for the status that the unit must then take")
        status[:least] = state
    return Unit(entry, mw, cost, status, rules)


def _curve(entry: JsonObject, periods: int) -> tuple[Floats, Floats]:
    if not 0 < len(entry.items(CURVE_MW)) == len(entry.items(_COST)):
        raise entry.error(CURVE_MW, f"needs at least one point, and as many as {_COST!r}")
    # Most curves are the same in every period, and are checked once.
    varies = any(list in map(type, entry.items(key)) for key in (CURVE_MW, _COST))
    mw, cost = (_points(entry, key, periods if varies else 1) for key in (CURVE_MW, _COST))
    widths, rises = mw[:, 1:] - mw[:, :-1], cost[:, 1:] - cost[:, :-1]
    if (widths < 0).any():
        raise entry.error(CURVE_MW, "the points must not decrease")
    if ((widths < 1e-9) & (rises != 0)).any():
        raise entry.error(_COST, "gives two costs for one output")
    slopes = np.divide(rises, widths, out=np.full(widths.shape, -np.inf), where=widths >= 1e-9)
    steepest = np.maximum.accumulate(slopes, axis=1)
    extra = np.cumsum(np.where(widths >= 1e-9, steepest, 0) * widths - rises, axis=1)
    # Rounded figures bend a straight curve a little.
    if (extra > 0.05 + 1e-4 * np.abs(cost).max()).any():
        raise entry.error(_COST, "the curve is not convex: its cost per MW falls as output rises")
    cost[:, 1:] += np.where(extra > 1e-9, extra, 0)
    return (mw, cost) if varies else (mw.repeat(periods, axis=0), cost.repeat(periods, axis=0))


def _points(entry: JsonObject, key: str, periods: int) -> Floats:
    points = entry.items(key)
    if list not in map(type, points):
        return entry.as_numbers(key, points)[None].repeat(periods, axis=0)
    return np.array([entry.as_numbers(key, entry.per_period(key, p, periods)) for p in points]).T


def _startup(entry: JsonObject, clock: Clock) -> dict[str, Any]:
    hours = entry.as_numbers(DELAYS, entry.items(DELAYS, [1]), least=0)
    costs = entry.as_numbers(_START_COSTS, entry.items(_START_COSTS, [0]), least=0)
    if not len(costs) or len(costs) != len(hours):
        raise entry.error(_START_COSTS, f"needs at least one entry, and as many as {DELAYS!r}")
    if any(later <= first for first, later in pairwise(hours.tolist())):
        raise entry.error(DELAYS, "the delays must increase")
    if any(later < first for first, later in pairwise(costs.tolist())):
        raise entry.error(_START_COSTS, "a cost that falls with the time off is not modelled")
    delays = [math.ceil(clock.steps(h)) for h in hours.tolist()]
    return {"startup_delays": delays, "startup_costs": costs}


def _periods_served(entry: JsonObject, clock: Clock) -> int:
    """The initial time in whole periods, such that the minimum time left is rounded up."""
    before = clock.steps(entry.number(_STATUS))
    key = "Minimum uptime (h)" if before > 0 else "Minimum downtime (h)"
    least = clock.steps(entry.number(key, 1))
    left = max(math.ceil(least - abs(before) - 1e-9), 0)
    return max(math.floor(abs(before)), max(math.ceil(least), 1) - left)


def _initial(entry: JsonObject, clock: Clock) -> dict[str, Any]:
    if _STATUS not in entry and _POWER not in entry:
        return {}
    periods, mw = clock.steps(entry.number(_STATUS)), entry.number(_POWER)
    if periods == 0:
        raise entry.error(_STATUS, "must be positive for hours on or negative for hours off, not 0")
    if periods < 0 and abs(mw) > 1e-3:
        raise entry.error(_POWER, f"is {mw:g}, but {_STATUS!r} says that the unit is off")
    whole = int(math.copysign(max(_periods_served(entry, clock), 1), periods))
    return {"initial_periods": whole, "initial_mw": mw if periods > 0 else 0.0}
