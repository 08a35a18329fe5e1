"""A day from a grid, a table of loads and a table of units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, as_number
from ucml.errors import InputError
from ucml.formats.files import listed
from ucml.formats.tables.load_table.samples import on_schedule
from ucml.formats.tables.loads import as_samples, in_mw
from ucml.formats.tables.records import Record
from ucml.formats.tables.times.periods import periods_of, rows_as_they_stand
from ucml.formats.tables.times.window import WHOLE, Window
from ucml.formats.tables.unit_changes import with_room, with_unit_rows
from ucml.formats.tables.unit_table import read_unit_table
from ucml.instance.costs import CostCurves
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules


class DayLoads(NamedTuple):
    labels: list[str]
    mw: Floats  # (periods, bus rows), in order of time
    step_minutes: float
    remarks: tuple[str, ...] = ()


def day_loads(
    grid: Grid,
    loads: Any,
    step_minutes: float | None,
    columns: Any = None,
    window: Window = WHOLE,
    usual_minutes: float = 60.0,
) -> DayLoads:
    """Without ``step_minutes``, the labels of the loads give the periods' order and length."""
    samples = as_samples(grid, loads, columns)
    if step_minutes is None:
        samples = on_schedule(samples)
    if window == WHOLE:  # a faulty row may be what breaks the run of times
        samples.require(samples.faults)
    if step_minutes is None:
        order, step = periods_of(samples.labels, window, usual_minutes)
    else:
        step = as_number(step_minutes, "step_minutes", 1 / 60, 1440)
        order = rows_as_they_stand(samples.labels, step, window).order
    table = in_mw(grid, samples, order, step / 60)
    return DayLoads(table.labels, table.values, step, tuple(samples.remarks))


def day_of_tables(
    grid: Grid,
    loads: Any,
    units: Any,
    step_minutes: float | None,
    columns: Any = None,
    window: Window = WHOLE,
) -> Day:
    if loads is None:
        raise InputError(f"{grid.name}: a day needs loads, with a row per period")
    if not len(grid.units):
        raise InputError(f"{grid.name}: there are no units")
    labels, load, step, remarks = day_loads(grid, loads, step_minutes, columns, window)
    given = {} if units is None else read_unit_table(units, grid)
    grid = _ready_for_costs(grid, given)
    curves, is_in = grid.cost_curves(), grid.units.in_service

    rules: list[dict[str, Any]] = [{} for _ in grid.unit_ids]
    for g in np.flatnonzero(is_in).tolist():
        start, stop = (0, 0) if grid.switching_costs is None else grid.switching_costs[g]
        if not (0 <= start < np.inf and 0 <= stop < np.inf):
            raise InputError(
                f"{grid.name}: gencost row {g + 1}: start-up and shut-down costs must be finite "
                "and not negative"
            )
        rules[g] = {"startup_costs": [start], "shutdown_cost": stop}
    status = np.tile(grid.checked_commitment(None), (len(labels), 1))
    mw, cost = (
        np.broadcast_to(a, (len(labels), *a.shape)) for a in (curves.mw, curves.cost * (step / 60))
    )
    parts = (labels, load, mw, cost, status, Rules.of(rules))
    day = Day(grid, *parts, step_minutes=step, omissions=remarks)
    return with_unit_rows(day, given) if given else with_room(day)


def _ready_for_costs(grid: Grid, given: Mapping[int, Record]) -> Grid:
    """A grid with no costs gets zeros, if the table has a price for each unit in service."""
    priced = [g for g, record in given.items() if "cost_per_mwh" in record.values]
    if grid.costs is not None or not priced:
        return grid
    units, is_missing = grid.units, grid.units.in_service.copy()
    for g, record in given.items():
        is_missing[g] &= record.values.get("in_service", True)
    is_missing[priced] = False
    if is_missing.any():
        raise InputError(
            f"{grid.name} has no costs, and the table of units has no cost_per_mwh for unit "
            f"{listed(units.ids[is_missing])}"
        )
    zeros = CostCurves.linear(units.p_min, units.p_max, np.zeros(len(units)))
    return grid.on_same_network(costs=zeros)
