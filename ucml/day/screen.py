"""`ucml.screen_day`."""

import time

import numpy as np

from ucml import progress
from ucml.day.carry import Carried
from ucml.day.model import OFF, Day, as_day
from ucml.day.results import DayScreening
from ucml.errors import InfeasibleError
from ucml.screening import closed_form, fast
from ucml.screening.anchor import require_capacity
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
    carried = Carried(grid)
    periods = []
    with progress.task("periods", day.periods) as advance:
        for label, region in zip(day.labels, regions(day), strict=True):
            stages = Stages(grid.limit_count)
            try:
                require_capacity(region)
                survivors = closed_form.survivors(region)
                stages.close("closed form", survivors.size, lp_count=0)
                doubtful, lp_count = carried.thin(region, survivors)
                stages.close("certificates", doubtful.size, lp_count)
                kept = fast.finish(region, doubtful, stages)
            except InfeasibleError as reason:
                raise InfeasibleError(f"{grid.name}: period {label}: {reason}") from None
            carried.note(region, doubtful, kept)
            periods.append(Screening(grid, kept, "fast", "exact", (*stages.done,)))
            advance(1)
    return DayScreening(day, tuple(periods), time.perf_counter() - started)


def regions(day: Day) -> list[Region]:
    """Each period's region. Ranges change by period, so the units enter as uncertain load."""
    grid, built = day.grid, []
    for load, low, high in zip(day.load, *day.output_range(), strict=True):
        middle, swing = (
            np.bincount(grid.units.bus, mw / 2, len(load)).astype(float)
            for mw in (high + low, high - low)
        )
        built.append(Region.build(grid, load - middle, swing, None, np.full(len(low), OFF)))
    return built
