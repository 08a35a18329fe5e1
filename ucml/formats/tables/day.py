"""A day from a grid, a table of loads and a table of units."""

from typing import Any

import numpy as np

from ucml.arrays import as_number
from ucml.errors import InputError
from ucml.formats.tables.load_table.samples import on_schedule
from ucml.formats.tables.loads import as_samples, in_mw
from ucml.formats.tables.times.periods import periods_of, rows_as_they_stand
from ucml.formats.tables.times.window import WHOLE, Window
from ucml.formats.tables.unit_table import read_unit_table
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules
from ucml.instance.stand_ins import require_least_cost, sized_for
from ucml.instance.status import FREE, OFF, ON


def day_of_tables(
    grid: Grid,
    loads: Any,
    units: Any,
    step_minutes: float | None,
    columns: Any = None,
    window: Window = WHOLE,
) -> Day:
    """Without ``step_minutes``, the labels of the loads give the periods' order and length."""
    if loads is None:
        raise InputError(f"{grid.name}: a day needs loads, with a row per period")
    if not len(grid.units):
        raise InputError(f"{grid.name}: there are no units")
    samples = as_samples(grid, loads, columns)
    if step_minutes is None:
        samples = on_schedule(samples)
    if window == WHOLE:  # a faulty row may be what breaks the run of times
        samples.require(samples.faults)
    if step_minutes is None:
        order, step = periods_of(samples.labels, window)
    else:
        step = as_number(step_minutes, "step_minutes", 1 / 60, 1440)
        order = rows_as_they_stand(samples.labels, step, window).order
    table = in_mw(grid, samples, order, step / 60)
    given = {} if units is None else read_unit_table(units, grid, step / 60)
    require_least_cost(grid)
    initial_mw = sum(abs(unit.get("initial_mw", 0)) for unit in given.values())
    grid = sized_for(grid, table.values, initial_mw)
    curves = grid.cost_curves()

    rules: list[dict[str, Any]] = [{} for _ in grid.unit_ids]
    status = np.full((len(order), len(rules)), OFF)
    for g in np.flatnonzero(grid.units.in_service).tolist():
        start, stop = (0, 0) if grid.switching_costs is None else grid.switching_costs[g]
        if not (0 <= start < np.inf and 0 <= stop < np.inf):
            raise InputError(
                f"{grid.name}: gencost row {g + 1}: start-up and shut-down costs must be finite "
                "and not negative"
            )
        rules[g] = {"startup_costs": [start], "shutdown_cost": stop} | given.get(g, {})
        status[:, g] = rules[g].get("status", FREE)
        if "held_periods" in rules[g]:
            status[: rules[g]["held_periods"], g] = ON if rules[g]["initial_periods"] > 0 else OFF
    mw, cost = (
        np.broadcast_to(a, (len(order), *a.shape)) for a in (curves.mw, curves.cost * (step / 60))
    )
    parts = (table.labels, table.values, mw, cost, status, Rules.of(rules))
    return Day(grid, *parts, step_minutes=step, omissions=tuple(samples.remarks))
