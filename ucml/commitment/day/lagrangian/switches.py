"""One unit's starts and stops: what they cost, and when none of them can pay."""

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.best_output import FIRST, LAST, NEVER
from ucml.commitment.day.lagrangian.unit_data import UnitData
from ucml.compiled import compiled_inline, compiled_inner
from ucml.instance.status import OFF, ON


@compiled_inline
def startup_cost(units: UnitData, g: int, periods_off: int) -> float:
    cost = units.startup_costs[g, 0]
    for step in range(1, units.startup_delays.shape[1]):
        if units.startup_delays[g, step] <= periods_off:
            cost = units.startup_costs[g, step]
    return cost


@compiled_inline
def may_stop_at_once(units: UnitData, g: int) -> bool:
    long_enough = units.initial_periods[g] >= units.min_up[g]
    return long_enough and not units.initial_mw[g] > units.shutdown_limit[g]


@compiled_inner
def switching_cost(units: UnitData, g: int, status: Ints, kinds: Ints) -> float:
    """The cost of the starts and stops of a schedule, or NEVER. Writes each period's kind."""
    before = units.initial_periods[g]
    was_on = before > 0 if before else status[0] == ON
    since, cost = -abs(before) if before else -(1 << 40), 0.0
    for t in range(len(status)):
        is_on, kinds[t] = status[t] == ON, 0
        if is_on and not was_on:
            kinds[t] = FIRST
            allowed = t - since >= units.min_down[g]
            cost += startup_cost(units, g, t - since) if allowed else NEVER
            since = t
        elif was_on and not is_on:
            allowed = t - since >= units.min_up[g] if t else may_stop_at_once(units, g)
            cost += units.shutdown_cost[g] if allowed else NEVER
            kinds[max(t - 1, 0)] |= LAST
            since = t
        was_on = is_on
    return cost


@compiled_inner
def settle(units: UnitData, g: int, value: Floats, margin: float, status: Ints) -> bool:
    """If on all day, or off all day, beats every other schedule by the margin, write it.

    ``value`` is that of each period inside a run, which no first or last period undercuts. Most
    units are settled so, and spared the shortest path.
    """
    run = rest = least_run = most_rest = 0.0  # sums over stretches that end here, and anywhere
    may_idle, may_stay = True, True
    for t in range(len(value)):
        if value[t] > NEVER / 2:
            return False
        run, rest = min(run, 0.0) + value[t], max(rest, 0.0) + value[t]
        least_run = min(least_run, run) if t else run
        most_rest = max(most_rest, rest) if t else rest
        may_idle, may_stay = may_idle and status[t] != ON, may_stay and status[t] != OFF
    before, stop = units.initial_periods[g], units.shutdown_cost[g]
    hottest = units.startup_costs[g, 0]
    # A rest is paid for by a start, unless it lasts to the day's end.
    if before > 0 and may_stay and max(most_rest - hottest, rest) <= stop - margin:
        status[:] = ON
        return True
    if not may_idle or least_run + hottest < 0 or before == 0:
        return False
    if before < 0 and least_run + startup_cost(units, g, -before) >= margin:
        status[:] = OFF
        return True
    if before > 0 and may_stop_at_once(units, g) and least_run + hottest >= margin:
        first_run = 0.0
        for t in range(len(value)):
            first_run += value[t]
            if first_run - stop * (t == len(value) - 1) < margin:
                return False
        status[:] = OFF
        return True
    return False
