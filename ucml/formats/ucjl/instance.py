"""Read an instance in UnitCommitment.jl's JSON format, versions 0.2 to 0.5."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError, UcmlWarning
from ucml.formats.omissions import omit
from ucml.formats.ucjl.buses import SHUNTS, read_buses
from ucml.formats.ucjl.interfaces import INTERFACES, read_interfaces
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.lines import BRANCHES, LINES, PENALTY, per_line, read_lines, read_outages
from ucml.formats.ucjl.other_tools import refuse_other_formats
from ucml.formats.ucjl.remarks import SHED, doubts, limited_branches, omissions
from ucml.formats.ucjl.reserves import OLD_SHORTFALL, read_reserves, with_penalty
from ucml.formats.ucjl.size import require_size
from ucml.formats.ucjl.storage import STORAGE, read_storage
from ucml.formats.ucjl.units import LOADS, Clock, Unit, generator, price_sensitive_load
from ucml.formats.ucjl.version import hard_if_negative, is_new
from ucml.formats.ucjl.virtuals import VIRTUALS, paired_ends, virtual_units
from ucml.instance.day import OVERLOAD_PENALTY, SHED_PENALTY, Day, Penalties
from ucml.instance.grid import Contingencies, Grid
from ucml.instance.rules import Rules
from ucml.instance.tables import Branches, Buses, Units

_SECTIONS = ("Parameters", "Buses", "Generators", LOADS, "Reserves", "Contingencies", STORAGE)
_NEW_SECTIONS = (BRANCHES, SHUNTS, INTERFACES, VIRTUALS)
_HORIZONS = {"Time horizon (h)": 60, "Time (h)": 60, "Time horizon (min)": 1}
_MOST_PERIODS = 10_000


def read_instance(file: JsonObject, contingencies: Contingencies, soft: bool = False) -> Day:
    """``contingencies``, unless None, takes the place of the file's."""
    refuse_other_formats(file)
    _check_sections(file)
    clock = _clock(file.object("Parameters"))
    if not file.objects("Buses"):
        raise file.error("Buses", "there are none")
    require_size(file, clock.periods)
    buses, load = read_buses(file, clock.periods)
    units = _units(file, clock)
    points = np.arange(max(2, *(unit.mw.shape[1] for unit in units.values())))
    mw = np.stack([u.mw.take(points, axis=1, mode="clip") for u in units.values()], axis=1)
    cost = np.stack([u.cost.take(points, axis=1, mode="clip") for u in units.values()], axis=1)
    name = re.sub(r"(\.json)?(\.gz)?$", "", Path(file.place).name, flags=re.I)
    positions = file.positions("Buses")
    branches, ratings = read_lines(file, positions, clock.periods)
    grid = _grid(name, file, buses, branches, units, mw)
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
    day = _with_constraints(day, file)
    if soft and is_new(file) and not _prices_something(day):
        day = replace(day, soft=False, soft_in_source=False)
    for omission in omissions(file, day):
        omit(f"{name}: {omission}")
    for doubt in doubts(file, day):
        warnings.warn(f"{name}: {doubt}", UcmlWarning, stacklevel=4)
    return day


def _check_sections(file: JsonObject) -> None:
    if "Parameters" in file and is_new(file):
        if LINES in file:
            raise file.error(LINES, f"version 0.5 has {BRANCHES!r} in its place")
        file.allow_only((*_SECTIONS, *_NEW_SECTIONS))
        return
    for section in filter(file.__contains__, _NEW_SECTIONS):
        raise file.error(section, "this needs the 'Version' 0.5 in 'Parameters'")
    file.allow_only((*_SECTIONS, LINES))


def _clock(parameters: JsonObject) -> Clock:
    others: tuple[str, ...] = ("Version", "Time step (min)", "Scenario name", "Scenario weight")
    others += ("Base MVA", "Investment cost weight")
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
    for name, entry in file.objects(VIRTUALS).items():
        ends = virtual_units(name, entry, clock.periods)
        if ends.keys() & units.keys() or name in file.objects(INTERFACES):
            raise file.object(VIRTUALS).error(name, "a generator, load or interface has this name")
        units |= ends
    return units


def _grid(
    name: str,
    file: JsonObject,
    buses: Buses,
    branches: Branches,
    units: dict[str, Unit],
    mw: Floats,
) -> Grid:
    positions = file.positions("Buses")
    places = [(unit.entry, unit.bus_key) for unit in units.values()]
    at = np.array(
        [entry.position(key, entry.get(key), positions, "Buses") for entry, key in places]
    )
    low, high = mw.min(axis=(0, 2)), mw.max(axis=(0, 2))
    return Grid(
        name,
        buses,
        branches,
        Units(np.array(list(units)), at, low, high, np.ones(len(units), dtype=bool)),
        costs=None,
        why_no_costs="a day's costs are by period; use ucml.solve_day",
        # A file with no lines means one balance for all its buses.
        ptdf=None if len(branches) else np.zeros((0, len(buses))),
        angle_limits=branches.has_angle_limits,
    )


def _with_penalties(day: Day, file: JsonObject) -> Day:
    least = -np.inf if is_new(file) else 0
    shed = file.object("Parameters").series(SHED, day.periods, SHED_PENALTY, least)
    overload = per_line(file, PENALTY, day.periods, OVERLOAD_PENALTY, least)
    penalties = Penalties(hard_if_negative(shed), hard_if_negative(overload))
    reserves = tuple(with_penalty(reserve, file) for reserve in day.reserves)
    return replace(day, given_penalties=penalties, reserves=reserves)


def _with_constraints(day: Day, file: JsonObject) -> Day:
    return replace(day, constraints=(*read_interfaces(file, day), *paired_ends(file, day)))


def _prices_something(day: Day) -> bool:
    """Whether being soft changes anything. A constraint's penalty counts on any day."""
    assert day.given_penalties is not None
    shed, overload = day.given_penalties
    prices = shed, overload[:, limited_branches(day)], day.shortfall_penalties
    return any(np.isfinite(each).any() for each in prices)
