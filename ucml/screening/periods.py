"""Screen each period of a day: exactly, or under a cost cut."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Ints
from ucml.errors import InfeasibleError
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, join
from ucml.screening import budget_bounds, closed_form, fast, soft_limits
from ucml.screening.day_certificates import CertificatePool
from ucml.screening.day_region import regions, whole_day_region
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Stages
from ucml.screening.screen import kept_limits, merges_columns

Kept = Iterator[tuple[Limits, Stages]]  # period by period


class PeriodCut(NamedTuple):
    """Two regions that hold every dispatch of one period whose day is within a cost bound."""

    region: Region  # its cut holds even where the priced limits are ignored
    tighter: Region  # its cut also counts the slack of those limits
    priced: Limits  # the cuts are proven from these, so a reduced model has to keep them


def exactly(day: Day, method: str, shared: Stages) -> Kept:
    """Each period's kept limits. Work done once for the whole day is logged in ``shared``."""
    each = regions(day, merges_columns(method))
    if method == "fast" and not day.soft:
        yield from _in_order(
            day, lambda own, grid: _hard_periods(day, own, grid, [each[t] for t in own], shared)
        )
        return
    for region in each:
        stages = Stages(region.grid.limit_count)
        if method == "fast":
            require_capacity(region)
            yield soft_limits.reached(region, stages), stages
        else:
            yield kept_limits(region, method, stages), stages


def within_budget(day: Day, cuts: Sequence[PeriodCut], method: str) -> Kept:
    """Each period's limits that can be reached under its cut, and those that prove the cut."""
    return _in_order(day, lambda periods, _: _within_budget([cuts[t] for t in periods], method))


def _in_order(day: Day, screen: Callable[[Ints, Grid], Kept]) -> Kept:
    """Only periods with the same branches in service can share work."""
    groups = [screen(periods, grid) for periods, grid in day.topologies]
    for number in day.topology:
        yield next(groups[number])


def _within_budget(cuts: Sequence[PeriodCut], method: str) -> Kept:
    if method == "fast":
        plain = [cut.region for cut in cuts]
        candidates = closed_form.candidates_by_period(plain, budget_bounds.flow_bounds(plain))
    for _, region, priced in cuts:
        stages = Stages(region.grid.limit_count)
        if method == "fast":
            require_capacity(region)
            limits = next(candidates)
            stages.close("closed form", limits.size, lp_count=0)
            limits = fast.finish(region, join([limits, priced.without(limits)]), stages)
        else:
            limits = kept_limits(region, method, stages)
        limits = closed_form.by_branch([limits, priced.without(limits)])
        stages.close("priced limits", limits.size, lp_count=0)
        yield limits, stages


def _hard_periods(day: Day, periods: Ints, grid: Grid, each: list[Region], shared: Stages) -> Kept:
    whole = whole_day_region(day, periods, grid) if len(grid.outages) else None
    anywhere = _kept_at_any_load(whole, shared) if whole else None
    bounds = np.array([closed_form.flow_bounds(region) for region in each])
    pool, by_period = CertificatePool(grid), closed_form.candidates_by_period(each, bounds)
    for region, limits in zip(each, by_period, strict=True):
        stages = Stages(region.grid.limit_count)
        require_capacity(region)
        stages.close("closed form", limits.size, lp_count=0)
        if anywhere is not None:
            # The base limits all stay, because the closed form relies on them after an outage.
            limits = limits.take((limits.outage < 0) | np.isin(limits.keys, anywhere.keys))
            stages.close("whole day", limits.size, lp_count=0)
        candidates, lp_count = pool.reduce(region, limits)
        stages.close("certificates", candidates.size, lp_count)
        kept = fast.finish(region, candidates, stages)
        pool.record(region, candidates, kept)
        yield kept, stages


def _kept_at_any_load(region: Region, stages: Stages) -> Limits | None:
    """The limits kept over a region that holds every period's; None if even that is empty.

    Most post-outage limits that survive the closed form fall here, once for all periods.
    """
    try:
        require_capacity(region)
        return fast.fast(region, stages, 1)
    except InfeasibleError:
        return None
