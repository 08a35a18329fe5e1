"""One node of the branch and bound: its LP, its proven bound, and the schedule that it suggests.

Every bound is recomputed from the multipliers, and so holds whatever the simplex did.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.fleet import CurveTable
from ucml.compiled import compiled_inner, compiled_part
from ucml.instance.status import FREE, OFF, ON
from ucml.solver import simplex
from ucml.solver.lp import BASIS, EMPTY, FEASIBLE, SOLVED, Curves, Lp

NEAR_MW = 2 * FEASIBLE
ROUNDING = 1e-9  # relative, on a cost


class Node(NamedTuple):
    """The node that an LP is set up for. One is reused for the whole search."""

    status: Ints  # per column, as ``curves`` has it
    curves: Curves
    price: Floats  # per MW of each column, at the LP's multipliers
    regret: Floats  # what each column loses by being on instead of off, at those prices


@compiled_part
def new_node(table: CurveTable) -> Node:
    _, count, segments = table.slopes.shape
    # `simplex.adopt` needs one segment to spare.
    points, slopes = np.zeros((count, segments + 2)), np.zeros((count, segments + 1))
    curves = Curves(points, slopes, np.zeros(count, np.int64))
    return Node(np.full(count, FREE - 1), curves, np.zeros(count), np.zeros(count))


@compiled_inner
def solve_node(
    lp: Lp, node: Node, table: CurveTable, wanted: Ints, parent: float, is_warm: bool
) -> tuple[float, bool]:
    """Solve under the wanted statuses: a proven bound, and whether the LP ended at its optimum.

    A warm start that ends below the ``parent``'s bound has drifted, and is repeated from cold.
    """
    status, curves = node.status, node.curves
    points, slopes, segments = curves
    for attempt in range(0 if is_warm else 1, 2):
        for j in range(len(status)):
            if status[j] != wanted[j]:
                status[j] = kind = wanted[j]
                segments[j], points[j, 0] = table.segments[kind, j], table.points[kind, j, 0]
                for s in range(segments[j]):
                    points[j, s + 1] = table.points[kind, j, s + 1]
                    slopes[j, s] = table.slopes[kind, j, s]
                if attempt == 0:
                    simplex.adopt(lp, curves, j)
        if attempt == 1:
            simplex.restart(lp, curves)
        outcome = simplex.solve(lp, curves)
        if outcome == EMPTY and _dual_value(lp, node, table, 0.0) > FEASIBLE / 10:
            return np.inf, False
        if outcome == SOLVED:
            bound = _dual_value(lp, node, table, 1.0)
            if attempt == 1 or bound >= parent - 10 * ROUNDING * abs(parent):
                return bound, True
    return -np.inf, False


@compiled_inner
def _dual_value(lp: Lp, node: Node, table: CurveTable, cost_weight: float) -> float:
    """The least of ``cost_weight * cost + multipliers @ (rows @ x - rhs)``, column by column."""
    status, _, price, regret = node
    rows, when_on, has_status, total = lp.rows, table.when_on, table.has_status, 0.0
    price[:], regret[:] = 0.0, np.inf
    for row, weight in enumerate(lp.multipliers):
        if weight != 0:
            total -= weight * lp.rhs[row]
            for j in range(len(price)):
                price[j] -= weight * rows[row, j]
    for s in range(when_on.shape[1]):
        for j in range(len(price)):
            value = cost_weight * when_on[1, s, j] - price[j] * when_on[0, s, j]
            regret[j] = value if value < regret[j] else regret[j]
    for j in range(len(price)):
        may_stop = (status[j] == FREE) & has_status[j]
        total += 0.0 if (status[j] == OFF) | (may_stop & (regret[j] > 0)) else regret[j]
    return total


@compiled_inner
def fractional_units(
    lp: Lp, node: Node, table: CurveTable, units: Ints, moves: Floats
) -> tuple[int, float]:
    """List the units whose status is fractional, and the MW that each status would move them by.

    Returns their number, and what turning them on adds to the cost: inf if one is below its
    minimum. Only a basic column can be fractional, since the others rest on true points.
    """
    count, added, points, segments = 0, 0.0, table.points, table.segments
    for j in lp.basic[: lp.sizes[BASIS]]:
        mw = lp.x[j]
        if node.status[j] != FREE or not table.has_status[j] or abs(mw) <= NEAR_MW:
            continue
        running = _within_range(table, j, mw)
        relaxed = _cost_at(table, FREE, j, running)
        extra = (
            _cost_at(table, ON, j, running) - relaxed if abs(running - mw) <= NEAR_MW else np.inf
        )
        if extra > 1e-11 * abs(relaxed):
            # The point is on the envelope's segment between off and the best way to be on.
            moves[OFF, j], moves[ON, j] = abs(mw), np.inf
            for s in range(segments[FREE, j] + 1):
                if points[FREE, j, s] * mw > 0:
                    moves[ON, j] = min(moves[ON, j], abs(points[FREE, j, s] - mw) + NEAR_MW)
            units[count], count, added = j, count + 1, added + extra
    return count, added


@compiled_inner
def read_schedule(x: Floats, node: Node, table: CurveTable, dispatch: Floats, is_on: Ints) -> float:
    """Turn on every unit that runs at a relaxed point. The cost is inf if one is out of range."""
    total = 0.0
    for j, kind in enumerate(node.status):
        mw = _within_range(table, j, x[j])
        cost = _cost_at(table, ON, j, mw) if kind == ON or abs(mw - x[j]) <= NEAR_MW else np.inf
        is_idle = abs(x[j]) <= NEAR_MW and (cost >= 0 or not table.has_status[j])
        if kind == OFF or (kind == FREE and is_idle):
            dispatch[j], is_on[j] = 0.0, OFF
        else:
            dispatch[j], is_on[j], total = mw, ON, total + cost
    return total


@compiled_inner
def _within_range(table: CurveTable, j: int, mw: float) -> float:
    return min(max(mw, table.points[ON, j, 0]), table.points[ON, j, table.segments[ON, j]])


@compiled_inner
def _cost_at(table: CurveTable, kind: int, j: int, mw: float) -> float:
    points, s = table.points, 0
    while s + 1 < table.segments[kind, j] and mw > points[kind, j, s + 1]:
        s += 1
    return table.costs[kind, j, s] + table.slopes[kind, j, s] * (mw - points[kind, j, s])
