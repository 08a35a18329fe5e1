"""Read an instance in UnitCommitment.jl's JSON format, versions 0.2 to 0.4."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike, listed
from ucml.formats.tables.cells import check_cells
from ucml.formats.ucjl.json_file import JsonObject, read_json
from ucml.formats.ucjl.lines import EMERGENCY, LINES, PENALTY, per_line, read_lines, read_outages
from ucml.formats.ucjl.storage import read_storage
from ucml.formats.ucjl.units import Clock, Unit, generator, price_sensitive_load
from ucml.instance.day import OVERLOAD_PENALTY, SHED_PENALTY, Day, Penalties, Reserve
from ucml.instance.grid import Contingencies, Grid
from ucml.instance.rules import Rules
from ucml.instance.tables import Branches, Buses, Units

_LOADS = "Price-sensitive loads"
_SECTIONS = (
    *("Parameters", "Buses", "Generators", LINES, _LOADS),
    *("Reserves", "Contingencies", "Storage units"),
)
_HORIZONS = {"Time horizon (h)": 60, "Time (h)": 60, "Time horizon (min)": 1}
_SHED, _SHORTFALL = "Power balance penalty ($/MW)", "Shortfall penalty ($/MW)"
_ANY_SHORTFALL = "Reserve shortfall penalty ($/MW)"
_MOST_PERIODS = 10_000


def read_instance(path: PathLike, contingencies: Contingencies, soft: bool = False) -> Day:
    """``contingencies``, unless None, takes the place of the file's."""
    file = read_json(path)
    file.allow_only(_SECTIONS)
    clock = _clock(file.object("Parameters"))
    buses = file.objects("Buses")
    check_cells(path, clock.periods * (len(buses) + len(file.objects("Generators"))))
    for bus in buses.values():
        bus.allow_only(("Load (MW)",))
    load = np.array([bus.series("Load (MW)", clock.periods) for bus in buses.values()]).T.copy()
    units = _units(file, clock)
    points = np.arange(max(2, *(unit.mw.shape[1] for unit in units.values())))
    check_cells(path, clock.periods * len(units) * len(points))
    mw = np.stack([u.mw.take(points, axis=1, mode="clip") for u in units.values()], axis=1)
    cost = np.stack([u.cost.take(points, axis=1, mode="clip") for u in units.values()], axis=1)
    name = re.sub(r"(\.json)?(\.gz)?$", "", Path(path).name, flags=re.I)
    check_cells(path, clock.periods * len(file.objects(LINES)))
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
        reserves=_reserves(file, list(units.values()), clock.periods),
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
    for doubt in _doubts(file, day):
        warnings.warn(f"{name}: {doubt}", UcmlWarning, stacklevel=3)
    return day


def _clock(parameters: JsonObject) -> Clock:
    version = str(parameters.get("Version", "0.2"))
    if not re.fullmatch(r"0\.[1-4](\.\d+)?", version):
        raise parameters.error("Version", f"{version[:20]} is not read; versions up to 0.4 are")
    others = ("Version", "Time step (min)", "Scenario name", "Scenario weight")
    parameters.allow_only((*_HORIZONS, _SHED, _ANY_SHORTFALL, *others, "Flexiramp penalty ($/MW)"))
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
    for name, entry in file.objects(_LOADS).items():
        if name in units:
            raise file.object(_LOADS).error(name, "a generator has the same name")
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
    """A negative penalty on a reserve's shortfall keeps that reserve hard."""
    parameters, named = file.object("Parameters"), file.object("Reserves", {})
    shed = parameters.series(_SHED, day.periods, SHED_PENALTY, least=0)
    overload = per_line(file, PENALTY, day.periods, OVERLOAD_PENALTY)
    reserves = []
    for reserve in day.reserves:
        penalty = parameters.number(_ANY_SHORTFALL, -1)
        if reserve.name in named:
            penalty = named.object(reserve.name).number(_SHORTFALL, penalty)
        reserves.append(reserve._replace(penalty=np.inf if penalty < 0 else penalty))
    return replace(day, given_penalties=Penalties(shed, overload), reserves=tuple(reserves))


def _reserves(file: JsonObject, units: list[Unit], periods: int) -> tuple[Reserve, ...]:
    section, old_key = file.object("Reserves", {}), "Provides spinning reserves?"
    if any(key.endswith("(MW)") for key in section.content):
        # Up to version 0.2 there is one reserve, and thermal units provide it by default.
        section.allow_only(("Spinning (MW)",))
        for unit in units:
            if unit.entry.items("Reserve eligibility", []):
                raise unit.entry.error("Reserve eligibility", "this file's reserve has no name")
        flags = [u.entry.flags(old_key, periods, "kind" not in u.rules) for u in units]
        amount = section.series("Spinning (MW)", periods, least=0)
        return (Reserve("spinning", amount, np.array(flags, dtype=bool).T),)
    names, reserves = file.positions("Reserves"), []
    eligible = np.zeros((len(names), periods, len(units)), dtype=bool)
    for g, (entry, *_) in enumerate(units):
        if names and old_key in entry:
            raise entry.error(old_key, "with named reserves, use 'Reserve eligibility'")
        for name in entry.items("Reserve eligibility", []) if names else []:
            eligible[entry.position("Reserve eligibility", name, names, "Reserves"), :, g] = True
    for (name, entry), mask in zip(file.objects("Reserves").items(), eligible, strict=True):
        if (kind := entry.text("Type")).lower() != "spinning":
            raise entry.error("Type", f"{kind[:60]!r} is not modelled; only spinning reserve is")
        entry.allow_only(("Type", "Amount (MW)", _SHORTFALL))
        reserves.append(Reserve(name, entry.series("Amount (MW)", periods, least=0), mask))
    return tuple(reserves)


def _doubts(file: JsonObject, day: Day) -> Iterator[str]:
    """What the file's author may not expect."""
    reserves = file.object("Reserves", {}).content.values()
    entries = [file.object("Parameters").content, *(r for r in reserves if isinstance(r, dict))]
    keys = set().union(*entries, *(line.content for line in file.objects(LINES).values()))
    priced = [key for key in (_SHED, _ANY_SHORTFALL, PENALTY, _SHORTFALL) if key in keys]
    if priced and not day.soft:
        yield (
            "line limits, the power balance and reserves are hard here, so the file's "
            f"{listed([repr(key) for key in priced])} cannot buy a violation; soft=true pays them"
        )
    unknown = (day.rules.kind == "thermal") & (day.rules.initial_periods == 0)
    if unknown.any():
        yield (
            f"units {listed(day.grid.unit_ids[unknown])} have no initial state, so they begin "
            "the day in any state at no cost"
        )
    if len(day.grid.outages) and len(day.grid.rated) and np.isinf(day.grid.emergency_rating).all():
        yield f"no line has an {EMERGENCY!r}, so the contingencies limit nothing"
