"""Choose how a model starts a solve by default, by timing each way on calibration loads."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from ucml import progress
from ucml.arrays import Floats
from ucml.learning.cuts import NO_MODEL, STARTS
from ucml.learning.period_model import PeriodModel

_MOST_LOADS, _MOST_SECONDS = 200, 4.0
_LOADS_PER_TURN = 5
_CLEARLY_FASTER = 0.95


def time_starts(
    model: PeriodModel, loads: Floats, mip_gap: float, time_limit: float | None
) -> dict[str, float]:
    """Mean CPU seconds per load for each of `STARTS`. They take turns on the same loads."""
    loads = loads[np.random.default_rng(0).permutation(len(loads))[:_MOST_LOADS]]
    seconds, done = dict.fromkeys(STARTS, 0.0), 0
    with threadpool_limits(1), progress.task("timing starts", len(loads)) as advance:
        for start in STARTS:  # loads the compiled code
            model.solve(loads[0], mip_gap, start, False, _MOST_SECONDS / len(STARTS))
        while done < len(loads) and sum(seconds.values()) < _MOST_SECONDS:
            turn = loads[done : done + min(done + 1, _LOADS_PER_TURN)]
            for start in STARTS:
                began = time.process_time()
                for load in turn:
                    model.solve(load, mip_gap, start, False, time_limit)
                seconds[start] += time.process_time() - began
            done += len(turn)
            advance(len(turn))
    return {start: total / done for start, total in seconds.items()}


def fastest_start(seconds: dict[str, float]) -> str:
    """The model is left out unless it clearly helps, so that it never makes a solve slower."""
    best = min(seconds, key=seconds.__getitem__)
    return best if seconds[best] < _CLEARLY_FASTER * seconds[NO_MODEL] else NO_MODEL
