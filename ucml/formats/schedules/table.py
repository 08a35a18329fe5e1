"""One quantity of a schedule, by period and unit, from a table or UnitCommitment.jl's solution."""

import re
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import named, quoted, read_bytes
from ucml.formats.tables.cell_numbers import Cell, decimal_mark, to_number
from ucml.formats.tables.cells import MAX_TABLE_BYTES, REMARKS, Row, check_cells, read_sheet
from ucml.formats.ucjl.json_file import read_json

ON, MW, COST = "on", "dispatch_mw", "cost"
_FILE_WORDS = {
    COST: r"costs?",
    ON: r"commit(ments?)?|status(es)?|on",
    MW: r"generation|dispatch|outputs?|production|mw",
}
_PERIOD = re.compile(r"|periods?|time(stamp)?|date ?time|date|hours?|snapshots?|t|index")
_FLAGS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_INTEGRALITY = 1e-3  # a solver's 1 may be written as 0.9999
_SOLUTION_KEYS = {
    ON: ("Is on", "Thermal: Is on"),
    MW: (
        *("Thermal production (MW)", "Production (MW)", "Profiled production (MW)"),
        *("Thermal: Production (MW)", "Profiled: Production (MW)"),
    ),
}
_SERVED_LOADS = ("Price-sensitive loads (MW)", "Price-sensitive load: Demand served (MW)")


class Table(NamedTuple):
    source: str  # for messages
    quantity: str  # ON, MW or COST
    periods: list[str] | None  # None if the rows have no labels
    units: list[str]
    values: Floats  # (periods, units); NaN where nothing is given


def quantity_of(file: Path) -> str | None:
    """What a file's name says that it holds."""
    words = re.findall(r"[a-z]+", file.stem.lower())
    found = (q for q, said in _FILE_WORDS.items() if any(re.fullmatch(said, w) for w in words))
    return next(found, None)


def read_tables(file: Path) -> list[Table]:
    if file.name.lower().endswith((".json", ".json.gz")):
        return _solution(file)
    name, header, rows, mark = read_rows(file)
    if "unit" in map(str.lower, header):
        words = [re.sub(r"dispatch[\W_]*mw\W*", MW, heading.lower()) for heading in header]
        return _long(name, words, rows, mark)
    return [_wide(name, quantity_of(file), header, rows, mark)]


def read_rows(file: Path) -> tuple[str, list[str], list[Row], str | None]:
    """The table's name, its header, its rows filled to that width, and its decimal mark."""
    sheet = read_sheet(read_bytes(file, MAX_TABLE_BYTES), file)
    rows = [row for row in sheet.rows() if not str(row.cells[0]).startswith("#")]
    if any(len(row.cells) > 1 for row in rows):
        rows = list(dropwhile(lambda row: len(row.cells) == 1, rows))  # a title
    if len(rows) < 2:
        raise InputError(f"{sheet.name}: expected a header and rows under it")
    header = [as_name(cell) for cell in rows.pop(0).cells]
    check_cells(sheet.name, len(rows) * len(header))
    for row in rows:
        if len(row.cells) > len(header):
            raise InputError(f"{sheet.name}, row {row.number}: has more cells than the header")
        row.cells.extend([""] * (len(header) - len(row.cells)))
    cells = (cell for row in rows for cell in row.cells[1:])
    return sheet.name, header, rows, decimal_mark(cells, sheet.delimiter)


def as_name(cell: Cell) -> str:
    """Without the apostrophe that keeps a name like -g1 text in a spreadsheet."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return re.sub(r"^'(?=[=+\-@])", "", text)


def number_at(name: str, row: Row, column: int, header: list[str], mark: str | None) -> float:
    """NaN for an empty cell."""
    cell = row.cells[column]
    if cell == "" or cell != cell:
        return np.nan
    try:
        return _FLAGS[word] if (word := str(cell).lower()) in _FLAGS else to_number(cell, mark)
    except InputError as cause:
        place = f"row {row.number}, column {named(header[column])}"
        raise InputError(f"{name}, {place}: {cause}") from None


def _long(name: str, header: list[str], rows: list[Row], mark: str | None) -> list[Table]:
    """The columns of ``schedule.csv``."""
    when = [k for k, heading in enumerate(header) if heading and _PERIOD.fullmatch(heading)]
    when = [header.index("period")] if "period" in header else when
    quantities = [quantity for quantity in (ON, MW, COST) if quantity in header]
    if len(when) != 1 or not quantities:
        raise InputError(
            f"{name}: a table with a column unit also needs period, and on or dispatch_mw; "
            f"its columns are {quoted(', '.join(header))}"
        )
    periods: dict[str, int] = {}
    units: dict[str, int] = {}
    places: dict[tuple[int, int], Row] = {}
    unit_column = header.index("unit")
    for row in rows:
        period, unit = as_name(row.cells[when[0]]), as_name(row.cells[unit_column])
        place = periods.setdefault(period, len(periods)), units.setdefault(unit, len(units))
        if (first := places.setdefault(place, row)) is not row:
            raise InputError(
                f"{name}, row {row.number}: unit {named(unit)} in period {named(period)} was "
                f"given in row {first.number} already"
            )
    check_cells(name, len(periods) * len(units))
    tables = []
    for quantity in quantities:
        values, column = np.full((len(periods), len(units)), np.nan), header.index(quantity)
        for place, row in places.items():
            values[place] = number_at(name, row, column, header, mark)
        tables.append(_checked(Table(name, quantity, [*periods], [*units], values)))
    return tables


def _wide(
    name: str, quantity: str | None, header: list[str], rows: list[Row], mark: str | None
) -> Table:
    """A column per unit. Unless the file's name says what it holds, 0 and 1 alone are statuses."""
    when = [k for k, heading in enumerate(header) if _PERIOD.fullmatch(heading.lower())][:1]
    columns = [k for k, word in enumerate(header) if k not in when and not REMARKS.fullmatch(word)]
    units = [header[k] for k in columns]
    values = np.array([[number_at(name, row, k, header, mark) for k in columns] for row in rows])
    periods = [as_name(row.cells[when[0]]) for row in rows] if when else None
    for what, names in (("unit", units), ("period", periods or [])):
        if len(set(names)) < len(names):
            twice = next(one for one in names if names.count(one) > 1)
            raise InputError(f"{name}: the {what} {named(twice)} comes twice")
    quantity = quantity or (MW if _is_no_status(values).any() else ON)
    return _checked(Table(name, quantity, periods, units, values))


def _solution(file: Path) -> list[Table]:
    """Its costs are not read, because they leave out the penalties."""
    solution = read_json(file)
    if not solution.content.keys() & _SOLUTION_KEYS[ON]:
        if len(solution.content) != 1:
            cause = "expected a solution of UnitCommitment.jl, for one scenario"
            raise solution.error("Is on", f"this is missing: {cause}")
        solution = solution.object(next(iter(solution.content)))
    if "Thermal: Is on" not in solution:
        solution.get("Is on")
    tables = []
    for quantity, keys in _SOLUTION_KEYS.items():
        series: dict[str, Floats] = {}
        for key in (*keys, *_SERVED_LOADS * (quantity == MW)):
            part, sign = solution.object(key, {}), -1 if key in _SERVED_LOADS else 1
            for unit in part.content:
                items = [int(x) if isinstance(x, bool) else x for x in part.items(unit)]
                series[unit] = sign * part.as_numbers(unit, items)
        if len({len(values) for values in series.values()}) > 1:
            raise solution.error(keys[0], "the units' lists differ in length")
        if series:
            values = np.column_stack([*series.values()])
            tables.append(_checked(Table(str(file), quantity, None, [*series], values)))
    return tables


def _is_no_status(values: Floats) -> np.ndarray:
    return np.minimum(np.abs(values), np.abs(values - 1)) > _INTEGRALITY


def _checked(table: Table) -> Table:
    if table.quantity != ON:
        return table
    for t, g in np.argwhere(_is_no_status(table.values))[:1]:
        period = named(table.periods[t]) if table.periods else t + 1
        raise InputError(
            f"{table.source}: the status of unit {named(table.units[g])} in period {period} is "
            f"{table.values[t, g]:g}; use 1 for on and 0 for off"
        )
    return table._replace(values=table.values.round())
