"""A day's units as the arrays that the compiled subproblems read and write."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.costs import slopes_of
from ucml.instance.day import Day


class UnitData(NamedTuple):
    """The fields not described here are those of `Rules`."""

    mw: Floats  # (units, points, periods)
    slopes: Floats  # (units, segments, periods)
    segments: Ints  # how many of them each unit uses
    cost_at_min: Floats  # (units, periods)
    size: Floats  # MW, the most that each unit can give or take
    curve: Ints  # (units, periods): a place among the curves of the units whose ramps may bind
    ramp_up: Floats  # finite, as is the next
    ramp_down: Floats
    startup_limit: Floats
    shutdown_limit: Floats
    shutdown_reach: Floats
    min_up: Ints
    min_down: Ints
    initial_periods: Ints
    initial_mw: Floats
    shutdown_cost: Floats
    startup_delays: Ints
    startup_costs: Floats


class Prices(NamedTuple):
    """What each unit is paid, shaped (periods, units)."""

    energy: Floats
    reserve: Floats
    status: Floats  # for being on

    @classmethod
    def zeros(cls, periods: int, units: int) -> "Prices":
        return cls(*np.zeros((3, periods, units)))


class Question(NamedTuple):
    """What the units respond to."""

    prices: Prices
    status: Ints  # (units, periods): on, off or free
    smoothing: float  # in price
    margin: Floats  # per unit: schedules this near the best are mixed


class Response(NamedTuple):
    """What the units do at some prices, as means over their schedules; (periods, units)."""

    value: Floats  # (units,): cost less revenue
    output: Floats
    on: Floats
    reserve: Floats
    elasticity: Floats  # MW of output per unit of price, smoothed further; it only scales steps

    @classmethod
    def zeros(cls, periods: int, units: int) -> "Response":
        return cls(np.zeros(units), *np.zeros((4, periods, units)))


def unit_data(day: Day, curve: Ints) -> UnitData:
    mw, cost = day.corners
    widths, slopes = np.diff(mw), slopes_of(mw, cost)
    used = (widths > 0).any(axis=0) * np.arange(1, widths.shape[2] + 1)
    size = np.maximum(np.abs(mw).max(axis=(0, 2)), 1e-6)
    rules = {name: np.array(getattr(day.rules, name)) for name in UnitData._fields[6:]}
    for name in ("ramp_up", "ramp_down"):
        rules[name] = np.minimum(rules[name], 2 * np.fmax(size, np.abs(day.rules.initial_mw)))
    return UnitData(
        mw=np.array(mw.transpose(1, 2, 0), order="C"),
        slopes=np.array(slopes.transpose(1, 2, 0), order="C"),
        segments=used.max(axis=1),
        cost_at_min=np.array(cost[..., 0].T, order="C"),
        size=size,
        curve=curve,
        **rules,
    )
