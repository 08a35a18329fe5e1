"""Supporting planes of the cost, and the features that come from them.

The relaxed cost is convex and piecewise linear in the load, and any prices give a plane under it.
Prices depend on the load only through its effects, so a plane is a short vector. Holding a unit on
or off lifts each plane by a known amount, and the lesser of the two highest planes is again a
bound: that accounts for most of what minimum outputs add to the relaxed cost.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled, compiled_part

_NO_PLANE = np.int32(np.float32(1e30).view(np.int32))


class Planes(NamedTuple):
    """The first planes are those of training samples, and carry their statuses."""

    height: Floats
    start: Ints  # the slopes, plane by plane
    column: Ints
    slope: Floats
    source: Ints  # the one training sample that gave the plane, or -1
    lift: Floats  # (units seen part-way on, off or on, planes)
    is_on: Bools  # (varying units, sample planes)
    margin: Floats  # (sample planes, varying units): the price at the unit less its cost, scaled
    scales: Floats  # a small cost, the mean demand and its spread


class Features(NamedTuple):
    """What the predictors may look at, a row per load."""

    raw: Floats  # MW per bus
    flows: Floats  # the load's effects on the limits seen binding
    floor: Floats  # a lower bound on the cost
    margins: Floats  # (loads, units, 3): the lead of on over off, the price margin, the demand


@compiled
def evaluate(
    planes: Planes, effects: Floats, islands: int, units: Ints, is_training: bool
) -> tuple[Floats, Floats]:
    """`Features.floor` and `Features.margins`.

    A new load has no plane of its own, so a training sample is described without its own too.
    """
    height, start, column, slope, source, lift, is_on, margin, scales = planes
    floor, margins = np.empty(len(effects)), np.empty((len(effects), len(units), 3))
    values, behind = np.empty(len(height)), np.empty(len(margin), np.float32)
    # Non-negative floats sort as their bits do, and a minimum over integers vectorises.
    bits, least = behind.view(np.int32), np.empty(1, np.int32)
    for n, effect in enumerate(effects):
        for p in range(len(height)):
            value = height[p]
            for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                value += slope[k] * effect[np.uint64(column[k])]
            values[p] = -np.inf if is_training and source[p] == n else value
        floor[n] = _floor(values, lift, scales[0])
        if not len(units):
            continue
        best = values[: len(margin)].argmax()
        for p in range(len(margin)):
            behind[p] = abs(values[best] - values[p])
        demand = (effect[len(effect) - islands :].sum() - scales[1]) / scales[2]
        for place, unit in enumerate(units):
            statuses, status, nearest = is_on[unit], is_on[unit, best], _NO_PLANE
            for p in range(len(margin)):
                nearest = min(nearest, bits[p] if statuses[p] != status else _NO_PLANE)
            least[0] = nearest
            lead = np.arcsinh(min(least.view(np.float32)[0] / scales[0], 1e6))
            margins[n, place, 0] = lead if status else -lead
            margins[n, place, 1] = margin[best, unit]
            margins[n, place, 2] = demand
    return floor, margins


@compiled_part
def _floor(values: Floats, lift: Floats, small_cost: float) -> float:
    best = values.argmax()
    floor = values[best]
    for unit in range(len(lift)):
        # Only a unit that the highest plane leaves undecided can raise the bound.
        if max(lift[unit, 0, best], lift[unit, 1, best]) < small_cost:
            off = on = -np.inf
            for p in range(len(values)):
                off = max(off, values[p] + lift[unit, 0, p])
                on = max(on, values[p] + lift[unit, 1, p])
            floor = max(floor, min(off, on))
    return floor
