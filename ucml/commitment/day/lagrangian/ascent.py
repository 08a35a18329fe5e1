"""Climb the smoothed dual function."""

import math

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day.lagrangian.direction import direction
from ucml.commitment.day.lagrangian.dual import Dual, Point
from ucml.commitment.goal import Goal

_PAIRS = 6  # of L-BFGS
_REACH = 0.3  # of the usual price: a dual's radius is its size plus this
_LONGEST_STEP = 3  # radii
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 15.0, 0.1, 100.0
_HELD, _OVERSHOT = 0.7, -0.5  # parts of a gradient that are left after a step
_STEADY = 0.02  # a gradient that changes by less than this part meets no response
_FLAT_MW, _BROKEN_MW = 1e-2, 5e-3
_STIFF_MW = 1e3  # per radius: the curvature of a plain gradient step
_FAR = 10  # tolerances that a steady row must promise, for the climb to go on
_SMALL_STEPS = 2  # in a row end the climb
_GROWTH = 30  # of the line search's first length, from step to step
_TRIALS = 8
_ENOUGH_GAIN = 1e-4  # of the slope (Armijo)
_LEAST_BACK_OFF, _MOST_BACK_OFF = 0.02, 0.9


def ascend(
    dual: Dual,
    duals: Floats,
    price_scale: float,
    tolerance: float,
    steps: int,
    cutoff: float,
    goal: Goal,
) -> Point:
    """Stops once steps gain less than ``tolerance``, or the value passes ``cutoff``."""
    point, (lower, upper) = dual.at(duals), dual.relaxation.bounds
    moves = changes = np.zeros((0, len(duals)))
    reach = _REACH * price_scale / dual.relaxation.largest_entry
    damping, small, length = np.full(len(duals), _FIRST_DAMPING), 0, 1.0
    for _ in range(steps):
        if point.value > cutoff or goal.seconds_left <= 0:
            break
        curvature = dual.curvature(point)
        y, gradient = point.duals, point.gradient
        down, up, radius = lower - y, upper - y, reach + np.abs(y)
        # Where nothing responds yet, a dual moves by its radius over its damping (Levenberg).
        diagonal = damping * (np.abs(gradient) + _FLAT_MW) / radius
        step = direction(curvature, diagonal, gradient, down, up, moves, changes)
        if gradient @ step <= 0:
            moves = changes = moves[:0]
            step = direction(curvature, diagonal, gradient, down, up, moves, changes)
        if gradient @ step <= 0:
            step = (gradient / (diagonal + _STIFF_MW / radius)).clip(down, up)
        step /= max(np.abs(step / radius).max() / _LONGEST_STEP, 1.0)
        if (slope := float(gradient @ step)) <= 1e-6 * tolerance:
            break
        first, trial, length = _line_search(dual, point, step, min(_GROWTH * length, 1.0))
        if (gain := trial.value - point.value) <= 0:
            break
        # A dual whose gradient held may go further next time, and one that overshot less far.
        size = np.where(gradient != 0, gradient, np.inf)
        left = first.gradient / size
        damping *= np.where(left > _HELD, 0.5, 1 + 2 * (left < _OVERSHOT))
        damping = damping.clip(_LEAST_DAMPING, _MOST_DAMPING)
        moves = np.vstack([length * step, moves[: _PAIRS - 1]])
        changes = np.vstack([gradient - trial.gradient, changes[: _PAIRS - 1]])
        point = trial
        if max(gain, slope / 4) >= tolerance:
            small = 0
            continue
        # A row that nothing responds to gains little at first, but may have far to go.
        is_steady = np.abs(trial.gradient / size - 1) < _STEADY
        ahead = is_steady * np.abs(gradient) * np.minimum(radius, np.where(gradient > 0, up, -down))
        is_running = (step * trial.gradient > 0) & (np.abs(trial.gradient) > _BROKEN_MW)
        is_far = (is_running & (np.abs(step) > radius / 2)).any() or ahead.max() > _FAR * tolerance
        if (small := 0 if is_far else small + 1) == _SMALL_STEPS:
            break
    return point


def _line_search(
    dual: Dual, point: Point, step: Floats, length: float
) -> tuple[Point, Point, float]:
    """The first point tried, the last, and its length. It backs off by cubic interpolation."""
    slope = float(point.gradient @ step)
    first = trial = dual.at(point.duals + length * step)
    for _ in range(_TRIALS):
        mean, end = (trial.value - point.value) / length, float(trial.gradient @ step)
        if mean > _ENOUGH_GAIN * slope:
            break
        bend = slope + end - 3 * mean
        root = math.sqrt(max(bend * bend - slope * end, 0.0))
        part = 1 - (root + bend - end) / max(slope - end + 2 * root, 1e-300)
        length *= min(max(part, _LEAST_BACK_OFF), _MOST_BACK_OFF)
        trial = dual.at(point.duals + length * step)
    return first, trial, length
