"""What might happen instead of the forecast. Each draw depends on the seed and its number alone."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints, as_floats
from ucml.compiled import compiled
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.day_check import users_copy
from ucml.realtime.history import PastErrors
from ucml.realtime.operation import Actuals
from ucml.realtime.ranges import with_ranges

_HOURLY_CORRELATION = 0.9  # of each error with itself an hour before
_WIND_CORRELATION = 0.5  # between two wind units
_MOST_MW = 1e7
_LOAD, _WIND, _OUTAGES = range(3)  # each has a stream of its own


@dataclass(frozen=True, eq=False)
class Draws:
    """Given loads, or past errors, or else seeded errors of these standard deviations."""

    count: int
    seed: int = 0
    given: Floats | None = None
    past: PastErrors | None = None
    load_error: float = 0.0
    bus_error: float = 0.0
    wind_error: float = 0.0
    forced_outages: bool = False

    def actuals(self, day: Day, numbers: Ints) -> Actuals:
        if self.given is not None:
            return Actuals.of_loads(self.given[numbers])
        if self.past is not None:
            units, load = self.past.units, day.load * self.past.load_ratio[numbers]
            available = day.p_max[:, units] + self.past.more_mw[numbers]
        else:
            units = wind_units(day)[: None if self.wind_error else 0]
            load = self._loads(day, numbers)
            error = np.array([self._errors(day, n, _WIND, 1 + len(units)) for n in numbers])
            shared, own = np.sqrt([_WIND_CORRELATION, 1 - _WIND_CORRELATION]) * self.wind_error
            available = day.p_max[:, units] * (1 + shared * error[..., :1] + own * error[..., 1:])
        low, high = day.p_min[:, units], day.p_max[:, units]
        available = available.clip(0, np.maximum(day.grid.units.p_max[units], high))
        is_must_take = (low == high).all(axis=0)
        low = np.where(is_must_take, available, np.minimum(low, available))
        return Actuals(load, units, low, available, self._outages(day, numbers))

    def _loads(self, day: Day, numbers: Ints) -> Floats:
        loaded = np.flatnonzero(day.load.any(axis=0))
        loads = np.zeros((len(numbers), *day.load.shape))
        forecast = np.ascontiguousarray(day.load[:, loaded])
        for number, own in zip(numbers, loads, strict=True):
            error = self._errors(day, number, _LOAD, 1 + len(loaded))
            _write_loads(forecast, error, self.load_error, self.bus_error, loaded, own)
        return loads

    def _errors(self, day: Day, number: int, stream: int, count: int) -> Floats:
        return _correlated(
            self._random(number, stream), day.periods, count, _HOURLY_CORRELATION**day.hours
        )

    def _outages(self, day: Day, numbers: Ints) -> Bools | None:
        """Every unit is available at first. One that fails is out for a period at least."""
        if not self.forced_outages or day.mttf is None or day.mttr is None:
            return None
        shape = 2, 1, len(day.mttf)
        times = np.array([self._random(n, _OUTAGES).standard_exponential(shape) for n in numbers])
        fails = np.floor(times[:, 0] * day.mttf / day.hours)
        is_back = fails + np.ceil(times[:, 1] * day.mttr / day.hours).clip(min=1)
        now = np.arange(day.periods)[:, None]
        return (fails <= now) & (now < is_back)

    def _random(self, number: int, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, number, stream])

    def day(self, day: Day, number: int) -> Day:
        """One draw as a day of its own."""
        load, units, low, high, is_out = self.actuals(day, np.array([number]))
        day = with_ranges(replace(day, load=load[0]), units, low[0], high[0])
        for unit, when in zip(
            day.grid.unit_ids, () if is_out is None else is_out[0].T, strict=False
        ):
            if when.any():
                day = day.with_outage(unit=[unit], periods=np.flatnonzero(when))
        return users_copy(day)


@compiled
def _correlated(random: np.random.Generator, periods: int, count: int, kept: float) -> Floats:
    """Standard normal errors, each of which keeps this part of the one a period before."""
    errors, new = np.empty((periods, count)), (1 - kept**2) ** 0.5
    for t in range(periods):
        for k in range(count):
            error = random.standard_normal()
            errors[t, k] = kept * errors[t - 1, k] + new * error if t else error
    return errors


@compiled
def _write_loads(
    forecast: Floats, error: Floats, shared: float, own: float, buses: Ints, load: Floats
) -> None:
    for t in range(len(load)):
        for k in range(len(buses)):
            factor = 1 + shared * error[t, 0] + own * error[t, k + 1]
            load[t, buses[k]] = forecast[t, k] * max(factor, 0.0)


def wind_units(day: Day) -> Ints:
    """The profiled units whose fuel says wind or, on a day with no fuels, whose forecast varies."""
    if day.fuel is None:
        is_wind = np.ptp(day.p_max, axis=0) > 0
    else:
        is_wind = np.array([bool(re.search("wind", str(fuel), re.IGNORECASE)) for fuel in day.fuel])
    return np.flatnonzero(is_wind & (day.rules.kind == "profiled") & (day.p_min >= 0).all(axis=0))


def given_loads(day: Day, loads: Any) -> Floats:
    load = as_floats(loads, "loads")
    if load.ndim != 3 or load.shape[1:] != day.load.shape or not len(load):
        raise InputError(
            f"loads has shape {load.shape}, but needs (draws, {day.periods}, "
            f"{len(day.grid.buses)}): MW by draw, period and bus row"
        )
    for draw, own in enumerate(load):
        for t, bus in np.argwhere(~(np.abs(own) < _MOST_MW))[:1]:
            raise InputError(
                f"loads is {own[t, bus]:g} for draw {draw}, period {day.labels[t]}, bus "
                f"{day.grid.bus_ids[bus]}: it must be a number of MW under {_MOST_MW:g}"
            )
    return load
