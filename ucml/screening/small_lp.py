"""An LP over the region, solved by constraint generation.

After each solve, one power flow finds the limits that the point violates, and the worst
few become rows. So memory follows the tight rows, however many limits there are.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled, compiled_inner
from ucml.instance.factors import coupling_of
from ucml.instance.limits import Limits
from ucml.screening.column_flows import ColumnFlows, move_to, new_column_flows, write_row
from ucml.screening.knapsack import violation
from ucml.screening.region import Box, Region
from ucml.solver import simplex
from ucml.solver.highs_fallback import solve_with_highs
from ucml.solver.lp import (
    EMPTY,
    EQUALITIES,
    FAILED,
    FEASIBLE,
    PAUSED,
    ROWS,
    SOLVED,
    Curves,
    Lp,
    new_lp,
)

_ROWS_PER_ROUND = 10
_PIVOTS_PER_LOOK = 10
_PLAIN_ROUNDS = 2
_MOST_LOOKS = 50_000
_ROUNDS = 2000
_MOST_ROWS = 4000


class SmallLp(NamedTuple):
    """One thread's work space. Its rows are the region's fixed rows, a target, then limits."""

    lp: Lp
    target_row: int  # asks that one limit be reached; all zero if none has to be
    limit_of_row: Ints  # per row, its place in the list of limits
    box: Box
    network: ColumnFlows
    seen: Ints  # limits seen violated, after their count; looked at before a long list
    is_seen: Bools
    priority: Floats  # per branch: how much its violations count when rows are chosen


def new_small_lp(region: Region, limits: Limits) -> SmallLp:
    rows, rhs = region.fixed_rows()
    network, columns, fixed = region.grid.network, len(region.bus), len(rows)
    capacity = fixed + 1 + min(limits.size, _MOST_ROWS)
    lp = new_lp(np.empty((capacity, columns)), np.empty(capacity), network.islands)
    lp.rows[:fixed], lp.rhs[:fixed] = rows, rhs
    branches = len(region.base_flow)
    small = SmallLp(
        lp=lp,
        target_row=fixed,
        limit_of_row=np.full(len(lp.rhs), -1),
        box=region.box,
        network=new_column_flows(region, limits),
        seen=np.zeros(limits.size + 1, dtype=np.int64),
        priority=np.ones(branches),
        is_seen=np.zeros(limits.size, dtype=bool),
    )
    clear(small)
    return small


def clear(small: SmallLp) -> None:
    """Forget the target and every limit."""
    small.lp.rows[small.target_row], small.lp.rhs[small.target_row] = 0.0, 0.0
    small.lp.sizes[ROWS] = small.target_row + 1
    small.lp.is_tight[:] = False


def minimise(small: SmallLp, limits: Limits, rhs: Floats, curves: Curves) -> int:
    """The status, with EMPTY only if the multipliers prove it. HiGHS takes over on a failure."""
    status = solve(small, limits, rhs, curves, -1)
    if status == FAILED or (status == EMPTY and not proven_violation(small) > 0):
        status = retry_with_highs(small, limits, rhs, curves)
    return FAILED if status == EMPTY and not proven_violation(small) > 0 else status


def retry_with_highs(small: SmallLp, limits: Limits, rhs: Floats, curves: Curves) -> int:
    for _ in range(_ROUNDS):
        status = solve_with_highs(small.lp, curves)
        # HiGHS meets its rows only to within its own tolerance.
        if status != SOLVED or not add_violated(small, limits, rhs, 100 * FEASIBLE):
            return status
    return FAILED


def binding_limits(small: SmallLp) -> tuple[Ints, Floats]:
    """The limits with a multiplier after the last solve, and those multipliers."""
    rows = slice(small.target_row + 1, small.lp.sizes[ROWS])
    used = small.lp.multipliers[rows] > 0
    return small.limit_of_row[rows][used], small.lp.multipliers[rows][used]


@compiled
def solve(small: SmallLp, limits: Limits, rhs: Floats, curves: Curves, near: int) -> int:
    """Stops as soon as the duals prove the LP empty: left to run, they grow until it breaks.

    ``near`` is the branch that the LP is about, or -1.
    """
    simplex.restart(small.lp, curves)
    small.priority[:] = 1.0
    rounds = 0
    for look in range(_MOST_LOOKS):
        if look * _PIVOTS_PER_LOOK > 4 * simplex.most_pivots(small.lp):
            break
        status = simplex.advance(small.lp, curves, _PIVOTS_PER_LOOK)
        if status == PAUSED:
            if proven_violation(small) > 0:
                return EMPTY
            continue
        if status != SOLVED or not add_violated(small, limits, rhs, 10 * FEASIBLE):
            return status
        rounds += 1
        if rounds == _PLAIN_ROUNDS and near >= 0:
            _prefer_limits_near(small, near)
    return FAILED


@compiled_inner
def _prefer_limits_near(small: SmallLp, branch: int) -> None:
    """Favour the limits on loops with this branch: a far one is violated more, and proves less."""
    priority, most = small.priority, 1e-300
    coupling_of(small.network.factors, branch, priority)
    for other in range(len(priority)):
        most = max(most, abs(priority[other]))
    for other in range(len(priority)):
        priority[other] = abs(priority[other]) / most + 1e-4


@compiled
def proven_violation(small: SmallLp) -> float:
    lp = small.lp
    first, end = lp.sizes[EQUALITIES], lp.sizes[ROWS]
    return violation(lp.rows[first:end], lp.rhs[first:end], lp.multipliers[first:end], small.box)


@compiled
def keep_tight_rows(small: SmallLp) -> None:
    """Forget the slack limits. The tight ones are likely to matter to a neighbour too."""
    lp, count = small.lp, small.target_row + 1
    for row in range(small.target_row + 1, lp.sizes[ROWS]):
        if lp.multipliers[row] > 0:
            for j in range(len(lp.x)):
                lp.rows[count, j] = lp.rows[row, j]
            lp.rhs[count], small.limit_of_row[count] = lp.rhs[row], small.limit_of_row[row]
            lp.multipliers[count] = lp.multipliers[row]
            count += 1
    lp.sizes[ROWS] = count


@compiled
def add_violated(small: SmallLp, limits: Limits, rhs: Floats, tolerance: float) -> int:
    """Make rows of the limits that the point violates most; returns how many."""
    lp, seen = small.lp, small.seen[1 : 1 + small.seen[0]]
    move_to(small.network, lp.x)
    worst, excesses = np.full(_ROWS_PER_ROUND, -1), np.zeros(_ROWS_PER_ROUND)
    if len(rhs) > 2 * len(small.priority) and len(seen):
        _find_worst(small, limits, rhs, tolerance, seen, worst, excesses)
    if worst.max() < 0:
        _find_worst(small, limits, rhs, tolerance, seen[:0], worst, excesses)
    added = 0
    for i in worst:
        if i >= 0:
            row = _free_row(small)
            write_row(small.network, limits, i, 1.0, lp.rows[row])
            lp.rhs[row], lp.excess[row], lp.is_tight[row] = rhs[i], np.inf, False
            small.limit_of_row[row] = i
            added += 1
            if not small.is_seen[i]:
                small.is_seen[i] = True
                small.seen[0] += 1
                small.seen[small.seen[0]] = i
    return added


@compiled_inner
def _find_worst(
    small: SmallLp,
    limits: Limits,
    rhs: Floats,
    tolerance: float,
    among: Ints,
    worst: Ints,
    excesses: Floats,
) -> None:
    """Fill ``worst``, at most one limit per branch, from ``among`` or else from all limits."""
    branch, outage, lodf, sign, _ = limits
    flows, priority, least = small.network.flows, small.priority, 0
    for k in range(len(among) if len(among) else len(rhs)):
        i = among[k] if len(among) else k
        excess = sign[i] * (flows[branch[i]] + lodf[i] * flows[outage[i]]) - rhs[i] - tolerance
        if excess > 0 and excess * priority[branch[i]] > excesses[least]:
            excess *= priority[branch[i]]
            slot = least
            for other in range(len(worst)):
                if worst[other] >= 0 and branch[worst[other]] == branch[i]:
                    slot = other
            if excess > excesses[slot] and not _is_row(small, i):
                worst[slot], excesses[slot] = i, excess
                for other in range(len(worst)):
                    if excesses[other] < excesses[least]:
                        least = other


@compiled_inner
def _is_row(small: SmallLp, i: int) -> bool:
    """On a large grid, rounding can make the power flow pass a limit whose row is met.

    Adding that row again would change nothing, for ever.
    """
    held, matches = small.limit_of_row[small.target_row + 1 : small.lp.sizes[ROWS]], 0
    for row in range(len(held)):
        matches += held[row] == i
    return matches > 0


@compiled_inner
def _free_row(small: SmallLp) -> int:
    """The next row or, when all are in use, the slackest."""
    lp = small.lp
    if lp.sizes[ROWS] < len(lp.rhs):
        lp.sizes[ROWS] += 1
        return lp.sizes[ROWS] - 1
    slackest, least = len(lp.rhs) - 1, np.inf
    for row in range(small.target_row + 1, len(lp.rhs)):
        if not lp.is_tight[row] and lp.excess[row] < least:
            slackest, least = row, lp.excess[row]
    return slackest
