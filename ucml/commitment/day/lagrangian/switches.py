"""One unit's starts and stops, and what they cost."""

from ucml.arrays import Ints
from ucml.commitment.day.lagrangian.best_output import FIRST, LAST, NEVER
from ucml.commitment.day.lagrangian.unit_data import UnitData
from ucml.compiled import compiled_inline, compiled_inner
from ucml.instance.status import ON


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
