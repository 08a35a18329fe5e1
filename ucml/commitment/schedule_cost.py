"""What a schedule costs, worked out from the day's data alone."""

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_schedule import DaySchedule
from ucml.instance.day import Day

COST_PARTS: tuple[str, ...] = ("production", "startup", "shutdown", "storage", "dc_lines")
COST_PARTS += ("shed", "spill", "overload", "shortfall", "constraints")  # the penalties
_ROUNDING_MW = 1e-4


def time_in_state(day: Day, on: np.ndarray) -> Floats:
    """Before each period, and then after the last: how long each unit has been on (+) or off (-).

    With no initial state, a unit has always been as it is in the first period.
    """
    initial = day.rules.initial_periods
    rows = [np.where(initial != 0, initial, np.where(on[0], np.inf, -np.inf))]
    for is_on in on:
        rows.append(np.where(is_on, rows[-1].clip(min=0) + 1, rows[-1].clip(max=0) - 1))
    return np.array(rows)


def constraint_values(day: Day, solution: DaySchedule) -> list[Floats]:
    """What each constraint holds between its bounds, in their shape."""
    mw, on, flow = map(np.asarray, (solution.dispatch, solution.commitment, solution.flow))
    return [constraint.values(mw, on, flow, day.hours) for constraint in day.constraints]


def constraint_excess(day: Day, solution: DaySchedule) -> Floats:
    """How far each constraint is broken, shaped (constraints, periods)."""
    pairs = zip(day.constraints, constraint_values(day, solution), strict=True)
    return np.reshape([each.excess(values) for each, values in pairs], (-1, day.periods))


def broken_constraints(day: Day, solution: DaySchedule) -> Floats:
    """The same, with what is only a solver's rounding set to zero."""
    excess = constraint_excess(day, solution)
    for row, each in zip(excess, day.constraints, strict=True):
        row[row <= _ROUNDING_MW * each.scale] = 0
    return excess


def unit_costs(day: Day, solution: DaySchedule) -> tuple[Floats, Floats, Floats]:
    """Of production, starts and stops, each shaped (periods, units)."""
    on, mw, rules = np.asarray(solution.commitment) > 0, np.asarray(solution.dispatch), day.rules
    widths, rises = np.diff(day.curve_mw), np.diff(day.curve_cost)
    used = (mw[..., None] - day.curve_mw[..., :-1]).clip(0, widths) / np.where(
        widths > 0, widths, 1
    )
    production = np.where(on, day.curve_cost[..., 0] + (used * rises).sum(axis=2), 0.0)
    was_for, starts = time_in_state(day, on)[:-1], np.zeros(on.shape)
    period, unit = np.nonzero(on & (was_for < 0))
    starts[period, unit] = rules.startup_cost(unit, -was_for[period, unit])
    return production, starts, (~on & (was_for > 0)) * rules.shutdown_cost


def storage_costs(day: Day, solution: DaySchedule) -> Floats:
    """Shaped (periods, storage units)."""
    costs = np.zeros((day.periods, len(day.storage)))
    for mw, price in (
        (solution.charge, day.storage.charge_cost),
        (solution.discharge, day.storage.discharge_cost),
    ):
        costs += 0 if mw is None else mw * price
    return costs


def cost_parts(day: Day, solution: DaySchedule) -> Floats:
    """A row per period, and a column for each of `COST_PARTS`."""
    shortfall = None if solution.shortfall is None else np.transpose(solution.shortfall)
    prices = [each.price_of_excess(day.hours) for each in day.constraints]
    priced: list[tuple[Floats | None, Floats | float]] = [
        *((cost, 1.0) for cost in (*unit_costs(day, solution), storage_costs(day, solution))),
        (solution.transfer, day.grid.dc_lines.price * day.hours),
        (solution.shed if day.soft else None, day.penalties.shed[:, None]),
        (solution.spill, day.penalties.shed[:, None]),
        (solution.overload if day.soft else None, day.penalties.overload),
        (shortfall, np.nan_to_num(day.shortfall_penalties.T, posinf=0)),
        (constraint_excess(day, solution).T, np.nan_to_num(prices, posinf=0)),
    ]
    none = np.zeros(day.periods)
    return np.column_stack([none if mw is None else np.sum(mw * p, axis=1) for mw, p in priced])


def period_costs(day: Day, solution: DaySchedule) -> Floats:
    """Production, starts, stops, storage, DC lines and penalties, per period."""
    return cost_parts(day, solution).sum(axis=1)
