"""Each unit's best schedule at given prices, as a shortest path through its runs and rests.

Nodes are named by a period t. At START the unit is about to run its first period, t. At ON it has
run long enough to stop after t, and t is still to be paid. At STOP, t is its first period off.

With smoothing, each minimum becomes a mix of the paths within a margin of the best (sparsemax), so
that the value has a gradient in the prices. The mix gives the probability of each status.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian import best_output as period
from ucml.commitment.day.lagrangian.best_output import (
    FIRST,
    KINDS,
    LAST,
    NEVER,
    OUTPUT,
    VALUE,
    dispatch,
)
from ucml.commitment.day.lagrangian.switches import (
    may_stop_at_once,
    settle,
    startup_cost,
    switching_cost,
)
from ucml.commitment.day.lagrangian.unit_data import DOWN, HEADROOM, UP, Prices, Response, UnitData
from ucml.compiled import compiled, compiled_inner
from ucml.instance.status import FREE, OFF, ON

ON_NODE, STOP, START, NODES = 0, 1, 2, 3
BEFORE = -1  # the node that stands for the state before the day
STATUS_SMOOTHING = 1.0  # the margin of a mix, in periods of the unit's full output
_MOST_STOPS = 48  # that tie for a start; more would make a long day's work quadratic


class _Edges(NamedTuple):
    """The edges in use, in the order of the nodes that they enter."""

    source: Ints
    target: Ints
    weight: Floats  # first the path's cost, then its part in the target's mix


@compiled
def respond(
    units: UnitData, prices: Prices, status: Ints, smoothing: float, which: Ints, out: Response
) -> None:
    """Write these units' responses into zeros. ``status`` is shaped (units, periods)."""
    periods = status.shape[1]
    by_kind = np.empty((KINDS, period.FIELDS, periods))
    kinds, probability = np.empty(periods, np.int64), np.empty((KINDS, periods))
    capacity = (periods + 2) * (min(periods // 2, units.startup_delays.max() + _MOST_STOPS) + 10)
    edges = _Edges(np.empty(capacity, np.int64), np.empty(capacity, np.int64), np.empty(capacity))
    nodes, stops = np.empty(NODES * (periods + 1)), np.empty(periods + 1, np.int64)
    settled = np.empty(periods, np.int64)
    for g in which:
        is_held, may_run = True, False
        for t in range(periods):
            is_held &= status[g, t] != FREE
            may_run |= status[g, t] != OFF
            settled[t], kinds[t] = status[g, t], 0
        margin = STATUS_SMOOTHING * smoothing * units.size[g]
        if not is_held:
            dispatch(units, prices, g, kinds, smoothing, by_kind[0])
            is_held = settle(units, prices, g, by_kind[0, VALUE], margin, settled)
            may_run = settled[0] != OFF
            value = switching_cost(units, g, settled, kinds) if is_held else 0.0
        else:
            value = switching_cost(units, g, settled, kinds)
            if may_run:
                dispatch(units, prices, g, kinds, smoothing, by_kind[0])
        if is_held and not may_run:
            out.value[g] = value
            continue
        for kind in range(KINDS):
            for t in range(periods):
                probability[kind, t] = 0.0
        if is_held:
            for t in range(periods):
                if settled[t] == ON:
                    value += by_kind[0, VALUE, t]
                    probability[kinds[t], t] = 1.0
        else:
            for kind in range(1, KINDS if units.min_up[g] == 1 else KINDS - 1):
                kinds[:] = kind
                dispatch(units, prices, g, kinds, smoothing, by_kind[kind])
            value, count = _forward(units, g, status[g], by_kind, margin, edges, nodes, stops)
            _backward(edges, count, nodes, probability)
        out.value[g] = value
        _write_means(units, g, is_held, by_kind, probability, out)


@compiled_inner
def _forward(
    units: UnitData,
    g: int,
    status: Ints,
    by_kind: Floats,
    margin: float,
    edges: _Edges,
    nodes: Floats,
    stops: Ints,
) -> tuple[float, int]:
    """The value of the best mix of paths, and how many edges it uses."""
    periods, before = len(status), units.initial_periods[g]
    source, target, weight = edges
    lead = max(units.min_up[g], 2) - 1  # periods from a start to the first that may end the run
    ready = min(max(units.min_up[g] - before - 1, 0), periods) if before > 0 else 0
    min_down, stop_cost = units.min_down[g], units.shutdown_cost[g]
    delays, costs = units.startup_delays[g], units.startup_costs[g]
    hottest, coldest = costs[0], costs[-1]
    stop_count = 0  # ``stops`` holds those that a start may still follow
    last_off, last_on, count = -1, -1, 0  # the latest periods before t that are held so
    end = NODES * periods + STOP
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
            elif node == end:
                source[count], weight[count], count = node - 1, nodes[node - 1], count + 1
                for stop in range(last_on + 1, periods):
                    earlier = NODES * stop + STOP
                    source[count], weight[count], count = earlier, nodes[earlier], count + 1
                if before <= 0 and last_on < 0:
                    source[count], weight[count], count = BEFORE, 0.0, count + 1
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
                if last_on == t - 1:
                    stop_count = 0
                if t - min_down > last_on:
                    # A later stop never makes a start dearer, so it outdoes a dearer earlier one.
                    value = nodes[NODES * (t - min_down) + STOP]
                    while stop_count and nodes[stops[stop_count - 1]] >= value + margin:
                        stop_count -= 1
                    if not stop_count or value + hottest < nodes[stops[0]] + coldest + margin:
                        stops[stop_count] = NODES * (t - min_down) + STOP
                        stop_count += 1
                    if stop_count > _MOST_STOPS and t - stops[1] // NODES >= delays[-1]:
                        # Of two stops after which a start is cold, only the better one matters.
                        for k in range(int(nodes[stops[0]] <= nodes[stops[1]]), stop_count - 1):
                            stops[k] = stops[k + 1]
                        stop_count -= 1
                for k in range(stop_count):
                    cost = nodes[stops[k]] + startup_cost(delays, costs, t - stops[k] // NODES)
                    source[count], weight[count], count = stops[k], cost, count + 1
                if last_on < 0 and (t - before >= min_down if before < 0 else t > before == 0):
                    cost = startup_cost(delays, costs, t - before) if before else coldest
                    source[count], weight[count], count = BEFORE, cost, count + 1
            if count == first + 1:
                nodes[node], weight[first], target[first] = min(weight[first], NEVER), 1.0, node
            elif count == first:
                nodes[node] = NEVER
            elif count == first + 2 and abs(weight[first] - weight[first + 1]) >= margin:
                k = first + (weight[first + 1] < weight[first])
                nodes[node], source[first] = min(weight[k], NEVER), source[k]
                weight[first], target[first], count = 1.0, node, first + 1
            else:
                nodes[node], count = _mix(edges, first, count, node, margin)
        if t < periods:
            last_off = t if status[t] == OFF else last_off
            last_on = t if status[t] == ON else last_on
    return nodes[end], count


@compiled_inner
def _mix(edges: _Edges, first: int, end: int, node: int, margin: float) -> tuple[float, int]:
    """The smoothed minimum over these edges. Keeps those in the mix, and returns their end."""
    source, target, weight = edges
    best = NEVER
    for k in range(first, end):
        best = min(best, weight[k])
    if best > NEVER / 2:
        return NEVER, first
    # The weights are (level - cost) / margin where positive, and sum to 1 (Michelot's method).
    level, origin, settled = margin, best, -1
    while end != settled:
        kept, total, settled = first, 0.0, end if settled >= 0 else 0
        for k in range(first, end):
            if weight[k] - origin < level:
                source[kept], weight[kept] = source[k], weight[k] - origin
                total, kept = total + weight[kept], kept + 1
        level, origin, end = (margin + total) / (kept - first), 0.0, kept
        if kept == first + 1:
            break
    value = best
    for k in range(first, end):
        part = (level - weight[k]) / margin
        value += part * (weight[k] - 0.5 * margin * (1.0 - part))
        weight[k], target[k] = part, node
    return value, end


@compiled_inner
def _backward(edges: _Edges, count: int, nodes: Floats, probability: Floats) -> None:
    """Follow the mix back from the day's end, adding up the probability of each kind of period."""
    periods = probability.shape[1]
    nodes[:] = 0.0
    nodes[NODES * periods + STOP] = 1.0
    for k in range(count - 1, -1, -1):
        source, target = edges.source[k], edges.target[k]
        part = nodes[target] * edges.weight[k]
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
    units: UnitData, g: int, is_held: bool, by_kind: Floats, probability: Floats, out: Response
) -> None:
    ramp_up, ramp_down = min(units.ramp_up[g], 1e9), min(units.ramp_down[g], 1e9)
    continuing = 0.0  # the mean output of the period before, over the paths that stay on
    for t in range(probability.shape[1]):
        on = output = reserve = elasticity = 0.0
        rise, fall, headroom, continuing = -continuing, continuing, -continuing, 0.0
        for kind in range(KINDS):
            part, row = probability[kind, t], 0 if is_held else kind
            if part > 0.0:
                mw, reach = by_kind[row, OUTPUT, t], by_kind[row, period.REACH, t]
                on, output, reserve = on + part, output + part * mw, reserve + part * (reach - mw)
                elasticity += part * by_kind[row, period.ELASTICITY, t]
                if not kind & FIRST and t > 0:
                    rise, fall = rise + part * (mw - ramp_up), fall - part * (mw + ramp_down)
                    headroom += part * (reach - ramp_up)
                if not kind & LAST:
                    continuing += part * mw
        out.on[t, g], out.output[t, g], out.reserve[t, g] = on, output, reserve
        out.elasticity[t, g], out.ramp_excess[HEADROOM, t, g] = elasticity, headroom
        out.ramp_excess[UP, t, g], out.ramp_excess[DOWN, t, g] = rise, fall
