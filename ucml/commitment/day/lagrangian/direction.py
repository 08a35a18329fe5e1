"""The direction of a step in the duals: L-BFGS on top of a Newton step.

The limits of one period are nearly parallel, which stalls plain L-BFGS. A dense block of the
Hessian per period removes that. Two things tie the periods together, and so border every block: a
total, such as an emission cap, and a unit's choice between two runs. L-BFGS learns the rest.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled, compiled_inline, compiled_inner

_ACTIVE_SET_ROUNDS = 6
_LEAST_FREE = 0.2  # a pair counts if this part of its curvature lies in the free duals
_LEAST_SCALE, _MOST_SCALE = 0.1, 3.0  # how far the newest pair may rescale the blocks
# What is kept for each row. _LEFT is the gradient, less what the held duals' steps take from it.
_DIAGONAL, _GRADIENT, _DOWN, _UP, _IS_FREE, _STEP, _LEFT, _WORK, _PIVOT, _FIELDS = range(10)


class Curvature(NamedTuple):
    """A stand-in for minus the Hessian. Its rows are the duals by period, then the border's.

    The border has the totals and then the choices. A choice with the entries u and a corner of -1
    adds ``outer(u, u)``.
    """

    members: Ints  # the dual in each row, as far as there is one
    start: Ints  # where each period's rows begin, and then the border's
    entries: Floats  # each period's block, row by row
    border: Floats  # (the periods' rows, the border's)
    corner: Floats


def direction(
    curvature: Curvature,
    diagonal: Floats,
    gradient: Floats,
    down: Floats,
    up: Floats,
    steps: Floats,
    changes: Floats,
) -> Floats:
    """A step up the gradient, between ``down`` and ``up``.

    ``diagonal`` is added to the curvature. ``steps`` are the last steps, newest first, and
    ``changes`` the falls of the gradient in them.
    """
    members, _, entries, border, corner = curvature
    rows = np.zeros((_FIELDS, len(border) + len(corner)))
    rows[:_IS_FREE, : len(members)] = np.array([diagonal, gradient, down, up])[:, members]
    factors = curvature._replace(entries=entries.copy(), border=border.copy(), corner=corner.copy())
    _newton(curvature, factors, rows)
    pairs = steps.take(members, axis=1), changes.take(members, axis=1)
    _correct(factors, rows, *pairs, np.zeros((2, len(steps))))
    step = np.empty(len(members))
    step[members] = rows[_STEP, : len(members)]
    return step


@compiled
def _newton(curvature: Curvature, factors: Curvature, rows: Floats) -> None:
    """Hold the duals that a Newton step takes to a bound, and factorise the rest."""
    size, inner = len(curvature.members), len(curvature.border)
    for i in range(rows.shape[1]):
        gradient = rows[_GRADIENT, i]
        is_held = (gradient <= 0 and rows[_DOWN, i] >= 0) or (gradient >= 0 and rows[_UP, i] <= 0)
        rows[_IS_FREE, i], rows[_LEFT, i] = i >= size or not is_held, gradient
    for attempt in range(_ACTIVE_SET_ROUNDS):
        _factorise(curvature, factors, rows)
        if attempt == _ACTIVE_SET_ROUNDS - 1:
            break
        for i in range(rows.shape[1]):
            rows[_WORK, i] = rows[_LEFT, i] * rows[_IS_FREE, i]
        _solve(factors, rows, rows[_WORK])
        is_inside, period, offset = True, 0, 0
        for i in range(size):
            while i < inner and curvature.start[period + 1] <= i:
                offset += (curvature.start[period + 1] - curvature.start[period]) ** 2
                period += 1
            step = min(max(rows[_WORK, i], rows[_DOWN, i]), rows[_UP, i])
            if step == rows[_WORK, i] or not rows[_IS_FREE, i]:
                continue
            is_inside, rows[_IS_FREE, i], rows[_STEP, i] = False, 0.0, step
            first = curvature.start[period] if i < inner else 0
            count = curvature.start[period + 1] - first if i < inner else inner
            for k in range(count):
                own = offset + (i - first) * count + k
                entry = curvature.entries[own] if i < inner else curvature.border[k, i - inner]
                rows[_LEFT, first + k] -= entry * step
            for k in range(len(curvature.corner)):
                entry = curvature.border[i, k] if i < inner else curvature.corner[i - inner, k]
                rows[_LEFT, inner + k] -= entry * step
        if is_inside:
            break


@compiled
def _correct(
    factors: Curvature, rows: Floats, steps: Floats, changes: Floats, weights: Floats
) -> None:
    """The free duals' step, by the two loops of L-BFGS."""
    is_free, left, work = rows[_IS_FREE], rows[_LEFT], rows[_WORK]
    (pairs, size), scale, newest = steps.shape, 1.0, -1
    for i in range(len(left)):
        left[i], work[i] = left[i] * is_free[i], 0.0
    for k in range(pairs):
        bend = whole = product = 0.0
        for i in range(size):
            bend += is_free[i] * steps[k, i] * changes[k, i]
            whole += steps[k, i] * changes[k, i]
            product += steps[k, i] * left[i]
        if bend > _LEAST_FREE * whole > 0:
            weights[0, k], weights[1, k] = 1 / bend, product / bend
            newest = k if newest < 0 else newest
            for i in range(size):
                left[i] -= product / bend * is_free[i] * changes[k, i]
                work[i] = is_free[i] * changes[newest, i]
    for row in (_LEFT, _WORK):
        _solve(factors, rows, rows[row])
    if newest >= 0:
        product = 0.0
        for i in range(size):
            product += work[i] * changes[newest, i]
        scale = min(max(1 / (weights[0, newest] * product), _LEAST_SCALE), _MOST_SCALE)
    for i in range(size):
        left[i] *= scale
    for k in range(pairs - 1, -1, -1):
        product = 0.0
        for i in range(size):
            product += changes[k, i] * left[i]
        for i in range(size):
            left[i] += (weights[1, k] - product * weights[0, k]) * is_free[i] * steps[k, i]
    for i in range(size):
        rows[_STEP, i] = min(max(rows[_STEP, i] + left[i], rows[_DOWN, i]), rows[_UP, i])


@compiled_inner
def _factorise(curvature: Curvature, factors: Curvature, rows: Floats) -> None:
    """Gaussian elimination, which leaves the upper triangle and each pivot's reciprocal.

    That of a held dual is zero, so its row and column count for nothing.
    """
    members, start, entries, border, corner = factors
    inner, width, offset = len(border), len(corner), 0
    for j in range(len(entries)):
        entries[j] = curvature.entries[j]
    for k in range(width):
        for j in range(width):
            corner[k, j] = curvature.corner[k, j]
    for period in range(len(start) - 1):
        first, count = start[period], start[period + 1] - start[period]
        for i in range(first, first + count):
            for j in range(width):
                border[i, j] = curvature.border[i, j]
        for k in range(count):
            i, own = first + k, offset + k * count
            pivot = rows[_IS_FREE, i] / (max(entries[own + k], 0.0) + rows[_DIAGONAL, i])
            rows[_PIVOT, i] = pivot
            if pivot == 0:
                continue
            for later in range(k + 1, count):
                if rows[_IS_FREE, first + later]:
                    part = pivot * entries[own + later]
                    _subtract(entries[offset + later * count :], entries[own:], part, later, count)
                    _subtract(border[first + later], border[i], part, 0, width)
            for later in range(width):
                _subtract(corner[later], border[i], pivot * border[i, later], later, width)
        offset += count * count
    for k in range(width):
        i = inner + k
        bend = max(corner[k, k], 0.0) + rows[_DIAGONAL, i]
        rows[_PIVOT, i] = rows[_IS_FREE, i] / (bend if i < len(members) else min(corner[k, k], -1))
        for later in range(k + 1, width):
            _subtract(corner[later], corner[k], rows[_PIVOT, i] * corner[k, later], later, width)


@compiled_inner
def _solve(factors: Curvature, rows: Floats, x: Floats) -> None:
    _, start, entries, border, corner = factors
    inner, width, offset = len(border), len(corner), 0
    outer = x[inner:]
    for period in range(len(start) - 1):
        first, count = start[period], start[period + 1] - start[period]
        for k in range(count):
            part = x[first + k] * rows[_PIVOT, first + k]
            _subtract(x[first:], entries[offset + k * count :], part, k + 1, count)
            _subtract(outer, border[first + k], part, 0, width)
        offset += count * count
    for k in range(width):
        _subtract(outer, corner[k], outer[k] * rows[_PIVOT, inner + k], k + 1, width)
    for k in range(width - 1, -1, -1):
        outer[k] = (outer[k] - _product(corner[k], outer, k + 1, width)) * rows[_PIVOT, inner + k]
    for period in range(len(start) - 2, -1, -1):
        first, count = start[period], start[period + 1] - start[period]
        offset -= count * count
        for k in range(count - 1, -1, -1):
            known = _product(entries[offset + k * count :], x[first:], k + 1, count)
            known += _product(border[first + k], outer, 0, width)
            x[first + k] = (x[first + k] - known) * rows[_PIVOT, first + k]


@compiled_inline
def _subtract(target: Floats, source: Floats, part: float, first: int, end: int) -> None:
    if part != 0:
        for j in range(np.uint64(first), np.uint64(end)):
            target[j] -= part * source[j]


@compiled_inline
def _product(one: Floats, other: Floats, first: int, end: int) -> float:
    total = 0.0
    for j in range(np.uint64(first), np.uint64(end)):
        total += one[j] * other[j]
    return total
