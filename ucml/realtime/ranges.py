"""A day whose units have other outputs available than were forecast."""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.day import Day
from ucml.realtime.offers import cost_on_curves, curve_slopes


def with_ranges(day: Day, units: Ints, low: Floats, high: Floats) -> Day:
    """These units' curves are cut, or run on, to MW shaped (periods, units)."""
    mw, cost = np.array(day.curve_mw), np.array(day.curve_cost)
    old, slopes = mw[:, units, None], curve_slopes(day)[:, units, None]
    points = mw[:, units].clip(low[..., None], high[..., None])
    points[..., 0], points[..., -1] = low, high
    mw[:, units] = points
    cost[:, units] = cost_on_curves(old, slopes, cost[:, units, :1], points)
    return replace(day, curve_mw=mw, curve_cost=cost)
