"""The errors that past forecasts made, a day at a time, to be replayed on a new forecast."""

from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.tables.day import day_loads
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.finer import parts_in, time_of


class PastErrors(NamedTuple):
    """The first axes are past days and periods."""

    load_ratio: Floats  # actual over forecast, per bus
    units: Ints  # the profiled units that had errors
    more_mw: Floats  # actual less forecast, for each of them


class _Past(NamedTuple):
    first: str
    load: Floats
    available: Floats | None


def past_errors(day: Day, history: Any) -> PastErrors:
    """Each stretch begins at the time of day at which the history does."""
    if not isinstance(history, list | tuple) or len(history) != 2:
        raise InputError("history must be a pair: past forecasts, and the actuals for them")
    forecast, actual = (
        _in_steps_of(day, *pair) for pair in zip(history, ("forecasts", "actuals"), strict=True)
    )
    times = time_of(forecast.first), time_of(actual.first)
    if len(forecast.load) != len(actual.load) or (None not in times and times[0] != times[1]):
        raise InputError(
            f"the history has {len(forecast.load):,} periods of forecasts from {forecast.first}, "
            f"but {len(actual.load):,} of actuals from {actual.first}"
        )
    starts = np.arange(0, len(actual.load) - day.periods + 1, max(round(24 / day.hours), 1))
    if not len(starts):
        raise InputError(f"the history has {len(actual.load)} periods, and the plan {day.periods}")
    if (then := times[0]) and (now := time_of(day.labels[0])) and then.time() != now.time():
        raise InputError(
            f"the history begins at {actual.first} and the plan at {day.labels[0]}; "
            "they must begin at the same time of day"
        )
    ratio = np.divide(
        actual.load, forecast.load, out=np.ones(actual.load.shape), where=forecast.load > 0
    )
    more = np.zeros((len(ratio), len(day.rules)))
    if actual.available is not None and forecast.available is not None:
        more = (actual.available - forecast.available) * (day.rules.kind == "profiled")
    units, periods = np.flatnonzero(more.any(axis=0)), starts[:, None] + np.arange(day.periods)
    return PastErrors(ratio[periods], units, more[:, units][periods])


def _in_steps_of(day: Day, given: Any, what: str) -> _Past:
    """Shorter periods are averaged."""
    if isinstance(given, Day):
        given = as_day(given)
        for mine, theirs in (
            (day.grid.bus_ids, given.grid.bus_ids),
            (day.grid.unit_ids, given.grid.unit_ids),
        ):
            if not np.array_equal(mine, theirs):
                raise InputError(f"the history's {what} are for other buses or units than the plan")
        labels, minutes, arrays = given.labels, given.step_minutes, [given.load, given.p_max]
    else:
        labels, load, minutes, _ = day_loads(day.grid, given, None, usual_minutes=day.step_minutes)
        arrays = [load]
    parts = parts_in(day, minutes, f"the history's {what}:")
    whole = len(labels) // parts
    means = [mw[: whole * parts].reshape(whole, parts, mw.shape[1]).mean(axis=1) for mw in arrays]
    return _Past(labels[0], means[0], means[1] if len(means) > 1 else None)
