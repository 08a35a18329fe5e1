"""The generators and price-sensitive loads of a UnitCommitment.jl file."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import UcmlWarning
from ucml.formats.ucjl.json_file import JsonObject
from ucml.instance.status import FREE, OFF, ON

_MW, _COST = "Production cost curve (MW)", "Production cost curve ($)"
_DELAYS, _START_COSTS = "Startup delays (h)", "Startup costs ($)"
_STATUS, _POWER = "Initial status (h)", "Initial power (MW)"
_LIMITS = {
    "Ramp up limit (MW)": "ramp_up",
    "Ramp down limit (MW)": "ramp_down",
    "Startup limit (MW)": "startup_limit",
    "Shutdown limit (MW)": "shutdown_limit",
}
_TIMES = {"Minimum uptime (h)": "min_up", "Minimum downtime (h)": "min_down"}
_THERMAL = (
    *("Bus", "Type", _MW, _COST, _DELAYS, _START_COSTS, _STATUS, _POWER, *_LIMITS, *_TIMES),
    *("Must run?", "Commitment status", "Reserve eligibility", "Provides spinning reserves?"),
    # These two mean nothing without a requirement, which is refused.
    *("Provides non-spinning reserves?", "Provides flexible capacity?"),
)


class Clock(NamedTuple):
    periods: int
    per_hour: int


class Unit(NamedTuple):
    entry: JsonObject
    mw: Floats  # (periods, points)
    cost: Floats
    status: Ints  # per period
    rules: dict[str, Any]


def generator(entry: JsonObject, clock: Clock) -> Unit:
    kind = entry.text("Type", "thermal")
    if kind.lower() == "thermal":
        return _thermal(entry, clock)
    if kind.lower() != "profiled":
        raise entry.error("Type", f"{kind[:60]!r} is not modelled; use Thermal or Profiled")
    entry.allow_only(("Bus", "Type", "Minimum power (MW)", "Maximum power (MW)", "Cost ($/MW)"))
    low = entry.series("Minimum power (MW)", clock.periods, 0.0)
    high = entry.series("Maximum power (MW)", clock.periods)
    if (low > high).any():
        period = (low > high).argmax() + 1
        raise entry.error("Minimum power (MW)", f"is above the maximum in period {period}")
    return _always_on(entry, low, high, entry.series("Cost ($/MW)", clock.periods), "profiled")


def price_sensitive_load(entry: JsonObject, clock: Clock) -> Unit:
    entry.allow_only(("Bus", "Revenue ($/MW)", "Demand (MW)"))
    demand = entry.series("Demand (MW)", clock.periods, least=0)
    revenue = entry.series("Revenue ($/MW)", clock.periods)
    return _always_on(entry, -demand, 0 * demand, revenue, "price-sensitive load")


def _always_on(entry: JsonObject, low: Floats, high: Floats, price: Floats, kind: str) -> Unit:
    mw = np.column_stack([low, high])
    return Unit(entry, mw, mw * price[:, None], np.full(len(mw), ON), {"kind": kind})


def _thermal(entry: JsonObject, clock: Clock) -> Unit:
    entry.allow_only(_THERMAL)
    mw, cost = _curve(entry, clock.periods)
    rules: dict[str, Any] = {name: entry.number(key, np.inf, 0) for key, name in _LIMITS.items()}
    for key, name in _TIMES.items():
        rules[name] = max(1, _periods(entry, key, entry.number(key, 1, least=0), clock))
    if rules["startup_limit"] < (least := mw[:, 0].max()):
        cause = f"is below the minimum output, and is raised to {least:g} as UnitCommitment.jl does"
        warnings.warn(str(entry.error("Startup limit (MW)", cause)), UcmlWarning, stacklevel=2)
        rules["startup_limit"] = least
    status = np.array(entry.flags("Commitment status", clock.periods, FREE))
    must_run = np.array(entry.flags("Must run?", clock.periods, 0), dtype=bool)
    if (clash := must_run & (status == OFF)).any():
        cause = f"is false in period {clash.argmax() + 1}, when the unit must run"
        raise entry.error("Commitment status", cause)
    rules |= _startup(entry, clock) | _initial(entry, clock)
    return Unit(entry, mw, cost, np.where(must_run, ON, status), rules)


def _curve(entry: JsonObject, periods: int) -> tuple[Floats, Floats]:
    mw, cost = (
        np.array([entry.as_numbers(k, entry.per_period(k, p, periods)) for p in entry.items(k)]).T
        for k in (_MW, _COST)
    )
    if not mw.size or mw.shape != cost.shape:
        raise entry.error(_MW, f"needs at least one point, and as many as {_COST!r}")
    widths, rises = np.diff(mw), np.diff(cost)
    if (widths < 0).any():
        raise entry.error(_MW, "the points must not decrease")
    if ((widths < 1e-9) & (rises != 0)).any():
        raise entry.error(_COST, "gives two costs for one output")
    slopes = np.divide(rises, widths, out=np.full(widths.shape, -np.inf), where=widths >= 1e-9)
    steepest = np.maximum.accumulate(slopes, axis=1)
    extra = np.cumsum(np.where(widths >= 1e-9, steepest, 0) * widths - rises, axis=1)
    # Rounded figures bend a straight curve a little.
    if (extra > 0.05 + 1e-4 * np.abs(cost).max()).any():
        raise entry.error(_COST, "the curve is not convex: its cost per MW falls as output rises")
    cost[:, 1:] += np.where(extra > 1e-9, extra, 0)
    return mw, cost


def _startup(entry: JsonObject, clock: Clock) -> dict[str, Any]:
    hours = entry.as_numbers(_DELAYS, entry.items(_DELAYS, [1]), least=0)
    costs = entry.as_numbers(_START_COSTS, entry.items(_START_COSTS, [0]), least=0)
    if not len(costs) or len(costs) != len(hours):
        raise entry.error(_START_COSTS, f"needs at least one entry, and as many as {_DELAYS!r}")
    if (np.diff(hours) <= 0).any():
        raise entry.error(_DELAYS, "the delays must increase")
    if (np.diff(costs) < 0).any():
        raise entry.error(_START_COSTS, "a cost that falls with the time off is not modelled")
    delays = [_periods(entry, _DELAYS, h, clock) for h in hours]
    return {"startup_delays": delays, "startup_costs": costs}


def _initial(entry: JsonObject, clock: Clock) -> dict[str, Any]:
    if _STATUS not in entry and _POWER not in entry:
        return {}
    periods, mw = _periods(entry, _STATUS, entry.number(_STATUS), clock), entry.number(_POWER)
    if periods == 0:
        raise entry.error(_STATUS, "must be positive for hours on or negative for hours off, not 0")
    if periods < 0 and abs(mw) > 1e-3:
        raise entry.error(_POWER, f"is {mw:g}, but {_STATUS!r} says that the unit is off")
    return {"initial_periods": periods, "initial_mw": mw if periods > 0 else 0.0}


def _periods(entry: JsonObject, key: str, hours: float, clock: Clock) -> int:
    periods = hours * clock.per_hour
    if abs(periods - round(periods)) > 1e-6:
        raise entry.error(key, f"{hours:g} h is not a whole number of time steps")
    return round(periods)
