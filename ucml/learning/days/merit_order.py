"""A first look at a day: each period dispatched by price alone, with no network and no ramps."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.instance.day import Day
from ucml.instance.status import OFF, ON


class MeritOrder(NamedTuple):
    price: Floats  # per MW and period, (periods,)
    output: Floats  # MW, (periods, units)


def merit_order(day: Day) -> MeritOrder:
    """A free unit offers from zero, at no less than its least average cost.

    That cost includes a start, spread over the day, if the unit begins the day off.
    """
    mw, cost, rules = day.curve_mw, day.curve_cost, day.rules
    start = rules.startup_cost(np.arange(len(rules)), -rules.initial_periods)
    cost = cost + (start * (rules.initial_periods < 0) / day.periods)[:, None]
    is_held = (day.status == ON) | (day.p_min < 0)
    average = np.divide(cost, mw, out=np.full(mw.shape, np.inf), where=mw > 0).min(axis=2)
    width = np.diff(mw, prepend=0.0) * (day.status != OFF)[..., None]
    slope = np.diff(cost, prepend=0.0) / np.where(width > 0, width, np.inf)
    slope[..., 0] = -np.inf
    slope = np.maximum(slope, np.where(is_held, -np.inf, average)[..., None])
    order = np.argsort(slope.reshape(day.periods, -1), axis=1)
    slopes, widths = (
        np.take_along_axis(array.reshape(order.shape), order, 1) for array in (slope, width)
    )
    left = day.withdrawal.sum(axis=1)[:, None] - widths.cumsum(axis=1) + widths
    used = np.where(slopes == -np.inf, widths, np.minimum(left.clip(min=0), widths))
    price = slopes.max(axis=1, where=used > 0, initial=-np.inf)
    taken = np.empty(order.shape)
    np.put_along_axis(taken, order, used, 1)
    return MeritOrder(np.where(np.isfinite(price), price, 0.0), taken.reshape(mw.shape).sum(axis=2))
