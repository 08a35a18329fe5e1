"""Climb the smoothed dual function."""

import math

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day.lagrangian.direction import direction
from ucml.commitment.day.lagrangian.dual import Dual, Point
from ucml.commitment.goal import Goal

_PAIRS = 6
_NEW_CURVATURE_EVERY = 2
_TRIALS = 8
_BROKEN_MW = 5e-3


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
    reach = 0.3 * price_scale / dual.relaxation.largest_entry
    reach[dual.relaxation.weights[0]] = 2.0
    damping, small, length = np.full(len(duals), 5.0), 0, 1.0
    for count in range(steps):
        if point.value > cutoff or goal.seconds_left <= 0:
            break
        if count % _NEW_CURVATURE_EVERY == 0:
            curvature = dual.curvature(point)
        y, gradient = point.duals, point.gradient
        down, up, radius = lower - y, upper - y, reach + np.abs(y)
        # Where nothing responds yet, a dual moves by its radius over its damping (Levenberg).
        diagonal = curvature.diagonal + damping * (np.abs(gradient) + 1e-2) / radius
        blocks = curvature._replace(diagonal=diagonal)
        step = direction(blocks, gradient, down, up, moves, changes)
        if gradient @ step <= 0:
            moves = changes = moves[:0]
            step = direction(blocks, gradient, down, up, moves, changes)
        if gradient @ step <= 0:
            step = (gradient / (diagonal + 1e3 / radius)).clip(down, up)
        step /= max(np.abs(step / radius).max() / 3, 1.0)
        if (slope := float(gradient @ step)) <= 1e-6 * tolerance:
            break
        first, trial, length = _line_search(dual, point, step, min(3 * length, 1.0))
        if (gain := trial.value - point.value) <= 0:
            break
        # A dual whose gradient held may go further next time, and one that overshot less far.
        size = np.where(gradient != 0, gradient, np.inf)
        held = first.gradient / size
        damping = (damping * np.where(held > 0.7, 0.5, 1 + 2 * (held < -0.5))).clip(0.1, 100)
        moves = np.vstack([length * step, moves[: _PAIRS - 1]])
        changes = np.vstack([gradient - trial.gradient, changes[: _PAIRS - 1]])
        # A row that nothing responds to gains little at first, but may have far to go.
        is_steady = np.abs(trial.gradient / size - 1) < 0.02
        ahead = is_steady * np.abs(gradient) * np.minimum(radius, np.where(gradient > 0, up, -down))
        is_running = (step * trial.gradient > 0) & (np.abs(trial.gradient) > _BROKEN_MW)
        is_far = (is_running & (np.abs(step) > radius / 2)).any() or ahead.max() > 10 * tolerance
        point, small = trial, small + 1 if max(gain, slope / 4) < tolerance and not is_far else 0
        if small == 2:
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
        if mean > 1e-4 * slope:
            break
        bend = slope + end - 3 * mean
        root = math.sqrt(max(bend * bend - slope * end, 0.0))
        part = 1 - (root + bend - end) / max(slope - end + 2 * root, 1e-300)
        length *= min(max(part, 0.02), 0.9)
        trial = dual.at(point.duals + length * step)
    return first, trial, length
