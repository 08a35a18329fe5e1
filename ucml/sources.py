"""`ucml.load_day`: choose the reader for a source."""

import os
import warnings
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike
from ucml.formats.matpower.case import load_case
from ucml.formats.rts_gmlc.system import is_folder, read_day
from ucml.formats.tables.loads import as_loads
from ucml.formats.tables.unit_table import read_unit_table
from ucml.formats.ucjl.instance import read_instance
from ucml.instance.day import Day, Rules
from ucml.instance.grid import Contingencies, Grid
from ucml.instance.stand_ins import require_least_cost, sized_for
from ucml.instance.status import FREE, OFF


def load_day(
    source: PathLike | Grid,
    loads: Any = None,
    units: Any = None,
    *,
    costs: str = "file",
    contingencies: Contingencies = None,
    emergency_factor: float | None = None,
    soft: bool = False,
    start: str | date | None = None,
    hours: float | None = None,
) -> Day:
    """Read a unit commitment problem over coupled periods.

    Parameters
    ----------
    source : str, Path or Grid
        A UnitCommitment.jl ``.json`` or ``.json.gz`` file, which holds the whole day; or a case as
        for `ucml.load_case`, or a Grid, with ``loads``; or a folder laid out like RTS-GMLC.
    loads : path, DataFrame or array
        MW, with a row per hour and a column per bus.
    units : path or DataFrame, optional
        A row per unit with its ramps, minimum times, start-up cost and initial state.
    costs : {"file", "linear"}
        As for `ucml.load_case`.
    contingencies : "n-1", "none", or branches by 1-based row or name, optional
        The default is those of the JSON file or the Grid.
    emergency_factor : float, optional
        Multiplies the post-outage ratings.
    soft : bool
        Allow load shedding, overloads and reserve shortfall at the source's penalties.
    start : str, date or datetime, optional
        For a folder: when the day begins, such as ``"2020-07-06"``. By default its series' start.
    hours : float, optional
        For a folder: the length of the day, 24 by default.
    """
    if isinstance(source, list | tuple):
        raise InputError("scenarios are not modelled: give one file, not a list of them")
    if is_folder(source):
        if loads is not None or units is not None or costs != "file":
            raise InputError(f"{source}: holds its own loads, units and costs; leave them out")
        day = read_day(source, start, hours)
        grid = day.grid.with_contingencies(contingencies, emergency_factor)
        return replace(day, grid=grid, soft=soft)
    if start is not None or hours is not None:
        raise InputError(f"start and hours need a folder laid out like RTS-GMLC, not {source}")
    is_json = isinstance(source, str | os.PathLike) and str(source).lower().endswith(
        (".json", ".gz")
    )
    if costs != "file" and (is_json or isinstance(source, Grid)):
        raise InputError(f"costs={costs!r} applies only to a MATPOWER case given by name or path")
    if isinstance(source, Grid) or not is_json:
        grid = source if isinstance(source, Grid) else load_case(source, costs)
        grid = grid.with_contingencies(contingencies, emergency_factor)
        return replace(_from_case(grid, loads, units), soft=soft)
    if loads is not None or units is not None:
        raise InputError(f"{source}: holds its own loads and units; leave out loads and units")
    day = read_instance(source, contingencies, soft)
    return replace(day, grid=day.grid.with_contingencies(None, emergency_factor), soft=soft)


def _from_case(grid: Grid, loads: Any, units: Any) -> Day:
    if loads is None:
        raise InputError(f"{grid.name}: a day needs loads, with a row per hour")
    if not len(grid.units):
        raise InputError(f"{grid.name}: there are no units")
    table = as_loads(grid, loads)
    require_least_cost(grid)
    grid = sized_for(grid, table.values)
    curves = grid.cost_curves()
    _warn_unless_hourly(table.labels)
    given = {} if units is None else read_unit_table(units, grid)
    rules: list[dict[str, Any]] = [{} for _ in grid.unit_ids]
    status = np.full(len(rules), OFF)
    for g in np.flatnonzero(grid.units.in_service).tolist():
        start, stop = (0, 0) if grid.switching_costs is None else grid.switching_costs[g]
        if not (0 <= start < np.inf and 0 <= stop < np.inf):
            raise InputError(
                f"{grid.name}: gencost row {g + 1}: start-up and shut-down costs must be finite "
                "and not negative"
            )
        rules[g] = {"startup_costs": [start], "shutdown_cost": stop} | given.get(g, {})
        status[g] = rules[g].get("status", FREE)
    mw, cost, status = (
        np.broadcast_to(a, (len(table.labels), *a.shape)) for a in (curves.mw, curves.cost, status)
    )
    return Day(grid, table.labels, table.values, mw, cost, status, Rules.of(rules))


def _warn_unless_hourly(labels: list[str]) -> None:
    try:
        times = [datetime.fromisoformat("2000-01-01 " * (t[2:3] == ":") + t) for t in labels]
        steps = [(later - time) % timedelta(days=1) for time, later in pairwise(times)]
    except (ValueError, TypeError):
        return
    for place, step in enumerate(steps):
        if step != timedelta(hours=1):
            pair = f"{labels[place]} and {labels[place + 1]}"
            message = f"each row of loads counts as one hour, but {pair} are not an hour apart"
            warnings.warn(message, UcmlWarning, stacklevel=4)
            return
