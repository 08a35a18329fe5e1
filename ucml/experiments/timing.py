"""Time one call per load."""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.experiments.settings import Effort
from ucml.instance.grid import Grid

_LEAST_LOADS = 3
_LOADS_PER_TURN = 20
_MOST_ENTRIES = 10_000_000


class Timings(NamedTuple):
    seconds: Floats  # per load, for the first loads
    values: Floats


def timed(call: Callable[[Floats], float], loads: Floats, effort: Effort) -> Timings:
    """Go through the loads until the effort is spent."""
    return timed_in_turns({"": call}, loads, effort)[""]


def timed_in_turns(
    calls: Mapping[str, Callable[[Floats], float]],
    loads: Floats,
    effort: Effort,
    advance: Callable[[int], object] = lambda loads: None,
) -> dict[str, Timings]:
    """Each call gets the effort. They take turns, so that a machine's drift falls on all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    values: dict[str, list[float]] = {name: [] for name in calls}
    loads = loads[: effort.loads]
    for turn in np.split(loads, range(_LOADS_PER_TURN, len(loads), _LOADS_PER_TURN)):
        for name, call in calls.items():
            for load in turn:
                if len(seconds[name]) >= _LEAST_LOADS and sum(seconds[name]) > effort.seconds:
                    break
                started = time.perf_counter()
                values[name].append(call(load))
                seconds[name].append(time.perf_counter() - started)
        advance(len(turn))
    return {name: Timings(np.array(seconds[name]), np.array(values[name], float)) for name in calls}


def fits_whole(grid: Grid) -> bool:
    """Whether a model with a dense row for every limit is small enough to be worth timing."""
    return grid.limit_count // 2 * len(grid.units) <= _MOST_ENTRIES


def worst_excess(cost: Floats, reference: Floats) -> float:
    """The largest relative excess over the reference, on the loads that both have."""
    count = min(len(cost), len(reference))
    excess = (cost[:count] - reference[:count]) / np.maximum(np.abs(reference[:count]), 1e-9)
    return float(np.max(excess))
