"""Climb the smoothed dual function."""

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.goal import Goal
from ucml.commitment.lagrangian.direction import direction
from ucml.commitment.lagrangian.dual import Dual, Point

_PAIRS = 6
_NEW_CURVATURE_EVERY = 2
_TRIALS = 8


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
    damping, small = 1.0, 0
    for count in range(steps):
        if point.value > cutoff or goal.seconds_left <= 0:
            break
        if count % _NEW_CURVATURE_EVERY == 0:
            curvature = dual.curvature(point)
        y, gradient = point.duals, point.gradient
        # Where nothing responds yet, a dual may about double in a step (Levenberg's damping).
        radius = reach + np.abs(y)
        diagonal = curvature.diagonal + damping * (np.abs(gradient) + 1e-2) / radius
        blocks = curvature._replace(diagonal=diagonal)
        step = direction(blocks, gradient, lower - y, upper - y, moves, changes)
        if gradient @ step <= 0:
            moves = changes = moves[:0]
            step = direction(blocks, gradient, lower - y, upper - y, moves, changes)
        if gradient @ step <= 0:
            step = (gradient / (diagonal + 1e3 / radius)).clip(lower - y, upper - y)
        step /= max(np.abs(step / radius).max() / 3, 1.0)
        slope, length = float(gradient @ step), 1.0
        if slope <= 1e-6 * tolerance:
            break
        for _ in range(_TRIALS):
            trial = dual.at(y + length * step)
            gain = trial.value - point.value
            if gain > 1e-4 * length * slope:
                break
            length *= max(0.5 * length * slope / (length * slope - gain), 0.1)
        else:
            break
        damping = max(damping / 2, 0.1) if length == 1 else min(damping * 2, 100.0)
        moves = np.vstack([length * step, moves[: _PAIRS - 1]])
        changes = np.vstack([gradient - trial.gradient, changes[: _PAIRS - 1]])
        # A row that nothing responds to gains little at first, but may prove infeasibility.
        is_far = (
            step * np.sign(trial.gradient) * (np.abs(trial.gradient) > 5e-3) > radius / 2
        ).any()
        point, small = trial, small + 1 if max(gain, slope / 4) < tolerance and not is_far else 0
        if small == 2:
            break
    return point
