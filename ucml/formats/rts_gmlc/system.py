"""A whole system, read once, from which any run of periods can be taken as a `Day`."""

import os
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ucml.arrays import as_number
from ucml.errors import InputError
from ucml.formats.files import PathLike, listed
from ucml.formats.matpower import pglib
from ucml.formats.network_kinds import kind_of
from ucml.formats.rts_gmlc import network, storage
from ucml.formats.rts_gmlc.folder import Folder, source_folder
from ucml.formats.rts_gmlc.generators import read_generators
from ucml.formats.rts_gmlc.rates import read_rates
from ucml.formats.rts_gmlc.reserves import read_reserves
from ucml.formats.rts_gmlc.series import Clock, Pointers
from ucml.formats.rts_gmlc.source_table import Record, heading_key
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules
from ucml.instance.status import OFF
from ucml.instance.tables import Units

_last_read: dict[Path, "System"] = {}


def is_folder(source: object) -> TypeGuard[PathLike]:
    """Whether the source names a system's folder. A case keeps its name beside its results."""
    if not isinstance(source, str | os.PathLike):
        return False
    # Path.is_dir raises on a name that is too long.
    exists = os.path.isdir(os.path.expanduser(source))  # noqa: PTH111, PTH112
    if not exists or source_folder(source) is not None:
        return exists
    return pglib.find(str(source)) is None and kind_of(source) is None


def read_day(path: PathLike, start: Any, hours: Any, all_reserves: bool) -> Day:
    """These hours of the system, with a warning that names what the model leaves out."""
    system = read_system(path, all_reserves)
    first = system.period_at(start)
    day = system.day(first, system.periods_in(24 if hours is None else hours, first))
    system.folder.warn()
    return day


def read_system(path: PathLike, all_reserves: bool = False) -> "System":
    """The system in this folder. The last one read is kept for as long as its files stand."""
    tables = source_folder(path)
    if tables is None:
        raise InputError(
            f"{path}: this folder has no bus.csv, and no SourceData with one, so it is not a "
            "system laid out like RTS-GMLC"
        )
    system = _last_read.get(tables)
    if system is None or system.all_reserves != all_reserves or not system.folder.is_unchanged():
        _last_read.clear()
        system = _last_read[tables] = System(Folder(tables), all_reserves)
    return system


class System:
    """Periods are numbered as by `Clock`. ``end`` is the first that some series lacks."""

    def __init__(self, folder: Folder, all_reserves: bool = False) -> None:
        self.folder, self.all_reserves = folder, all_reserves
        self.clock = clock_of(folder, "DAY_AHEAD", 60)
        products = _settings(folder).get("reserveproducts")
        scheduled = products.names("DAY_AHEAD") if products else None
        pointers = Pointers(folder, self.clock)
        bus_records = folder.table("bus.csv", "Bus ID").by_name("Bus ID")
        if not bus_records:
            raise InputError(f"{folder.path}: bus.csv has no buses")
        bus_rows, buses = list(bus_records.values()), network.read_buses(bus_records)
        positions = {name: place for place, name in enumerate(bus_records)}
        self.loads = network.read_loads(folder, pointers, bus_rows, buses)

        records = folder.table("gen.csv", "GEN UID").by_name("GEN UID")
        reservoirs = storage.read_reservoirs(folder, records)
        stores = {name: record for name, record in records.items() if storage.is_storage(record)}
        records = {name: record for name, record in records.items() if name not in stores}
        if stores and folder.find("storage.csv") is None:
            folder.left_out.append(f"the storage units {listed(list(stores))}, with no storage.csv")
            stores = {}
        self._storage = storage.read_storage(stores, reservoirs, positions, self.clock)
        if not records:
            raise InputError(f"{folder.path}: gen.csv has no generators")
        units = read_generators(folder, pointers, self.clock, records, reservoirs)
        self.units = list(units.values())
        self._rules = Rules.of([unit.rules for unit in self.units])
        self._fuel = np.array([r.text("Fuel", r.text("Unit Type")) for r in records.values()])
        self._rates: dict[str, Any] = read_rates(folder, list(records.values()))
        if kinds := [records[n].text("Unit Type") for n in reservoirs if n not in stores]:
            folder.left_out.append(f"the reservoirs of {listed(sorted(set(kinds)))} units")

        at = np.array([record.bus("Bus ID", positions) for record in records.values()])
        areas = [bus_rows[bus].text("Area", "") for bus in at]
        every_area = buses.area.tolist()
        self._reserves = read_reserves(
            folder, pointers, self.units, areas, every_area, scheduled, all_reserves
        )
        low, high = np.array([unit.mw[[0, -1]] for unit in self.units]).T
        in_service = np.array([unit.status != OFF for unit in self.units])
        self.grid = Grid(
            folder.name,
            buses,
            network.read_branches(folder, positions),
            Units(np.array(list(units)), at, low, high, in_service),
            costs=None,
            why_no_costs="a day's costs are by period; use ucml.solve_day",
            dc_lines=network.read_dc_lines(folder, positions),
        )
        self._first, self.end = _span(folder, pointers)

    def period_at(self, start: Any) -> int:
        """The period that begins at ``start``; for None, the first that every series has."""
        if start is None:
            return self._first
        try:
            time = datetime.fromisoformat(str(start))
        except ValueError:
            time = None
        if time is None or time.tzinfo or not isinstance(start, str | date | np.datetime64):
            raise InputError(
                "start must be a date such as 2020-07-06, or a time such as 2020-07-06T12:00 "
                f"with no time zone, not {start!r}"
            )
        period = self.clock.period(time)
        if period % 1:
            raise InputError(f"start is {start}, but periods are {self.clock.minutes} minutes long")
        if not self._first <= period < self.end:
            raise InputError(f"start is {start}, but {self._extent()}")
        return int(period)

    def periods_in(self, hours: Any, first: int) -> int:
        """How many periods these hours hold. The series must have them all from ``first`` on."""
        count = as_number(hours, "hours") * 60 / self.clock.minutes
        if count < 1 or abs(count - round(count)) > 1e-9:
            raise InputError(
                f"hours must be one or more whole periods of {self.clock.minutes} minutes, "
                f"not {hours}"
            )
        if first + count > self.end:
            asked = f"{hours:g} hours from {self.clock.label(first)}"
            raise InputError(f"{asked} are asked for, but {self._extent()}")
        return round(count)

    def day(self, first: int, count: int) -> Day:
        load = np.tile(self.grid.load, (count, 1))
        for total, buses, fractions in self.loads:
            load[:, buses] = np.outer(total.during(first, count), fractions)
        points = max(len(unit.mw) for unit in self.units)
        curves = zip(*(unit.during(first, count, points) for unit in self.units), strict=True)
        mw, hourly_cost, status = (np.stack(arrays, axis=1) for arrays in curves)
        return Day(
            grid=self.grid,
            labels=[self.clock.label(first + period) for period in range(count)],
            load=load,
            curve_mw=mw,
            curve_cost=hourly_cost * (self.clock.minutes / 60),
            status=status,
            rules=self._rules,
            reserves=tuple(product.during(first, count, self.clock) for product in self._reserves),
            step_minutes=float(self.clock.minutes),
            storage=storage.over_periods(self._storage, count),
            fuel=self._fuel,
            **self._rates,
        )

    def _extent(self) -> str:
        first, last = self.clock.label(self._first), self.clock.label(self.end - 1)
        return f"the series of {self.grid.name} run from {first} to {last}"


def clock_of(folder: Folder, simulation: str, usual_minutes: float) -> Clock:
    minutes = usual_minutes
    row = _settings(folder).get("periodresolution")
    if row and (simulation == "DAY_AHEAD" or row.has(simulation)):
        minutes = row.number(simulation, least=60) / 60
        if minutes % 1 or 1440 % minutes:
            raise row.error(simulation, "must be seconds that make whole minutes and divide a day")
    return Clock(int(minutes))


def _settings(folder: Folder) -> dict[str, Record]:
    table = folder.optional_table("simulation_objects.csv", "Simulation_Parameters")
    return {heading_key(row.text("Simulation_Parameters")): row for row in table or ()}


def _span(folder: Folder, pointers: Pointers) -> tuple[int, int]:
    """The first period that every series has, and the one after the last."""
    if not pointers.taken:
        raise InputError(
            f"{folder.path}: timeseries_pointers.csv has no DAY_AHEAD series of a load or a unit"
        )
    if pointers.unused:
        names = [f"{r.text('Parameter')} of {r.text('Object')}" for r in pointers.unused.values()]
        folder.left_out.append(f"the series {listed(names)}")
    latest = max(pointers.taken, key=lambda series: series.periods[0])
    earliest = min(pointers.taken, key=lambda series: series.periods[-1])
    if latest.periods[0] > earliest.periods[-1]:
        raise InputError(f"{latest.file}: begins after {earliest.file} ends")
    return int(latest.periods[0]), int(earliest.periods[-1]) + 1
