"""Bounds on a flow with no LP: over the box and the balance alone, or helped by multipliers.

The numbers of the equations are those of docs/formulation.md.
"""

import numpy as np

from ucml.arrays import Floats
from ucml.compiled import compiled, compiled_inner
from ucml.screening.region import Box


@compiled_inner
def _largest(row: Floats, sign: float, box: Box, enough: float) -> float:
    """The largest ``sign * row @ x`` over the box, or any bound on it that is below ``enough``.

    This is the knapsack (21). For any threshold, ``threshold * demand`` plus what the columns
    above it gain is an upper bound; it is convex in the threshold, and least at the true value.
    Crossing tangents finds that in a few passes, with no sorting.
    """
    total = 0.0
    islands = len(box.demand)
    for island in range(islands):
        factors = row[box.first[island] : box.first[island + 1]]
        width = box.width[box.first[island] : box.first[island + 1]]
        demand = box.demand[island]
        left, left_slope, right, right_slope = 0.0, demand, 0.0, demand
        for j in range(len(width)):
            left += width[j] * sign * factors[j]
            left_slope -= width[j]
        best = np.inf if len(width) else 0.0
        for _ in range(100 if len(width) else 0):
            threshold = (left - right) / (right_slope - left_slope)
            value, filled = 0.0, 0.0
            for j in range(len(width)):
                taken = width[j] if sign * factors[j] > threshold else 0.0
                value += taken * sign * factors[j]
                filled += taken
            best = min(best, value + (demand - filled) * threshold)
            if not best - (right + right_slope * threshold) > 1e-9:
                break
            if island == islands - 1 and total + best < enough:
                break
            if filled > demand:
                left, left_slope = value, demand - filled
            else:
                right, right_slope = value, demand - filled
        total += best
    return total


@compiled
def largest_each(rows: Floats, sign: float, box: Box, enough: Floats) -> Floats:
    bounds = np.empty(len(rows))
    for i in range(len(rows)):
        bounds[i] = _largest(rows[i], sign, box, enough[i])
    return bounds


@compiled
def violation(rows: Floats, rhs: Floats, weights: Floats, box: Box) -> float:
    """How far ``weights @ (rows @ x - rhs)`` stays above zero over the box, at the least.

    This checks a certificate (22): above zero, no point of the box satisfies all the rows. It holds
    for any weights, so it owes nothing to the solver that found them. Negative ones are ignored.
    """
    combined = np.zeros(len(box.width))
    allowed, size = 0.0, 0.0
    for i in range(len(weights)):
        if weights[i] > 0:
            for j in range(len(combined)):
                combined[j] += weights[i] * rows[i, j]
            allowed += weights[i] * rhs[i]
            size += weights[i] * (1 + abs(rhs[i]))
    return -_largest(combined, -1.0, box, -np.inf) - allowed - 1e-13 * size
