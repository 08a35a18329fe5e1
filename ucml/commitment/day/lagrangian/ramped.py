"""The best schedule of a unit whose ramps bind.

What a run costs then depends on when it began and on its last output. So each run that may still
be the best is carried along as a function, and is dropped once a neighbour outdoes it.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.best_output import FIELDS as PERIOD_FIELDS
from ucml.commitment.day.lagrangian.best_output import NEVER, TOLERATED_MW, dispatch
from ucml.commitment.day.lagrangian.best_output import VALUE as PERIOD_VALUE
from ucml.commitment.day.lagrangian.paths import (
    BEFORE,
    NODES,
    ON_NODE,
    START,
    STOP,
    Graph,
    add_ends,
    add_starts,
    enter,
)
from ucml.commitment.day.lagrangian.run_costs import (
    MW,
    VALUE,
    best_mw,
    extend,
    flatten,
    outdoes,
    set_point,
    value_at,
)
from ucml.commitment.day.lagrangian.switches import may_stop_at_once
from ucml.commitment.day.lagrangian.unit_data import Prices, Question, Response, UnitData
from ucml.compiled import compiled, compiled_inner
from ucml.instance.status import FREE, OFF, ON

SPARE_RUNS = 24  # room for those that have lasted their minimum time
_TABLE, _READY, _STEP = range(3)  # of a run: ready is the first period that it may end with
_OUTPUT, _ELASTICITY = range(2)
_TIE = 1e-13
_MOST_PIECES = 1024  # of a run's cost


class Runs(NamedTuple):
    """Room to work in. A step is a run's best output in one period, were it free to choose."""

    alive: Ints  # (runs, 3), the oldest first; the rest hold the tables that are free
    tables: Floats
    steps: Floats  # (steps, 2)
    earlier: Ints  # per step, the one before it; or less than zero, -2 less the run's START
    outlook: Floats  # per period, the least that a run from there can cost


def respond(
    units: UnitData, question: Question, curves: Floats, which: Ints, out: Response
) -> None:
    """Write these units' responses into zeros. ``curves`` are their `smoothed_curves`."""
    periods = len(out.on)
    room = min(units.min_up[which].max() + SPARE_RUNS, periods) + 2
    pieces, steps = min(periods * (curves.shape[1] + 3), _MOST_PIECES), 3 * periods * room
    runs = Runs(
        np.empty((room, 3), np.int64),
        np.empty((room + 1, pieces, 3)),
        np.empty((steps, 2)),
        np.empty(steps, np.int64),
        np.empty(periods),
    )
    graph = Graph.room(periods, units.startup_delays[:, -1].max(), room)
    plain = np.empty((PERIOD_FIELDS, periods)), np.zeros(periods, np.int64)
    _respond(units, *question, curves, which, graph, runs, *plain, out)


@compiled
def _respond(
    units: UnitData,
    prices: Prices,
    status: Ints,
    smoothing: float,
    margin: Floats,
    curves: Floats,
    which: Ints,
    graph: Graph,
    runs: Runs,
    plain: Floats,
    kinds: Ints,
    out: Response,
) -> None:
    for g in which:
        is_held = True
        for t in range(len(kinds)):
            is_held &= status[g, t] != FREE
            runs.outlook[t] = -np.inf
        if not is_held:
            dispatch(units, prices, g, kinds, smoothing, plain)
            _write_outlook(units, g, status[g], plain[PERIOD_VALUE], runs.outlook)
        count = _forward(units, prices, curves, g, status[g], smoothing, margin[g], graph, runs)
        out.value[g] = graph.nodes[NODES * len(kinds) + STOP]
        _backward(units, g, graph, count, runs, out)


@compiled_inner
def _forward(
    units: UnitData,
    prices: Prices,
    curves: Floats,
    g: int,
    status: Ints,
    smoothing: float,
    margin: float,
    graph: Graph,
    runs: Runs,
) -> int:
    """Fill the graph, and return how many edges it uses.

    An edge that ends a run comes from no node: its source is -2 less the run's last step.
    """
    periods, before, min_up = len(status), units.initial_periods[g], units.min_up[g]
    (source, _, weight, nodes, _), (alive, tables, steps, earlier, outlook) = graph, runs
    top, up = units.mw.shape[1] - 1, units.ramp_up[g]
    spare = len(alive)
    for k in range(spare):
        alive[k, _TABLE] = k
    living = count = step = stop_count = 0
    last_on = -1
    if before >= 0:
        living, alive[0, _READY], alive[0, _STEP] = 1, min_up - before - 1 if before else 0, BEFORE
    if may_stop_at_once(units, g):
        source[0], weight[0], count = BEFORE, units.shutdown_cost[g], 1
    count = enter(graph, 0, count, STOP, margin)
    for t in range(periods):
        first, node = count, NODES * t + START
        stop_count, count = add_starts(units, g, t, last_on, margin, graph, stop_count, count)
        count = enter(graph, first, count if outlook[t] < margin else first, node, margin)
        if nodes[node] < NEVER:
            alive[living, _READY], alive[living, _STEP] = t + min_up - 1, -2 - node
            living += 1
        last_on = t if status[t] == ON else last_on

        reach, paid, curve = units.mw[g, top, t], prices.reserve[t, g], units.curve[g, t]
        paying = units.cost_at_min[g, t] - prices.status[t, g], prices.energy[t, g] - paid, paid
        goes_on, first, kept = t + 1 < periods, count, 0
        most, last_reach, stop_cost = np.inf, reach, 0.0
        if goes_on:
            most, stop_cost = units.shutdown_limit[g], units.shutdown_cost[g]
            last_reach = min(reach, units.shutdown_reach[g]) if paid > 0 else reach
        for k in range(living if status[t] != OFF else 0):
            f, ready, last = alive[k, _TABLE], alive[k, _READY], alive[k, _STEP]
            down = units.ramp_down[g]
            if last < 0:  # a run begins as if from an output that allows the same
                mw = units.initial_mw[g]
                if last != BEFORE or before == 0 or np.isnan(mw):
                    mw = (reach if last == BEFORE else min(reach, units.startup_limit[g])) - up
                    down = 2 * units.size[g]
                set_point(tables, f, mw, 0.0 if last == BEFORE else nodes[node])
            may_end, exists = not goes_on or (ready <= t and status[t + 1] != ON), False
            # A run that ends here may have less reserve than one that goes on.
            for goes_further in range(not (may_end and last_reach < reach), 2):
                own = reach if goes_further else last_reach
                mw, steps[step, _ELASTICITY] = best_mw(tables, f, np.inf, own - up, paid, smoothing)
                steps[step, _OUTPUT], earlier[step], latest, step = mw, last, step, step + 1
                exists = extend(tables, f, spare, curves, curve, paying, (up, down), own, mw)
                if exists and may_end and tables[spare, 0, MW] <= most + TOLERATED_MW:
                    mw, elasticity = best_mw(tables, spare, most, 0.0, 0.0, smoothing)
                    steps[step, _OUTPUT], steps[step, _ELASTICITY] = mw, elasticity
                    earlier[step], weight[count] = latest, value_at(tables, spare, mw) + stop_cost
                    source[count], count, step = -2 - step, count + 1, step + 1
                may_end = False
            if not exists:
                continue
            f, spare, alive[k, _TABLE] = spare, f, spare
            is_crowded = living > min_up + SPARE_RUNS // 2
            lead = -_TIE * abs(tables[f, 0, VALUE]) if is_crowded else margin
            if kept and outdoes(tables, alive[kept - 1, _TABLE], f, lead):
                continue
            while kept and ready <= t and outdoes(tables, f, alive[kept - 1, _TABLE], lead):
                kept -= 1
            if kept == min_up + SPARE_RUNS:
                # No room is left. What lies under both runs can only lower the cost.
                kept -= 1
                ready = alive[kept, _READY]
                flatten(tables, f, alive[kept, _TABLE])
            alive[k, _TABLE] = alive[kept, _TABLE]
            alive[kept, _TABLE], alive[kept, _READY], alive[kept, _STEP] = f, ready, latest
            kept += 1
        living = kept
        count = enter(graph, first, count, NODES * (t + 1) + (STOP if goes_on else ON_NODE), margin)
    end = add_ends(graph, periods, before, last_on, count)
    return enter(graph, count, end, NODES * periods + STOP, margin)


@compiled_inner
def _backward(units: UnitData, g: int, graph: Graph, count: int, runs: Runs, out: Response) -> None:
    """Follow the mix back from the day's end, adding each run's part to the response."""
    nodes, steps, earlier = graph.nodes, runs.steps, runs.earlier
    periods, top = len(out.on), units.mw.shape[1] - 1
    up, down = units.ramp_up[g], units.ramp_down[g]
    for node in range(len(nodes)):
        nodes[node] = node == NODES * periods + STOP
    for k in range(count - 1, -1, -1):
        source, target = graph.source[k], graph.target[k]
        part = nodes[target] * graph.weight[k]
        if part == 0.0:
            continue
        if source < BEFORE:
            step, t = -2 - source, target // NODES
            mw, elasticity = steps[step, _OUTPUT], steps[step, _ELASTICITY]
            reach = units.shutdown_reach[g] if t < periods else np.inf
            while earlier[step] >= 0:
                step, t = earlier[step], t - 1
                before = steps[step, _OUTPUT]
                if earlier[step] >= 0:
                    before = min(max(before, mw - up), mw + down)
                out.on[t, g] += part
                out.output[t, g] += part * mw
                out.reserve[t, g] += part * (min(units.mw[g, top, t], before + up, reach) - mw)
                out.elasticity[t, g] += part * elasticity
                if before == steps[step, _OUTPUT]:
                    elasticity = steps[step, _ELASTICITY]
                mw, reach = before, np.inf
            source = -2 - earlier[step]
        if source != BEFORE:
            nodes[source] += part


@compiled_inner
def _write_outlook(units: UnitData, g: int, status: Ints, value: Floats, outlook: Floats) -> None:
    """Per period, the least that a run from there adds to a schedule, by values without ramps."""
    periods, min_up = len(status), units.min_up[g]
    # Without the run, the next start may be colder.
    start = 2 * units.startup_costs[g, 0] - units.startup_costs[g, -1]
    owed = onward = 0.0
    for t in range(periods - 1, -1, -1):
        owed += value[t]
        if t + min_up < periods:
            owed, onward = owed - value[t + min_up], min(value[t + min_up] + onward, 0.0)
        start = -np.inf if status[t] == ON else start
        outlook[t] = start + owed + onward
