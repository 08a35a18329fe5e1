"""The graph of a unit's runs and rests, and the smoothed shortest path through it.

Nodes are named by a period t. At START the unit is about to run its first period, t. At ON it has
run long enough to stop after t, and t is still to be paid. At STOP, t is its first period off.

With smoothing, each minimum becomes a mix of the paths within a margin of the best (sparsemax), so
that the value has a gradient in the prices. The mix gives the probability of each status.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.best_output import NEVER
from ucml.commitment.day.lagrangian.switches import startup_cost
from ucml.commitment.day.lagrangian.unit_data import UnitData
from ucml.compiled import compiled_inline

ON_NODE, STOP, START, NODES = 0, 1, 2, 3
BEFORE = -1  # the node that stands for the state before the day
MOST_STOPS = 48  # that tie for a start; more would make a long day's work quadratic


class Graph(NamedTuple):
    """The edges in use stand in the order of the nodes that they enter."""

    source: Ints
    target: Ints
    weight: Floats  # first the path's cost, then its part in the target's mix
    nodes: Floats  # first the cost of reaching each, then its probability
    stops: Ints  # those that a start may still follow

    @classmethod
    def room(cls, periods: int, longest_off: int, runs: int) -> "Graph":
        """For a unit with at most this many runs under way at once."""
        edges = (periods + 2) * (min(periods // 2, longest_off + MOST_STOPS) + runs + 10)
        source, target = np.empty((2, edges), np.int64)
        nodes, stops = np.empty(NODES * (periods + 1)), np.empty(periods + 1, np.int64)
        return cls(source, target, np.empty(edges), nodes, stops)


@compiled_inline
def add_starts(
    units: UnitData,
    g: int,
    t: int,
    last_on: int,
    margin: float,
    graph: Graph,
    stop_count: int,
    count: int,
) -> tuple[int, int]:
    """The edges into START. Returns how many stops and how many edges there are then.

    ``last_on`` is the latest period before t that is held on.
    """
    source, _, weight, nodes, stops = graph
    before, min_down = units.initial_periods[g], units.min_down[g]
    hottest, coldest = units.startup_costs[g, 0], units.startup_costs[g, -1]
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
        if stop_count > MOST_STOPS and t - stops[1] // NODES >= units.startup_delays[g, -1]:
            # Of two stops after which a start is cold, only the better one matters.
            for k in range(nodes[stops[0]] <= nodes[stops[1]], stop_count - 1):
                stops[k] = stops[k + 1]
            stop_count -= 1
    for k in range(stop_count):
        cost = nodes[stops[k]] + startup_cost(units, g, t - stops[k] // NODES)
        source[count], weight[count], count = stops[k], cost, count + 1
    if last_on < 0 and (t - before >= min_down if before < 0 else t > before == 0):
        cost = startup_cost(units, g, t - before) if before else coldest
        source[count], weight[count], count = BEFORE, cost, count + 1
    return stop_count, count


@compiled_inline
def add_ends(graph: Graph, periods: int, before: int, last_on: int, count: int) -> int:
    """The edges into the last STOP, which is the day's end. Returns how many edges there are."""
    source, _, weight, nodes, _ = graph
    for t in range(last_on + 1, periods + 1):
        earlier = NODES * t + (STOP if t < periods else ON_NODE)
        source[count], weight[count], count = earlier, nodes[earlier], count + 1
    if before <= 0 and last_on < 0:
        source[count], weight[count], count = BEFORE, 0.0, count + 1
    return count


@compiled_inline
def enter(graph: Graph, first: int, end: int, node: int, margin: float) -> int:
    """Give a node the smoothed least of these edges. Returns the end of those in the mix."""
    source, target, weight, nodes, _ = graph
    best, second, at = NEVER, NEVER, first
    for k in range(first, end):
        second = min(second, max(best, weight[k]))
        if weight[k] < best:
            best, at = weight[k], k
    if best > NEVER / 2:
        nodes[node] = NEVER
        return first
    if second - best >= margin:
        nodes[node], source[first], target[first], weight[first] = best, source[at], node, 1.0
        return first + 1
    # The weights are (level - cost) / margin where positive, and sum to 1 (Michelot's method).
    level, origin, settled = margin, best, -1
    while end != settled:
        kept, total, settled = first, 0.0, end if settled >= 0 else 0
        for k in range(first, end):
            if weight[k] - origin < level:
                source[kept], weight[kept] = source[k], weight[k] - origin
                total, kept = total + weight[kept], kept + 1
        level, origin, end = (margin + total) / (kept - first), 0.0, kept
    for k in range(first, end):
        part = (level - weight[k]) / margin
        best += part * (weight[k] - 0.5 * margin * (1.0 - part))
        weight[k], target[k] = part, node
    nodes[node] = best
    return end
