"""`Day.to_frames` and `Day.from_frames`: all the tables together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucml.changes.outage import with_outage
from ucml.formats.tables.unit_changes import described, with_room
from ucml.frames.columns import TABLES, VERSION
from ucml.frames.constraints import read_constraints, write_constraints
from ucml.frames.loads import read_loads, write_loads
from ucml.frames.network import Network, kind_of_network, read_buses, read_network, write_network
from ucml.frames.reserves import read_reserves, write_reserves
from ucml.frames.source import Source
from ucml.frames.storage import read_storage, write_storage
from ucml.frames.target import Target, kept_whole, tidy
from ucml.frames.units import Fleet, read_units, write_units
from ucml.instance.costs import CostCurves
from ucml.instance.day import OVERLOAD_PENALTY, SHED_PENALTY, Day, Penalties
from ucml.instance.day_check import as_day, users_copy
from ucml.instance.grid import Grid
from ucml.instance.tables import Buses


def to_frames(day: Day) -> dict[str, pd.DataFrame]:
    day = as_day(day)
    out = Target(day.labels)
    for write in (
        *(_write_settings, write_network, write_units, write_loads, write_storage),
        *(write_reserves, _write_outages, write_constraints),
    ):
        write(day, out)
    out.add("omissions", {"omission": list(dict.fromkeys(day.grid.omissions + day.omissions))})
    out.add_wide("profiles", "period", out.periods, list(out.profiles), out.profiles)
    return {name: out.frames[name] for name in TABLES if name in out.frames}


def from_frames(tables: Mapping[str, Any], where: str = "from_frames", name: str = "day") -> Day:
    """Each table is a DataFrame or a path. ``name`` serves if the settings have none."""
    source = Source(tables, where)
    settings, buses = source.settings.values, read_buses(source)
    name = settings.get("name", name)
    source.labels, load, step, remarks = read_loads(source, buses, name)
    source.hours = hours = step / 60
    if not source.has("buses", "base_load_mw"):
        buses = replace(buses, load=load[0])
    network, fleet = read_network(source, buses), read_units(source, buses, load)
    shape = len(load), *fleet.mw.shape[1:]
    day = Day(
        grid=_grid(source, name, buses, network, fleet),
        labels=source.labels,
        load=load,
        curve_mw=np.broadcast_to(fleet.mw, shape),
        curve_cost=np.broadcast_to(fleet.cost * hours, shape),
        status=fleet.status,
        rules=fleet.rules,
        reserves=read_reserves(source, fleet.rules),
        soft_in_source=settings.get("soft_in_source", False),
        soft=settings.get("soft", False),
        given_penalties=_penalties(source),
        step_minutes=step,
        storage=read_storage(source),
        ratings=network.ratings,
        omissions=(*source.column("omissions", "omission").tolist(), *remarks),
        constraints=read_constraints(source),
    )
    day = described(day, dict(enumerate(source.records("units"))))
    return users_copy(_with_outages(with_room(day), source))


def _write_settings(day: Day, out: Target) -> None:
    grid, shed = day.grid, None
    if day.given_penalties is not None:
        per_mwh = tidy(day.given_penalties.shed[:, None] / day.hours)
        (shed,) = out.by_period([None], "shed_penalty", per_mwh).tolist()
    settings = {
        "format_version": VERSION,
        "name": kept_whole(grid.name),
        "step_minutes": day.step_minutes,
        "network": kind_of_network(grid),
        "emergency_factor": grid.emergency_factor,
        "angle_limits": grid.angle_limits,
        "soft": day.soft,
        "soft_in_source": day.soft_in_source,
        "shed_penalty": shed,
    }
    out.frames["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"])


def _grid(source: Source, name: str, buses: Buses, network: Network, fleet: Fleet) -> Grid:
    settings, rules, is_steady = source.settings.values, fleet.rules, len(fleet.mw) == 1
    grid = Grid(
        name,
        buses,
        network.branches,
        fleet.units,
        costs=CostCurves(fleet.mw[0], fleet.cost[0]) if is_steady else None,
        why_no_costs="a day's costs are by period; use ucml.solve_day",
        ptdf=network.ptdf,
        emergency_factor=settings.get("emergency_factor", 1.0),
        switching_costs=np.column_stack([rules.startup_costs[:, -1], rules.shutdown_cost]),
        dc_lines=network.dc_lines,
        angle_limits=settings.get("angle_limits", False),
    )
    is_lost = source.column("branches", "contingency", False) & grid.branches.in_service
    return grid.with_contingencies(grid.branch_ids[is_lost])


def _penalties(source: Source) -> Penalties | None:
    if not source.has("settings", "shed_penalty") and not source.has(
        "branches", "overload_penalty"
    ):
        return None
    shed = source.by_period("settings", "shed_penalty", SHED_PENALTY)[:, 0]
    overload = source.by_period("branches", "overload_penalty", OVERLOAD_PENALTY)
    return Penalties(shed * source.hours, overload * source.hours)


def _write_outages(day: Day, out: Target) -> None:
    """Those of units are in their statuses by now."""
    is_out, rows = day.branch_out, []
    if is_out is not None:
        for row in np.flatnonzero(is_out.any(axis=0)):
            rows += [{"branch": day.grid.branch_ids[row], **s} for s in out.spans(is_out[:, row])]
    out.add_rows("outages", rows)


def _with_outages(day: Day, source: Source) -> Day:
    is_out = {
        column: np.zeros((day.periods, len(source.rows(table))), bool)
        for column, table in (("branch", "branches"), ("unit", "units"))
    }
    for record in source.records("outages"):
        if not record.values.keys() & is_out.keys():
            raise record.error("branch", "an outage needs a branch or a unit")
        for column in record.values.keys() & is_out.keys():
            row = source.row(record, column, "units" if column == "unit" else "branches")
            is_out[column][source.span(record), row] = True
    if is_out["branch"].any():
        day = replace(day, branch_out=is_out["branch"])
    for g in np.flatnonzero(is_out["unit"].any(axis=0)):
        day = with_outage(day, None, [day.grid.unit_ids[g]], np.flatnonzero(is_out["unit"][:, g]))
    return day
