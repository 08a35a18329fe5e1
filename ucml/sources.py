"""`ucml.load_day`: choose the reader for a source."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, TypeGuard

from ucml.arrays import as_flag
from ucml.cases import load_case
from ucml.collector import collector_paused
from ucml.errors import InputError
from ucml.formats.files import PathLike
from ucml.formats.omissions import records_omissions
from ucml.formats.pglib_uc import library
from ucml.formats.pglib_uc.instance import is_pglib_uc, read_pglib_uc
from ucml.formats.rts_gmlc.folder import source_folder
from ucml.formats.rts_gmlc.system import is_folder, read_day
from ucml.formats.tables.day import day_of_tables
from ucml.formats.tables.times.window import Window
from ucml.formats.ucjl.instance import read_instance
from ucml.formats.ucjl.json_file import read_json
from ucml.frames.folder import is_day_folder, read_folder
from ucml.instance.day import Day
from ucml.instance.day_check import users_copy
from ucml.instance.grid import Contingencies, Grid, as_grid
from ucml.interop.extras import is_pypsa_network


@records_omissions
def load_day(
    source: PathLike | Grid | Any,
    loads: Any = None,
    units: Any = None,
    *,
    costs: str = "file",
    contingencies: Contingencies = None,
    emergency_factor: float | None = None,
    soft: bool = False,
    start: str | date | None = None,
    hours: float | None = None,
    step_minutes: float | None = None,
    angle_limits: bool = False,
    dc_lines: bool = False,
    columns: Mapping[str, Any] | None = None,
    all_reserves: bool = False,
) -> Day:
    """Read a unit commitment problem over coupled periods.

    Parameters
    ----------
    source : str, Path, Grid or pypsa.Network
        A UnitCommitment.jl or pglib-uc ``.json`` or ``.json.gz`` file, which holds the whole day;
        or a pglib-uc day's name, such as ``"rts_gmlc/2020-07-06"``; or a case as
        for `ucml.load_case`, or a Grid, with ``loads``; or a folder laid out like RTS-GMLC;
        or a folder of tables, as from `Day.save`; or a PyPSA network.
    loads : path, DataFrame or array
        A table as for `ucml.read_loads`, or MW by period and bus row. Labels that are times give
        the periods' order and length. With any other labels a row is an hour.
    units : path or DataFrame, optional
        A row per unit with its bounds, costs, ramps, minimum times and initial state.
    costs : {"file", "linear"}
        As for `ucml.load_case`.
    contingencies : "n-1", "none", or branches by 1-based row or name, optional
        The default is those of the source.
    emergency_factor : float, optional
        Multiplies the post-outage ratings.
    soft : bool
        Allow load shedding, overloads and reserve shortfall at the source's penalties. A day that
        was saved soft stays so.
    start : str, date or datetime, optional
        For a folder, a table of loads or a PyPSA network: when the day begins, such as
        ``"2020-07-06"``. By default the start of its series.
    hours : float, optional
        The length of that day. By default 24 for a folder, and otherwise all that follows.
    step_minutes : float, optional
        Take the rows of ``loads`` as they stand, each this long, whatever their labels say.
    angle_limits, dc_lines : bool
        As for `ucml.load_case`.
    columns : dict, optional
        As for `ucml.read_loads`.
    all_reserves : bool
        For a folder laid out like RTS-GMLC: hold every reserve product, each within its response
        time. The default is spinning reserve alone.

    Returns
    -------
    Day
        Its costs, ramps and minimum times are per period.

    Raises
    ------
    InputError
        If a file cannot be read safely, or the times of the loads have a gap or a repeat.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> day.periods, day.step_minutes, day.load.shape
    (6, 60.0, (6, 5))
    """
    if isinstance(source, list | tuple):
        raise InputError("scenarios are not modelled: give one file, not a list of them")
    angle_limits, dc_lines = as_flag(angle_limits, "angle_limits"), as_flag(dc_lines, "dc_lines")
    soft = as_flag(soft, "soft")
    if (all_reserves := as_flag(all_reserves, "all_reserves")) and not is_system(source):
        raise InputError("all_reserves applies only to a folder laid out like RTS-GMLC")
    if columns and loads is None:
        raise InputError("columns names the headings of loads, but no loads are given")
    if is_pypsa_network(source):
        from ucml.interop.pypsa.day import day_of

        has_tables = any(given is not None for given in (loads, units, step_minutes))
        if has_tables or costs != "file" or angle_limits or dc_lines:
            raise InputError(
                "a PyPSA network holds its own loads, units, costs, time step, angle limits and "
                "DC lines; leave them out"
            )
        day = day_of(source, start, hours, contingencies, emergency_factor)
        return users_copy(replace(day, soft=soft))
    is_whole_day = is_day_file(source) or is_system(source)
    if loads is None and not is_system(source) and (start is not None or hours is not None):
        raise InputError(
            "start and hours need a folder laid out like RTS-GMLC, or a table of loads, "
            f"not {source}"
        )
    if is_whole_day and (loads is not None or units is not None or step_minutes is not None):
        raise InputError(
            f"{source}: holds its own loads, units and periods; leave out loads, units and "
            "step_minutes"
        )
    if is_whole_day or isinstance(source, Grid):
        for key, is_given in (
            (f"costs={costs!r}", costs != "file"),
            ("dc_lines", dc_lines),
            ("angle_limits", angle_limits and is_whole_day),
        ):
            if is_given:
                raise InputError(f"{key} applies only to a case given by name or path")

    if is_day_folder(source) or is_system(source):
        day = (
            read_day(source, start, hours, all_reserves)
            if is_system(source)
            else read_folder(source)
        )
        day = replace(day, grid=day.grid.with_contingencies(contingencies, emergency_factor))
    elif is_whole_day and not isinstance(source, Grid):
        with collector_paused():
            day, contingencies, soft = _read_day_file(source, contingencies, soft)
        day = replace(day, grid=day.grid.with_contingencies(contingencies, emergency_factor))
    else:
        if not isinstance(source, Grid):
            source = load_case(source, costs, angle_limits=angle_limits, dc_lines=dc_lines)
        elif angle_limits:
            source = source.on_same_network(angle_limits=True)
        grid = as_grid(source).with_contingencies(contingencies, emergency_factor)
        day = day_of_tables(grid, loads, units, step_minutes, columns, Window.of(start, hours))
    return users_copy(replace(day, soft=soft or day.soft))


def _read_day_file(
    source: Any, contingencies: Contingencies, soft: bool
) -> tuple[Day, Contingencies, bool]:
    """The day, the contingencies that are still to be applied, and whether it is to be soft."""
    file = read_json(library.find(source) if library.is_name(source) else source)
    if is_pglib_uc(file):
        return read_pglib_uc(file), contingencies, soft
    day = read_instance(file, contingencies, soft)
    return day, None, day.soft  # not if the file makes every limit hard


def is_day_file(source: object) -> bool:
    """Whether the source is a JSON file, a pglib-uc day's name or a folder of a day's tables."""
    if not isinstance(source, str | os.PathLike):
        return False
    is_json = str(source).lower().endswith((".json", ".gz"))
    return is_json or library.is_name(source) or is_day_folder(source)


def is_system(source: object) -> TypeGuard[PathLike]:
    """Whether the source is a folder laid out like RTS-GMLC, from whose series days are cut."""
    return is_folder(source) and (bool(source_folder(source)) or not is_day_folder(source))
