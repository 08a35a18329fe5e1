"""The units of ``gen.csv``: thermal ones, and those whose output follows a series."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.files import listed, named, quoted
from ucml.formats.rts_gmlc import thermal
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.series import Clock, Pointers, Series
from ucml.formats.rts_gmlc.source_table import Record
from ucml.instance.status import FREE, OFF, ON

_WEATHER_TYPES = ("WIND", "PV", "RTPV", "CSP", "HYDRO", "ROR")


class Generator(NamedTuple):
    record: Record
    mw: Floats  # the curve's points, over every output that any period allows
    cost: Floats  # per hour
    status: int
    rules: dict[str, Any]
    low: Series | None = None  # MW, in place of the curve's ends
    high: Series | None = None

    def during(self, first: int, count: int, points: int) -> tuple[Floats, Floats, Ints]:
        """MW and cost per hour, shaped (periods, points), and the status in each period."""
        low, high = (
            np.full(count, end) if series is None else series.during(first, count)
            for series, end in ((self.low, self.mw[0]), (self.high, self.mw[-1]))
        )
        if self.low and self.high and (low > high).any():
            when = self.low.clock.label(first + int((low > high).argmax()))
            name = quoted(self.record.text("GEN UID"))
            raise InputError(
                f"{self.low.file}: the minimum of {name} is over its maximum at {when}"
            )
        # A thermal unit derated to below its minimum cannot run. Others give what they have.
        is_out = (self.status == FREE) & (high < low)
        if self.status == ON and self.low is None:
            low = np.minimum(low, high)
        high = np.maximum(low, high)
        mw = self.mw.take(np.arange(points), mode="clip").clip(low[:, None], high[:, None])
        return mw, np.interp(mw, self.mw, self.cost), np.where(is_out, OFF, self.status)


def read_generators(
    folder: Folder,
    pointers: Pointers,
    clock: Clock,
    records: Mapping[str, Record],
    reservoirs: Mapping[str, Record],
) -> dict[str, Generator]:
    """``reservoirs`` has the row of ``storage.csv`` for each unit that draws on one."""
    units, extended, constant, untimed = {}, [], [], []
    for name, record in records.items():
        low, high = (pointers.take("Generator", name, f"P{end} MW") for end in ("Min", "Max"))
        kind = record.text("Unit Type").upper()
        is_profiled = kind in _WEATHER_TYPES or bool(high and not thermal.is_thermal(record, clock))
        p_min, p_max = _stated_range(record, low, high, is_profiled)
        if high is None and name in reservoirs:
            reservoir = reservoirs[name].text("Storage")
            if inflow := pointers.take("Generator", reservoir, "Natural_Inflow", alias=name):
                high = inflow._replace(values=inflow.values.clip(max=p_max))
        for series in filter(None, (low, high)):
            refuse_negative(series, name)
        floor = min(p_min, low.values.min()) if low else p_min
        ceiling = max([p_max, *(series.values.max() for series in (low, high) if series)])
        if kind == "CSP" and high is None and p_max > 0:
            folder.left_out.append(f"the solar-thermal unit {named(name)}, which has no series")
            units[name] = Generator(record, np.zeros(2), np.zeros(2), OFF, {})
        elif is_profiled:
            # A solar-thermal unit's minimum is its turbine's, which need not run.
            mw = np.array([0 if kind == "CSP" else floor, ceiling])
            cost = mw * record.number("VOM", 0)
            units[name] = Generator(record, mw, cost, ON, {"kind": "profiled"}, low, high)
            constant += [name] * (high is None and p_max > 0)
        elif ceiling == 0:
            units[name] = Generator(record, np.zeros(2), np.zeros(2), OFF, {})
        else:
            if high is None or record.number("HR_avg_0", 0):
                record.number(thermal.FUEL_PRICE)  # a blank here is no sign of free fuel
            mw, cost = thermal.cost_curve(record, floor, ceiling)
            rules = thermal.thermal_rules(record, clock, low.values.max() if low else p_min)
            rules["initial_mw"] = p_min
            untimed += [name] * thermal.has_untimed_start(record)
            units[name] = Generator(record, mw, cost, FREE, rules, low, high)
            if thermal.fuel_price(record):
                points = thermal.heat_rate_points(record)
                extended += [name] * (not thermal.spans_range(points, floor, ceiling))
    thermals = [name for name, unit in units.items() if unit.status == FREE]
    if thermals and not any(c in records[thermals[0]].table for c in thermal.START_HEAT.values()):
        folder.doubts.append("gen.csv has no 'Start Heat Cold MBTU', so starts take no fuel")
    if untimed:
        folder.left_out.append(f"the start heats of {listed(untimed)} that have no start time")
    if constant:
        folder.doubts.append(f"{listed(constant)} have no series, and can always give 'PMax MW'")
    if extended:
        folder.doubts.append(
            f"the heat-rate curves of {listed(extended)} do not span their output, and are extended"
        )
    _set_initial_state(folder, clock, units)
    return units


def _stated_range(
    record: Record, low: Series | None, high: Series | None, is_profiled: bool
) -> tuple[float, float]:
    """``PMin MW`` and ``PMax MW``. A series, or else the heat-rate curve, stands in for a blank."""
    if record.has("PMax MW") or (high is None and "PMax MW" not in record.table):
        p_max = record.number("PMax MW", least=0)
    elif high is None:
        raise record.error("PMax MW", "the cell is empty, and the unit has no series of it")
    elif not is_profiled and thermal.fuel_price(record):
        raise record.error(
            "PMax MW", "the cell is empty, but the heat-rate curve is in parts of it"
        )
    else:
        p_max = high.values.max()
    if record.has("PMin MW") or "PMin MW" not in record.table:
        p_min = record.number("PMin MW", least=0)
    elif low is not None:
        return low.values.min(), p_max
    else:
        p_min = 0 if is_profiled else p_max * record.number("Output_pct_0", 0, least=0)
    if p_min > p_max and record.has("PMax MW"):
        raise record.error("PMin MW", f"is {p_min:g}, above the 'PMax MW' of {p_max:g}")
    return p_min, max(p_min, p_max)


def refuse_negative(series: Series, name: str) -> None:
    if series.values.min() < 0:
        when = series.clock.label(series.periods[series.values.argmin()])
        raise InputError(f"{series.file}: {quoted(name)} is negative at {when}")


def _set_initial_state(folder: Folder, clock: Clock, units: Mapping[str, Generator]) -> None:
    """``initial_status.csv`` has a column per unit: hours on (+) or off (-), and under that MW."""
    thermals = [name for name, unit in units.items() if unit.status == FREE]
    table = folder.optional_table("initial_status.csv", units)
    if table is None:
        return
    # A heading in another letter case stands for a unit, unless another unit is spelled just so.
    places = {name: table.place(name) for name in units}
    places = {
        name: place
        for name, place in places.items()
        if place is not None
        and (table.headings[place] == name or table.headings[place] not in units)
    }
    taken = set(places.values())
    if unknown := [
        name for place, name in enumerate(table.headings) if name and place not in taken
    ]:
        folder.left_out.append(f"the initial status of {listed(unknown)}")
    if not len(table):
        raise InputError(f"{table.name}: there are no rows under the header")
    status, *more = table
    for name in filter(places.__contains__, thermals):
        hours, unit = status.number(name), units[name]
        if hours == 0:
            raise status.error(name, "must be positive for hours on or negative for off, not 0")
        mw = more[0].number(name) if more and hours > 0 else unit.rules["initial_mw"]
        if not unit.mw[0] - 1e-3 <= mw <= unit.mw[-1] + 1e-3:
            raise more[0].error(name, f"{mw:g} MW is outside the range of a unit that is on")
        # Only whole periods count towards a minimum time.
        periods = max(1, int(abs(hours) * 60 / clock.minutes + 1e-9))
        unit.rules["initial_periods"] = periods if hours > 0 else -periods
        unit.rules["initial_mw"] = float(np.clip(mw, unit.mw[0], unit.mw[-1])) * (hours > 0)
