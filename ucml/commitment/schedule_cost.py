"""What a schedule costs, worked out from the day's data alone."""

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_solution import DaySolution
from ucml.instance.day import Day


def time_in_state(day: Day, on: np.ndarray) -> Floats:
    """Before each period, and then after the last: how long each unit has been on (+) or off (-).

    With no initial state, a unit has always been as it is in the first period.
    """
    initial = day.rules.initial_periods
    rows = [np.where(initial != 0, initial, np.where(on[0], np.inf, -np.inf))]
    for is_on in on:
        rows.append(np.where(is_on, rows[-1].clip(min=0) + 1, rows[-1].clip(max=0) - 1))
    return np.array(rows)


def constraint_values(day: Day, solution: DaySolution) -> list[Floats]:
    """What each constraint holds between its bounds, in their shape."""
    mw, on, flow = map(np.asarray, (solution.dispatch, solution.commitment, solution.flow))
    return [constraint.values(mw, on, flow, day.hours) for constraint in day.constraints]


def constraint_excess(day: Day, solution: DaySolution) -> Floats:
    """How far each constraint is broken, shaped (constraints, periods)."""
    pairs = zip(day.constraints, constraint_values(day, solution), strict=True)
    return np.reshape([each.excess(values) for each, values in pairs], (-1, day.periods))


def period_costs(day: Day, solution: DaySolution) -> Floats:
    """Production, starts, stops, storage, DC lines and penalties, per period."""
    on, mw, rules = np.asarray(solution.commitment) > 0, np.asarray(solution.dispatch), day.rules
    widths, rises = np.diff(day.curve_mw), np.diff(day.curve_cost)
    used = (mw[..., None] - day.curve_mw[..., :-1]).clip(0, widths) / np.where(
        widths > 0, widths, 1
    )
    was_for = time_in_state(day, on)[:-1]
    cost = np.where(on, day.curve_cost[..., 0] + (used * rises).sum(axis=2), 0.0)
    cost += (~on & (was_for > 0)) * rules.shutdown_cost
    period, unit = np.nonzero(on & (was_for < 0))
    starts = rules.startup_cost(unit, -was_for[period, unit])
    total = cost.sum(axis=1) + np.bincount(period, starts, day.periods)
    priced = [
        (solution.charge, day.storage.charge_cost),
        (solution.discharge, day.storage.discharge_cost),
        (solution.transfer, day.grid.dc_lines.price * day.step_minutes / 60),
    ]
    prices = np.nan_to_num([each.price_of_excess(day.hours) for each in day.constraints], posinf=0)
    total += prices @ constraint_excess(day, solution)
    if day.soft:
        priced += [
            (solution.shed, day.penalties.shed[:, None]),
            (solution.overload, day.penalties.overload),
        ]
        if solution.shortfall is not None:
            penalties = np.nan_to_num(day.shortfall_penalties.T, posinf=0)
            priced.append((np.transpose(solution.shortfall), penalties))
    return total + sum(np.sum(mw * price, axis=1) for mw, price in priced if mw is not None)
