"""A compiled dual simplex for small dense LPs with many columns and few tight rows.

It minimises a sum of convex piecewise-linear curves, one per column and each on a finite range,
subject to ``rows @ x <= rhs``; the first few rows are equalities. Only the tight rows enter the
basis, so rows may be added between calls to `solve`, which then goes on from where it stopped.

It never refactorises and gives up readily. Callers check each answer and have HiGHS behind it.
"""

import numpy as np

from ucml.arrays import Floats
from ucml.compiled import compiled, compiled_inner
from ucml.solver import inverse as updates
from ucml.solver import ratio_queue
from ucml.solver.lp import (
    BASIS,
    EMPTY,
    EQUALITIES,
    FAILED,
    FEASIBLE,
    PAUSED,
    ROWS,
    SOLVED,
    Curves,
    Lp,
)

_TINY = 1e-9
_FEW_FLIPS = 24
_PRICE, _UP, _DOWN, _RATE = range(4)
_DUAL, _STEP, _RESIDUAL, _ENTERING = range(4)


@compiled
def restart(lp: Lp, curves: Curves) -> None:
    """Put every column at its own minimum, which is optimal until a row objects."""
    points, slopes, segments = curves
    x, places, work = lp.x, lp.place, lp.by_column
    for j in range(len(x)):
        place = 0
        while place < segments[j] and slopes[j, place] < 0:
            place += 1
        places[j], x[j], work[_PRICE, j] = place, points[j, place], 0.0
        work[_UP, j] = slopes[j, place] if place < segments[j] else np.inf
        work[_DOWN, j] = slopes[j, place - 1] if place > 0 else -np.inf
    lp.sizes[BASIS] = 0
    lp.is_tight[:] = False
    lp.excess[:] = np.inf


@compiled_inner
def adopt(lp: Lp, curves: Curves, j: int) -> None:
    """Keep the basis of a SOLVED LP after column j's curve was rewritten.

    A basic column gains a segment of no width at its present price, so one must be spare.
    """
    points, slopes, segments = curves
    price, place = lp.by_column[_PRICE, j], 0
    while place < segments[j] and slopes[j, place] < price:
        place += 1
    for p in range(lp.sizes[BASIS]):
        if lp.basic[p] == j:
            for s in range(segments[j], place - 1, -1):
                points[j, s + 1] = points[j, s]
                slopes[j, s] = slopes[j, s - 1] if s > place else price
            segments[j] += 1
            lp.place[j] = place
            return
    lp.by_basis[_RESIDUAL, :] = 0.0
    _rest(lp, curves, j, place, -1)
    _absorb_residual(lp)


@compiled
def solve(lp: Lp, curves: Curves) -> int:
    status = advance(lp, curves, most_pivots(lp))
    return FAILED if status == PAUSED else status


@compiled_inner
def most_pivots(lp: Lp) -> int:
    return 200 + 30 * lp.sizes[ROWS]


@compiled_inner
def advance(lp: Lp, curves: Curves, pivots: int) -> int:
    """Like `solve`, but PAUSED after this many pivots, with the duals so far as multipliers."""
    for _ in range(pivots):
        position, excess = _worst_column(lp, curves)
        row = -1
        if position < 0:
            row = _worst_row(lp)
            if row < 0:
                if _refine(lp):
                    continue
                _publish(lp, lp.by_basis[_DUAL])
                return SOLVED
            excess = lp.excess[row]
        status = _pivot(lp, curves, position, row, excess)
        if status != SOLVED:
            return status
    _publish(lp, lp.by_basis[_DUAL])
    return PAUSED


@compiled_inner
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@compiled_inner
def _worst_column(lp: Lp, curves: Curves) -> tuple[int, float]:
    """The basic column furthest outside its segment, by steepest edge, and its signed excess."""
    size, points = lp.sizes[BASIS], curves.points
    best, worst, worst_excess = 0.0, -1, 0.0
    for p in range(size):
        j = lp.basic[p]
        above, below = lp.x[j] - points[j, lp.place[j] + 1], lp.x[j] - points[j, lp.place[j]]
        excess = above if above > 0 else min(below, 0.0)
        if abs(excess) > FEASIBLE:
            score = excess**2 / dot(lp.inverse[p, :size], lp.inverse[p, :size])
            if score > best:
                best, worst, worst_excess = score, p, excess
    return worst, worst_excess


@compiled_inner
def _worst_row(lp: Lp) -> int:
    """The most violated row, equalities first. Rows seen satisfied wait until no other is left."""
    rows, rhs, x, excess, is_tight = lp.rows, lp.rhs, lp.x, lp.excess, lp.is_tight
    for row in range(lp.sizes[EQUALITIES]):
        if not is_tight[row]:
            excess[row] = dot(rows[row], x) - rhs[row]
            if abs(excess[row]) > FEASIBLE:
                return row
    for look_at_all in (False, True):
        best, worst = FEASIBLE, -1
        for row in range(lp.sizes[EQUALITIES], lp.sizes[ROWS]):
            if not is_tight[row] and (look_at_all or excess[row] > FEASIBLE):
                excess[row] = dot(rows[row], x) - rhs[row]
                if excess[row] > best:
                    best, worst = excess[row], row
        if worst >= 0:
            break
    return worst


@compiled_inner
def _refine(lp: Lp) -> bool:
    """Bring the tight rows back onto their right-hand sides; False if they had not drifted."""
    residual = lp.by_basis[_RESIDUAL]
    drifted = False
    for i in range(lp.sizes[BASIS]):
        residual[i] = lp.rhs[lp.tight[i]] - dot(lp.rows[lp.tight[i]], lp.x)
        drifted |= not abs(residual[i]) <= FEASIBLE
    if drifted:
        _absorb_residual(lp)
    return drifted


@compiled_inner
def _absorb_residual(lp: Lp) -> None:
    size = lp.sizes[BASIS]
    for p in range(size):
        lp.x[lp.basic[p]] += dot(lp.inverse[p, :size], lp.by_basis[_RESIDUAL, :size])


@compiled_inner
def _publish(lp: Lp, values: Floats) -> None:
    lp.multipliers[: lp.sizes[ROWS]] = 0.0
    for i in range(lp.sizes[BASIS]):
        row = lp.tight[i]
        lp.multipliers[row] = values[i] if row < lp.sizes[EQUALITIES] else max(values[i], 0.0)


@compiled_inner
def _rest(lp: Lp, curves: Curves, j: int, place: int, row: int) -> None:
    """Move a column onto one of its points, and note what that does to the basis rows."""
    change = curves.points[j, place] - lp.x[j]
    work, size = lp.by_column, lp.sizes[BASIS]
    lp.x[j], lp.place[j] = curves.points[j, place], place
    work[_UP, j] = curves.slopes[j, place] if place < curves.segments[j] else np.inf
    work[_DOWN, j] = curves.slopes[j, place - 1] if place > 0 else -np.inf
    for i in range(size):
        lp.by_basis[_RESIDUAL, i] -= change * lp.rows[lp.tight[i], j]
    if row >= 0:
        lp.by_basis[_RESIDUAL, size] -= change * lp.rows[row, j]


@compiled_inner
def _direction(lp: Lp, position: int, row: int, sign: float) -> None:
    """How the duals and the columns' prices move per unit of pressure on the violation."""
    size, rows, inverse = lp.sizes[BASIS], lp.rows, lp.inverse
    step, rate = lp.by_basis[_STEP], lp.by_column[_RATE]
    if row >= 0:
        step[:size] = 0.0
        for p in range(size):
            weight = sign * rows[row, lp.basic[p]]
            for i in range(size):
                step[i] -= weight * inverse[p, i]
        for j in range(len(rate)):
            rate[j] = -sign * rows[row, j]
    else:
        for i in range(size):
            step[i] = -sign * inverse[position, i]
        rate[:] = 0.0
    for i in range(size):
        weight, tight = step[i], rows[lp.tight[i]]
        if abs(weight) > 1e-14:
            for j in range(len(rate)):
                rate[j] -= weight * tight[j]


@compiled_inner
def _entering_column(
    lp: Lp, curves: Curves, row: int, left: float, longest: float
) -> tuple[int, float]:
    """Flip columns over their segments, cheapest first, until one makes up what is left.

    Returns that column and the dual step, or -1 if none does within ``longest``.
    """
    work, queue, columns = lp.by_column, lp.queue, len(lp.x)
    price, up, down, rate = work[_PRICE], work[_UP], work[_DOWN], work[_RATE]
    mask = ratio_queue.index_mask(columns)
    for j in range(columns):
        queue[j] = ratio_queue.entry(_ratio(price[j], up[j], down[j], rate[j]), j, mask)
    ratio_queue.arrange(queue, columns)
    flips = 0
    while columns:
        flips += 1
        # If no row can be released either, the LP is empty, and more flips would be wasted.
        if flips == _FEW_FLIPS and longest == np.inf and _most_relief(lp, curves) < left - FEASIBLE:
            break
        j = ratio_queue.least(queue, columns) & mask
        ratio = _ratio(price[j], up[j], down[j], rate[j])
        if not ratio < longest:
            break
        place = lp.place[j] + (1 if rate[j] > 0 else -1)
        left -= rate[j] * (curves.points[j, place] - lp.x[j])
        if left <= FEASIBLE / 2:
            lp.place[j] = min(place, lp.place[j])
            return j, ratio
        _rest(lp, curves, j, place, row)
        queue[j] = ratio_queue.entry(_ratio(price[j], up[j], down[j], rate[j]), j, mask)
        ratio_queue.update(queue, columns, j)
    return -1, longest


@compiled_inner
def _most_relief(lp: Lp, curves: Curves) -> float:
    """How much of the violation goes if every column that is not basic moves as far as it can."""
    work, total = lp.by_column, 0.0
    for j in range(len(lp.x)):
        rate = work[_RATE, j]
        is_basic = (work[_UP, j] == np.inf) & (work[_DOWN, j] == -np.inf)
        end = curves.points[j, curves.segments[j] * (rate > 0)]
        total += 0.0 if is_basic else rate * (end - lp.x[j])
    return total


@compiled_inner
def _ratio(price: float, up: float, down: float, rate: float) -> float:
    """The dual step at which a column's price meets the slope of its next segment."""
    ratio = ((up if rate > 0 else down) - price) / rate
    return (ratio if ratio > 0 else 0.0) if abs(rate) > _TINY else np.inf


@compiled_inner
def _pivot(lp: Lp, curves: Curves, position: int, row: int, excess: float) -> int:
    """Remove one violation: of the basic column at ``position``, or else of ``row``."""
    size, sign = lp.sizes[BASIS], 1.0 if excess > 0 else -1.0
    dual, step, residual = lp.by_basis[_DUAL], lp.by_basis[_STEP], lp.by_basis[_RESIDUAL]
    _direction(lp, position, row, sign)
    residual[:size] = 0.0
    residual[size] = -excess
    if row < 0:
        j = lp.basic[position]
        _rest(lp, curves, j, lp.place[j] + (excess > 0), row)

    released, longest = np.int64(-1), np.inf  # a literal would compile `_exchange` twice
    for i in range(size):
        if step[i] < -_TINY and lp.tight[i] >= lp.sizes[EQUALITIES]:
            reach = max(dual[i], 0.0) / -step[i]
            if reach < longest:
                released, longest = np.int64(i), reach
    column, length = _entering_column(lp, curves, row, abs(excess), longest)
    if column < 0 and released < 0:
        _publish(lp, step)
        if row >= 0:
            lp.multipliers[row] = sign
        return EMPTY

    work = lp.by_column
    for j in range(len(lp.x)):
        work[_PRICE, j] += length * work[_RATE, j]
    for i in range(size):
        dual[i] += length * step[i]
    if column >= 0:
        work[_UP, column], work[_DOWN, column] = np.inf, -np.inf
    if row >= 0:
        lp.is_tight[row], dual[size], lp.tight[size] = True, sign * length, row
        for i in range(size):
            step[i] *= -sign  # now the new row in terms of the tight rows
    if column >= 0 and row >= 0 and size + 1 == len(lp.tight):
        return FAILED
    _exchange(lp, position, row, column, int(released))
    _absorb_residual(lp)
    return SOLVED


@compiled_inner
def _exchange(lp: Lp, position: int, row: int, column: int, released: int) -> None:
    """Update the basis for a row that enters or a column that leaves, and its counterpart."""
    size, vectors = lp.sizes[BASIS], lp.by_basis
    if column >= 0:
        entering = vectors[_ENTERING]
        for i in range(size):
            entering[i] = lp.rows[lp.tight[i], column]
        if row >= 0:
            updates.grow(lp.inverse, size, vectors[_STEP], entering, lp.rows[row, column])
            lp.basic[size] = column
            lp.sizes[BASIS] = size + 1
        else:
            updates.replace_column(lp.inverse, size, position, entering)
            lp.basic[position] = column
        return
    lp.is_tight[lp.tight[released]] = False
    lp.excess[lp.tight[released]] = 0.0
    if row >= 0:
        updates.replace_row(lp.inverse, size, released, vectors[_STEP])
    else:
        updates.shrink(lp.inverse, size, position, released)
        size -= 1
        lp.sizes[BASIS], lp.basic[position] = size, lp.basic[size]
    lp.tight[released] = lp.tight[size]
    vectors[_DUAL, released] = vectors[_DUAL, size]
    vectors[_RESIDUAL, released] = vectors[_RESIDUAL, size]
