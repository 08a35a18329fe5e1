"""A day with the rows of a table of units in force, and all that depends on them in step."""

import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.errors import UcmlWarning
from ucml.formats.tables.records import Record
from ucml.formats.tables.unit_curves import PRICES, Curve, curve_arrays, unit_curve
from ucml.formats.tables.unit_table import DESCRIPTIONS, unit_rules
from ucml.instance.costs import CostCurves
from ucml.instance.day import Day
from ucml.instance.frozen import distinct
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules
from ucml.instance.stand_ins import require_least_cost, sized_for
from ucml.instance.status import FREE, OFF, ON
from ucml.instance.tables import UNLIMITED_MW, Units

_BOUNDS = ("p_min_mw", "p_max_mw")
_CURVE = frozenset((*_BOUNDS, *PRICES, "cost_factor"))
_OUTPUTS = {
    "startup_limit_mw": "startup_limit",
    "shutdown_limit_mw": "shutdown_limit",
    "initial_mw": "initial_mw",
}


def with_unit_rows(day: Day, records: Mapping[int, Record]) -> Day:
    before = day.grid.units
    day = _with_curves(day, _units(day, records), records)
    units, names = day.grid.units, [field.name for field in fields(Rules)]
    columns = (getattr(day.rules, name).tolist() for name in names)
    rules = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    status = np.array(day.status)
    for g, record in records.items():
        if not units.in_service[g]:
            if record.values.get("status") == ON:
                raise record.error("status", "the unit is out of service in the case")
            status[:, g] = OFF
            rules[g] |= {"initial_periods": 0, "initial_mw": np.nan}
            continue
        kind = rules[g]["kind"]
        rules[g] = _fitted(unit_rules(record, rules[g], day.hours), record, day, g)
        if not before.in_service[g] or rules[g]["kind"] != kind:
            status[:, g] = usual_status(rules[g], units.must_run[g])
        elif units.must_run[g] != before.must_run[g]:  # an outage stays
            status[status[:, g] != OFF, g] = usual_status(rules[g], units.must_run[g])
        status[:, g] = record.values.get("status", status[:, g])
        hold_initial_status(status[:, g], rules[g])
    return with_room(described(replace(day, status=status, rules=Rules.of(rules)), records))


def described(day: Day, records: Mapping[int, Record]) -> Day:
    """With the fuels and rates of these rows."""
    given = {column for record in records.values() for column in record.values}
    if day.mttf is None and given & (pair := {"mttf_h", "mttr_h"}):
        given |= pair
    changes: dict[str, Any] = {}
    for name, (column, gap) in DESCRIPTIONS.items():
        if column in given:
            old = getattr(day, name)
            values = [gap] * len(day.grid.units) if old is None else list(old)
            for g, record in records.items():
                values[g] = record.values.get(column, values[g])
            changes[name] = np.array(values)
    for g, record in records.items():
        if record.values.get("mttf_h", np.inf) < np.inf and (day.mttr is None or not day.mttr[g]):
            record.required("mttr_h")
    return replace(day, **changes)


def usual_status(rules: Mapping[str, Any], must_run: bool) -> int:
    return FREE if rules["kind"] == "thermal" and not must_run else ON


def hold_initial_status(status: np.ndarray, rules: Mapping[str, Any]) -> None:
    held = status[: rules.get("held_periods", 0)]
    held[held == FREE] = ON if rules["initial_periods"] > 0 else OFF


def with_room(day: Day) -> Day:
    """The day with stand-ins for infinite bounds that cannot bind, whatever was changed."""
    if not day.grid.units.unlimited.any():
        return day
    require_least_cost(day.grid)
    other_mw = np.nansum(np.abs(day.rules.initial_mw))
    other_mw += sum(reserve.amount.max() for reserve in day.reserves)
    other_mw += np.maximum(day.storage.max_charge, day.storage.max_discharge).max(axis=0).sum()
    grid = sized_for(day.grid, day.load, other_mw)
    if grid is day.grid:
        return day
    old, units, curves = day.grid.units, grid.units, {}
    for g in np.flatnonzero(units.no_p_min | units.no_p_max).tolist():
        curves[g] = [
            curve.between(
                units.p_min[g] if curve.mw[0] <= old.p_min[g] else curve.mw[0],
                units.p_max[g] if curve.mw[-1] >= old.p_max[g] else curve.mw[-1],
            )
            for curve in curves_of(day, g)
        ]
    return _with(day, grid, curves)


def curves_of(day: Day, g: int) -> list[Curve]:
    """A unit's curve in each period, or one if they are all the same."""
    mw, cost = day.curve_mw[:, g], day.curve_cost[:, g] / day.hours
    count = 1 if (mw == mw[0]).all() and (cost == cost[0]).all() else day.periods
    return list(map(Curve.of, mw[:count], cost[:count]))


def _units(day: Day, records: Mapping[int, Record]) -> Units:
    grid, units = day.grid, day.grid.units
    new = {field.name: getattr(units, field.name).copy() for field in fields(units)}
    for g, record in records.items():
        values, bus = record.values, units.bus[g]
        if values.get("bus") not in (None, str(grid.bus_ids[bus]), grid.buses.name[bus]):
            raise record.error("bus", f"the unit is at bus {grid.bus_ids[bus]}, and cannot move")
        for name in ("in_service", "must_run"):
            new[name][g] = values.get(name, new[name][g])
        if new["in_service"][g] > units.in_service[g] and not day.curve_cost[:, g].any():
            record.required("cost_per_mwh")  # a case's costs are not read for such a unit
        finite = [
            abs(values[name]) for name in _BOUNDS if abs(values.get(name, np.inf)) < UNLIMITED_MW
        ]
        stand_in = 1 + 2 * max(abs(units.p_min[g]), abs(units.p_max[g]), *finite)
        for side, sign in (("p_min", -1), ("p_max", 1)):
            if (mw := values.get(f"{side}_mw")) is not None:
                new[f"no_{side}"][g] = sign * mw >= UNLIMITED_MW
                new[side][g] = sign * stand_in if new[f"no_{side}"][g] else mw
            elif new[f"no_{side}"][g] and finite:
                new[side][g] = sign * stand_in
        low, high = new["p_min"][g], new["p_max"][g]
        if low > high and values.keys() & _BOUNDS:
            if "p_min_mw" in values:
                raise record.error("p_min_mw", f"is above the unit's Pmax of {high:g} MW")
            if not _has_profile(day, g):
                cause = (
                    f"is below the unit's Pmin of {low:g} MW; lower p_min_mw too, or take it out"
                )
                raise record.error("p_max_mw", cause)
            new["p_min"][g] = high
    return Units(**new)


def _has_profile(day: Day, g: int) -> bool:
    return day.rules.kind[g] != "thermal" or bool(np.ptp(day.p_max[:, g]))


def _with_curves(day: Day, units: Units, records: Mapping[int, Record]) -> Day:
    grid = day.grid
    curves: dict[int, list[Curve]] = {}
    changed = {g: record for g, record in records.items() if record.values.keys() & _CURVE}
    for g, record in changed.items():
        values, has_profile, curves[g] = record.values, _has_profile(day, g), []
        if has_profile and values.get("p_max_mw", -np.inf) > grid.units.p_max[g]:
            cause = "only caps a profile, so it has no effect; edit the day's table of profiles"
            warnings.warn(str(record.error("p_max_mw", cause)), UcmlWarning, stacklevel=6)
        for curve in curves_of(day, g):
            low, high = curve.mw[0], curve.mw[-1]
            if "p_max_mw" in values or units.no_p_max[g]:
                high = min(high, units.p_max[g]) if has_profile else units.p_max[g]
            if "p_min_mw" in values or units.no_p_min[g]:
                low = units.p_min[g]
            curves[g].append(unit_curve(record, curve, min(low, high), high))
    costs = grid.costs
    if costs is not None and changed:
        own = list(map(Curve.of, costs.mw, costs.cost))
        for g, record in changed.items():
            own[g] = unit_curve(record, own[g], units.p_min[g], units.p_max[g])
        costs = CostCurves.from_points(own)
    return _with(day, grid.on_same_network(units=units, costs=costs), curves)


def _with(day: Day, grid: Grid, curves: dict[int, list[Curve]]) -> Day:
    day = replace(day, grid=grid, made_for=grid)
    if not curves:
        return day
    new = curve_arrays(list(curves.values()), day.curve_mw.shape[2])
    new[1] *= day.hours
    count = max(new.shape[1], len(distinct(day.curve_mw)), len(distinct(day.curve_cost)))
    old: Floats = np.array([day.curve_mw[:count], day.curve_cost[:count]])
    table = old.take(np.arange(new.shape[3]), axis=3, mode="clip")
    table[:, :, list(curves)] = new
    mw, cost = (np.broadcast_to(part, (day.periods, *part.shape[1:])) for part in table)
    return replace(day, curve_mw=mw, curve_cost=cost)


def _fitted(rules: dict[str, Any], record: Record, day: Day, g: int) -> dict[str, Any]:
    """Refuse a given output that the unit cannot have, and move the others with its bounds."""
    units, values, is_on = day.grid.units, record.values, rules["initial_periods"] > 0
    low = -np.inf if units.no_p_min[g] else day.p_min[:, g].min()
    high = np.inf if units.no_p_max[g] else day.p_max[:, g].max()
    for column, name in _OUTPUTS.items():
        mw, is_initial = rules[name], name == "initial_mw"
        nearest = 0.0 if is_initial and not is_on else min(max(mw, low), high)
        if column not in values:
            if is_initial and is_on and values.keys() & _BOUNDS:
                rules[name] = nearest
            elif not is_initial and "p_min_mw" in values:
                rules[name] = max(mw, low)
        elif nearest == mw or abs(nearest - mw) <= max(0.005, 1e-3 * abs(nearest)):
            rules[name] = nearest  # it was rounded
        elif is_initial and not is_on:
            raise record.error(column, f"is {mw:g}, but initial_h says that the unit is off")
        elif is_initial:
            raise record.error(column, f"{mw:g} is outside the unit's {low:g} to {high:g} MW")
        elif mw < low:
            raise record.error(
                column, f"is below the unit's Pmin of {low:g} MW, so it cannot be met"
            )
    if "shutdown_reach_mw" in values:
        rules["shutdown_limit"] = min(rules["shutdown_limit"], rules["shutdown_reach"])
    rules["shutdown_reach"] = max(rules["shutdown_reach"], rules["shutdown_limit"])
    return rules
