"""The tables of units, cost curves and start-up costs."""

import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import listed
from ucml.formats.tables.cells import check_cells
from ucml.formats.tables.records import Record
from ucml.formats.tables.unit_changes import curves_of, hold_initial_status, usual_status
from ucml.formats.tables.unit_curves import PRICES, Curve, curve_arrays, unit_curve
from ucml.formats.tables.unit_table import DESCRIPTIONS, STATUSES, unit_rules, whole_periods
from ucml.frames.curves import Drawn, read_curves, write_curves
from ucml.frames.source import Source
from ucml.frames.target import Target, tidy, unless
from ucml.instance.day import Day
from ucml.instance.rules import NO_RULES, Rules
from ucml.instance.status import FREE, OFF, ON
from ucml.instance.tables import UNLIMITED_MW, Buses, Units

_WORDS = {status: word for word, status in STATUSES.items()}
_IDLE_MW = 0.005


class Fleet(NamedTuple):
    units: Units
    mw: Floats  # (1 or periods, units, points)
    cost: Floats  # per hour
    status: Ints
    rules: Rules


def write_units(day: Day, out: Target) -> None:
    units, rules, hours = day.grid.units, day.rules, day.hours
    initial_mw = np.where(rules.initial_periods > 0, rules.initial_mw, 0 * rules.initial_mw)
    columns = {
        "unit": units.ids,
        "bus": day.grid.bus_ids[units.bus],
        **_write_bounds(day, out),
        **write_curves(day, out, [curves_of(day, g) for g in range(len(units))]),
        "startup_cost": _write_startups(day, out),
        "shutdown_cost": rules.shutdown_cost,
        "ramp_up_mw": unless(tidy(rules.ramp_up / hours), np.inf),
        "ramp_down_mw": unless(tidy(rules.ramp_down / hours), np.inf),
        "startup_limit_mw": unless(rules.startup_limit, np.inf),
        "shutdown_limit_mw": unless(rules.shutdown_limit, np.inf),
        "shutdown_reach_mw": unless(rules.shutdown_reach, np.inf),
        "min_up_h": tidy(unless(rules.min_up, 1) * hours),
        "min_down_h": tidy(unless(rules.min_down, 1) * hours),
        "initial_h": unless(tidy(rules.initial_periods * hours), 0),
        "initial_mw": np.where(rules.initial_periods == 0, np.nan, initial_mw),
        "status": _write_statuses(day, out),
        "must_run": units.must_run,
        "in_service": units.in_service,
        "modelled_as": rules.kind,
    }
    for name, (column, _) in DESCRIPTIONS.items():
        if (values := getattr(day, name)) is not None:
            columns[column] = [None if x in ("", np.inf) else x for x in values.tolist()]
    out.add("units", columns)


def _write_bounds(day: Day, out: Target) -> dict[str, Floats]:
    """The table has the grid's bounds, and the profiles have the periods' own."""
    units, columns = day.grid.units, {}
    p_max = np.maximum(units.p_max, day.p_max.max(axis=0))
    for column, own, each, no_bound, infinity in (
        ("p_min_mw", np.minimum(units.p_min, p_max), day.p_min, units.no_p_min, -np.inf),
        ("p_max_mw", p_max, day.p_max, units.no_p_max, np.inf),
    ):
        for g in np.flatnonzero((each != own).any(axis=0)):
            out.add_profile(
                units.ids[g], column, unless(each[:, g], own[g] if no_bound[g] else None)
            )
        columns[column] = np.where(no_bound, infinity, own)
    return columns


def _write_startups(day: Day, out: Target) -> Floats:
    ids, delays, costs = day.grid.unit_ids, day.rules.startup_delays, day.rules.startup_costs
    has_steps = (delays != 1).any(axis=1) | (costs != costs[:, :1]).any(axis=1)
    is_new = np.diff([delays, costs], prepend=-1).any(axis=0)
    units, steps = np.nonzero(is_new & has_steps[:, None])
    off_h = tidy(delays[units, steps] * day.hours)
    out.add("startup_costs", {"unit": ids[units], "off_h": off_h, "cost": costs[units, steps]})
    return np.where(has_steps, np.nan, costs[:, 0])


def _write_statuses(day: Day, out: Target) -> list[str | None]:
    units, words = day.grid.units, []
    is_free = (day.rules.kind == "thermal") & ~units.must_run
    usual = np.where(units.in_service, np.where(is_free, FREE, ON), OFF)
    for name, status, default in zip(units.ids, day.status.T.tolist(), usual, strict=True):
        is_steady = len(set(status)) == 1
        words.append(_WORDS[status[0]] if is_steady and status[0] != default else None)
        if not is_steady:
            out.add_profile(name, "status", [None if s == default else _WORDS[s] for s in status])
    return words


def read_units(source: Source, buses: Buses, load: Floats) -> Fleet:
    if not (records := source.records("units")):
        raise InputError(f"{source.sheet('units').name}: there are no units")
    drawn, bus = read_curves(source), source.references("units", "bus", "buses")
    low, high = np.array([_own_bounds(source, g, drawn.get(g)) for g in range(len(records))]).T
    is_in = source.column("units", "in_service", True) & buses.in_service[bus]
    inner = (abs(c.mw[1:-1]).max(initial=0) for curves in drawn.values() for c in curves)
    other_mw = max([np.abs(load).sum(axis=1).max(), *inner])
    units = Units.of(source.ids("units"), bus, low, high, is_in, other_mw)
    units = replace(units, must_run=source.column("units", "must_run", False))
    curves = [_curves(source, units, g, drawn.get(g)) for g in range(len(records))]
    points = max(len(curve.mw) for each in curves for curve in each)
    check_cells("cost_curves", len(source.labels) * len(curves) * points)

    rules = [unit_rules(record, NO_RULES, source.hours) for record in records]
    _read_startups(source, rules)
    usual = np.array(list(map(usual_status, rules, units.must_run)))
    status = source.by_period("units", "status", usual).astype(np.int64)
    for g, (record, unit) in enumerate(zip(records, rules, strict=True)):
        hold_initial_status(status[:, g], unit)
        if unit["initial_periods"] < 0 and abs(unit["initial_mw"]) > _IDLE_MW:
            raise record.error("initial_mw", "is not 0, but initial_h says that the unit is off")
    mw, cost = curve_arrays(curves)
    fleet = Fleet(units, mw, cost, status, Rules.of(rules))
    _warn_of_limits_out_of_reach(source, fleet)
    return fleet


def _own_bounds(source: Source, g: int, drawn: Drawn | None) -> tuple[float, float]:
    """Those in the table, or else the widest of its profile or its curves."""
    record = source.records("units")[g]
    lows, highs = (source.profiles[name].get(g, [np.nan]) for name in ("p_min_mw", "p_max_mw"))
    ends = np.array([curve.mw[[0, -1]] for curve in drawn] if drawn else [[0, np.nan]]).T
    least = np.where(np.isnan(lows), ends[0], lows).min()
    most = np.where(np.isnan(highs), ends[1], highs).max()
    if np.isnan(high := record.values.get("p_max_mw", most)):
        raise record.error("p_max_mw", "needs a value, or a profile with no gaps")
    if (low := record.values.get("p_min_mw", least)) > high:
        if "p_min_mw" in record.values or g not in source.profiles["p_min_mw"]:
            raise record.error("p_max_mw", f"is below the unit's Pmin of {low:g} MW")
        low = high
    return low, high


def _curves(source: Source, units: Units, g: int, drawn: Drawn | None) -> list[Curve]:
    record, columns = source.records("units")[g], ("p_min_mw", "p_max_mw", *PRICES[:2])
    profiles = {name: source.profiles[name][g] for name in columns if g in source.profiles[name]}
    for column in PRICES:
        if drawn and (column in record.values or column in profiles):
            raise record.error(column, "the unit has rows in cost_curves too; keep one of the two")
    curves = []
    for t in range(len(source.labels) if profiles or len(drawn or ()) > 1 else 1):
        now = {name: each[t] for name, each in profiles.items() if not np.isnan(each[t])}
        if now.get("p_min_mw", -np.inf) > now.get("p_max_mw", np.inf):
            raise record.error(
                "p_min_mw", f"its profile is above Pmax in period {source.labels[t]}"
            )
        values, before = record.values | now, drawn[t % len(drawn)] if drawn else None
        low, high = (0.0, units.p_max[g]) if before is None else before.mw[[0, -1]]
        if "p_min_mw" in values:
            low = values["p_min_mw"] if abs(values["p_min_mw"]) < UNLIMITED_MW else units.p_min[g]
        high = min(values.get("p_max_mw", high), units.p_max[g])
        curves.append(unit_curve(Record(record.place, values), before, min(low, high), high))
    return curves


def _read_startups(source: Source, rules: list[dict[str, Any]]) -> None:
    steps: dict[int, list[Record]] = defaultdict(list)
    for record in source.records("startup_costs"):
        steps[source.row(record, "unit", "units")].append(record)
    for g, records in steps.items():
        if "startup_cost" in (unit := source.records("units")[g]).values:
            cause = "the unit has rows in startup_costs too; keep one of the two"
            raise unit.error("startup_cost", cause)
        records.sort(key=lambda record: (record.required("off_h"), record.required("cost")))
        costs = [record.values["cost"] for record in records]
        for step in np.flatnonzero(np.diff(costs) < 0)[:1]:
            raise records[step + 1].error("cost", "may not fall with the time off")
        delays = [whole_periods(record.values["off_h"], source.hours) for record in records]
        rules[g] |= {"startup_delays": delays, "startup_costs": costs}


def _warn_of_limits_out_of_reach(source: Source, fleet: Fleet) -> None:
    """Published days have some, so they are taken as they stand."""
    rules, low, high = fleet.rules, fleet.mw[..., 0], fleet.mw[..., -1]
    before = np.where(rules.initial_periods > 0, rules.initial_mw, np.nan)
    for is_stuck, cause in (
        (rules.startup_limit < low.min(axis=0), "start, as startup_limit_mw is below Pmin"),
        (rules.shutdown_limit < low.min(axis=0), "stop, as shutdown_limit_mw is below Pmin"),
        (
            (before - rules.ramp_down > high[0]) | (before + rules.ramp_up < low[0]),
            "stay on, as initial_mw is more than a ramp from the unit's range",
        ),
    ):
        if len(rows := np.flatnonzero(is_stuck & fleet.units.in_service)):
            place, names = source.records("units")[rows[0]].place, listed(fleet.units.ids[rows])
            warnings.warn(f"{place}: unit {names} cannot {cause}", UcmlWarning, stacklevel=6)
