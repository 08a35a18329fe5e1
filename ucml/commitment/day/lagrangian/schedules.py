"""Each unit's best schedule at given prices, as a shortest path through its runs and rests."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian import best_output as period
from ucml.commitment.day.lagrangian.best_output import FIRST, KINDS, LAST, OUTPUT, VALUE, dispatch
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
from ucml.commitment.day.lagrangian.switches import may_stop_at_once, switching_cost
from ucml.commitment.day.lagrangian.unit_data import Prices, Question, Response, UnitData
from ucml.compiled import compiled, compiled_inner
from ucml.instance.status import FREE, OFF, ON


def respond(units: UnitData, question: Question, which: Ints, out: Response) -> None:
    """Write these units' responses. They need not keep their ramps inside a run."""
    periods = len(out.on)
    graph = Graph.room(periods, units.startup_delays[:, -1].max(), 0)
    room = np.empty((KINDS, period.FIELDS, periods)), np.empty((KINDS, periods))
    _respond(units, *question, which, graph, *room, np.empty(periods, np.int64), out)


@compiled
def _respond(
    units: UnitData,
    prices: Prices,
    status: Ints,
    smoothing: float,
    margin: Floats,
    which: Ints,
    graph: Graph,
    by_kind: Floats,
    probability: Floats,
    kinds: Ints,
    out: Response,
) -> None:
    periods = len(kinds)
    for g in which:
        is_held = True
        for t in range(periods):
            is_held &= status[g, t] != FREE
        for kind in range(KINDS):
            for t in range(periods):
                probability[kind, t] = 0.0
        value = switching_cost(units, g, status[g], kinds) if is_held else 0.0
        for kind in range(1 if is_held else KINDS if units.min_up[g] == 1 else KINDS - 1):
            for t in range(0 if is_held else periods):
                kinds[t] = kind
            dispatch(units, prices, g, kinds, smoothing, by_kind[kind])
        if is_held:
            for t in range(periods):
                if status[g, t] == ON:
                    value += by_kind[0, VALUE, t]
                    probability[kinds[t], t] = 1.0
        else:
            count = _forward(units, g, status[g], by_kind, margin[g], graph)
            value = graph.nodes[NODES * periods + STOP]
            _backward(graph, count, probability)
        out.value[g] = value
        _write_means(g, is_held, by_kind, probability, out)


@compiled_inner
def _forward(
    units: UnitData, g: int, status: Ints, by_kind: Floats, margin: float, graph: Graph
) -> int:
    """Fill the graph, and return how many edges it uses."""
    periods, before = len(status), units.initial_periods[g]
    source, _, weight, nodes, _ = graph
    lead = max(units.min_up[g], 2) - 1  # periods from a start to the first that may end the run
    ready = min(max(units.min_up[g] - before - 1, 0), periods) if before > 0 else 0
    stop_cost, stop_count = units.shutdown_cost[g], 0
    last_off, last_on, count = -1, -1, 0  # the latest periods before t that are held so
    for t in range(periods + 1):
        for node in range(NODES * t, NODES * t + (NODES if t < periods else 2)):
            first, state = count, node - NODES * t
            if state == ON_NODE:
                if t > 0 and last_off < t - 1:
                    cost = nodes[node - NODES] + by_kind[0, VALUE, t - 1]
                    source[count], weight[count], count = node - NODES, cost, count + 1
                if t == ready and before >= 0 and last_off < 0:
                    cost = 0.0
                    for k in range(t):
                        cost += by_kind[0, VALUE, k]
                    source[count], weight[count], count = BEFORE, cost, count + 1
                # The day's end may cut a run short.
                for start in range(
                    max(t - lead, last_off + 1), t if t == periods else t - lead + 1
                ):
                    cost = nodes[NODES * start + START] + by_kind[FIRST, VALUE, start]
                    for k in range(start + 1, t):
                        cost += by_kind[0, VALUE, k]
                    source[count], weight[count], count = NODES * start + START, cost, count + 1
            elif t == periods:
                count = add_ends(graph, periods, before, last_on, count)
            elif state == STOP:
                if t == 0 and may_stop_at_once(units, g):
                    source[count], weight[count], count = BEFORE, stop_cost, count + 1
                if t > 0 and last_off < t - 1:
                    earlier = NODES * (t - 1) + ON_NODE
                    cost = nodes[earlier] + by_kind[LAST, VALUE, t - 1] + stop_cost
                    source[count], weight[count], count = earlier, cost, count + 1
                    if units.min_up[g] == 1:
                        earlier = NODES * (t - 1) + START
                        cost = nodes[earlier] + by_kind[FIRST | LAST, VALUE, t - 1] + stop_cost
                        source[count], weight[count], count = earlier, cost, count + 1
            else:
                stop_count, count = add_starts(
                    units, g, t, last_on, margin, graph, stop_count, count
                )
            count = enter(graph, first, count, node, margin)
        if t < periods:
            last_off = t if status[t] == OFF else last_off
            last_on = t if status[t] == ON else last_on
    return count


@compiled_inner
def _backward(graph: Graph, count: int, probability: Floats) -> None:
    """Follow the mix back from the day's end, adding up the probability of each kind of period."""
    periods, nodes = probability.shape[1], graph.nodes
    for node in range(len(nodes)):
        nodes[node] = node == NODES * periods + STOP
    for k in range(count - 1, -1, -1):
        source, target = graph.source[k], graph.target[k]
        part = nodes[target] * graph.weight[k]
        if part == 0.0:
            continue
        if source != BEFORE:
            nodes[source] += part
        t, starts = target // NODES, source != BEFORE and source % NODES == START
        if target % NODES == ON_NODE:
            begin = max(source, 0) // NODES
            for each in range(begin, t):
                probability[FIRST if starts and each == begin else 0, each] += part
        elif target % NODES == STOP and 0 < t < periods:
            probability[LAST | (FIRST if starts else 0), t - 1] += part


@compiled_inner
def _write_means(
    g: int, is_held: bool, by_kind: Floats, probability: Floats, out: Response
) -> None:
    for t in range(probability.shape[1]):
        on = output = reserve = elasticity = 0.0
        for kind in range(KINDS):
            part, row = probability[kind, t], 0 if is_held else kind
            if part > 0.0:
                mw, reach = by_kind[row, OUTPUT, t], by_kind[row, period.REACH, t]
                on, output, reserve = on + part, output + part * mw, reserve + part * (reach - mw)
                elasticity += part * by_kind[row, period.ELASTICITY, t]
        out.on[t, g], out.output[t, g], out.reserve[t, g] = on, output, reserve
        out.elasticity[t, g] = elasticity
