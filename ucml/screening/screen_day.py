"""`ucml.screen_day`."""

import time

import numpy as np

from ucml import progress
from ucml.arrays import Floats
from ucml.errors import InfeasibleError
from ucml.instance.day import Day, as_day
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.status import OFF
from ucml.screening import closed_form, fast
from ucml.screening.day_certificates import CertificatePool
from ucml.screening.day_result import DayScreening
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Screening, Stages


def screen_day(day: Day) -> DayScreening:
    """Find the line limits that can bind in each period, and prove that the others cannot.

    A period's region ignores ramps, minimum times and reserve. It holds every dispatch of the
    coupled day, so what cannot bind there cannot bind in the day.

    Raises
    ------
    InfeasibleError
        If some period has no dispatch even on its own; it says which and why.
    """
    started, grid = time.perf_counter(), as_day(day).grid
    shared = Stages(grid.limit_count)
    anywhere = _kept_at_any_load(day, shared) if len(grid.outages) else None
    pool, periods = CertificatePool(grid), []
    with progress.task("periods", day.periods) as advance:
        for label, region in zip(day.labels, regions(day), strict=True):
            try:
                periods.append(_screen_period(region, anywhere, pool))
            except InfeasibleError as reason:
                raise InfeasibleError(f"{grid.name}: period {label}: {reason}") from None
            advance(1)
    lp_count = sum(part.lp_count for part in shared.done) + sum(p.lp_count for p in periods)
    return DayScreening(day, tuple(periods), lp_count, time.perf_counter() - started)


def _screen_period(region: Region, anywhere: Limits | None, pool: CertificatePool) -> Screening:
    stages = Stages(region.grid.limit_count)
    require_capacity(region)
    survivors = closed_form.survivors(region)
    stages.close("closed form", survivors.size, lp_count=0)
    if anywhere is not None:
        # The base limits all stay, because the closed form relies on them after an outage.
        survivors = survivors.take((survivors.outage < 0) | np.isin(survivors.keys, anywhere.keys))
        stages.close("whole day", survivors.size, lp_count=0)
    candidates, lp_count = pool.reduce(region, survivors)
    stages.close("certificates", candidates.size, lp_count)
    kept = fast.finish(region, candidates, stages)
    pool.record(region, candidates, kept)
    return Screening(region.grid, kept, "fast", "exact", (*stages.done,))


def regions(day: Day) -> list[Region]:
    return [_region(day.grid, low, high) for low, high in zip(*_net_loads(day), strict=True)]


def _net_loads(day: Day) -> tuple[Floats, Floats]:
    """The least and greatest load less output, per period and bus."""
    low, high = day.load.copy(), day.load.copy()
    for net, output in zip((high, low), day.output_range(), strict=True):
        np.subtract.at(net.T, day.grid.units.bus, output.T)
    return low, high


def _region(grid: Grid, low: Floats, high: Floats) -> Region:
    """Units' ranges change by period, so they enter as a range of load."""
    no_units = np.full(len(grid.units), OFF)
    return Region.build(grid, (high + low) / 2, (high - low) / 2, None, no_units)


def _kept_at_any_load(day: Day, stages: Stages) -> Limits | None:
    """The limits kept over a region that holds every period's; None if even that is empty.

    Most post-outage limits that survive the closed form fall here, once for all periods.
    """
    low, high = _net_loads(day)
    region = _region(day.grid, low.min(axis=0), high.max(axis=0))
    try:
        require_capacity(region)
        return fast.fast(region, stages, 1)
    except InfeasibleError:
        return None
