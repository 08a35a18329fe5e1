"""Each line limit that binds, each reserve and each constraint, with what it costs to keep."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day_schedule import DaySchedule, or_zeros
from ucml.commitment.schedule_cost import constraint_values
from ucml.formats.result_columns import Columns
from ucml.instance.flow_check import DayLimits, FlowCheck, day_limits, joined
from ucml.instance.reserves import nesting

TOLERANCE_MW = 1e-3
_COLUMNS = ("kind", "name", "outage", "period", "value", "limit", "shadow_price", "side")
_SIDES = np.array(["upper", "lower"])


def binding_limits(schedule: DaySchedule) -> tuple[DayLimits, Floats]:
    """The limits at or over their rating in order of time, and their shadow prices or NaN.

    Of the outages that load a branch, those with a price are listed, or else the worst.
    """
    day, priced = schedule.day, schedule.limit_prices
    found = FlowCheck(day).violated(np.asarray(schedule.flow), -TOLERANCE_MW)
    price = np.full(found.size, np.nan)
    if priced is not None:
        limits, which = day_limits(day, priced.period, priced.key)
        found = found.take(~np.isin(_side_keys(found), _side_keys(limits)))
        found, price = joined([limits, found]), np.r_[priced.price[which], np.zeros(found.size)]
    order = np.lexsort((found.limits.keys, found.period))
    return found.take(order), price[order]


def _side_keys(found: DayLimits) -> Ints:
    """The same for all the post-outage limits on one side of a branch in a period."""
    limits = found.limits
    return (found.period << 32) + 4 * limits.branch + 2 * (limits.outage >= 0) + (limits.sign < 0)


def constraint_table(schedule: DaySchedule) -> Columns:
    """The columns of `DaySolution.constraint_frame`."""
    if schedule.dispatch is None:
        return dict.fromkeys(_COLUMNS, np.zeros(0, object))
    parts = [_lines(schedule), *_reserves(schedule), *_constraints(schedule)]
    columns = {
        name: np.concatenate([np.broadcast_to(p[name], len(p["period"])) for p in parts])
        for name in _COLUMNS
    }
    order = np.argsort(columns["period"], kind="stable")
    columns["period"] = np.array(schedule.day.labels)[columns["period"]]
    return {name: column[order] for name, column in columns.items()}


def _lines(schedule: DaySchedule) -> Columns:
    found, price = binding_limits(schedule)
    limits, names = found.limits, schedule.day.grid.branch_ids.astype(object)
    return {
        "kind": "line",
        "name": names[limits.branch],
        "outage": np.where(limits.outage >= 0, names[limits.outage], np.array(None)),
        "period": found.period,
        "value": found.excess(np.asarray(schedule.flow)) + limits.rating,
        "limit": limits.rating,
        "shadow_price": price,
        "side": _SIDES[(limits.sign < 0).astype(int)],
    }


def _reserves(schedule: DaySchedule) -> list[Columns]:
    parts, prices = [], schedule.reserve_price
    held = nesting(schedule.day.reserves) @ or_zeros(schedule, "reserve").sum(axis=2)
    for r, reserve in enumerate(schedule.day.reserves):
        periods = np.flatnonzero(reserve.amount > 0)
        parts.append(
            {
                "kind": "reserve",
                "name": reserve.name,
                "outage": None,
                "period": periods,
                "value": held[r, periods],
                "limit": reserve.amount[periods],
                "shadow_price": np.nan if prices is None else prices[r, periods],
                "side": "lower",
            }
        )
    return parts


def _constraints(schedule: DaySchedule) -> list[Columns]:
    """The limit is the nearer bound. A total has one row, in its last period."""
    day, parts, prices = schedule.day, [], schedule.constraint_price
    for c, values in enumerate(constraint_values(day, schedule)):
        each = day.constraints[c]
        periods = np.flatnonzero(each.checked_in)
        value, lower, upper = (
            np.broadcast_to(figure, day.periods)[periods]
            for figure in (values, each.lower, each.upper)
        )
        is_lower = value - lower < upper - value
        parts.append(
            {
                "kind": "constraint",
                "name": each.name,
                "outage": None,
                "period": periods,
                "value": value,
                "limit": np.where(is_lower, lower, upper),
                "shadow_price": np.nan if prices is None else prices[c, periods],
                "side": np.where(lower == upper, "both", _SIDES[is_lower.astype(int)]),
            }
        )
    return parts
