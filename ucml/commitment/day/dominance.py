"""Choices that a solve need not make: units that may as well stay on, and identical units."""

from dataclasses import fields

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.day import Day
from ucml.instance.reserves import NON_SPINNING
from ucml.instance.rules import NO_RULES
from ucml.instance.status import FREE, OFF, ON

_IDLE_MW = 1e-7


def held_statuses(day: Day) -> Ints:
    """The day's statuses, with these units on. Some optimal schedule agrees with them."""
    rules = day.rules
    # Any schedule must stay feasible with its rests spent on, at no output.
    can_idle = _idles_for_nothing(day) & (day.status != OFF).all(axis=0)
    can_idle &= rules.ramp_up >= np.minimum(rules.startup_limit, day.p_max.max(axis=0))
    highest = np.fmax(day.p_max.max(axis=0), rules.initial_mw)
    can_idle &= rules.ramp_down >= np.minimum(rules.shutdown_limit, highest)
    deepest = -np.fmin(day.p_min.min(axis=0), rules.initial_mw)
    can_idle &= np.minimum(rules.ramp_up, rules.ramp_down) >= deepest
    for each in day.constraints:  # and being on must bring no constraint nearer to a bound
        can_idle &= (each.on <= 0) | np.isinf(each.upper).all()
        can_idle &= (each.on >= 0) | np.isinf(each.lower).all()
    can_idle &= ~_holds_when_off(day)
    is_running = (rules.initial_periods >= 0) | status_is_immaterial(day)
    return np.where(can_idle & is_running, ON, day.status)


def interchangeable(day: Day) -> Ints:
    """A number per unit, the same for units that differ in nothing but their names."""
    per_unit = [day.grid.units.bus, *(getattr(day.rules, f.name) for f in fields(day.rules))]
    per_unit += [weights for each in day.constraints for weights in (each.output, each.on)]
    per_unit += [reserve.most for reserve in day.reserves if reserve.most is not None]
    per_period = day.curve_mw, day.curve_cost, day.status, *(r.eligible for r in day.reserves)
    arrays = [*per_unit, *(np.swapaxes(array, 0, 1) for array in per_period)]
    kinds: dict[bytes, int] = {}
    keys = (b"".join(array[g : g + 1].tobytes() for array in arrays) for g in range(len(day.rules)))
    return np.array([kinds.setdefault(key, len(kinds)) for key in keys])


def reported_commitment(day: Day, commitment: Ints, dispatch: Floats, reserve: Floats) -> Ints:
    """A unit whose status changes nothing counts as on only while it is used."""
    is_idle = np.abs(dispatch) + reserve.sum(axis=0) <= _IDLE_MW
    return np.where(is_idle & status_is_immaterial(day), OFF, commitment)


def _holds_when_off(day: Day) -> Bools:
    eligible = [r.eligible.any(axis=0) for r in day.reserves if r.kind == NON_SPINNING]
    return np.any([np.zeros(len(day.rules), bool), *eligible], axis=0)


def _idles_for_nothing(day: Day) -> Bools:
    widths, rises = np.diff(day.curve_mw), np.diff(day.curve_cost)
    part = (-day.curve_mw[..., :-1]).clip(0, widths) / np.where(widths > 0, widths, 1)
    idle_cost = day.curve_cost[..., 0] + (part * rises).sum(axis=2)
    return ((day.p_min <= 0) & (day.p_max >= 0) & (idle_cost == 0)).all(axis=0)


def status_is_immaterial(day: Day) -> Bools:
    """The units for which being on at no output is the same as being off, all day."""
    immaterial = _idles_for_nothing(day) & (day.status == FREE).all(axis=0)
    for each in day.constraints:
        immaterial &= each.on == 0
    immaterial &= ~_holds_when_off(day)
    for name in NO_RULES.keys() - {"initial_periods", "initial_mw", "startup_delays"}:
        same = getattr(day.rules, name) == NO_RULES[name]
        immaterial &= same.reshape(len(same), -1).all(axis=1)
    return immaterial
