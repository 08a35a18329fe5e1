"""The default method: a closed form for all limits, then a small LP for each candidate left."""

import threading

import numpy as np

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.instance.limits import Limits
from ucml.parallel import in_threads
from ucml.screening import closed_form, reachability
from ucml.screening.interior_point import find_interior_point
from ucml.screening.objectives import distance_from
from ucml.screening.region import Region
from ucml.screening.result import Stages
from ucml.screening.small_lp import SmallLp, new_small_lp

_BATCH = 32


def fast(region: Region, stages: Stages, workers: int) -> Limits:
    limits = closed_form.survivors(region, workers)
    stages.close("closed form", limits.size, lp_count=0)
    return finish(region, limits, stages, workers)


def finish(region: Region, limits: Limits, stages: Stages, workers: int = 1) -> Limits:
    """The exact kept set, from any list of limits that implies all the others."""
    targets = region.rhs(limits)
    rhs = targets + region.overload_of(limits)
    small = new_small_lp(region, limits)
    point, lp_count = find_interior_point(region, limits, rhs, small)
    if point is not None:  # without one the region may be empty, and then nothing is proven
        verdict = np.full(limits.size, reachability.OPEN)
        reachability.keep_touched(small.network.flows, limits, targets, verdict)
        lp_count += _decide_all(region, limits, rhs, targets, point, verdict, small, workers)
        limits = limits.take(verdict != reachability.DROPPED)
    stages.close("small LPs", limits.size, lp_count)
    return limits


def _decide_all(
    region: Region,
    limits: Limits,
    rhs: Floats,
    targets: Floats,
    point: Floats,
    verdict: Ints,
    first: SmallLp,
    workers: int,
) -> int:
    curves = distance_from(point, region.width)
    mine = threading.local()
    mine.small = first

    # Threads share the verdicts. A race costs at most a repeated LP: the answer is the same.
    def work(batch: Ints) -> tuple[int, int]:
        if not hasattr(mine, "small"):
            mine.small = new_small_lp(region, limits)
        return len(batch), reachability.decide(
            mine.small, limits, rhs, targets, curves, verdict, batch
        )

    size = max(_BATCH, limits.size // 1000)
    batches = np.split(np.arange(limits.size), range(size, limits.size, size))
    lp_count = 0
    with progress.task("small LPs", limits.size) as advance:
        for done, solved in in_threads(work, batches, workers):
            lp_count += solved
            advance(done)
    return lp_count
