"""The units in real time: who is on, how far each can move, and where the plan wants it next.

Arrays that hold a state are shaped (draws, units).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints, as_number
from ucml.changes.names import rows_named
from ucml.commitment.day.dominance import status_is_immaterial
from ucml.instance.day import Day
from ucml.instance.reserves import NON_SPINNING
from ucml.instance.status import FREE, OFF, ON
from ucml.realtime.offers import (
    BINDING,
    FIRM,
    PLANNED,
    Offers,
    cost_on_curves,
    curve_slopes,
    slopes_of,
)
from ucml.realtime.plan import Plan

QUICK_HOURS = 1.0
_ROUNDING_MW = 1e-6
_FAR = 1e9  # MW or periods, in place of an inf that may be multiplied by zero


def quick_units(planned: Day, quick_start: Any) -> Bools:
    """By name, or those whose minimum times are within so many hours, or that hold reserve off."""
    rules, ids = planned.rules, planned.grid.unit_ids
    if isinstance(quick_start, str):
        quick_start = [quick_start]
    if np.ndim(quick_start):
        return np.isin(np.arange(len(ids)), rows_named(list(quick_start), ids, "unit"))
    hours = as_number(quick_start, "quick_start", 0)
    is_quick = np.maximum(rules.min_up, rules.min_down) * planned.hours <= hours + 1e-9
    for reserve in planned.reserves if hours else ():
        is_quick |= reserve.eligible.any(axis=0) & (reserve.kind == NON_SPINNING)
    return is_quick & (rules.kind == "thermal")


class Fleet:
    """What is the same in every draw."""

    def __init__(self, plan: Plan, day: Day, is_quick: Bools) -> None:
        self.day, rules, self.is_quick = day, day.rules, is_quick
        self.up, self.down = (ramp.clip(max=_FAR) for ramp in (rules.ramp_up, rules.ramp_down))
        # A plan reports such a unit as off whenever it is idle, but it is there to be used.
        self.is_idler = status_is_immaterial(plan.solution.day)
        self.is_idler &= status_is_immaterial(replace(day, status=np.full(day.status.shape, FREE)))
        self.planned = plan.on | self.is_idler
        self.stop_in, self.start_in = _periods_until(~self.planned), _periods_until(self.planned)
        self.slope = curve_slopes(day)
        self.firm_price = plan.firm_price(day.grid.units.bus)
        self._find_corridor(plan)

    def _find_corridor(self, plan: Plan) -> None:
        """Where each unit must be to reach the plan's next output, and what it loses if not."""
        forecast, now = plan.forecast, np.arange(len(plan.on))
        middle = (plan.parts - 1) // 2
        then = ((now - middle) // plan.parts + 1) * plan.parts + middle
        ahead, then = (then - now)[:, None], then.clip(max=now[-1])
        is_linked = (self.stop_in > ahead) & (now[:, None] + ahead <= now[-1])
        self.lower = np.where(is_linked, plan.mw[then] - ahead * self.up, -np.inf)
        self.upper = np.where(is_linked, plan.mw[then] + ahead * self.down, np.inf)
        slope = slopes_of(forecast.curve_mw, forecast.curve_cost)
        segment = (forecast.curve_mw[..., 1:-1] < plan.mw[..., None]).sum(axis=2, keepdims=True)
        margin = (
            plan.price[:, forecast.grid.units.bus] - np.take_along_axis(slope, segment, 2)[..., 0]
        )
        self.loss = np.array([margin[then], -margin[then]]).clip(0, self.firm_price)


def _periods_until(is_so: Bools) -> Floats:
    now = np.arange(len(is_so))[:, None]
    return np.minimum.accumulate(np.where(is_so, now, _FAR)[::-1])[::-1] - now


class FleetState:
    """The units of several draws, as they go through the periods."""

    def __init__(self, fleet: Fleet, offers: Offers) -> None:
        self._fleet, self._offers, self._rules = fleet, offers, fleet.day.rules
        initial, shape = self._rules.initial_periods, offers.low.shape
        since = np.where(initial != 0, initial, np.where(fleet.planned[0], _FAR, -_FAR))
        self._since = np.broadcast_to(since, shape)  # periods on (+) or off (-)
        self._mw = np.broadcast_to(np.where(initial > 0, self._rules.initial_mw, np.nan), shape)
        self.on = offers.is_on
        offers.bus[0], offers.factor[0] = fleet.day.grid.units.bus, 1.0

    def begin(self, t: int, p_min: Floats, p_max: Floats, status: Ints, error: Floats) -> None:
        """Follow the plan's statuses as far as the rules and the outages allow."""
        fleet, rules, offers, since = self._fleet, self._rules, self._offers, self._since
        planned, stop_in, was_on = fleet.planned[t], fleet.stop_in[t], since > 0
        self._t, self._has_past = t, (rules.initial_periods != 0) | (t > 0)
        can_stop = (since >= rules.min_up) & ~(self._mw > rules.shutdown_limit + _ROUNDING_MW)
        can_start = (since <= -rules.min_down) & (p_min <= rules.startup_limit + _ROUNDING_MW)
        stays = planned | (fleet.start_in[t] < rules.min_down)
        starts = planned & ((stop_in >= rules.min_up) | ~fleet.planned[max(t - 1, 0)])
        on = (was_on & (stays | ~can_stop)) | (starts & can_start) | (status == ON)
        self.on[:] = on & (status != OFF)
        self._may_run = (was_on | can_start) & (status != OFF)
        self._may_run &= fleet.is_quick & (p_min <= rules.shutdown_limit)

        # What a unit has available comes before its ramps. Off, it has no output to ramp from.
        low = np.minimum(np.fmax(self._mw - fleet.down, p_min), p_max)
        high = np.fmin(self._mw + fleet.up, p_max)
        high = np.where(was_on | ~self._has_past, high, np.minimum(p_max, rules.startup_limit))
        left = np.maximum(rules.min_up - since * was_on, np.maximum(stop_in, 1))
        to_stop = np.where(stays & ~planned, np.inf, rules.shutdown_limit) + fleet.down * (left - 1)
        to_stop[left > len(fleet.planned) - 1 - t] = np.inf
        self._low = low
        self._high = np.maximum(np.where(fleet.is_quick, high, np.minimum(high, to_stop)), low)
        self.write_bounds(slice(None))

        day, points = fleet.day, fleet.day.curve_mw.shape[2]
        offers.mw[:, :points], offers.mw[:, points:] = day.curve_mw[t], day.curve_mw[t, :, -1:]
        offers.slope[:, : points - 1] = fleet.slope[t]
        offers.slope[:, points - 1 :] = fleet.slope[t, :, -1:]
        offers.first_cost[:] = day.curve_cost[t, :, 0]
        offers.edge[PLANNED, 0], offers.edge[PLANNED, 1] = fleet.lower[t], fleet.upper[t]
        np.subtract(fleet.lower[t], error[:, None], out=offers.edge[FIRM, 0])
        np.add(fleet.upper[t], error[:, None], out=offers.edge[FIRM, 1])
        offers.edge[BINDING, 1] = to_stop
        offers.price[PLANNED] = fleet.loss[:, t]
        offers.price[FIRM] = fleet.firm_price[t] - fleet.loss[:, t]
        offers.price[BINDING, 1] = fleet.firm_price[t] * fleet.is_quick

    def write_bounds(self, draws: Ints | slice) -> None:
        """After a change of statuses."""
        self._offers.low[draws] = self._low[draws] * self.on[draws]
        self._offers.high[draws] = self._high[draws] * self.on[draws]

    def callable_units(self, draws: Ints) -> Bools:
        return self._may_run[draws] & ~self.on[draws]

    def call_terms(self, draws: Ints, units: Ints, wanted: Floats) -> tuple[Floats, Floats, Floats]:
        """For these pairs: the MW nearest to those wanted, their cost, and that of the call.

        The need is taken to last an hour, so a period bears its share of the start, the stop, and
        the rest of the minimum up time.
        """
        offers, rules, since = self._offers, self._rules, self._since[draws, units]
        low = self._low[draws, units]
        mw = wanted.clip(low, self._high[draws, units])
        curves = offers.mw[units], offers.slope[units], offers.first_cost[units]
        at_mw, at_low = cost_on_curves(*curves, np.array([mw, low]))
        hour = max(1 / self._fleet.day.hours, 1)
        whole = rules.startup_cost(units, -since) + rules.shutdown_cost[units]
        whole = whole + (rules.min_up[units] - hour).clip(min=0) * at_low.clip(min=0)
        return mw, at_mw, whole * (since < 0) / hour

    def end(self, mw: Floats) -> Floats:
        """Returns the cost of each draw's starts and stops."""
        on, rules, since = self.on, self._rules, self._since
        if not self._t:
            since = np.where(self._has_past, since, np.where(on, _FAR, -_FAR))
        draw, unit = np.nonzero(on != (since > 0))
        was_for = since[draw, unit]
        cost = np.where(was_for > 0, rules.shutdown_cost[unit], rules.startup_cost(unit, -was_for))
        self._since = since + (2.0 * on - 1)
        self._since[draw, unit] = -np.sign(was_for)
        self._mw = np.where(on, mw, np.nan)
        return np.bincount(draw, cost, len(on)).astype(float)
