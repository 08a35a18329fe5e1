"""`Day.with_units`."""

from typing import Any

from ucml.changes.outage import with_outage
from ucml.formats.tables.unit_changes import with_unit_rows
from ucml.formats.tables.unit_table import read_unit_table
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.status import OFF


def with_units(day: Day, units: Any) -> Day:
    day = as_day(day)
    records = read_unit_table(units, day.grid)
    day = with_unit_rows(day, records)
    idle = [g for g, record in records.items() if record.values.get("status") == OFF]
    return with_outage(day, None, day.grid.unit_ids[idle], None)
