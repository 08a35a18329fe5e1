"""A day's units as the arrays that the compiled subproblems read and write."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.day import Day

UP, DOWN, HEADROOM = range(3)


class UnitData(NamedTuple):
    """The fields not described here are those of `Rules`."""

    mw: Floats  # (units, points, periods)
    slopes: Floats  # (units, segments, periods)
    segments: Ints  # how many of them each unit uses
    cost_at_min: Floats  # (units, periods)
    size: Floats  # MW, the most that each unit can give or take
    ramp_up: Floats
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
    # (3, periods, units), into each period: the duals of the ramps UP and DOWN, and the part of
    # the reserve's price that is paid for the ramp left, and not for the capacity left.
    ramp: Floats

    @classmethod
    def zeros(cls, periods: int, units: int) -> "Prices":
        arrays = np.zeros((6, periods, units))
        return cls(arrays[0], arrays[1], arrays[2], arrays[3:])


class Response(NamedTuple):
    """What the units do at some prices, as means over their schedules; (periods, units)."""

    value: Floats  # (units,): cost less revenue
    output: Floats
    on: Floats
    reserve: Floats
    elasticity: Floats  # MW of output per unit of price, smoothed further; it only scales steps
    # (3, periods, units): MW over the ramps UP and DOWN, and MW by which the capacity left
    # exceeds the ramp left.
    ramp_excess: Floats

    @classmethod
    def zeros(cls, periods: int, units: int) -> "Response":
        arrays = np.zeros((7, periods, units))
        return cls(np.zeros(units), arrays[0], arrays[1], arrays[2], arrays[3], arrays[4:])


def unit_data(day: Day) -> UnitData:
    mw, cost = day.corners
    widths = np.diff(mw)
    slopes = np.diff(cost) / np.where(widths > 0, widths, np.inf)
    used = (widths > 0).any(axis=0) * np.arange(1, widths.shape[2] + 1)
    rules = {name: np.array(getattr(day.rules, name)) for name in UnitData._fields[5:]}
    return UnitData(
        mw=np.array(mw.transpose(1, 2, 0), order="C"),
        slopes=np.array(slopes.transpose(1, 2, 0), order="C"),
        segments=used.max(axis=1),
        cost_at_min=np.array(cost[..., 0].T, order="C"),
        size=np.maximum(np.abs(mw).max(axis=(0, 2)), 1e-6),
        **rules,
    )
