"""The best step in a model of the dual function, by an interior-point method.

The model is a quadratic with kinks. The limits of one period are nearly parallel, so each period
has a dense block of the Hessian. Two things tie the periods together, and so border every block:
a total, such as an emission cap, and a kink, such as a unit's choice between two runs.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled, compiled_inline, compiled_inner

# What is given for each variable: a dual's step, or how far a kink is passed.
GRADIENT, DIAGONAL, DOWN, UP = range(4)
# _ROOM and _FORCE have two rows each, for the distance to each bound and for its multiplier.
_STEP, _PULL, _WEIGHT, _PIVOT, _MOVE, _RIGHT, _ROOM = range(4, 11)
_FORCE, _ROOM_MOVE, _FORCE_MOVE, _FIELDS = range(_ROOM + 2, _ROOM + 9, 2)
_MOST_ITERATIONS = 30
_ACCURACY = 0.25  # of the gain
_INSIDE = 0.3  # of its range: how far from a bound a variable begins
_SHORT_OF_BOUND = 0.99
_PANEL = 4  # rows that are eliminated together


class Curvature(NamedTuple):
    """A stand-in for minus the Hessian. Its rows are the duals by period, then the border's.

    The border has the totals and then the kinks. Only the upper triangle is held.
    """

    origin: Ints  # the entry of row i in column j stands at ``origin[i] + j``
    end: Ints  # of each row's columns
    entries: Floats
    border: Floats  # (duals, totals and kinks)


def best_step(
    curvature: Curvature, given: Floats, duals: int, tolerance: float
) -> tuple[Floats, float, int]:
    """Each variable's step, the gain that the model promises, and the iterations it took.

    ``given`` has a column for each of the duals, and then for each kink.
    """
    rows = np.zeros((_FIELDS, given.shape[1]))
    rows[: len(given)] = given
    origin, end, entries, border = curvature
    room = np.empty((given.shape[1], border.shape[1]))
    factors = Curvature(origin, end, np.empty_like(entries), room)
    gain, iterations = _interior_point(curvature, factors, rows, duals, tolerance)
    return rows[_STEP], gain, iterations


@compiled
def _interior_point(
    curvature: Curvature, factors: Curvature, rows: Floats, duals: int, tolerance: float
) -> tuple[float, int]:
    """Mehrotra's method. _PULL is what is left of the gradient, which the bounds must balance."""
    size, gain, missed, iterations = rows.shape[1], 0.0, 1.0, 0
    _begin(curvature, rows, duals, tolerance)
    while iterations < _MOST_ITERATIONS:
        gap = gain = 0.0
        for i in range(size):
            rows[_WEIGHT, i] = 0.0
            for side in range(2):
                room, force = rows[_ROOM + side, i], rows[_FORCE + side, i]
                gap, rows[_WEIGHT, i] = gap + room * force, rows[_WEIGHT, i] + force / room
                rows[_ROOM_MOVE + side, i] = rows[_FORCE_MOVE + side, i] = 0.0
            gain += (0.5 - (i >= duals)) * (rows[GRADIENT, i] + rows[_PULL, i]) * rows[_STEP, i]
        if not (missed > _ACCURACY or gap > _ACCURACY * max(gain, tolerance)):
            break
        _factorise(curvature, factors, rows, duals)
        length, left = _newton(factors, rows, duals, 0.0), 0.0
        for side in range(2):
            for i in range(size):
                room = rows[_ROOM + side, i] + length * rows[_ROOM_MOVE + side, i]
                left += room * (rows[_FORCE + side, i] + length * rows[_FORCE_MOVE + side, i])
                rows[_FORCE_MOVE + side, i] *= length
        left /= gap
        length = _SHORT_OF_BOUND * _newton(factors, rows, duals, left**3 * gap / (2 * size))
        for i in range(size):
            move = length * rows[_MOVE, i]
            rows[_STEP, i] += move
            rows[_PULL, i] -= length * rows[_RIGHT, i] - rows[_WEIGHT, i] * move
            for k in range(4):
                rows[_ROOM + k, i] += length * rows[_ROOM_MOVE + k, i]
        missed, iterations = missed * (1 - length), iterations + 1
    for i in range(size):
        # A variable that a bound holds more firmly than the curvature does goes onto it.
        stiffness = _entry(curvature, i, i) + rows[DIAGONAL, i]
        for side in range(2):
            room, other = rows[_ROOM + side, i], rows[_ROOM + 1 - side, i]
            if rows[_FORCE + side, i] > stiffness * room and room < other:
                rows[_STEP, i] = rows[DOWN + side, i]
        rows[_STEP, i] = min(max(rows[_STEP, i], rows[DOWN, i]), rows[UP, i])
    return gain, iterations


@compiled_inline
def _begin(curvature: Curvature, rows: Floats, duals: int, tolerance: float) -> None:
    """At no step. Each room is put where it would end if its variable were alone."""
    gain = tolerance
    for i in range(duals):
        gradient = rows[GRADIENT, i]
        step = gradient / (_entry(curvature, i, i) + rows[DIAGONAL, i])
        gain += gradient * min(max(step, rows[DOWN, i]), rows[UP, i])
    share = gain / rows.shape[1]
    for i in range(rows.shape[1]):
        rows[_PULL, i] = rows[GRADIENT, i]
        inside = _INSIDE * (rows[UP, i] - rows[DOWN, i]) + 1e-12
        for side in range(2):
            sign = 2 * side - 1
            room = min(inside, share / max(sign * rows[GRADIENT, i], 1e-300))
            rows[_ROOM + side, i] = max(sign * rows[DOWN + side, i], room)
            rows[_FORCE + side, i] = share / rows[_ROOM + side, i]


@compiled_inner
def _newton(factors: Curvature, rows: Floats, duals: int, target: float) -> float:
    """The moves that bring each room times its force to the target, and how far they can go."""
    size, fastest = rows.shape[1], 1.0
    for i in range(size):
        right = rows[_PULL, i]
        for side in range(2):
            sign, room, force = 2 * side - 1, rows[_ROOM + side, i], rows[_FORCE + side, i]
            aim = target - rows[_ROOM_MOVE + side, i] * rows[_FORCE_MOVE + side, i]
            error = sign * (rows[DOWN + side, i] - rows[_STEP, i]) - room
            rows[_ROOM_MOVE + side, i] = error
            rows[_FORCE_MOVE + side, i] = (aim - force * error) / room - force
            right -= sign * (force + rows[_FORCE_MOVE + side, i])
        rows[_RIGHT, i], rows[_MOVE, i] = right, right if i < duals else -right
    _solve(factors, rows[_PIVOT], rows[_MOVE])
    for side in range(2):
        for i in range(size):
            room, force = rows[_ROOM + side, i], rows[_FORCE + side, i]
            move = (2 * side - 1) * rows[_MOVE, i]
            rows[_ROOM_MOVE + side, i] -= move
            rows[_FORCE_MOVE + side, i] += force / room * move
            fall = max(-rows[_ROOM_MOVE + side, i] / room, -rows[_FORCE_MOVE + side, i] / force)
            fastest = max(fastest, fall)
    return 1 / fastest


@compiled_inline
def _entry(curvature: Curvature, i: int, j: int) -> float:
    """Of the upper triangle."""
    origin, end, entries, border = curvature
    if j >= len(end):
        return border[i, j - len(end)] if i < len(border) else 0.0
    return entries[origin[i] + j] if j < end[i] else 0.0


@compiled_inner
def _factorise(curvature: Curvature, factors: Curvature, rows: Floats, duals: int) -> None:
    """Gaussian elimination, which leaves the upper triangle and each pivot's reciprocal."""
    origin, end, entries, border = factors
    inner, size, width, pivot = len(end), rows.shape[1], border.shape[1], rows[_PIVOT]
    for j in range(len(entries)):
        entries[j] = curvature.entries[j]
    for i in range(duals):
        for j in range(width):
            border[i, j] = curvature.border[i, j]
    for i in range(duals, size):
        for j in range(width):
            border[i, j] = 0.0
    for first in range(0, size, _PANEL):
        last, reach = min(first + _PANEL, size), 0
        for i in range(first, last):
            sign = 1.0 if i < duals else -1.0
            bend = max(sign * _entry(factors, i, i), 0.0)
            pivot[i] = sign / (bend + rows[DIAGONAL, i] + rows[_WEIGHT, i])
            reach = end[min(i, inner - 1)]
            for later in range(i + 1, reach):
                part = pivot[i] * entries[origin[i] + later]
                _subtract(entries[origin[later] :], entries[origin[i] :], part, later, reach)
            for later in range(i + 1, last):
                _subtract(border[later], border[i], pivot[i] * _entry(factors, i, later), 0, width)
        # The border's rows are short, so a panel of them is taken away at once.
        later = last if last < reach else max(last, inner)
        while later < size:
            a = pivot[first] * _entry(factors, first, later)
            b = pivot[first + 1] * _entry(factors, first + 1, later)
            c = pivot[first + 2] * _entry(factors, first + 2, later)
            d = pivot[first + 3] * _entry(factors, first + 3, later)
            if a != 0 or b != 0 or c != 0 or d != 0:
                target, k = border[later], later - inner
                one, two = border[first], border[first + 1]
                three, four = border[first + 2], border[first + 3]
                for j in range(np.uint64(max(k - (k - width) % 8, 0)), np.uint64(width)):
                    target[j] -= a * one[j] + b * two[j] + c * three[j] + d * four[j]
            later = inner if later + 1 == reach else later + 1


@compiled_inner
def _solve(factors: Curvature, pivot: Floats, x: Floats) -> None:
    origin, end, entries, border = factors
    inner, width = len(end), border.shape[1]
    outer = x[inner:]
    for i in range(len(x)):
        if i < inner:
            _subtract(x, entries[origin[i] :], x[i] * pivot[i], i + 1, end[i])
        _subtract(outer, border[i], x[i] * pivot[i], max(i + 1 - inner, 0), width)
    for i in range(len(x) - 1, -1, -1):
        known = _product(border[i], outer, max(i + 1 - inner, 0), width)
        if i < inner:
            known += _product(entries[origin[i] :], x, i + 1, end[i])
        x[i] = (x[i] - known) * pivot[i]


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
