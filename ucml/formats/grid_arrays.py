"""A grid as plain arrays: to store it, and to tell two grids apart."""

from dataclasses import fields
from typing import Any

import numpy as np

from ucml.errors import InputError
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.instance.stand_ins import with_stand_ins
from ucml.instance.tables import Branches, Buses, DcLines, Units

_TABLES = {"buses": "bus", "branches": "branch", "units": "unit", "dc_lines": "DC line"}
# Columns that change no result. The angle limits do once they are enforced.
_DESCRIPTIVE = ("buses.name", "buses.area", "buses.zone", "units.no_p_min", "units.no_p_max")
_ANGLES = ("branches.angle_min", "branches.angle_max")


def to_arrays(grid: Grid) -> Arrays:
    """Whatever a grid may lack is stored only if it has it."""
    arrays = {"name": np.array(grid.name), "emergency_factor": np.array(grid.emergency_factor)}
    arrays |= {"outages": grid.outages, "skipped_outages": grid.skipped_outages}
    tables = {name: getattr(grid, name) for name in _TABLES}
    if grid.costs is not None:  # a day's costs are not its grid's
        tables["costs"] = grid.costs
    for name, table in tables.items():
        if name != "dc_lines" or len(table):
            arrays |= prefixed(name, table.columns())
    if grid.angle_limits:
        arrays["angle_limits"] = np.array(True)
    return arrays if grid.ptdf is None else {**arrays, "ptdf": grid.ptdf}


def defining_arrays(grid: Grid) -> Arrays:
    """The arrays that results depend on, for a fingerprint."""
    return {key: array for key, array in to_arrays(grid).items() if _defines(grid, key)}


def _defines(grid: Grid, key: str) -> bool:
    return key not in ("name", *_DESCRIPTIVE) and (grid.angle_limits or key not in _ANGLES)


def from_arrays(arrays: Arrays) -> Grid:
    dc_lines, costs = section("dc_lines", arrays), section("costs", arrays)
    return Grid(
        name=str(arrays["name"]),
        buses=Buses(**section("buses", arrays)),
        branches=Branches(**section("branches", arrays)),
        units=Units(**section("units", arrays)),
        costs=CostCurves(**costs) if costs else None,
        ptdf=arrays.get("ptdf"),
        outages=arrays["outages"],
        skipped_outages=arrays["skipped_outages"],
        emergency_factor=float(arrays["emergency_factor"]),
        dc_lines=DcLines(**dc_lines) if dc_lines else DcLines.none(),
        angle_limits="angle_limits" in arrays,
    )


def require_same(known: Grid, given: Grid, where: object) -> None:
    if (difference := first_difference(known, given)) is not None:
        raise InputError(
            f"{where} was made for another grid ({known.name}) than {given.name}: {difference}"
        )


def first_difference(known: Grid, given: Grid) -> str | None:
    """How ``given`` differs from ``known``, in words.

    Its name and its load do not count, and its contingencies only if it has some.
    """
    if known.angle_limits != given.angle_limits:
        return f"it has angle_limits={given.angle_limits}, not {known.angle_limits}"
    if known.units.unlimited.any() and given.units.unlimited.any():
        # Stand-ins for infinity differ with the loads that they were sized for.
        size = max(np.abs([g.units.p_min, g.units.p_max]).max() for g in (known, given))
        known, given = with_stand_ins(known, size), with_stand_ins(given, size)
    for name, row_name in _TABLES.items():
        old, new = getattr(known, name), getattr(given, name)
        if len(old) != len(new):
            return f"it has {len(new)} {name}, not {len(old)}"
        for column in (f.name for f in fields(old)):
            if column == "load" or not _defines(known, f"{name}.{column}"):
                continue
            changed = _changed(getattr(old, column), getattr(new, column))
            if len(changed):
                row = changed[0]
                was, now = (_shown(g, name, column, row) for g in (known, given))
                label = "id" if column == "ids" else column.replace("_", " ")
                more = f" (and {len(changed) - 1} more differ)" if len(changed) > 1 else ""
                return f"{row_name} {old.ids[row]} has {label} {now}, not {was}{more}"
    if len(given.outages) and not np.array_equal(known.outages, given.outages):
        return f"it has other contingencies: {len(given.outages)}, not {len(known.outages)}"
    if len(given.outages) and known.emergency_factor != given.emergency_factor:
        return f"it has emergency_factor {given.emergency_factor:g}, not {known.emergency_factor:g}"
    if not np.array_equal(known.ptdf, given.ptdf):  # type: ignore[arg-type]
        return "its PTDF differs"
    if known.costs is None:
        return None
    if given.costs is None:
        return given.why_no_costs
    for mw in (*known.cost_curves().mw.T, *given.costs.mw.T):
        was, now = known.cost_curves().at(mw), given.costs.at(mw)
        for unit in _changed(was, now)[:1]:
            return (
                f"unit {known.unit_ids[unit]} has cost {now[unit]:.8g} at {mw[unit]:g} MW, "
                f"not {was[unit]:.8g}"
            )
    return None


def _changed(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    if old.dtype.kind == new.dtype.kind == "f":
        return np.flatnonzero(~np.isclose(old, new, rtol=1e-10, atol=0))
    return np.flatnonzero(old.astype(str) != new.astype(str))


def _shown(grid: Grid, table: str, column: str, row: int) -> Any:
    value = getattr(getattr(grid, table), column)[row]
    if column.endswith("bus"):
        return grid.bus_ids[value]
    angles = dict.fromkeys(("shift", "angle_min", "angle_max"), " rad")
    unit = {"reactance": " rad/MW", "efficiency": "", "price": "", **angles}.get(column, " MW")
    return f"{value:.8g}{unit}" if isinstance(value, float) else value
