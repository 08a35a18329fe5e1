"""The columns of a table of units: for `units=`, `Day.with_units` and a day as tables."""

import math
from collections.abc import Mapping
from typing import Any

from ucml.errors import InputError
from ucml.formats.files import named, quoted
from ucml.formats.tables.cell_numbers import decimal_mark, is_number
from ucml.formats.tables.cells import as_cell
from ucml.formats.tables.places import bus_number, nearest
from ucml.formats.tables.records import (
    AMOUNT,
    LIMIT,
    LOWER,
    NUMBER,
    UPPER,
    Columns,
    Number,
    Record,
    as_sheet,
    choice,
    column_name,
    flag,
    is_gap,
    read_records,
    record_of,
    text,
)
from ucml.instance.grid import Grid
from ucml.instance.status import FREE, OFF, ON

STATUSES = {"on": ON, "off": OFF, "free": FREE}
KINDS = ("thermal", "profiled", "price-sensitive load", "virtual")
_LONGEST_HOURS = 1e12
_TIME = Number(0, _LONGEST_HOURS)
COLUMNS: Columns = {
    "unit": text,
    "bus": text,
    "p_min_mw": LOWER,
    "p_max_mw": UPPER,
    "cost_per_mwh": NUMBER,
    "no_load_cost": NUMBER,
    "quadratic_cost": AMOUNT,
    "cost_factor": AMOUNT,
    "startup_cost": AMOUNT,
    "shutdown_cost": AMOUNT,
    "ramp_up_mw": LIMIT,
    "ramp_down_mw": LIMIT,
    "startup_limit_mw": LIMIT,
    "shutdown_limit_mw": LIMIT,
    "shutdown_reach_mw": LIMIT,
    "min_up_h": _TIME,
    "min_down_h": _TIME,
    "initial_h": Number(-_LONGEST_HOURS, _LONGEST_HOURS),
    "initial_mw": NUMBER,
    "status": choice(STATUSES),
    "must_run": flag,
    "in_service": flag,
    "modelled_as": choice({kind: kind for kind in KINDS}),
    "fuel": text,
    "co2_t_per_mwh": NUMBER,
    "mttf_h": Number(1e-6, infinity=math.inf),
    "mttr_h": AMOUNT,
}
# The fields of `Day` that describe its units, each with its column and what a gap stands for.
DESCRIPTIONS = {
    "fuel": ("fuel", ""),
    "co2": ("co2_t_per_mwh", 0.0),
    "mttf": ("mttf_h", math.inf),
    "mttr": ("mttr_h", 0.0),
}
# The field of `Rules` that each of these columns gives.
RULES = {
    "ramp_up_mw": "ramp_up",
    "ramp_down_mw": "ramp_down",
    "startup_limit_mw": "startup_limit",
    "shutdown_limit_mw": "shutdown_limit",
    "shutdown_reach_mw": "shutdown_reach",
    "min_up_h": "min_up",
    "min_down_h": "min_down",
    "shutdown_cost": "shutdown_cost",
    "initial_h": "initial_periods",
    "initial_mw": "initial_mw",
    "modelled_as": "kind",
}
_ROUNDING_HOURS = 0.005  # as in 0.33 for 20 minutes


def read_unit_table(table: Any, grid: Grid) -> dict[int, Record]:
    """By unit row, from a file, a DataFrame or a dict of each unit's columns."""
    if isinstance(table, Mapping):
        records = [_record(name, cells) for name, cells in table.items()]
    else:
        sheet = as_sheet(table, "units")
        if not (records := read_records(sheet, COLUMNS, "unit")):
            raise InputError(f"{sheet.name}: no units follow the header")
    positions = {str(name): g for g, name in enumerate(grid.unit_ids.tolist())}
    units: dict[int, Record] = {}
    for record in records:
        name = record.values.get("unit", "")
        if name not in positions and is_number(name):
            name = bus_number(name.rstrip(".")) or name
        if name not in positions:
            span = f"{grid.unit_ids[0]} to {grid.unit_ids[-1]}"
            cause = f"{quoted(name)} is not a unit of {grid.name}, which has {span}"
            raise record.error("unit", cause + nearest(name, list(positions)))
        if positions[name] in units:
            raise record.error("unit", f"unit {name} has an earlier row")
        units[positions[name]] = record
    return units


def _record(name: Any, given: Any) -> Record:
    place = f"units, unit {named(name)}"
    if not hasattr(given, "items"):
        raise InputError(f'{place}: needs a value by column, as in {{"p_max_mw": 200}}')
    cells = {column_name(column): as_cell(value) for column, value in given.items()}
    cells = {column: cell for column, cell in cells.items() if not is_gap(cell)}
    record = record_of(place, cells, COLUMNS, decimal_mark(filter(is_number, cells.values())))
    return Record(place, record.values | {"unit": str(name)})


def unit_rules(record: Record, before: Mapping[str, Any], step_hours: float) -> dict[str, Any]:
    """A unit's fields of `Rules`, in periods of this length, with the record's in their place.

    There may also be ``held_periods``, for which the initial status must last.
    """
    values = record.values
    rules = {RULES[column]: values[column] for column in values.keys() & RULES}
    for name in rules.keys() & {"ramp_up", "ramp_down"}:
        rules[name] *= step_hours
    for name in rules.keys() & {"min_up", "min_down"}:
        rules[name] = max(whole_periods(rules[name], step_hours), 1)
    if "startup_cost" in values:
        rules |= {"startup_delays": [1], "startup_costs": [values["startup_cost"]]}
    rules = {**before, **rules}
    if not rules["initial_periods"] and values.keys() & {"initial_h", "initial_mw"}:
        raise record.error("initial_h", "must be positive for hours on, or negative for hours off")
    if hours := values.get("initial_h"):
        # What counts is the minimum time that is left, so that is what is rounded up.
        name = "min_up" if hours > 0 else "min_down"
        least = values.get(f"{name}_h", rules[name] * step_hours * (rules[name] > 1))
        left = whole_periods(least - abs(hours), step_hours)
        served = rules[name] - left
        if not left:
            served = max(served, whole_periods(abs(hours), step_hours))
        rules["initial_periods"] = int(math.copysign(max(served, 1), hours))
        if served < 1:
            rules["held_periods"] = left
        if "initial_mw" not in values and hours * before["initial_periods"] < 0:
            rules["initial_mw"] = math.nan
    return rules


def whole_periods(hours: float, step_hours: float) -> int:
    """Rounded up, but not for the last digit of a time that was itself rounded."""
    return max(math.ceil((hours - min(_ROUNDING_HOURS, step_hours / 10)) / step_hours), 0)
