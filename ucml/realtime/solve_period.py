"""Dispatch a period in each of several draws: on the compiled simplex, with HiGHS behind it."""

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.compiled import compiled, compiled_part
from ucml.errors import UcmlError
from ucml.realtime.period_lp import DONE, GROWN, WRONG, Dispatch, Period, Work, begin, build, take
from ucml.solver import simplex
from ucml.solver.highs_fallback import solve_with_highs
from ucml.solver.lp import EQUALITIES, SOLVED, Curves, Lp

_ROUNDING_MW, _ROUNDING_PRICE = 1e-6, 1e-6


def solve_period(period: Period, draws: Ints, out: Dispatch, work: Work) -> None:
    for d in draws[~_solve_each(period, draws, out, work)].tolist():
        begin(period, d, out, work)
        state = GROWN
        while state == GROWN:
            lp, curves = build(period, d, work)
            is_solved = solve_with_highs(lp, curves) == SOLVED
            state = take(period, d, work, lp, out) if is_solved else WRONG
        if state != DONE:
            raise UcmlError("neither solver found a dispatch that passes the flow check")


@compiled
def _solve_each(period: Period, draws: Ints, out: Dispatch, work: Work) -> Bools:
    is_done = np.zeros(len(draws), np.bool_)
    for place, d in enumerate(draws):
        begin(period, d, out, work)
        state = GROWN
        while state == GROWN:
            lp, curves = build(period, d, work)
            simplex.restart(lp, curves)
            is_solved = simplex.solve(lp, curves) == SOLVED and _is_optimal(lp, curves)
            state = take(period, d, work, lp, out) if is_solved else WRONG
        is_done[place] = state == DONE
    return is_done


@compiled_part
def _is_optimal(lp: Lp, curves: Curves) -> bool:
    """Whether the rows are met, and each column is where the multipliers' price would put it."""
    price, size = np.zeros(len(lp.x)), 1.0
    for i in range(len(lp.rhs)):
        row, dual = lp.rows[i], lp.multipliers[i]
        excess = simplex.dot(row, lp.x) - lp.rhs[i]
        if not (abs(excess) if dual != 0 or i < lp.sizes[EQUALITIES] else excess) < _ROUNDING_MW:
            return False
        size = max(size, abs(dual))
        for j in range(len(price) if dual != 0 else 0):
            price[j] -= dual * row[j]
    points, slopes, segments = curves
    for j in range(len(price)):
        for k in range(segments[j]):
            gain = price[j] - slopes[j, k]
            room = points[j, k + 1] - lp.x[j] if gain > 0 else lp.x[j] - points[j, k]
            if not (abs(gain) < _ROUNDING_PRICE * size or room < _ROUNDING_MW):
                return False
    return True
