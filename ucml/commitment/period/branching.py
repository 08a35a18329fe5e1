"""Branch and bound on the compiled simplex.

A single-period relaxation leaves only a few units between off and their minimum, but branching on
one mostly makes the next in the merit order fractional. Three things keep the tree small:

- Reduced-cost fixing: a unit whose regret at a node's prices exceeds the gap keeps its status.
- Identical units are branched on as a count (orbital branching), so none stands in for another.
- Pseudocosts choose the unit, and strong branching gives each its first (reliability branching).
"""

import heapq
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.fleet import CurveTable
from ucml.commitment.period.nodes import (
    NEAR_MW,
    ROUNDING,
    Node,
    fractional_units,
    new_node,
    read_schedule,
    solve_node,
)
from ucml.compiled import compiled, compiled_inner
from ucml.instance.status import FREE, OFF, ON
from ucml.solver.lp import Lp, new_lp

RISES, TRIES = 0, 1
_LARGEST_RISE = 0.02  # relative; what an empty node counts as when choosing where to branch
_OFF_FIRST = 4  # turning a unit off leads to more dead ends, so it must be this much nearer
_MOST_STRONG_BRANCHES = 16  # LPs per node
_MOST_WAITING_BYTES = 100_000_000
_SAME_PTDF = 1e-10


class Search(NamedTuple):
    """What a search found. The arrays are per column, and the multipliers per row."""

    cost: float  # of the best schedule found; inf if none beats the incumbent
    bound: float  # on every schedule; inf if there is none
    dispatch: Floats
    status: Ints
    root_bound: float  # the relaxation: -inf if it failed, inf if it is empty
    root_dispatch: Floats
    root_multipliers: Floats
    nodes: int  # LPs solved


def new_pseudocosts(columns: int) -> Floats:
    """Indexed by RISES or TRIES, status and column: the bound's summed rises per MW moved."""
    return np.zeros((2, 2, columns))


def relax(rows: Floats, rhs: Floats, equalities: int, table: CurveTable, held: Ints) -> Search:
    """The root alone: one LP, with these statuses held."""
    unused = new_pseudocosts(len(held))
    return search(rows, rhs, equalities, table, held, held, unused, np.inf, 0.0, 1, True)


@compiled
def search(
    rows: Floats,
    rhs: Floats,
    equalities: int,
    table: CurveTable,
    held: Ints,
    guess: Ints,
    pseudocosts: Floats,
    incumbent: float,
    gap: float,
    most_nodes: int,
    is_quick: bool,
) -> Search:
    """Dive towards ``guess``, and after each dive go on from the open node of least bound.

    ``incumbent`` is a known schedule's cost, or inf. ``pseudocosts`` is updated in place. A quick
    search does no strong branching, and ends with the first dive that finds a schedule.
    """
    count = len(held)
    lp, node, wanted = new_lp(rows, rhs, equalities), new_node(table), held.copy()
    dispatch, is_on, point = np.zeros(count), held.copy(), np.zeros(count)
    best_dispatch, best_status = np.zeros(count), held.copy()
    root_bound, root_dispatch, root_multipliers = -np.inf, np.zeros(count), np.zeros(len(rhs))
    candidates, moves, other = np.empty(count, np.int64), np.empty((2, count)), held.copy()
    # An open node is its parent's bound, its row of `waiting`, and the branch that led to it.
    waiting = np.empty((min(most_nodes, _MOST_WAITING_BYTES // (count + 50)), count), np.int8)
    heap, spare_rows = [(0.0, 0, 0, 0.0) for _ in range(0)], [0 for _ in range(0)]
    best, closed, parent, nodes, unit, move = incumbent, np.inf, -np.inf, 0, -1, 0.0
    is_warm = is_rounded = bool(nodes)  # a literal False would compile `solve_node` twice

    while nodes < most_nodes and len(heap) < len(waiting):
        own, is_warm = solve_node(lp, node, table, wanted, parent, is_warm)
        if nodes == 0:
            root_bound, root_dispatch, root_multipliers = own, lp.x.copy(), lp.multipliers.copy()
        else:
            _record(pseudocosts, wanted[unit], unit, parent, own, move)
        bound, nodes, fractional = max(own, parent), nodes + 1, 0
        if is_warm:
            fractional, added = fractional_units(lp, node, table, candidates, moves)
            if own + added < best:
                cost = read_schedule(lp.x, node, table, dispatch, is_on)
                if cost < best:
                    best, best_dispatch, best_status = cost, dispatch.copy(), is_on.copy()
                    is_rounded = fractional > 0
        cutoff = best - (gap + ROUNDING) * abs(best) if best < np.inf else np.inf
        if fractional and bound < cutoff:
            closed = min(closed, _fix_by_regret(wanted, node, table, own, cutoff))
            for j in range(count):
                point[j] = lp.x[j]
            untried = 0 if is_quick or fractional == 1 else _MOST_STRONG_BRANCHES
            for j in candidates[:fractional]:
                for status in (OFF, ON):
                    if untried and not pseudocosts[TRIES, status, j]:
                        _branch(wanted, other, j, status, point, lp, table)
                        child, is_warm = solve_node(lp, node, table, other, own, is_warm)
                        _record(pseudocosts, status, j, bound, child, moves[status, j])
                        nodes, untried = nodes + 1, untried - 1
            unit = _best_candidate(candidates[:fractional], moves, pseudocosts, bound)
            first = guess[unit]
            if first == FREE:
                first = OFF if _OFF_FIRST * moves[OFF, unit] < moves[ON, unit] else ON
            row, second = spare_rows.pop() if spare_rows else len(heap), ON + OFF - first
            _branch(wanted, other, unit, second, point, lp, table)
            for j in range(count):
                waiting[row, j] = other[j]
            heapq.heappush(heap, (bound, row, unit, moves[second, unit]))
            _branch(wanted, wanted, unit, first, point, lp, table)
            parent, move = bound, moves[first, unit]
            continue
        closed, parent = min(closed, bound), np.inf
        if not heap or heap[0][0] >= cutoff or (is_quick and best < np.inf):
            break
        parent, row, unit, move = heapq.heappop(heap)
        spare_rows.append(row)
        for j in range(count):
            wanted[j] = waiting[row, j]

    bound = min(closed, parent, heap[0][0] if heap else np.inf)
    if is_rounded:  # turning a fractional unit on may have changed the best dispatch
        for j in range(count):
            wanted[j] = best_status[j] if table.has_status[j] else held[j]
        if solve_node(lp, node, table, wanted, root_bound, is_warm)[1]:
            cost = read_schedule(lp.x, node, table, dispatch, is_on)
            if cost < best:
                best, best_dispatch, best_status = cost, dispatch, is_on
    root = root_bound, root_dispatch, root_multipliers
    cost = best if best < incumbent else np.inf
    return Search(cost, min(best, bound), best_dispatch, best_status, *root, nodes)


@compiled_inner
def _fix_by_regret(wanted: Ints, node: Node, table: CurveTable, own: float, cutoff: float) -> float:
    """Fix each unit whose other status would pass the cutoff. Returns a bound on what it skips."""
    regret, has_status, least = node.regret, table.has_status, np.inf
    for j in range(len(wanted)):
        if (wanted[j] == FREE) & has_status[j] & (abs(regret[j]) >= cutoff - own):
            wanted[j], least = ON if regret[j] < 0 else OFF, min(least, abs(regret[j]))
    return own + least


@compiled_inner
def _branch(
    parent: Ints, child: Ints, unit: int, status: int, point: Floats, lp: Lp, table: CurveTable
) -> None:
    """Give this status to the unit, and to the free identical units that have it at the point.

    If k of those run, one child has at least k + 1 on and the other at most k. Any schedule falls
    in one of the two once its identical units are renumbered.
    """
    for j in range(len(parent)):
        child[j] = parent[j]
    rows, twin = lp.rows, table.next_alike[unit]
    while twin != unit:
        if child[twin] == FREE and (abs(point[twin]) > NEAR_MW) == (status == ON):
            row = 0
            while row < len(rows) and abs(rows[row, twin] - rows[row, unit]) <= _SAME_PTDF:
                row += 1
            if row == len(rows):
                child[twin] = status
        twin = table.next_alike[twin]
    child[unit] = status


@compiled_inner
def _record(
    pseudocosts: Floats, status: int, unit: int, parent: float, child: float, move: float
) -> None:
    rise = min(max(child - parent, 0.0), _LARGEST_RISE * abs(parent))
    pseudocosts[RISES, status, unit] += rise / move
    pseudocosts[TRIES, status, unit] += 1


@compiled_inner
def _best_candidate(units: Ints, moves: Floats, pseudocosts: Floats, bound: float) -> int:
    """The unit that should raise the bound most under both statuses. Untried ones come first."""
    best, unit = (-1, -1.0), -1
    for j in units:
        untried, product = 0, 1.0
        for status in (OFF, ON):
            tries = pseudocosts[TRIES, status, j]
            untried += tries == 0
            rate = pseudocosts[RISES, status, j] / tries if tries else 1.0
            product *= rate * moves[status, j] + 1e-12 * abs(bound)
        if (untried // 2, product) > best:
            best, unit = (untried // 2, product), j
    return unit
