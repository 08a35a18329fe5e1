"""The actuals of a run of days: a system's real-time series, or a table of loads."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.rolling.roll import Operate
from ucml.commitment.rolling.schedules import begun_after
from ucml.errors import InputError
from ucml.formats.files import PathLike
from ucml.formats.rts_gmlc.real_time import RealTime
from ucml.formats.rts_gmlc.system import read_system
from ucml.formats.tables.day import day_loads
from ucml.formats.tables.times.window import Window
from ucml.instance.day import Day
from ucml.instance.finer import finer, parts_in, time_of
from ucml.instance.status import OFF
from ucml.realtime.ranges import with_ranges
from ucml.realtime.redispatch import redispatch

# From a forecast and the place of its first period in the run, to what really happened.
ActualDays = Callable[[Day, int], Day]


def operating(actual_days: ActualDays, quick_start: Any) -> Operate:
    def operate(plan: DaySolution, day: Day, first: int, before: DaySolution | None) -> DaySolution:
        actual = actual_days(day, first)
        actual = actual if before is None else begun_after(actual, before)
        return redispatch(plan, actual, quick_start=quick_start)

    return operate


def system_actuals(folder: PathLike, start: Any, periods: int) -> ActualDays:
    """Where a forecast was changed from the folder's, the actuals change in proportion."""
    system = read_system(folder)
    real_time, offset = RealTime(system), system.period_at(start)
    parts, per_day = real_time.parts, 1440 // system.clock.minutes
    for first in range(0, periods, per_day):  # a gap is better found now than after weeks of solves
        real_time.during(offset + first, min(per_day, periods - first))

    def actual_day(forecast: Day, first: int) -> Day:
        source, day = system.day(offset + first, forecast.periods), finer(forecast, parts)
        load, units, low, high = real_time.during(offset + first, forecast.periods)

        def changed(mw: Floats, new: Floats, old: Floats) -> Floats:
            ratio = np.divide(new, old, out=np.ones(old.shape), where=old != 0)
            return mw * ratio.repeat(parts, axis=0) + np.where(old == 0, new, 0).repeat(
                parts, axis=0
            )

        low = changed(low, forecast.p_min[:, units], source.p_min[:, units])
        high = changed(high, forecast.p_max[:, units], source.p_max[:, units])
        # A thermal unit derated to below its minimum cannot run. Others give what they have.
        status, is_out = np.array(day.status), (high < low) & (day.rules.kind[units] == "thermal")
        status[:, units] = np.where(is_out, OFF, status[:, units])
        day = replace(day, load=changed(load, forecast.load, source.load), status=status)
        return with_ranges(day, units, np.minimum(low, high), high)

    return actual_day


def table_actuals(like: Day, table: PathLike, start: Any, columns: Any, periods: int) -> ActualDays:
    """``like`` begins the run, which has so many periods."""
    window = Window.of(start, None)
    labels, load, minutes, _ = day_loads(like.grid, table, None, columns, window, like.step_minutes)
    parts = parts_in(like, minutes, f"{table}: its")
    times = time_of(labels[0]), time_of(like.labels[0])
    if None not in times and times[0] != times[1]:
        raise InputError(
            f"{table}: begins at {labels[0]}, but the forecast at {like.labels[0]}; "
            "start= sets both"
        )
    if len(load) < parts * periods:
        raise InputError(
            f"{table}: has {len(load) * minutes / 60:g} hours, but the run has "
            f"{periods * like.hours:g}"
        )

    def actual_day(forecast: Day, first: int) -> Day:
        own = load[first * parts : (first + forecast.periods) * parts]
        return replace(finer(forecast, parts), load=own)

    return actual_day


def system_history(folder: PathLike, like: Day) -> tuple[Day, Day]:
    """A system's forecasts from the time of day at which ``like`` begins, and the actuals."""
    system = read_system(folder)
    real_time, per_day = RealTime(system), 1440 // system.clock.minutes
    first = system.period_at(None)
    first += (system.period_at(like.labels[0]) - first) % per_day
    forecast = system.day(first, system.end - first)
    load, p_max = np.array(forecast.load), np.array(forecast.p_max)
    for t in range(0, forecast.periods, per_day):
        count = min(per_day, forecast.periods - t)
        actual = real_time.during(first + t, count, is_joined_up=False)
        load[t : t + count], p_max[t : t + count, actual.units] = (
            mw.reshape(count, real_time.parts, -1).mean(axis=1)
            for mw in (actual.load, actual.p_max)
        )
    high = p_max[:, actual.units]
    low = np.minimum(forecast.p_min[:, actual.units], high)
    return forecast, with_ranges(replace(forecast, load=load), actual.units, low, high)
