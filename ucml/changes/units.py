"""`Day.with_units`."""

from typing import Any

import numpy as np

from ucml.changes.outage import with_unit_out
from ucml.formats.tables.unit_changes import with_unit_rows
from ucml.formats.tables.unit_table import read_unit_table
from ucml.instance.day import Day
from ucml.instance.day_check import as_day, users_copy
from ucml.instance.status import OFF


def with_units(day: Day, units: Any) -> Day:
    day = as_day(day)
    records = read_unit_table(units, day.grid)
    day = with_unit_rows(day, records)
    for g, record in records.items():
        if record.values.get("status") == OFF:
            day = with_unit_out(day, g, np.ones(day.periods, bool))
    return users_copy(day)
