"""Supporting planes of the relaxed cost, and the features that come from them.

The relaxed cost is convex and piecewise linear in the load, and each solved sample's prices give
a plane under it. Prices depend on the load only through its effects, so a plane is a short vector.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled
from ucml.grid.limits import Limits
from ucml.grid.model import Grid

MOST_PLANES = 4000  # keeps training linear in the samples, and prediction in microseconds
_NO_PLANE = np.int32(np.float32(1e30).view(np.int32))


class Planes(NamedTuple):
    height: Floats
    start: Ints  # the slopes, plane by plane
    column: Ints
    slope: Floats
    is_on: Bools  # (varying units, planes): the status in the sample that gave the plane
    margin: Floats  # (planes, varying units): the price at the unit less its cost, scaled
    scales: Floats  # a small cost, the mean demand and its spread


class Features(NamedTuple):
    """What the predictors may look at, a row per load."""

    raw: Floats  # MW per bus
    flows: Floats  # the load's effects on the limits seen binding
    floor: Floats  # the highest plane: a lower bound on the cost
    margins: Floats  # (loads, units, 3): the lead of on over off, the price margin, the demand


def fit_planes(
    grid: Grid,
    limits: Limits,
    prices: sparse.csr_array,
    effects: Floats,
    relaxed_cost: Floats,
    varying: Ints,
    is_on: Bools,
) -> tuple[Planes, Ints]:
    """The planes, and per sample the plane that it alone gave, or -1.

    ``prices`` holds each sample's shadow prices on ``limits`` and then its energy prices.
    """
    height = relaxed_cost - prices.multiply(effects).sum(axis=1)
    givers: dict[bytes, list[int]] = {}
    for sample in np.flatnonzero(np.isfinite(height)):
        row = slice(prices.indptr[sample], prices.indptr[sample + 1])
        parts = prices.indices[row], prices.data[row].astype(np.float32), is_on[sample]
        givers.setdefault(b"".join(part.tobytes() for part in parts), []).append(sample)
    groups = list(givers.values())[:MOST_PLANES]
    chosen, own = np.array([group[0] for group in groups], dtype=np.int64), np.full(len(height), -1)
    for plane, group in enumerate(groups):
        if len(group) == 1 and len(groups) > 1:
            own[group[0]] = plane

    slopes, bus = prices[chosen], grid.units.bus[varying]
    in_island = grid.network.island[bus] == np.arange(grid.network.islands)[:, None]
    price = slopes @ np.vstack([-limits.rows(grid, bus), in_island])
    typical_price = max(np.abs(price).mean(), 1e-9) if price.size else 1.0
    margin = np.arcsinh((price - _break_even(grid)[varying]) / (0.01 * typical_price))
    demand = effects[:, limits.size :].sum(axis=1)
    small_cost = 1e-6 * np.abs(relaxed_cost[chosen]).mean()
    scales = np.array([small_cost or 1.0, demand.mean(), demand.std() or 1.0])
    start, column = slopes.indptr.astype(np.int64), slopes.indices.astype(np.int64)
    statuses = np.ascontiguousarray(is_on[chosen].T)
    return Planes(height[chosen], start, column, slopes.data, statuses, margin, scales), own


def _break_even(grid: Grid) -> Floats:
    """The price at which each unit starts to run."""
    envelope = grid.cost_curves().relaxed
    first_above_zero = (envelope.mw[:, 1:] > 0).argmax(axis=1)
    return envelope.slopes[np.arange(len(grid.units)), first_above_zero]


@compiled
def evaluate(
    planes: Planes, effects: Floats, islands: int, units: Ints, without: Ints
) -> tuple[Floats, Floats]:
    """`Features.floor` and `Features.margins`, leaving out one plane per load if any is given."""
    height, start, column, slope, is_on, margin, scales = planes
    floor, margins = np.empty(len(effects)), np.empty((len(effects), len(units), 3))
    values, behind = np.empty(len(height)), np.empty(len(height), np.float32)
    # Non-negative floats sort as their bits do, and a minimum over integers vectorises.
    bits, least = behind.view(np.int32), np.empty(1, np.int32)
    for n, effect in enumerate(effects):
        best = 0
        for p in range(len(height)):
            value = height[p]
            for k in range(np.uint64(start[p]), np.uint64(start[p + 1])):
                value += slope[k] * effect[np.uint64(column[k])]
            values[p] = value if not len(without) or p != without[n] else -np.inf
            best = p if values[p] > values[best] else best
        floor[n] = values[best]
        for p in range(len(height)):
            behind[p] = abs(floor[n] - values[p])
        demand = (effect[len(effect) - islands :].sum() - scales[1]) / scales[2]
        for place, unit in enumerate(units):
            statuses, status, nearest = is_on[unit], is_on[unit, best], _NO_PLANE
            for p in range(len(height)):
                nearest = min(nearest, bits[p] if statuses[p] != status else _NO_PLANE)
            least[0] = nearest
            lead = np.arcsinh(min(least.view(np.float32)[0] / scales[0], 1e6))
            margins[n, place, 0] = lead if status else -lead
            margins[n, place, 1] = margin[best, unit]
            margins[n, place, 2] = demand
    return floor, margins
