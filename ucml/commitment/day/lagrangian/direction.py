"""The direction of a step in the duals: L-BFGS on top of a Newton step for each period.

The limits of one period are nearly parallel, which stalls plain L-BFGS. A dense block of the
Hessian per period removes that, and the L-BFGS pairs learn how the periods are coupled.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled, compiled_part

_ACTIVE_SET_ROUNDS = 6
_LEAST_FREE = 0.2  # a pair counts if this part of its curvature lies in the free duals
_LEAST_SCALE, _MOST_SCALE = 0.1, 3.0  # how far the newest pair may rescale the blocks


class Blocks(NamedTuple):
    """A block-diagonal stand-in for minus the Hessian."""

    members: Ints  # the duals of each block, one block after another
    start: Ints  # where each block begins in ``members``, and then the end
    entries: Floats  # each block, row by row
    alone: Ints  # the duals that are in no block
    diagonal: Floats  # per dual, added to the blocks


@compiled
def direction(
    blocks: Blocks, gradient: Floats, down: Floats, up: Floats, steps: Floats, changes: Floats
) -> Floats:
    """A step up the gradient, between ``down`` and ``up``.

    ``steps`` are the last steps, newest first, and ``changes`` the falls of the gradient in them.
    """
    size, pairs = len(gradient), len(steps)
    step, rhs, is_free = np.zeros(size), gradient.copy(), np.ones(size)
    for i in range(size):
        if (gradient[i] <= 0 and down[i] >= 0) or (gradient[i] >= 0 and up[i] <= 0):
            is_free[i] = 0.0
    for i in blocks.alone:
        if is_free[i] and gradient[i] / blocks.diagonal[i] < down[i]:
            is_free[i], step[i] = 0.0, down[i]
    factors, free = np.empty(len(blocks.entries)), np.empty(len(blocks.members), np.int64)
    counts = np.zeros(len(blocks.start) - 1, np.int64)
    _factorise(blocks, gradient, down, up, is_free, step, rhs, factors, free, counts)

    inverse, along, work = np.zeros(pairs), np.zeros(pairs), np.empty(size)
    rhs *= is_free
    scale, is_scaled = 1.0, False
    for k in range(pairs):
        curvature = whole = product = 0.0
        for i in range(size):
            curvature += is_free[i] * steps[k, i] * changes[k, i]
            whole += steps[k, i] * changes[k, i]
            product += steps[k, i] * rhs[i]
        if curvature > _LEAST_FREE * whole > 0:
            inverse[k], along[k] = 1 / curvature, product / curvature
            for i in range(size):
                rhs[i] -= along[k] * is_free[i] * changes[k, i]
                work[i] = is_free[i] * changes[k, i]
            if not is_scaled:
                _solve(blocks, factors, free, counts, work)
                total = 0.0
                for i in range(size):
                    total += work[i] * changes[k, i]
                scale, is_scaled = min(max(curvature / total, _LEAST_SCALE), _MOST_SCALE), True
    _solve(blocks, factors, free, counts, rhs)
    rhs *= scale
    for k in range(pairs - 1, -1, -1):
        product = 0.0
        for i in range(size):
            product += changes[k, i] * rhs[i]
        weight = along[k] - product * inverse[k]
        for i in range(size):
            rhs[i] += weight * is_free[i] * steps[k, i]
    for i in range(size):
        step[i] = min(max(step[i] + rhs[i], down[i]), up[i])
    return step


@compiled_part
def _factorise(
    blocks: Blocks,
    gradient: Floats,
    down: Floats,
    up: Floats,
    is_free: Floats,
    step: Floats,
    rhs: Floats,
    factors: Floats,
    free: Ints,
    counts: Ints,
) -> None:
    """Per block, hold the duals that a Newton step takes to a bound, and factorise the rest."""
    offset, local = 0, np.empty(len(blocks.members), np.int64)
    trial = np.empty(len(gradient))
    for b in range(len(counts)):
        first, size = blocks.start[b], blocks.start[b + 1] - blocks.start[b]
        for attempt in range(_ACTIVE_SET_ROUNDS):
            count = 0
            for k in range(size):
                if is_free[blocks.members[first + k]]:
                    local[count], free[first + count] = k, blocks.members[first + k]
                    count += 1
            for j in range(count):
                i, row = free[first + j], offset + local[j] * size
                total = gradient[i]
                for k in range(size if attempt else 0):
                    total -= blocks.entries[row + k] * step[blocks.members[first + k]]
                rhs[i] = trial[i] = total
                for k in range(j + 1):
                    total = blocks.entries[row + local[k]] + (blocks.diagonal[i] if k == j else 0.0)
                    here, there = offset + j * count, offset + k * count
                    for m in range(k):
                        total -= factors[here + m] * factors[there + m]
                    if k < j:
                        factors[here + k] = total * factors[there + k]
                    else:  # the diagonal is stored as its reciprocal
                        factors[here + k] = 1 / np.sqrt(max(total, blocks.diagonal[i]))
            counts[b] = count
            if attempt == _ACTIVE_SET_ROUNDS - 1:
                break
            _substitute(factors, offset, free[first : first + count], trial)
            is_inside = True
            for i in free[first : first + count]:
                if not down[i] <= trial[i] <= up[i]:
                    is_inside, is_free[i], step[i] = False, 0.0, min(max(trial[i], down[i]), up[i])
            if is_inside:
                break
        offset += size * size


@compiled_part
def _solve(blocks: Blocks, factors: Floats, free: Ints, counts: Ints, x: Floats) -> None:
    offset = 0
    for b in range(len(counts)):
        first = blocks.start[b]
        _substitute(factors, offset, free[first : first + counts[b]], x)
        offset += (blocks.start[b + 1] - first) ** 2
    for i in blocks.alone:
        x[i] /= blocks.diagonal[i]


@compiled_part
def _substitute(factors: Floats, offset: int, free: Ints, x: Floats) -> None:
    count = len(free)
    for j in range(count):
        total = x[free[j]]
        for k in range(j):
            total -= factors[offset + j * count + k] * x[free[k]]
        x[free[j]] = total * factors[offset + j * count + j]
    for j in range(count - 1, -1, -1):
        x[free[j]] *= factors[offset + j * count + j]
        for k in range(j):
            x[free[k]] -= factors[offset + j * count + k] * x[free[j]]
