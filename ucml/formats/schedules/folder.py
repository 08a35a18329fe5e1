"""Find each past day's schedule among the user's files, and put it in the day's own rows."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.files import listed, named
from ucml.formats.schedules.periods import times_of, values_for
from ucml.formats.schedules.table import (
    COST,
    MW,
    ON,
    Table,
    as_name,
    number_at,
    quantity_of,
    read_rows,
    read_tables,
)
from ucml.formats.ucjl.json_file import read_json
from ucml.instance.day import Day
from ucml.instance.status import FREE

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".json", ".json.gz")
_DAY_COSTS = "day_costs"
_RUNNING_MW = 1e-4


class PastSchedule(NamedTuple):
    """What the user's files say of one day."""

    commitment: Ints  # (periods, units); -1 where nothing is said
    dispatch: Floats  # MW; NaN where nothing is said
    cost: float  # NaN if it is not given
    remarks: list[str]  # what does not match the day
    fault: str = ""  # why it cannot be learned from


class Schedules:
    """A folder with files named after the days, or tables that run through all of them."""

    def __init__(self, path: str, names: list[str]) -> None:
        self._path, self._read = Path(path).expanduser(), cache(read_tables)
        try:
            self._path.stat()
            found = sorted(self._path.iterdir()) if self._path.is_dir() else [self._path]
        except OSError as error:
            raise InputError(f"schedules={path}: cannot read: {error.strerror}") from None
        files = [f for f in found if f.name.lower().endswith(_ENDINGS) and f.name[0] not in ".~"]
        self._costs: dict[str, float] = {}
        for file in [file for file in files if file.stem.lower() == _DAY_COSTS]:
            self._costs |= _day_costs(file, names)
            files.remove(file)
        self._own: dict[str, list[Path]] = {name: [] for name in names}
        self._shared = []
        for file in files:
            if owners := [name for name in names if _is_named_after(file, name)]:
                self._own[max(owners, key=len)].append(file)
            elif not self._path.is_dir() or _holds_several_days(file):
                self._shared.append(file)
        for name in names:
            if (result := self._path / name / "schedule.csv").is_file():
                self._own[name].append(result)
        if not self._shared and not any(self._own.values()):
            raise InputError(
                f"schedules={path}: no file is named after a day, as {named(names[0])}.csv is, and "
                "none has commitment, generation or schedule in its name"
            )

    def of(self, name: str, day: Day) -> PastSchedule:
        own = self._own[name]
        files = [file for file in own if _holds_a_schedule(file, name)] or own
        tables = [t for file in files for t in read_tables(file)] if own else self._shared_tables()
        found: dict[str, Floats] = {}
        remarks: list[str] = []
        for table in tables:
            values = _in_rows_of(table, name, day, bool(own), remarks)
            if np.isnan(values).all():
                continue
            if table.quantity in found:
                sources = listed([t.source for t in tables if t.quantity == table.quantity])
                raise InputError(f"{named(name)} has its {table.quantity} twice, in {sources}")
            found[table.quantity] = values
        return _schedule(day, found, self._cost(name), list(dict.fromkeys(remarks)))

    def _shared_tables(self) -> list[Table]:
        return [table for file in self._shared for table in self._read(file)]

    def _cost(self, name: str) -> float:
        if name not in self._costs and (facts := self._path / name / "day.json").is_file():
            return read_json(facts).number("cost", np.nan)
        return self._costs.get(name, np.nan)


def _is_named_after(file: Path, name: str) -> bool:
    return re.search(rf"(?<![^\W_]){re.escape(name)}(?!\d)", file.name) is not None


def _holds_a_schedule(file: Path, name: str) -> bool:
    """Unlike a file such as DAY_price.csv, which may lie beside it."""
    rest = file.name.replace(name, "").partition(".")[0].lower()
    return bool(quantity_of(file) or re.fullmatch(r"[\W_]*(schedule|solution)?[\W_]*", rest))


def _holds_several_days(file: Path) -> bool:
    """A file with a date in its name is of some day that was not asked for."""
    is_of_schedules = quantity_of(file) or re.fullmatch(r"schedules?", file.stem.lower())
    return bool(is_of_schedules) and not re.search(r"\d{4}-\d\d-\d\d", file.name)


def _day_costs(file: Path, names: list[str]) -> dict[str, float]:
    """It may lack some days, and hold others."""
    source, header, rows, mark = read_rows(file)
    header = [heading.lower() for heading in header]
    if not {"day", COST} <= set(header):
        raise InputError(f"{source}: expected the columns day and cost")
    costs: dict[str, float] = {}
    for row in rows:
        name = as_name(row.cells[header.index("day")])
        if name not in names and (times := times_of([name])):
            name = str(times[0].date())
        if name in costs:
            raise InputError(f"{source}, row {row.number}: the day {named(name)} comes twice")
        costs[name] = number_at(source, row, header.index(COST), header, mark)
    if not (costs.keys() & names or times_of([*costs])):
        raise InputError(
            f"{source}: none of its days, {listed([*costs])}, is among those given; "
            f"write them as {named(names[0])} is"
        )
    return costs


def _in_rows_of(table: Table, name: str, day: Day, is_own: bool, remarks: list[str]) -> Floats:
    """Shaped (periods, units). Adds to the remarks."""
    given = values_for(table, name, day, is_own, remarks)
    known = {str(unit): g for g, unit in enumerate(day.grid.unit_ids.tolist())}
    place = np.array([known.get(unit, -1) for unit in table.units])
    if (place < 0).all():
        raise InputError(
            f"{table.source}: none of its units, {listed(table.units)}, is among the day's, "
            f"{listed(day.grid.unit_ids)}"
        )
    others = set(map(str, day.storage.ids.tolist()))
    if unknown := [u for u, g in zip(table.units, place, strict=True) if g < 0 and u not in others]:
        remarks.append(f"units that the day lacks are ignored: {listed(unknown)}")
    values = np.full(day.status.shape, np.nan)
    values[:, place[place >= 0]] = given[:, place >= 0]
    return values


def _schedule(day: Day, found: dict[str, Floats], cost: float, remarks: list[str]) -> PastSchedule:
    nothing = np.full(day.status.shape, np.nan)
    on, mw = found.get(ON, nothing), found.get(MW, nothing)
    on = np.where(np.isnan(on) & ~np.isnan(mw), np.abs(mw) > _RUNNING_MW, on)
    is_missing, fault = np.isnan(on), ""
    if is_missing.all():
        fault = "no schedule is given for it"
    elif (hours := is_missing.all(axis=1)).any():
        fault = f"its schedule lacks the periods {listed(np.array(day.labels)[hours])}"
    elif (units := (is_missing & (day.status == FREE)).any(axis=0)).any():
        remarks.append(f"statuses are missing for {listed(day.grid.unit_ids[units])}")
    # Other tools call a unit off whenever it gives nothing, if it has no status to choose.
    has_no_choice = (day.rules.kind != "thermal") | ((day.status == 1) & (day.p_min <= 0))
    commitment = np.where(is_missing | has_no_choice, day.status, on).astype(np.int64)
    if np.isnan(cost) and COST in found:
        if np.isnan(found[COST]).all(axis=1).any():
            remarks.append("its costs are not given for every period, and are ignored")
        else:
            cost = float(np.nansum(found[COST]))
    return PastSchedule(commitment, np.where(np.isnan(mw) & (on == 0), 0, mw), cost, remarks, fault)
