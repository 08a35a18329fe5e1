"""The direction of a step in the duals: L-BFGS on top of a Newton step for each period.

The limits of one period are nearly parallel, which stalls plain L-BFGS. A dense block of the
Hessian per period removes that, and the L-BFGS pairs learn how the periods are coupled. A total,
such as an emission cap, is nearly parallel to all the balances at once, so it borders every block.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled, compiled_inner, compiled_part

_ACTIVE_SET_ROUNDS = 6
_LEAST_FREE = 0.2  # a pair counts if this part of its curvature lies in the free duals
_LEAST_SCALE, _MOST_SCALE = 0.1, 3.0  # how far the newest pair may rescale the blocks


class Blocks(NamedTuple):
    """A stand-in for minus the Hessian: a block per period, and a last one for the totals."""

    members: Ints  # the duals of each block, one block after another
    start: Ints  # where each block begins in ``members``, and then the end
    entries: Floats  # each block, row by row
    border: Floats  # (totals, duals): how each total is coupled to the periods' duals
    diagonal: Floats  # per dual, added to the blocks


class _Factors(NamedTuple):
    """Of the duals that are free to move. The last block is that of the Schur complement."""

    cholesky: Floats  # laid out as the entries; a diagonal is stored as its reciprocal
    free: Ints  # laid out as the members
    counts: Ints
    solved_border: Floats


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
    factors = _factorise(blocks, gradient, down, up, is_free, step, rhs)

    inverse, along, work = np.zeros(pairs), np.zeros(pairs), np.empty(size)
    for i in range(size):
        rhs[i] *= is_free[i]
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
                _solve(blocks, factors, work)
                total = 0.0
                for i in range(size):
                    total += work[i] * changes[k, i]
                scale, is_scaled = min(max(curvature / total, _LEAST_SCALE), _MOST_SCALE), True
    _solve(blocks, factors, rhs)
    for i in range(size):
        rhs[i] *= scale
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
) -> _Factors:
    """Per block, hold the duals that a Newton step takes to a bound, and factorise the rest."""
    members, start, totals = blocks.members, blocks.start, len(blocks.border)
    cholesky, free = np.empty(len(blocks.entries)), np.empty(len(members), np.int64)
    counts, solved = np.zeros(len(start) - 1, np.int64), np.zeros(blocks.border.shape)
    local, trial, offset = np.empty(len(members), np.int64), np.empty(len(gradient)), 0
    # What the periods' own steps leave of the totals' block, and take from their gradients.
    schur, taken = blocks.entries[len(cholesky) - totals * totals :].copy(), np.zeros(totals)
    for b in range(len(counts)):
        first, size, is_last = start[b], start[b + 1] - start[b], b == len(counts) - 1
        entries = schur if is_last else blocks.entries[offset : offset + size * size]
        for attempt in range(_ACTIVE_SET_ROUNDS):
            count = 0
            for k in range(size):
                if is_free[members[first + k]]:
                    local[count], free[first + count] = k, members[first + k]
                    count += 1
            for j in range(count):
                i, row = free[first + j], local[j] * size
                total = gradient[i]
                for k in range(size if attempt else 0):
                    total -= entries[row + k] * step[members[first + k]]
                rhs[i], trial[i] = total, total - (taken[local[j]] if is_last else 0.0)
                for k in range(j + 1):
                    total = entries[row + local[k]] + (blocks.diagonal[i] if k == j else 0.0)
                    here, there = offset + j * count, offset + k * count
                    for m in range(k):
                        total -= cholesky[here + m] * cholesky[there + m]
                    if k < j:
                        cholesky[here + k] = total * cholesky[there + k]
                    else:
                        cholesky[here + k] = 1 / np.sqrt(max(total, blocks.diagonal[i]))
            counts[b], own = count, free[first : first + count]
            if attempt == _ACTIVE_SET_ROUNDS - 1:
                break
            _substitute(cholesky, offset, own, trial)
            is_inside = True
            for i in own:
                if not down[i] <= trial[i] <= up[i]:
                    is_inside, is_free[i], step[i] = False, 0.0, min(max(trial[i], down[i]), up[i])
            if is_inside:
                break
        own = free[first : first + counts[b]]
        for s in range(0 if is_last else totals):
            for i in own:
                solved[s, i] = blocks.border[s, i]
            _substitute(cholesky, offset, own, solved[s])
            for i in own:
                taken[s] += solved[s, i] * rhs[i]
                for other in range(totals):
                    schur[s * totals + other] -= solved[s, i] * blocks.border[other, i]
        offset += size * size
    return _Factors(cholesky, free, counts, solved)


@compiled_inner
def _solve(blocks: Blocks, factors: _Factors, x: Floats) -> None:
    cholesky, free, counts, solved = factors
    offset, last = 0, blocks.start[-2]
    totals = free[last : last + counts[-1]]
    for s in range(len(solved)):
        i, total = blocks.members[last + s], 0.0
        for j in range(len(x)):
            total += solved[s, j] * x[j]
        for k in totals:
            x[k] -= total * (k == i)
    for b in range(len(counts)):
        first = blocks.start[b]
        _substitute(cholesky, offset, free[first : first + counts[b]], x)
        offset += (blocks.start[b + 1] - first) ** 2
    for s in range(len(solved)):
        moved = x[blocks.members[last + s]]  # zero if it is held
        for j in range(len(x)):
            x[j] -= solved[s, j] * moved


@compiled_inner
def _substitute(cholesky: Floats, offset: int, free: Ints, x: Floats) -> None:
    count = len(free)
    for j in range(count):
        total = x[free[j]]
        for k in range(j):
            total -= cholesky[offset + j * count + k] * x[free[k]]
        x[free[j]] = total * cholesky[offset + j * count + j]
    for j in range(count - 1, -1, -1):
        x[free[j]] *= cholesky[offset + j * count + j]
        for k in range(j):
            x[free[k]] -= cholesky[offset + j * count + k] * x[free[j]]
