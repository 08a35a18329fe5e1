"""`Day.with_outage`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Bools
from ucml.changes.names import period_mask, rows_named
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day, users_copy
from ucml.instance.grid_agreement import without_reserve
from ucml.instance.status import FREE, OFF, ON


def with_outage(day: Day, branch: Any, unit: Any, periods: Any) -> Day:
    day = as_day(day)
    if branch is None and unit is None:
        raise InputError("an outage needs a branch or a unit")
    when, grid = period_mask(periods, day.periods), day.grid
    if branch is not None:
        shape = day.periods, len(grid.branches)
        is_out = np.zeros(shape, bool) if day.branch_out is None else day.branch_out.copy()
        is_out[np.ix_(when, rows_named(_listed(branch), grid.branch_ids, "branch"))] = True
        day = replace(day, branch_out=is_out)
    for row in rows_named(_listed(unit), grid.unit_ids, "unit").tolist():
        day = _with_unit_out(day, row, when)
    return users_copy(day)


def _listed(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _with_unit_out(day: Day, g: int, when: Bools) -> Day:
    """The unit is held off, and whatever would oblige it to run then gives way."""
    day = without_reserve(day, np.outer(when, np.arange(len(day.rules)) == g))
    rules, status, first = day.rules, np.array(day.status), int(when.argmax())
    status[when, g] = OFF
    own = status[:, g]
    edges = np.flatnonzero(np.diff(np.r_[False, when, False])).reshape(-1, 2)
    for start, end in edges:
        # It cannot be back before its minimum down time, nor run for less than its minimum up time.
        back = own[end : start + rules.min_down[g]]
        back[back == ON] = FREE
        since = np.flatnonzero(own[:start] == OFF).max(initial=-1) + 1
        if start - since < rules.min_up[g] and (since > 0 or rules.initial_periods[g] < 0):
            own[since:start][own[since:start] == ON] = FREE
    if rules.initial_periods[g] <= 0:
        return replace(day, status=status)
    periods, mw = rules.initial_periods.copy(), rules.initial_mw.copy()
    periods[g] = max(periods[g], rules.min_up[g] - first)
    if mw[g] > rules.shutdown_limit[g] + (first * rules.ramp_down[g] if first else 0):
        mw[g] = np.nan
    return replace(day, status=status, rules=replace(rules, initial_periods=periods, initial_mw=mw))
