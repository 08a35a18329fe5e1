"""The tables of buses, branches, DC lines and shift factors."""

from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.records import text
from ucml.frames.columns import BY_BRANCHES, BY_SHIFT_FACTORS, COPPER_PLATE
from ucml.frames.source import Source
from ucml.frames.target import Target, tidy, unless
from ucml.frames.wide import read_wide
from ucml.instance.day import Day, Ratings
from ucml.instance.grid import Grid
from ucml.instance.tables import Branches, Buses, DcLines

_BASE_MVA = 100


class Network(NamedTuple):
    branches: Branches
    ratings: Ratings | None
    dc_lines: DcLines
    ptdf: Floats | None


def kind_of_network(grid: Grid) -> str:
    if grid.ptdf is None:
        return BY_BRANCHES
    return BY_SHIFT_FACTORS if len(grid.branches) else COPPER_PLATE


def write_network(day: Day, out: Target) -> None:
    grid, buses, lines = day.grid, day.grid.buses, day.grid.dc_lines
    words = {n: [x or None for x in getattr(buses, n).tolist()] for n in ("name", "area", "zone")}
    figures = {"base_load_mw": buses.load, "shunt_mw": buses.shunt, "in_service": buses.in_service}
    out.add("buses", {"bus": buses.ids, **figures, **words})
    _write_branches(day, out)
    out.add(
        "dc_lines",
        {
            "dc_line": lines.ids,
            **_ends(lines, buses),
            "min_mw": lines.p_min,
            "max_mw": lines.p_max,
            "efficiency": lines.efficiency,
            "loss_mw": lines.loss,
            "cost_per_mwh": lines.price,
        },
    )
    if kind_of_network(grid) == BY_SHIFT_FACTORS:
        out.add_wide("shift_factors", "branch", grid.branch_ids, buses.ids, np.array(grid.ptdf))


def _write_branches(day: Day, out: Target) -> None:
    grid, branches, ids = day.grid, day.grid.branches, day.grid.branch_ids
    normal, emergency = day.ratings or (branches.rating[None], branches.emergency_rating[None])
    columns: dict[str, Any] = {
        "branch": ids,
        "rating_mw": out.by_period(ids, "rating_mw", normal, np.inf),
        "emergency_rating_mw": out.by_period(ids, "emergency_rating_mw", emergency, normal),
        "contingency": np.isin(np.arange(len(ids)), np.r_[grid.outages, grid.skipped_outages]),
        "in_service": branches.in_service,
        "circuits": branches.circuits,
        "angle_min_deg": unless(tidy(np.degrees(branches.angle_min)), -np.inf),
        "angle_max_deg": unless(tidy(np.degrees(branches.angle_max)), np.inf),
    }
    if grid.ptdf is None:
        columns |= _ends(branches, grid.buses)
        columns["reactance_pu"] = tidy(branches.reactance * _BASE_MVA)
        columns["shift_deg"] = tidy(np.degrees(branches.shift))
    if day.given_penalties is not None:
        per_mwh = tidy(day.given_penalties.overload / day.hours)
        columns["overload_penalty"] = out.by_period(ids, "overload_penalty", per_mwh)
    out.add("branches", columns)


def _ends(lines: Branches | DcLines, buses: Buses) -> dict[str, np.ndarray]:
    return {"from_bus": buses.ids[lines.from_bus], "to_bus": buses.ids[lines.to_bus]}


def read_buses(source: Source) -> Buses:
    if not source.records("buses"):
        raise InputError(f"{source.sheet('buses').name}: there are no buses")
    defaults = {"base_load_mw": 0.0, "shunt_mw": 0.0, "in_service": True}
    defaults |= dict.fromkeys(("name", "area", "zone"), "")  # type: ignore[arg-type]
    columns = (source.column("buses", name, default) for name, default in defaults.items())
    return Buses(source.ids("buses"), *columns)


def read_network(source: Source, buses: Buses) -> Network:
    count, has_factors = len(source.records("branches")), "shift_factors" in source.tables
    usual = BY_BRANCHES if count or source.records("dc_lines") else COPPER_PLATE
    kind = source.settings.values.get("network", BY_SHIFT_FACTORS if has_factors else usual)
    if has_factors != (kind == BY_SHIFT_FACTORS) or (count and kind == COPPER_PLATE):
        fact = "a" if has_factors else "no"
        cause = f"is {kind}, but there are {count} branches and {fact} table of shift_factors"
        raise source.settings.error("network", cause)
    normal = source.by_period("branches", "rating_mw", np.inf)
    ratings = Ratings(normal, source.by_period("branches", "emergency_rating_mw", normal))
    varies = source.profiles["rating_mw"] or source.profiles["emergency_rating_mw"]
    branches = _branches(source, buses, ratings, has_ends=kind == BY_BRANCHES)
    ptdf = None if kind == BY_BRANCHES else np.zeros((count, len(buses)))
    if has_factors:
        ptdf = _shift_factors(source)
    return Network(branches, ratings if varies else None, _dc_lines(source, buses), ptdf)


def _branches(source: Source, buses: Buses, ratings: Ratings, has_ends: bool) -> Branches:
    ids, is_in = source.ids("branches"), source.column("branches", "in_service", True)
    if has_ends:
        start, end = (source.references("branches", n, "buses") for n in ("from_bus", "to_bus"))
        reactance = source.column("branches", "reactance_pu") / _BASE_MVA
        is_in = is_in & buses.in_service[start] & buses.in_service[end]
    else:
        start = end = np.full(len(ids), -1)
        reactance = np.zeros(len(ids))
    angles = {"shift_deg": 0.0, "angle_min_deg": -np.inf, "angle_max_deg": np.inf}
    shift, low, high = (np.radians(source.column("branches", *pair)) for pair in angles.items())
    circuits = source.column("branches", "circuits", 1.0)
    for row in np.flatnonzero(circuits % 1)[:1]:
        raise source.records("branches")[row].error("circuits", "must be a whole number")
    normal, emergency = (rating.min(axis=0) for rating in ratings)
    columns = start, end, reactance, shift, normal, emergency, is_in, circuits
    return Branches(ids, *columns, low, high)


def _dc_lines(source: Source, buses: Buses) -> DcLines:
    if not (records := source.records("dc_lines")):
        return DcLines.none()
    start, end = (source.references("dc_lines", n, "buses") for n in ("from_bus", "to_bus"))
    low, high = (source.column("dc_lines", name) for name in ("min_mw", "max_mw"))
    for row in np.flatnonzero(low > high)[:1]:
        raise records[row].error("min_mw", "is above max_mw")
    defaults = {"efficiency": 1.0, "loss_mw": 0.0, "cost_per_mwh": 0.0}
    efficiency, loss, price = (source.column("dc_lines", *pair) for pair in defaults.items())
    is_in = buses.in_service[start] & buses.in_service[end]
    columns = low * is_in, high * is_in, efficiency, loss * is_in, price
    return DcLines(source.ids("dc_lines"), start, end, *columns)


def _shift_factors(source: Source) -> Floats:
    sheet, branches, buses = source.sheet("shift_factors"), *map(source.rows, ("branches", "buses"))
    if (wide := read_wide(sheet, "branch", buses)) is None:
        raise InputError(f"{sheet.name}: its first row must have the heading branch")
    for heading in wide.headings:
        if heading not in buses:
            raise InputError(f"{sheet.name}: the column {quoted(heading)} is no bus")
    names = [text(row.cells[0]) for row in wide.rows]
    if sorted(names) != sorted(branches):
        odd = "".join(f"; see {quoted(name)}" for name in sorted(branches.keys() ^ set(names))[:1])
        raise InputError(f"{sheet.name}: needs one row for each branch{odd}")
    ptdf = np.zeros((len(branches), len(buses)))
    places = [branches[name] for name in names], [buses[name] for name in wide.headings]
    ptdf[np.ix_(*places)] = wide.numbers()
    return ptdf
