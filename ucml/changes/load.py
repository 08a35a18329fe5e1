"""`Day.with_load`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ucml.errors import InputError
from ucml.formats.tables.day import day_loads
from ucml.formats.tables.unit_changes import with_room
from ucml.instance.day import Day
from ucml.instance.day_check import as_day, users_copy


def with_load(day: Day, loads: Any, columns: Any = None) -> Day:
    day = as_day(day)
    given = day_loads(day.grid, loads, None, columns, usual_minutes=day.step_minutes)
    is_in_step = day.periods == 1 or np.isclose(given.step_minutes, day.step_minutes)
    if len(given.mw) != day.periods or not is_in_step:
        raise InputError(
            f"the loads have {len(given.mw)} periods of {given.step_minutes:g} minutes, but the "
            f"day has {day.periods} of {day.step_minutes:g}"
        )
    omissions = tuple(dict.fromkeys((*day.omissions, *given.remarks)))
    return users_copy(with_room(replace(day, load=given.mw, omissions=omissions)))
