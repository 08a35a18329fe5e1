"""A system's ``REAL_TIME`` series: the actual loads, and what its units really had available."""

import warnings
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import listed
from ucml.formats.rts_gmlc.generators import refuse_negative
from ucml.formats.rts_gmlc.series import Pointers, Series
from ucml.formats.rts_gmlc.system import System, clock_of


class Actual(NamedTuple):
    """MW, with a row per real-time period."""

    load: Floats
    units: Ints  # those that have a series
    p_min: Floats
    p_max: Floats


class RealTime:
    """Where a series is missing the forecast stands in, joined up between its periods' middles."""

    def __init__(self, system: System) -> None:
        folder, self._system = system.folder, system
        clock = clock_of(folder, "REAL_TIME", 5)
        if system.clock.minutes % clock.minutes:
            raise InputError(
                f"{folder.name}: REAL_TIME periods of {clock.minutes} minutes do not make up the "
                f"DAY_AHEAD ones of {system.clock.minutes}"
            )
        pointers, missing = Pointers(folder, clock, "REAL_TIME"), []
        self._actual: dict[tuple[str, ...], Series] = {}
        forecasts = [load.total for load in system.loads]
        forecasts += [each for unit in system.units for each in (unit.low, unit.high) if each]
        for forecast in forecasts:
            category, name, parameter, alias = forecast.pointer
            if not pointers.has_file(category, name, parameter):
                pointers.discard(category, name, parameter)
                missing.append(forecast.file.name)
            elif series := pointers.take(category, name, parameter, alias):
                if category == "Generator":
                    refuse_negative(series, name)
                self._actual[forecast.pointer] = series
        self.parts = system.clock.minutes // clock.minutes if self._actual else 1
        others = [key[1] for key in pointers.unused if key[0] != "reserve"]
        for names, words in (
            (missing, "no REAL_TIME series is there for {}, so the forecast stands in"),
            (others, "the REAL_TIME series of {} have no forecast, and are not used"),
        ):
            if names:
                text = words.format(listed(list(dict.fromkeys(names))))
                warnings.warn(f"{folder.name}: {text}", UcmlWarning, stacklevel=2)

    def during(self, first: int, count: int, is_joined_up: bool = True) -> Actual:
        """For these day-ahead periods. A forecast that is not joined up keeps its means."""
        system, periods = self._system, count * self.parts
        load = np.tile(system.grid.load, (periods, 1))
        for total, buses, fractions in system.loads:
            load[:, buses] = np.outer(self._values(total, first, count, is_joined_up), fractions)
        units = np.flatnonzero([bool(unit.low or unit.high) for unit in system.units])
        ends = np.empty((2, periods, len(units)))
        for place, unit in enumerate(system.units[g] for g in units):
            for end, series, stated in zip(
                ends, (unit.low, unit.high), unit.mw[[0, -1]], strict=True
            ):
                end[:, place] = (
                    self._values(series, first, count, is_joined_up) if series else stated
                )
            if unit.high and unit.high.pointer[2] == "Natural_Inflow":
                ends[1, :, place] = ends[1, :, place].clip(max=unit.mw[-1])
        return Actual(load, units, *ends)

    def _values(self, forecast: Series, first: int, count: int, is_joined_up: bool) -> Floats:
        if actual := self._actual.get(forecast.pointer):
            return actual.during(first * self.parts, count * self.parts)
        if not is_joined_up:
            return forecast.during(first, count).repeat(self.parts)
        middles = first + (np.arange(count * self.parts) + 0.5) / self.parts
        return np.interp(middles, forecast.periods + 0.5, forecast.values)
