"""Read an instance in UnitCommitment.jl's JSON format, versions 0.2 to 0.4."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError, UcmlWarning
from ucml.formats.omissions import omit
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.lines import LINES, PENALTY, per_line, read_lines, read_outages
from ucml.formats.ucjl.other_tools import refuse_other_formats
from ucml.formats.ucjl.remarks import SHED, doubts, omissions
from ucml.formats.ucjl.reserves import OLD_SHORTFALL, read_reserves, with_penalty
from ucml.formats.ucjl.size import require_size
from ucml.formats.ucjl.storage import STORAGE, read_storage
from ucml.formats.ucjl.units import LOADS, Clock, Unit, generator, price_sensitive_load
from ucml.instance.day import OVERLOAD_PENALTY, SHED_PENALTY, Day, Penalties
from ucml.instance.grid import Contingencies, Grid
from ucml.instance.rules import Rules
from ucml.instance.tables import Branches, Buses, Units

_SECTIONS = (
    *("Parameters", "Buses", "Generators", LINES, LOADS),
    *("Reserves", "Contingencies", STORAGE),
)
_HORIZONS = {"Time horizon (h)": 60, "Time (h)": 60, "Time horizon (min)": 1}
_MOST_PERIODS = 10_000


def read_instance(file: JsonObject, contingencies: Contingencies, soft: bool = False) -> Day:
    """``contingencies``, unless None, takes the place of the file's."""
    refuse_other_formats(file)
    file.allow_only(_SECTIONS)
    clock = _clock(file.object("Parameters"))
    buses = file.objects("Buses")
    if not buses:
        raise file.error("Buses", "there are none")
    require_size(file, clock.periods)
    for bus in buses.values():
        bus.allow_only(("Load (MW)",))
    load = np.array([bus.series("Load (MW)", clock.periods) for bus in buses.values()]).T.copy()
    units = _units(file, clock)
    points = np.arange(max(2, *(unit.mw.shape[1] for unit in units.values())))
    mw = np.stack([u.mw.take(points, axis=1, mode="clip") for u in units.values()], axis=1)
    cost = np.stack([u.cost.take(points, axis=1, mode="clip") for u in units.values()], axis=1)
    name = re.sub(r"(\.json)?(\.gz)?$", "", Path(file.place).name, flags=re.I)
    positions = file.positions("Buses")
    branches, ratings = read_lines(file, positions, clock.periods)
    grid = _grid(name, file, branches, load, units, mw)
    outages = read_outages(file) if contingencies is None else contingencies
    day = Day(
        grid=grid.with_contingencies(outages),
        labels=[str(period + 1) for period in range(clock.periods)],
        load=load,
        curve_mw=mw,
        curve_cost=cost,
        status=np.column_stack([unit.status for unit in units.values()]),
        rules=Rules.of([unit.rules for unit in units.values()]),
        reserves=read_reserves(file, list(units.values()), clock.periods),
        soft_in_source=True,
        soft=soft,
        step_minutes=60 / clock.per_hour,
        storage=read_storage(file, positions, clock.periods),
        ratings=ratings,
    )
    try:
        day = _with_penalties(day, file)
    except InputError:
        if soft:  # a hard day pays no penalty, whatever the file says
            raise
    for omission in omissions(file, day):
        omit(f"{name}: {omission}")
    for doubt in doubts(file, day):
        warnings.warn(f"{name}: {doubt}", UcmlWarning, stacklevel=4)
    return day


def _clock(parameters: JsonObject) -> Clock:
    version = str(parameters.get("Version", "0.2"))
    if not re.fullmatch(r"0\.[1-4](\.\d+)?", version):
        raise parameters.error("Version", f"{version[:20]} is not read; versions up to 0.4 are")
    others = ("Version", "Time step (min)", "Scenario name", "Scenario weight")
    parameters.allow_only((*_HORIZONS, SHED, OLD_SHORTFALL, *others, "Flexiramp penalty ($/MW)"))
    if parameters.number("Scenario weight", 1) != 1:
        cause = "scenarios are not modelled; delete the weight to solve this one on its own"
        raise parameters.error("Scenario weight", cause)
    key, *more = [key for key in _HORIZONS if key in parameters] or ["Time horizon (h)"]
    if more:
        raise parameters.error(key, f"the horizon is given again as {more[0]!r}")
    step = parameters.number("Time step (min)", 60, least=1)
    if step % 1 or 60 % step:
        raise parameters.error("Time step (min)", f"{step:g} does not divide 60")
    periods = round(parameters.number(key) * _HORIZONS[key] / step, 6)
    if periods % 1 or not 1 <= periods <= _MOST_PERIODS:
        raise parameters.error(key, f"must be a whole number of time steps, 1 to {_MOST_PERIODS}")
    return Clock(int(periods), int(60 // step))


def _units(file: JsonObject, clock: Clock) -> dict[str, Unit]:
    units = {name: generator(entry, clock) for name, entry in file.objects("Generators").items()}
    if not units:
        raise file.error("Generators", "there are none")
    for name, entry in file.objects(LOADS).items():
        if name in units:
            raise file.object(LOADS).error(name, "a generator has the same name")
        units[name] = price_sensitive_load(entry, clock)
    return units


def _grid(
    name: str,
    file: JsonObject,
    branches: Branches,
    load: Floats,
    units: dict[str, Unit],
    mw: Floats,
) -> Grid:
    buses = file.positions("Buses")
    entries = [unit.entry for unit in units.values()]
    at = np.array([entry.position("Bus", entry.get("Bus"), buses, "Buses") for entry in entries])
    low, high = mw.min(axis=(0, 2)), mw.max(axis=(0, 2))
    return Grid(
        name,
        Buses(np.array(list(buses)), load[0], 0 * load[0], np.ones(len(buses), dtype=bool)),
        branches,
        Units(np.array(list(units)), at, low, high, np.ones(len(units), dtype=bool)),
        costs=None,
        why_no_costs="a day's costs are by period; use ucml.solve_day",
        # A file with no lines means one balance for all its buses.
        ptdf=None if len(branches) else np.zeros((0, len(buses))),
    )


def _with_penalties(day: Day, file: JsonObject) -> Day:
    shed = file.object("Parameters").series(SHED, day.periods, SHED_PENALTY, least=0)
    overload = per_line(file, PENALTY, day.periods, OVERLOAD_PENALTY)
    reserves = tuple(with_penalty(reserve, file) for reserve in day.reserves)
    return replace(day, given_penalties=Penalties(shed, overload), reserves=reserves)
