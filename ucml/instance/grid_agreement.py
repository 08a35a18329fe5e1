"""A day holds its own curves, statuses and ratings. Follow a change to its grid, or refuse it."""

from dataclasses import fields, replace

import numpy as np

from ucml.arrays import Bools
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.reserves import NON_SPINNING
from ucml.instance.rules import NO_RULES
from ucml.instance.status import FREE, OFF


def following_grid(day: Day) -> Day:
    """The day with the grid's idle units off, and the grid with the day's least ratings."""
    grid, before = day.grid, day.made_for
    if before is not None and before is not grid:
        if len(before.units) == len(grid.units):
            _refuse_changed_units(day, before)
        if len(before.branches) == len(grid.branches):
            _refuse_changed_ratings(day, before)
    if day.ratings is not None:
        least = [rating.min(axis=0) for rating in day.ratings]
        if not np.array_equal(least, _ratings(grid)):
            grid = grid.with_ratings(*least)
    day = replace(day, grid=grid, made_for=grid)
    is_out = ~grid.units.in_service
    day = without_reserve(day, np.broadcast_to(is_out, day.status.shape))
    if (day.status[:, is_out] == OFF).all() and (day.rules.initial_periods[is_out] <= 0).all():
        return day
    # A unit out of service has no past that could oblige it to run.
    forgotten = {
        name: np.where(is_out, NO_RULES[name], getattr(day.rules, name))
        for name in ("initial_periods", "initial_mw")
    }
    status = np.where(is_out, OFF, day.status)
    return replace(day, status=status, rules=replace(day.rules, **forgotten))


def without_reserve(day: Day, is_out: Bools) -> Day:
    """A unit that is out of service is off, but cannot be started for non-spinning reserve."""
    reserves = tuple(
        each._replace(eligible=each.eligible & ~is_out) if each.kind == NON_SPINNING else each
        for each in day.reserves
    )
    return replace(day, reserves=reserves)


def _refuse_changed_units(day: Day, before: Grid) -> None:
    grid, old, new = day.grid, before.units, day.grid.units
    ignored = {
        "p_max": (old.p_max != new.p_max) & ~np.isclose(day.p_max.max(axis=0), new.p_max),
        "p_min": (old.p_min != new.p_min) & ~np.isclose(day.p_min.min(axis=0), new.p_min),
        "in_service": ~old.in_service & (day.status == OFF).all(axis=0),
        "must_run": ~old.must_run & new.must_run & (day.status == FREE).any(axis=0),
    }
    if before.costs is not None and grid.costs is not None and before.costs is not grid.costs:
        hourly = day.curve_cost[0] * 60 / day.step_minutes
        ignored["costs"] = _differs(before.costs.cost, grid.costs.cost)
        ignored["costs"] &= _differs(hourly, grid.costs.cost)
    if grid.switching_costs is not None and before.switching_costs is not None:
        own = np.column_stack([day.rules.startup_costs[:, -1], day.rules.shutdown_cost])
        ignored["switching_costs"] = _differs(before.switching_costs, grid.switching_costs)
        ignored["switching_costs"] &= _differs(own, grid.switching_costs)
    for name, is_ignored in ignored.items():
        for unit in grid.unit_ids[is_ignored & new.in_service][:1]:
            where = "grid.units" if name in {field.name for field in fields(new)} else "grid"
            raise InputError(
                f"{where}.{name} was changed for unit {unit}, but a day has its own curves and "
                "statuses, which were not; change the unit with day.with_units"
            )


def _refuse_changed_ratings(day: Day, before: Grid) -> None:
    if day.ratings is None:
        return
    now, least = _ratings(day.grid), [rating.min(axis=0) for rating in day.ratings]
    is_ignored = (now != _ratings(before)).any(axis=0) & (now != least).any(axis=0)
    for branch in day.grid.branch_ids[is_ignored][:1]:
        raise InputError(
            f"the rating of branch {branch} was changed on the grid, but this day has ratings for "
            "each period, which were not; change day.ratings"
        )


def _ratings(grid: Grid) -> np.ndarray:
    return np.array([grid.branches.rating, grid.branches.emergency_rating])


def _differs(one: np.ndarray, other: np.ndarray) -> Bools:
    """Per row."""
    if one.shape != other.shape:
        return np.ones(len(other), bool)
    return ~np.isclose(one, other, equal_nan=True).all(axis=1)
