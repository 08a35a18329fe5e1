"""Load a MATPOWER case, by path or by its pglib-opf name."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike, decode, listed, read_bytes
from ucml.formats.matpower import grid as case_grid
from ucml.formats.matpower import pglib
from ucml.formats.matpower.costs import cost_curves, largest_breakpoint
from ucml.formats.matpower.dc_lines import dc_lines_of
from ucml.formats.matpower.m_file import read_m
from ucml.formats.matpower.mat_file import read_mat
from ucml.formats.matpower.matrices import MAX_CASE_BYTES, CaseFile
from ucml.formats.matpower.pglib import pglib_names
from ucml.formats.omissions import omit
from ucml.instance import topology
from ucml.instance.grid import Grid
from ucml.instance.magnitudes import power_fault

__all__ = ["pglib_names", "read_matpower"]


def read_matpower(case: PathLike, costs: str, angle_limits: bool, dc_lines: bool) -> Grid:
    path = _locate(case)
    data = read_bytes(path, MAX_CASE_BYTES)
    is_mat = path.suffix.lower() == ".mat" or data.startswith(b"MATLAB ")
    if not is_mat and path.suffix.lower() not in (".m", ".txt", ""):
        raise InputError(
            f"{path}: a case is a MATPOWER .m or .mat file, a PSS/E .raw, a UCTE .uct or a CGMES "
            f".zip, not {path.suffix}"
        )
    text = "" if is_mat else decode(data, path)[0]
    try:
        file = read_mat(data) if is_mat else read_m(text)
        grid = _grid(path.stem, file, linear=costs == "linear")
        if angle_limits:
            case_grid.check_angle_limits(file.tables["branch"], grid.branches)
            grid = replace(grid, angle_limits=True)
        if dc_lines:
            grid = replace(grid, dc_lines=dc_lines_of(file, grid.buses))
        if fault := power_fault(grid.buses, grid.units):
            raise InputError(fault)
        omissions, doubts = list(_omissions(file, grid)), list(_doubts(grid))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for omission in omissions:
        omit(f"{grid.name}: {omission}")
    for doubt in doubts:
        warnings.warn(f"{grid.name}: {doubt}", UcmlWarning, stacklevel=4)
    return grid


def _locate(case: PathLike) -> Path:
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"case must be a pglib-opf name or a path, not {type(case).__name__}")
    path = Path(case)
    # Path.is_file raises on a name that is too long.
    if path.name != str(case) or os.path.isfile(path):  # noqa: PTH113
        return path
    if found := pglib.find(path.name):
        return found
    near = pglib.near(path.name)
    hint = f"did you mean {' or '.join(near)}?" if near else "names look like 118_ieee"
    raise InputError(f"{str(case)!r} is neither a file nor a pglib-opf case; {hint}")


def _grid(name: str, file: CaseFile, linear: bool) -> Grid:
    tables = file.tables
    if missing := [field for field in ("baseMVA", "bus", "gen", "branch") if field not in tables]:
        raise InputError(f"this is not a whole MATPOWER case: it has no {', '.join(missing)}")
    buses = case_grid.buses_of(tables["bus"], file.bus_names)
    units = case_grid.units_of(tables["gen"], buses, largest_breakpoint(tables.get("gencost")))
    branches = case_grid.branches_of(tables["branch"], buses, case_grid.base_mva(tables["baseMVA"]))
    try:
        curves = cost_curves(tables.get("gencost"), units, linear)
    except InputError as error:
        return Grid(name, buses, branches, units, None, f"no usable costs: {error}")
    switching = tables["gencost"].values[: len(units), 1:3]
    return Grid(name, buses, branches, units, curves, switching_costs=switching)


def _omissions(file: CaseFile, grid: Grid) -> Iterator[str]:
    ignored = None if len(grid.dc_lines) else file.tables.get("dcline")
    if ignored is not None and (count := np.count_nonzero(ignored["status"])):
        yield (
            f"DC lines are ignored, as MATPOWER ignores them by default ({count} in service); "
            "dc_lines=True models them"
        )
    if file.extensions:
        yield f"not modelled, and ignored: {listed([f'mpc.{x}' for x in sorted(file.extensions)])}"


def _doubts(grid: Grid) -> Iterator[str]:
    """What the case's author may not expect."""
    if not len(grid.rated):
        yield "no branch in service has a rating (rateA), so there is no line limit to screen"

    buses, branches, units = grid.buses, grid.branches, grid.units
    live = branches.in_service
    island = topology.components(len(buses), branches.from_bus[live], branches.to_bus[live])
    demand = np.bincount(island, grid.withdrawal(grid.load))
    demand[island[units.bus[units.in_service]]] = 0
    demand[island[np.r_[grid.dc_lines.from_bus, grid.dc_lines.to_bus]]] = 0
    stranded = np.flatnonzero(np.abs(demand) > 1e-9)
    for label in stranded[:5]:
        yield (
            f"the island of bus {listed(buses.ids[island == label])} has {demand[label]:g} MW of "
            "load and no unit in service, so no dispatch can meet the case's load"
        )
    if len(stranded) > 5:
        yield f"{len(stranded) - 5} more islands have load and no unit in service"
