"""The table of unit data that makes a day of a MATPOWER case."""

import math
import os
import re
import warnings
from collections.abc import Callable
from difflib import get_close_matches
from itertools import islice
from typing import Any

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import quoted, read_bytes
from ucml.formats.tables.cell_numbers import Cell, decimal_mark, is_number, to_number
from ucml.formats.tables.cells import (
    HEADER_ROWS,
    MAX_TABLE_BYTES,
    REMARKS,
    Row,
    Sheet,
    frame_sheet,
    read_sheet,
)
from ucml.formats.tables.places import bus_number, nearest
from ucml.instance.grid import Grid
from ucml.instance.status import FREE, OFF, ON

_RULES = {
    "ramp_up_mw": "ramp_up",
    "ramp_down_mw": "ramp_down",
    "startup_limit_mw": "startup_limit",
    "shutdown_limit_mw": "shutdown_limit",
    "min_up_h": "min_up",
    "min_down_h": "min_down",
    "startup_cost": "startup_costs",
    "shutdown_cost": "shutdown_cost",
    "initial_h": "initial_periods",
    "initial_mw": "initial_mw",
    "status": "status",
}
COLUMNS = ("unit", *_RULES)
_STATUSES = {"on": ON, "off": OFF, "free": FREE}
_SWITCHES = (*_STATUSES, "yes", "no", "y", "n", "true", "false", "x")
_LARGEST = 1e12
_DESCRIPTIVE = re.compile(
    r"(unit_|plant_|gen_|generator_)?"
    rf"({REMARKS.pattern}|name|label|fuel|type|technology|owner|source|info)"
)
# A row of these may stand under the header. Any other, such as kW or minutes, is refused.
_MEASURE = re.compile(r"|-|mw(/h)?|h|hours|[$€£]|usd|eur", re.I)
_ROUNDING_HOURS = 0.005  # as in 0.33 for 20 minutes

Refuse = Callable[[str, str], InputError]


def read_unit_table(table: Any, grid: Grid, step_hours: float) -> dict[int, dict[str, Any]]:
    """By unit position, the fields of `Rules` that the table gives, in periods of this length.

    There may also be a ``status``, and ``held_periods`` for which the initial status must last.
    """
    sheet = _sheet(table)
    header, names = _header(sheet)
    rows = [row for row in sheet.rows() if row.number > header.number]
    if rows and all(_MEASURE.fullmatch(str(cell).strip("()[]")) for cell in rows[0].cells):
        del rows[0]
    if not rows:
        raise InputError(f"{sheet.name}, row {header.number}: no units follow the header")
    used = (c for row in rows for c, name in zip(row.cells, names, strict=False) if name in COLUMNS)
    mark = decimal_mark(filter(is_number, used), sheet.delimiter)
    positions = {str(name): g for g, name in enumerate(grid.unit_ids.tolist())}
    units: dict[int, dict[str, Any]] = {}
    for row in rows:

        def refuse(column: str, cause: str, number: int = row.number) -> InputError:
            return InputError(f"{sheet.name}, row {number}, column {column}: {cause}")

        cells = _filled_cells(row, names, refuse)
        if not cells:
            continue
        name = str(cells.pop("unit", ""))
        if name not in positions and is_number(name):
            name = bus_number(name.rstrip(".")) or name
        if name not in positions:
            span = f"{grid.unit_ids[0]} to {grid.unit_ids[-1]}"
            cause = f"{quoted(name)} is not a unit of {grid.name}, which has {span}"
            raise refuse("unit", cause + nearest(name, list(positions)))
        if positions[name] in units:
            raise refuse("unit", f"unit {name} has an earlier row")
        values = {}
        for column, cell in cells.items():
            try:
                values[column] = _value(column, cell, mark)
            except InputError as error:
                raise refuse(column, str(error)) from None
        _check(values, grid, positions[name], refuse)
        units[positions[name]] = _rules(values, step_hours)
    return units


def _sheet(table: Any) -> Sheet:
    if isinstance(table, str | os.PathLike):
        return read_sheet(read_bytes(table, MAX_TABLE_BYTES), table)
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"units must be a path or a DataFrame, not {type(table).__name__}")
    return frame_sheet(table, "units", with_index=table.index.name is not None)


def _header(sheet: Sheet) -> tuple[Row, list[str]]:
    """The first row with a ``unit`` column. Case, spaces and brackets do not matter."""
    for row in islice(sheet.rows(), HEADER_ROWS):
        names = ["_".join(re.findall(r"[^\W_]+", str(cell).lower())) for cell in row.cells]
        if "unit" not in names:
            continue
        for column, (cell, name) in enumerate(zip(row.cells, names, strict=True)):
            place = f"{sheet.name}, row {row.number}: the column {quoted(str(cell))}"
            if _DESCRIPTIVE.fullmatch(name):
                continue
            if name and name not in COLUMNS:
                near = get_close_matches(name[:100], COLUMNS, 1)
                if not near and _is_prose(sheet, row, column):
                    warnings.warn(f"{place} is skipped as remarks", UcmlWarning, stacklevel=5)
                    continue
                hint = f"did you mean {near[0]}? " if near else ""
                raise InputError(f"{place} is not modelled; {hint}known are {', '.join(COLUMNS)}")
            if name and names.count(name) > 1:
                raise InputError(f"{place} comes twice")
        return row, names
    raise InputError(f"{sheet.name}: found no header with a column named unit")


def _is_prose(sheet: Sheet, header: Row, column: int) -> bool:
    """Whether a column under an unknown heading holds remarks, and no figure or switch."""
    rows = (row for row in sheet.rows() if row.number > header.number and column < len(row.cells))
    texts = {str(row.cells[column]).lower() for row in rows} - {"", "nan"}
    return not any(is_number(text) or text[0].isdigit() or text in _SWITCHES for text in texts)


def _filled_cells(row: Row, names: list[str], refuse: Refuse) -> dict[str, Cell]:
    cells = {}
    for place, cell in enumerate(row.cells):
        if cell == "" or cell != cell:  # a DataFrame's gap is NaN
            continue
        if place >= len(names) or not names[place]:
            raise refuse(str(place + 1), f"{quoted(str(cell))} stands under no heading")
        if names[place] in COLUMNS:
            cells[names[place]] = cell
    return cells


def _value(column: str, cell: Cell, mark: str | None) -> float:
    if column == "status":
        if str(cell).lower() not in _STATUSES:
            raise InputError(f"must be on, off or free, not {quoted(str(cell))}")
        return _STATUSES[str(cell).lower()]
    value = to_number(cell, mark)
    if abs(value) >= _LARGEST:
        raise InputError(f"{value:g} is too large; leave the cell empty for no limit")
    if value < 0 and not column.startswith("initial"):
        raise InputError(f"must not be negative, but is {value:g}")
    return value


def _check(values: dict[str, float], grid: Grid, g: int, refuse: Refuse) -> None:
    """Refuse what the unit cannot do, and undo the rounding of an output at its Pmin or Pmax."""
    low = -math.inf if grid.units.no_p_min[g] else grid.units.p_min[g]
    high = math.inf if grid.units.no_p_max[g] else grid.units.p_max[g]
    for column in values.keys() & {"startup_limit_mw", "shutdown_limit_mw", "initial_mw"}:
        given = values[column]
        if column == "initial_mw" and values.get("initial_h", 0) < 0:
            nearest = 0.0
        else:
            nearest = min(max(given, low), high)
        if abs(nearest - given) <= max(0.005, 1e-3 * abs(nearest)):
            values[column] = nearest
    for column in ("startup_limit_mw", "shutdown_limit_mw"):
        if values.get(column, low) < low:
            raise refuse(column, f"is below the unit's Pmin of {low:g} MW, so it cannot be met")
    hours, mw = values.get("initial_h"), values.get("initial_mw")
    if hours == 0 or (hours is None and mw is not None):
        raise refuse("initial_h", "must be positive for hours on, or negative for hours off")
    if hours is not None and mw is not None:
        if hours < 0 and mw != 0:
            raise refuse("initial_mw", f"is {mw:g}, but initial_h says that the unit is off")
        if hours > 0 and not low <= mw <= high:
            raise refuse("initial_mw", f"{mw:g} is outside the unit's {low:g} to {high:g} MW")
    if values.get("status") == ON and not grid.units.in_service[g]:
        raise refuse("status", "the unit is out of service in the case")


def _rules(values: dict[str, float], step_hours: float) -> dict[str, Any]:
    rules: dict[str, Any] = {_RULES[column]: value for column, value in values.items()}
    for name in rules.keys() & {"ramp_up", "ramp_down"}:
        rules[name] *= step_hours
    for name in rules.keys() & {"min_up", "min_down"}:
        rules[name] = max(_periods(rules[name], step_hours), 1)
    if "startup_costs" in rules:
        rules["startup_costs"] = [rules["startup_costs"]]
    if hours := values.get("initial_h"):
        # What counts is the minimum time that is left, so that is what is rounded up.
        name = "min_up" if hours > 0 else "min_down"
        left = _periods(values.get(f"{name}_h", 0) - abs(hours), step_hours)
        served = rules.get(name, 1) - left
        if not left:
            served = max(served, _periods(abs(hours), step_hours))
        rules["initial_periods"] = int(math.copysign(max(served, 1), hours))
        if served < 1 and rules.get("status", FREE) == FREE:
            rules["held_periods"] = left
    return rules


def _periods(hours: float, step_hours: float) -> int:
    """Rounded up, but not for the last digit of a time that was itself rounded."""
    return max(math.ceil((hours - min(_ROUNDING_HOURS, step_hours / 10)) / step_hours), 0)
