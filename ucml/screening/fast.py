"""The default method: a closed form for all limits, then a small LP for each that survives."""

import threading

import numpy as np

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.instance.limits import Limits
from ucml.parallel import in_threads
from ucml.screening import closed_form, probe
from ucml.screening.anchor import find_anchor
from ucml.screening.region import Region
from ucml.screening.result import Stages
from ucml.screening.small_lp import new_small_lp

_BATCH = 32


def fast(region: Region, stages: Stages, workers: int) -> Limits:
    limits = closed_form.survivors(region, workers)
    stages.close("closed form", limits.size, lp_count=0)
    return finish(region, limits, stages, workers)


def finish(region: Region, limits: Limits, stages: Stages, workers: int = 1) -> Limits:
    """The exact kept set, from any list of limits that implies all the others."""
    rhs = region.rhs(limits)
    small = new_small_lp(region, limits)
    anchor, lp_count = find_anchor(region, limits, rhs, small)
    if anchor is not None:  # without one the region may be empty, and then nothing is proven
        verdict = np.full(limits.size, probe.OPEN)
        probe.keep_touched(small.flows, limits, rhs, verdict)
        lp_count += _probe_all(region, limits, rhs, anchor, verdict, workers)
        limits = limits.take(verdict != probe.DROPPED)
    stages.close("small LPs", limits.size, lp_count)
    return limits


def _probe_all(
    region: Region, limits: Limits, rhs: Floats, anchor: Floats, verdict: Ints, workers: int
) -> int:
    curves = probe.distance_from(anchor, region.width)
    mine = threading.local()

    # Threads share the verdicts. A race costs at most a repeated LP: the answer is the same.
    def work(batch: Ints) -> tuple[int, int]:
        if not hasattr(mine, "small"):
            mine.small = new_small_lp(region, limits)
        return len(batch), probe.probe(mine.small, limits, rhs, curves, verdict, batch)

    size = max(_BATCH, limits.size // 1000)
    batches = np.split(np.arange(limits.size), range(size, limits.size, size))
    lp_count = 0
    with progress.task("small LPs", limits.size) as advance:
        for done, solved in in_threads(work, batches, workers):
            lp_count += solved
            advance(done)
    return lp_count
