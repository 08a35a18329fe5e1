"""`ucml.validate_day`: the rules restated one by one. It shares nothing with the formulation."""

import math
from collections.abc import Iterator

import numpy as np

from ucml.arrays import Floats, as_floats
from ucml.commitment.day_solution import DaySolution
from ucml.errors import InputError
from ucml.instance.day import Day, as_day
from ucml.instance.limits import overloads
from ucml.instance.status import FREE

_MW = 1e-4


def validate_day(day: Day, solution: DaySolution) -> list[str]:
    """Check a schedule against every constraint, and recompute its flows and its cost.

    Returns
    -------
    list of str
        Each violation in words; empty if there is none. Quantities may be off by 1e-4 MW. Of the
        outages that overload a branch in a period, the worst is named.
    """
    day = as_day(day)
    if not isinstance(solution, DaySolution):
        raise InputError(f"solution must come from ucml.solve_day, not {type(solution).__name__}")
    if solution.dispatch is None:
        return [f"there is no schedule: the status is {solution.status}"]
    per_unit = day.status.shape
    on, mw, reserve, flow = arrays = (
        _array(solution, "commitment", per_unit),
        _array(solution, "dispatch", per_unit),
        _array(solution, "reserve", (len(day.reserves), *per_unit)),
        _array(solution, "flow", (day.periods, len(day.grid.branches))),
    )
    if not all(np.isfinite(array).all() for array in arrays):
        return ["the schedule holds values that are not finite"]
    if not np.isin(on, (0, 1)).all():
        return ["the commitment holds values other than 0 and 1"]

    found, cost, held = [], 0.0, reserve.sum(axis=0)
    for g, name in enumerate(day.grid.unit_ids):
        for t, (was_for, was_mw) in enumerate(_history(day, g, on[:, g], mw[:, g])):
            now = bool(on[t, g]), mw[t, g], held[t, g]
            faults = [*_output(day, t, g, *now), *_change(day, g, was_for, was_mw, *now)]
            found += [f"period {day.labels[t]}: unit {name} {fault}" for fault in faults]
            cost += _cost(day, t, g, was_for, bool(on[t, g]), mw[t, g])
    for t, label in enumerate(day.labels):
        faults = [*_reserves(day, t, reserve[:, t]), *_network(day, t, mw[t], flow[t])]
        found += [f"period {label}: {fault}" for fault in faults]
    if not math.isclose(cost, solution.cost, rel_tol=1e-7, abs_tol=1e-3):
        found.append(f"the schedule costs {cost:,.3f}, not the stated {solution.cost:,.3f}")
    return found


def _array(solution: DaySolution, name: str, shape: tuple[int, ...]) -> Floats:
    array = as_floats(getattr(solution, name), f"solution.{name}")
    if array.shape != shape:
        raise InputError(f"solution.{name} has shape {array.shape}, but this day needs {shape}")
    return array


def _history(day: Day, g: int, on: Floats, mw: Floats) -> Iterator[tuple[float, float]]:
    """Before each period: how long the unit has been on (+) or off (-), and its last output.

    With no initial state, the unit has always been as it is in the first period.
    """
    was_for = float(day.rules.initial_periods[g]) or (math.inf if on[0] else -math.inf)
    was_mw = day.rules.initial_mw[g]
    for is_on, output in zip(on, mw, strict=True):
        yield was_for, was_mw
        was_for, was_mw = (max(was_for, 0) + 1 if is_on else min(was_for, 0) - 1), output


def _output(day: Day, t: int, g: int, on: bool, mw: float, held: float) -> Iterator[str]:
    low, high = day.p_min[t, g], day.p_max[t, g]
    if day.status[t, g] != FREE and on != day.status[t, g]:
        yield "is on but must be off" if on else "is off but must run"
    if not on and abs(mw) + abs(held) > _MW:
        yield f"is off but gives {mw:g} MW and holds {held:g} MW of reserve"
    if on and mw < low - _MW:
        yield f"gives {mw:g} MW, below its minimum of {low:g} MW"
    if on and mw + held > high + _MW:
        yield f"gives {mw + held:g} MW with its reserve, above its maximum of {high:g} MW"


def _change(
    day: Day, g: int, was_for: float, was_mw: float, on: bool, mw: float, held: float
) -> Iterator[str]:
    rules = day.rules
    if on and was_for > 0:
        if (rise := mw + held - was_mw) > (limit := rules.ramp_up[g]) + _MW:
            yield f"rises by {rise:g} MW with its reserve, above its ramp-up limit of {limit:g} MW"
        if (fall := was_mw - mw) > (limit := rules.ramp_down[g]) + _MW:
            yield f"falls by {fall:g} MW, above its ramp-down limit of {limit:g} MW"
    elif on:
        if -was_for < (least := rules.min_down[g]):
            yield f"starts after {-was_for:g} periods off, under its minimum down time of {least}"
        if mw + held > (limit := rules.startup_limit[g]) + _MW:
            yield f"starts at {mw + held:g} MW with its reserve, above its limit of {limit:g} MW"
    elif was_for > 0:
        if was_for < (least := rules.min_up[g]):
            yield f"stops after {was_for:g} periods on, under its minimum up time of {least}"
        if was_mw > (limit := rules.shutdown_limit[g]) + _MW:
            yield f"stops from {was_mw:g} MW, above its limit of {limit:g} MW"


def _cost(day: Day, t: int, g: int, was_for: float, on: bool, mw: float) -> float:
    if not on:
        return day.rules.shutdown_cost[g] if was_for > 0 else 0.0
    cost = float(np.interp(mw, day.curve_mw[t, g], day.curve_cost[t, g]))
    if was_for < 0:
        passed = int(np.count_nonzero(day.rules.startup_delays[g] <= -was_for))
        cost += day.rules.startup_costs[g, max(passed - 1, 0)]
    return cost


def _reserves(day: Day, t: int, held: Floats) -> Iterator[str]:
    for (name, amount, eligible, _), mw in zip(day.reserves, held, strict=True):
        if mw.sum() < amount[t] - _MW:
            yield f"reserve {name} has {mw.sum():g} MW of the {amount[t]:g} MW it needs"
        for g in np.flatnonzero((mw < -_MW) | ((mw > _MW) & ~eligible[t])):
            yield f"unit {day.grid.unit_ids[g]} may not hold {mw[g]:g} MW of reserve {name}"


def _network(day: Day, t: int, mw: Floats, stated: Floats) -> Iterator[str]:
    grid = day.grid
    injection = np.bincount(grid.units.bus, mw, len(grid.buses)) - grid.withdrawal(day.load[t])
    for island, surplus in enumerate(grid.network.totals(injection)):
        if abs(surplus) > _MW:
            bus = grid.bus_ids[(grid.network.island == island) & grid.buses.in_service][0]
            where = f" in the island of bus {bus}" * (grid.network.islands > 1)
            yield f"supply and load differ by {surplus:+g} MW{where}"
    flows = grid.network.flows(injection)
    over = overloads(grid, flows, _MW)
    for name, excess in zip(over.names(grid), over.loading(flows) - over.rating, strict=True):
        yield f"{name} is overloaded by {excess:g} MW"
    if (wrong := np.flatnonzero(np.abs(flows - stated) > _MW)).size:
        b = wrong[0]
        yield f"branch {grid.branch_ids[b]} carries {flows[b]:g} MW, not the stated {stated[b]:g}"
