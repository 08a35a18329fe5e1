"""`Day.with_constraint`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints, as_flag, as_floats, as_number
from ucml.changes.names import period_places, rows_named
from ucml.errors import InputError
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day
from ucml.instance.day_check import as_day, users_copy
from ucml.instance.grid import Grid


def with_constraint(day: Day, name: str, **parts: Any) -> Day:
    day = as_day(day)
    constraint = named_constraint(day.grid, day.periods, name, **parts)
    if any(other.name == name for other in day.constraints):
        raise InputError(f"the day already has a constraint named {name!r}")
    return users_copy(replace(day, constraints=(*day.constraints, constraint)))


def named_constraint(
    grid: Grid,
    count: int,
    name: str,
    *,
    output: Any = None,
    on: Any = None,
    flow: Any = None,
    lower: Any = None,
    upper: Any = None,
    periods: Any = None,
    total: bool = False,
    penalty: float | None = None,
) -> Constraint:
    """For a day of ``count`` periods."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a constraint's name must be text, not {name!r}")
    try:
        places, total = period_places(periods, count), as_flag(total, "total")
        constraint = Constraint(
            name,
            np.isin(np.arange(count), places),
            _weights(output, "output", grid.unit_ids, "unit"),
            _weights(on, "on", grid.unit_ids, "unit"),
            _weights(flow, "flow", grid.branch_ids, "branch"),
            _bound(lower, "lower", -np.inf, places, count, total),
            _bound(upper, "upper", np.inf, places, count, total),
            total,
            np.inf if penalty in (None, np.inf) else as_number(penalty, "penalty", 0),
        )
        if not any(weights is not None and len(weights) for weights in (output, on, flow)):
            raise InputError("give weights for output, on or flow")
        if lower is None and upper is None:
            raise InputError("give lower, upper or both")
        if (constraint.lower > constraint.upper).any():
            raise InputError("lower is above upper")
    except InputError as error:
        raise InputError(f"constraint {name!r}: {error}") from None
    return constraint


def _weights(given: Mapping[Any, Any] | None, key: str, ids: np.ndarray, what: str) -> Floats:
    weights = np.zeros(len(ids))
    if given is None:
        return weights
    if not hasattr(given, "items"):
        raise InputError(f"{key} takes a weight for each {what}, as in {{name: 1}}, not {given!r}")
    pairs = list(given.items())
    rows = rows_named([name for name, _ in pairs], ids, what)
    if len(set(rows.tolist())) < len(rows):
        raise InputError(f"{key} names some {what} twice")
    weights[rows] = [as_number(weight, f"{key} of {what} {name}") for name, weight in pairs]
    return weights


def _bound(given: Any, key: str, none: float, places: Ints, count: int, total: bool) -> Floats:
    bounds = np.full(1 if total else count, none)
    if given is None:
        return bounds
    values = as_floats(given, key)
    if np.isnan(values).any() or (values == -none).any():
        raise InputError(f"{key} must hold numbers, not {values[~np.isfinite(values)].flat[0]}")
    if total:
        if values.ndim:
            raise InputError(f"{key} must be one number for a total")
        return values[None]
    if values.shape not in ((), places.shape, (count,)):
        raise InputError(f"{key} must be a number, or one for each of the {len(places)} periods")
    bounds[places] = values if values.shape in ((), places.shape) else values[places]
    return bounds
