"""The table of loads, which also gives the periods."""

import numpy as np

from ucml.errors import InputError
from ucml.formats.files import listed
from ucml.formats.tables.cells import check_cells
from ucml.formats.tables.day import DayLoads, day_loads
from ucml.formats.tables.loads import LoadTable
from ucml.formats.tables.records import text
from ucml.frames.source import Source
from ucml.frames.target import Target
from ucml.frames.wide import read_wide
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.tables import Branches, Buses, Units


def write_loads(day: Day, out: Target) -> None:
    is_loaded = day.load.any(axis=0) | (day.grid.load != 0)
    out.add_wide("loads", "period", day.labels, day.grid.bus_ids[is_loaded], day.load[:, is_loaded])


def read_loads(source: Source, buses: Buses, name: str) -> DayLoads:
    """Columns headed ``period`` and by bus are taken as they stand; others as by `load_day`."""
    given, step = source.tables["loads"], source.settings.values.get("step_minutes")
    rows, is_table = source.rows("buses"), not isinstance(given, list | tuple | np.ndarray)
    wide = read_wide(source.sheet("loads"), "period", rows) if is_table else None
    if wide is not None and wide.rows and rows.keys() >= set(wide.headings):
        check_cells(wide.name, len(wide.rows) * len(buses))
        labels = [text(row.cells[0]) for row in wide.rows]
        columns = [rows[heading] for heading in wide.headings]
        is_missing = (buses.load != 0) & buses.in_service
        is_missing[columns] = False
        if is_missing.any():
            raise InputError(
                f"{wide.name}: has no column for bus {listed(buses.ids[is_missing])}, which has a "
                "base_load_mw"
            )
        mw = np.zeros((len(labels), len(buses)))
        mw[:, columns] = wide.numbers()
        if step is not None:
            return DayLoads(labels, mw, step)
        given = LoadTable(labels, mw)
    none = np.zeros(0)
    bare = Grid(name, buses, Branches(*[none] * 8), Units(*[none] * 5), None)  # type: ignore[arg-type]
    loads = day_loads(bare, given, step)
    return loads._replace(labels=list(map(text, loads.labels)))
