"""Supporting planes of the cost, and the features that come from them.

The relaxed cost is convex and piecewise linear in the load, and any prices give a plane under it.
Prices depend on the load only through its load terms, so a plane is a short vector. Holding a unit
on or off raises each plane by the unit's regret, and the lesser of the two highest planes is again
a bound. That accounts for most of what minimum outputs add to the relaxed cost.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled, compiled_part
from ucml.formats.store import Arrays

_STORED_AS = {"intercept": "height", "regret": "lift"}
_NO_PLANE = np.int32(np.float32(1e30).view(np.int32))


class Planes(NamedTuple):
    """The first planes are those of training samples, and come with their statuses."""

    intercept: Floats
    start: Ints  # the slopes, plane by plane
    column: Ints
    slope: Floats
    source: Ints  # the one training sample that gave the plane, or -1
    regret: Floats  # (units seen with a fractional status, off or on, planes)
    is_on: Bools  # (varying units, sample planes)
    margin: Floats  # (sample planes, varying units): the price at the unit less its cost, scaled
    scales: Floats  # a small cost, the mean demand and its spread

    def to_arrays(self) -> Arrays:
        return {_STORED_AS.get(name, name): array for name, array in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Planes":
        return cls(*(arrays[_STORED_AS.get(name, name)] for name in cls._fields))


class Features(NamedTuple):
    """What the predictors may look at, a row per load."""

    raw: Floats  # MW per bus
    flows: Floats  # the load terms of the limits seen binding
    lower_bound: Floats  # on the cost
    margins: Floats  # (loads, units, 3): the advantage of on over off, price margin, demand


@compiled
def evaluate(
    planes: Planes, terms: Floats, islands: int, units: Ints, samples: Ints
) -> tuple[Floats, Floats]:
    """`Features.lower_bound` and `Features.margins`.

    ``samples`` numbers the loads within the training split, and is empty for new loads. A new load
    has no plane of its own, so a training sample is described without its own too.
    """
    intercept, start, column, slope, source, regret, is_on, margin, scales = planes
    lower_bound, margins = np.empty(len(terms)), np.empty((len(terms), len(units), 3))
    values, behind = np.empty(len(intercept)), np.empty(len(margin), np.float32)
    # Non-negative floats sort as their bits do, and a minimum over integers vectorises.
    bits, least = behind.view(np.int32), np.empty(1, np.int32)
    for n, own_terms in enumerate(terms):
        for p in range(len(intercept)):
            value = intercept[p]
            for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                value += slope[k] * own_terms[np.uint64(column[k])]
            values[p] = -np.inf if len(samples) and source[p] == samples[n] else value
        lower_bound[n] = _best_bound(values, regret, scales[0])
        if not len(units):
            continue
        best = values[: len(margin)].argmax()
        for p in range(len(margin)):
            behind[p] = abs(values[best] - values[p])
        demand = (own_terms[len(own_terms) - islands :].sum() - scales[1]) / scales[2]
        for place, unit in enumerate(units):
            statuses, status, nearest = is_on[unit], is_on[unit, best], _NO_PLANE
            for p in range(len(margin)):
                nearest = min(nearest, bits[p] if statuses[p] != status else _NO_PLANE)
            least[0] = nearest
            advantage = np.arcsinh(min(least.view(np.float32)[0] / scales[0], 1e6))
            margins[n, place, 0] = advantage if status else -advantage
            margins[n, place, 1] = margin[best, unit]
            margins[n, place, 2] = demand
    return lower_bound, margins


@compiled_part
def _best_bound(values: Floats, regret: Floats, small_cost: float) -> float:
    """The highest plane, or the higher bound that branching on one unit gives."""
    best = values.argmax()
    lower_bound = values[best]
    for unit in range(len(regret)):
        # Only a unit that the highest plane leaves undecided can raise the bound.
        if max(regret[unit, 0, best], regret[unit, 1, best]) < small_cost:
            off = on = -np.inf
            for p in range(len(values)):
                off = max(off, values[p] + regret[unit, 0, p])
                on = max(on, values[p] + regret[unit, 1, p])
            lower_bound = max(lower_bound, min(off, on))
    return lower_bound
