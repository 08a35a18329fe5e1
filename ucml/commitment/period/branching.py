"""Branch and bound on the compiled simplex.

A single-period relaxation leaves only a few units between off and their minimum, so a handful of
warm re-solves usually closes the gap. Every bound is recomputed from the multipliers, and so
holds whatever the simplex did.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.fleet import CurveTable
from ucml.compiled import compiled, compiled_part
from ucml.instance.status import FREE, OFF, ON
from ucml.solver import simplex
from ucml.solver.lp import EMPTY, FEASIBLE, SOLVED, Curves, Lp, new_lp

_NEAR_MW = 2 * FEASIBLE
_ROUNDING = 1e-9  # relative, on a cost
_LARGEST_RISE = 0.02  # relative; what an empty node counts as when choosing where to branch
_OFF_FIRST = 4  # turning a unit off leads to more dead ends, so it must be this much nearer


class Search(NamedTuple):
    cost: float  # of the best schedule found; inf if none
    bound: float  # on every schedule; inf if there is none
    dispatch: Floats
    status: Ints
    root_bound: float  # the relaxation: -inf if it failed, inf if it is empty
    root_dispatch: Floats
    root_multipliers: Floats


@compiled
def search(
    rows: Floats,
    limit: Floats,
    equalities: int,
    table: CurveTable,
    held: Ints,
    guess: Ints,
    gap: float,
    most_nodes: int,
) -> Search:
    """Dive towards ``guess``, and after each dive go on from the open node of least bound."""
    count, width = len(held), table.slopes.shape[2] + 1
    lp = new_lp(rows, limit, equalities)
    curves = Curves(np.zeros((count, width + 1)), np.zeros((count, width)), np.zeros_like(held))
    status, wanted = np.full(count, FREE - 1), held.copy()
    dispatch, chosen = np.zeros(count), held.copy()
    best_dispatch, best_status = np.zeros(count), held.copy()
    root_bound, root_dispatch, root_multipliers = -np.inf, np.zeros(count), np.zeros(len(limit))
    waiting, waiting_bound = np.empty((most_nodes, count), np.int8), np.empty(most_nodes)
    waiting_unit, waiting_move = np.empty(most_nodes, np.int64), np.empty(most_nodes)
    # Per status and unit: the MW that it would move by, and what such moves have cost per MW.
    moves, rises, tries = np.zeros((2, count)), np.zeros((2, count)), np.zeros((2, count))
    best, closed, inherited, waits, unit, move = np.inf, np.inf, -np.inf, 0, -1, 0.0
    is_warm = bool(waits)  # a literal False would compile `_relax` twice

    for node in range(most_nodes):
        bound, is_warm = _relax(lp, curves, table, status, wanted, is_warm)
        if node == 0:
            root_bound, root_dispatch, root_multipliers = bound, lp.x.copy(), lp.multipliers.copy()
        else:
            rise = min(max(bound - inherited, 0.0), _LARGEST_RISE * abs(inherited))
            rises[wanted[unit], unit] += rise / max(move, _NEAR_MW)
            tries[wanted[unit], unit] += 1
        bound, unit = max(bound, inherited), -1
        if is_warm:
            cost = _round(lp.x, table, status, dispatch, chosen, moves)
            if cost < best:
                best, best_dispatch, best_status = cost, dispatch.copy(), chosen.copy()
            unit = _most_telling(moves, rises, tries)
        cutoff = best - (gap + _ROUNDING) * abs(best) if best < np.inf else np.inf
        if unit >= 0 and bound < cutoff:
            side = guess[unit]
            if side == FREE:
                side = OFF if _OFF_FIRST * moves[OFF, unit] < moves[ON, unit] else ON
            for j in range(count):
                waiting[waits, j] = wanted[j]
            waiting[waits, unit], waiting_bound[waits] = ON + OFF - side, bound
            waiting_unit[waits], waiting_move[waits] = unit, moves[ON + OFF - side, unit]
            wanted[unit], inherited, move = side, bound, moves[side, unit]
            waits += 1
            continue
        closed, inherited = min(closed, bound), np.inf
        if waits == 0:
            break
        least = waiting_bound[:waits].argmin()
        inherited, unit, move = waiting_bound[least], waiting_unit[least], waiting_move[least]
        if inherited >= cutoff:
            break
        waits -= 1
        for j in range(count):
            wanted[j], waiting[least, j] = waiting[least, j], waiting[waits, j]
        waiting_bound[least], waiting_unit[least] = waiting_bound[waits], waiting_unit[waits]
        waiting_move[least] = waiting_move[waits]

    bound = min(best, closed, inherited)
    for k in range(waits):
        bound = min(bound, waiting_bound[k])
    return Search(
        best, bound, best_dispatch, best_status, root_bound, root_dispatch, root_multipliers
    )


@compiled_part
def _relax(
    lp: Lp, curves: Curves, table: CurveTable, status: Ints, wanted: Ints, is_warm: bool
) -> tuple[float, bool]:
    """Solve under the wanted statuses: a proven bound, and whether ``lp.x`` attains it."""
    for attempt in range(0 if is_warm else 1, 2):
        for j in range(len(status)):
            if status[j] != wanted[j]:
                status[j] = kind = wanted[j]
                curves.segments[j] = table.segments[kind, j]
                curves.points[j, 0] = table.points[kind, j, 0]
                for s in range(curves.segments[j]):
                    curves.points[j, s + 1] = table.points[kind, j, s + 1]
                    curves.slopes[j, s] = table.slopes[kind, j, s]
                if attempt == 0:
                    simplex.adopt(lp, curves, j)
        if attempt == 1:
            simplex.restart(lp, curves)
        outcome = simplex.solve(lp, curves)
        if outcome == EMPTY and _dual_value(lp, table, status, 0.0) > FEASIBLE / 10:
            return np.inf, False
        if outcome == SOLVED:
            bound, cost = _dual_value(lp, table, status, 1.0), 0.0
            for j in range(len(status)):
                cost += _cost_at(table, status[j], j, lp.x[j])
            if cost - bound <= 1e-6 + 10 * _ROUNDING * abs(cost):
                return bound, True
    return -np.inf, False


@compiled_part
def _dual_value(lp: Lp, table: CurveTable, status: Ints, cost_weight: float) -> float:
    """The least of ``cost_weight * cost + multipliers @ (rows @ x - limit)``, unit by unit."""
    penalty, total = np.zeros(len(status)), 0.0
    rows, points, costs, segments = lp.rows, table.points, table.costs, table.segments
    for row, weight in enumerate(lp.multipliers):
        if weight != 0:
            total -= weight * lp.rhs[row]
            for j in range(len(status)):
                penalty[j] += weight * rows[row, j]
    for j, kind in enumerate(status):
        least = np.inf
        for s in range(segments[kind, j] + 1):
            least = min(least, cost_weight * costs[kind, j, s] + penalty[j] * points[kind, j, s])
        total += least
    return total


@compiled_part
def _cost_at(table: CurveTable, kind: int, j: int, mw: float) -> float:
    points, costs, slopes, segments = table
    s = 0
    while s + 1 < segments[kind, j] and mw > points[kind, j, s + 1]:
        s += 1
    return costs[kind, j, s] + slopes[kind, j, s] * (mw - points[kind, j, s])


@compiled_part
def _round(
    x: Floats, table: CurveTable, status: Ints, dispatch: Floats, chosen: Ints, moves: Floats
) -> float:
    """Read a schedule off a relaxed point. Its cost is inf if a unit is below its minimum.

    ``moves`` is left at zero for every unit whose status is not in doubt.
    """
    total = 0.0
    points, segments = table.points, table.segments
    for j, kind in enumerate(status):
        moves[OFF, j] = moves[ON, j] = 0.0
        mw = min(max(x[j], points[ON, j, 0]), points[ON, j, segments[ON, j]])
        cost = _cost_at(table, ON, j, mw) if kind == ON or abs(mw - x[j]) <= _NEAR_MW else np.inf
        if kind == OFF or (kind == FREE and abs(x[j]) <= _NEAR_MW and cost > -1e-5):
            dispatch[j], chosen[j] = 0.0, OFF
            continue
        dispatch[j], chosen[j] = mw, ON
        total += cost
        if kind == FREE:
            relaxed = _cost_at(table, FREE, j, x[j])
            if cost > relaxed + 1e-9 + 1e-12 * abs(relaxed):
                # The point is on the envelope's segment between off and the best way to be on.
                moves[OFF, j], moves[ON, j] = abs(x[j]) + _NEAR_MW, 1e9
                for s in range(segments[FREE, j] + 1):
                    if points[FREE, j, s] * x[j] > 0:
                        moves[ON, j] = min(moves[ON, j], abs(points[FREE, j, s] - x[j]))
    return total


@compiled_part
def _most_telling(moves: Floats, rises: Floats, tries: Floats) -> int:
    """The unit in doubt that should raise the bound most either way, or -1. Untried ones lead."""
    best, unit = (-1, -1.0), -1
    for j in range(moves.shape[1]):
        if moves[OFF, j] > 0:
            untried, product = 0, 1.0
            for side in (OFF, ON):
                untried += tries[side, j] == 0
                rate = rises[side, j] / tries[side, j] if tries[side, j] else 1.0
                product *= rate * moves[side, j] + 1e-6
            if (untried // 2, product) > best:
                best, unit = (untried // 2, product), j
    return unit
