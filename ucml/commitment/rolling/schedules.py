"""Cut a schedule short, join schedules, and find the state and the cost that one comes to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day_solution import DaySolution
from ucml.instance.costs import CostCurves
from ucml.instance.day import Day

# The arrays of a schedule, and the axis of each that runs over periods.
PERIOD_AXIS = dict.fromkeys(("commitment", "dispatch", "flow", "shed", "overload", "price"), 0)
PERIOD_AXIS |= dict.fromkeys(("transfer", "charge", "discharge", "level"), 0)
PERIOD_AXIS |= {"reserve": 1, "shortfall": 1}
_ROUNDING_MW = 1e-6


def arrays_of(solution: DaySolution) -> dict[str, Any]:
    arrays = {name: getattr(solution, name) for name in PERIOD_AXIS}
    return {name: array for name, array in arrays.items() if array is not None}


def first_periods(solution: DaySolution, count: int) -> DaySolution:
    """These periods with their own cost. The whole schedule's bound says nothing about them."""
    arrays = {
        name: array.take(range(count), PERIOD_AXIS[name])
        for name, array in arrays_of(solution).items()
    }
    day = solution.day.first(count)
    return DaySolution(day, "feasible", solution.seconds, _cost(day, arrays), **arrays)


def joined(day: Day, parts: Sequence[DaySolution]) -> DaySolution:
    """The parts one after another, as a schedule for the day that spans them."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts], PERIOD_AXIS[name])
        for name in arrays_of(parts[0])
    }
    seconds, cost = sum(part.seconds for part in parts), sum(part.cost for part in parts)
    return DaySolution(day, "feasible", seconds, cost, **arrays)


def begun_as(day: Day, other: Day) -> Day:
    """The day, from the other's initial state."""
    storage = replace(day.storage, initial_level=other.storage.initial_level)
    return replace(day, rules=other.rules, storage=storage)


def begun_after(day: Day, before: DaySolution) -> Day:
    """The day, from the statuses, times, outputs and stored energy that the schedule ends with."""
    rules, storage, arrays = before.day.rules, day.storage, arrays_of(before)
    on, mw = arrays["commitment"], arrays["dispatch"][-1]
    # A solver's rounding must not keep a unit from a stop that it has ramped down for.
    mw = np.where(np.abs(mw - rules.shutdown_limit) < _ROUNDING_MW, rules.shutdown_limit, mw)
    periods = _periods_in_status(before.day, on)[-1]
    rules = replace(rules, initial_periods=periods, initial_mw=mw * (on[-1] > 0))
    if len(storage):
        bounds = before.day.storage.min_level[-1], before.day.storage.max_level[-1]
        storage = replace(storage, initial_level=arrays["level"][-1].clip(*bounds))
    return replace(day, rules=rules, storage=storage)


def _periods_in_status(day: Day, on: Ints) -> Ints:
    """How long each unit has been on (+) or off (-) before each period, and after the last."""
    rules = day.rules
    # A unit with no initial state has been as it begins for as long as any rule looks back.
    long = np.maximum.reduce([rules.min_up, rules.min_down, rules.startup_delays[:, -1]]).clip(1)
    rows = [np.where(rules.initial_periods, rules.initial_periods, np.where(on[0], long, -long))]
    for now in on:
        rows.append(np.where(now, rows[-1].clip(min=0) + 1, rows[-1].clip(max=0) - 1))
    return np.array(rows)


def _cost(day: Day, arrays: dict[str, Any]) -> float:
    rules, on = day.rules, arrays["commitment"] > 0
    cost = sum(
        CostCurves(mw, cost).at(dispatch) @ running
        for mw, cost, dispatch, running in zip(
            day.curve_mw, day.curve_cost, arrays["dispatch"], on, strict=True
        )
    )
    before = _periods_in_status(day, arrays["commitment"])[:-1]
    starts = on & (before < 0)
    units = np.nonzero(starts)[1]
    tier = (rules.startup_delays[units, 1:] <= -before[starts][:, None]).sum(axis=1)
    cost += rules.startup_costs[units, tier].sum()
    cost += ((~on & (before > 0)) * rules.shutdown_cost).sum()
    reserve = np.array([r.penalty if np.isfinite(r.penalty) else 0 for r in day.reserves])
    prices = {
        "transfer": day.grid.dc_lines.price * day.step_minutes / 60,
        "charge": day.storage.charge_cost,
        "discharge": day.storage.discharge_cost,
    }
    if day.soft:
        shed, overload = day.penalties
        prices |= {"shed": shed[:, None], "overload": overload, "shortfall": reserve[:, None]}
    return float(
        cost + sum((arrays[k] * price).sum() for k, price in prices.items() if k in arrays)
    )
