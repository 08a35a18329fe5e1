"""`ucml.screen_day`."""

import time

import numpy as np

from ucml import progress
from ucml.errors import InfeasibleError, InputError
from ucml.instance.day import Day, as_day
from ucml.instance.limits import Limits
from ucml.screening import closed_form, fast, soft_limits
from ucml.screening.day_certificates import CertificatePool
from ucml.screening.day_region import regions, whole_day_region
from ucml.screening.day_result import DayScreening
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Screening, Stages

_MOST_KEPT = 25_000_000  # a gigabyte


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
    anywhere = _kept_at_any_load(day, shared) if len(grid.outages) and not day.soft else None
    pool, periods = CertificatePool(grid), []
    with progress.task("periods", day.periods) as advance:
        for label, region in zip(day.labels, regions(day), strict=True):
            try:
                periods.append(_screen_period(region, anywhere, pool))
            except InfeasibleError as reason:
                raise InfeasibleError(f"{grid.name}: period {label}: {reason}") from None
            _refuse_too_many(day, periods)
            advance(1)
    lp_count = sum(part.lp_count for part in shared.done) + sum(p.lp_count for p in periods)
    return DayScreening(day, tuple(periods), lp_count, time.perf_counter() - started)


def _refuse_too_many(day: Day, done: list[Screening]) -> None:
    expected = sum(period.kept for period in done) * day.periods // len(done)
    if day.soft and expected > _MOST_KEPT:
        raise InputError(
            f"{day.grid.name}: about {expected:,} limits can be reached if overloads are allowed, "
            f"and at most {_MOST_KEPT:,} are held; give a cost_bound, which bounds the overloads"
        )


def _screen_period(region: Region, anywhere: Limits | None, pool: CertificatePool) -> Screening:
    stages = Stages(region.grid.limit_count)
    require_capacity(region)
    if region.max_overload is not None:
        kept = soft_limits.reached(region, stages)
        return Screening(region.grid, kept, "fast", "exact", (*stages.done,))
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


def _kept_at_any_load(day: Day, stages: Stages) -> Limits | None:
    """The limits kept over a region that holds every period's; None if even that is empty.

    Most post-outage limits that survive the closed form fall here, once for all periods.
    """
    region = whole_day_region(day)
    try:
        require_capacity(region)
        return fast.fast(region, stages, 1)
    except InfeasibleError:
        return None
