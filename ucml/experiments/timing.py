"""Time one call per load."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.experiments.settings import Effort
from ucml.grid.model import Grid

_LEAST_LOADS = 3
_MOST_ENTRIES = 10_000_000


class Timings(NamedTuple):
    seconds: Floats  # per load, for the first loads
    values: Floats


def timed(call: Callable[[Floats], float], loads: Floats, effort: Effort) -> Timings:
    """Go through the loads until the effort is spent."""
    seconds: list[float] = []
    values = []
    for load in loads[: effort.loads]:
        if len(seconds) >= _LEAST_LOADS and sum(seconds) > effort.seconds:
            break
        started = time.perf_counter()
        values.append(call(load))
        seconds.append(time.perf_counter() - started)
    return Timings(np.array(seconds), np.array(values, dtype=float))


def fits_whole(grid: Grid) -> bool:
    """Whether a model with a dense row for every limit is small enough to be worth timing."""
    return grid.limit_count // 2 * len(grid.units) <= _MOST_ENTRIES


def worst_excess(cost: Floats, reference: Floats) -> float:
    """The largest relative excess over the reference, on the loads that both have."""
    count = min(len(cost), len(reference))
    excess = (cost[:count] - reference[:count]) / np.maximum(np.abs(reference[:count]), 1e-9)
    return float(np.max(excess))
