"""The least cost of a run so far, as a convex function of its last output, ramps included.

A function is a table with a row for each piece, after a first row that says where it begins. See
"Ramps inside a run" in docs/formulation.md.
"""

import numpy as np

from ucml.arrays import Floats
from ucml.compiled import compiled_inline, compiled_inner

# A piece ends at MW, and its slope at p is INTERCEPT + BEND * p.
MW, INTERCEPT, BEND = range(3)
VALUE, PIECES = INTERCEPT, BEND  # in the first row: the value at its MW, and how many rows follow
_SAME_MW, _TOLERATED_MW = 1e-9, 1e-7


def smoothed_curves(mw: Floats, slopes: Floats, smoothing: float) -> Floats:
    """Cost curves as such tables, from zero at Pmin, with the kinks rounded as in `dispatch`."""
    widths, edge = np.diff(mw), np.repeat([-smoothing, smoothing], slopes.shape[1])
    centre = np.hstack([slopes, slopes])
    # A segment begins to fill a smoothing below its slope, and is full a smoothing above it.
    margin = (centre[:, :, None] - slopes[:, None]) + edge[:, None]
    at = mw[:, :1] + ((0.5 + margin / (2 * smoothing)).clip(0, 1) * widths[:, None]).sum(axis=2)
    at, price = np.sort(at), np.sort(centre + edge)
    is_piece = np.diff(at) > _SAME_MW
    bend = np.diff(price) / np.where(is_piece, np.diff(at), np.inf)
    pieces = np.dstack([at[:, 1:], price[:, :-1] - bend * at[:, :-1], bend])
    order = np.argsort(~is_piece, axis=1, kind="stable")
    first = np.column_stack([mw[:, 0], np.zeros(len(mw)), is_piece.sum(axis=1)])
    return np.hstack([first[:, None], np.take_along_axis(pieces, order[..., None], axis=1)])


@compiled_inline
def set_point(tables: Floats, f: int, mw: float, value: float) -> None:
    tables[f, 0, MW], tables[f, 0, VALUE], tables[f, 0, PIECES] = mw, value, 0


@compiled_inline
def value_at(tables: Floats, f: int, mw: float) -> float:
    value = tables[f, 0, VALUE]
    for k in range(1, int(tables[f, 0, PIECES]) + 1):
        start, end = tables[f, k - 1, MW], min(tables[f, k, MW], mw)
        if end <= start:
            break
        value += (end - start) * (tables[f, k, INTERCEPT] + tables[f, k, BEND] * (start + end) / 2)
    return value


@compiled_inline
def best_mw(
    tables: Floats, f: int, most: float, kink: float, paid: float, smoothing: float
) -> tuple[float, float]:
    """Where ``f(p) - paid * min(p, kink)`` is least for ``p <= most``, and its elasticity."""
    mw, elasticity, k = tables[f, 0, MW], 0.0, 1
    while k <= tables[f, 0, PIECES] and mw < most:
        end, intercept = min(tables[f, k, MW], most), tables[f, k, INTERCEPT]
        bend, is_below = tables[f, k, BEND], paid > 0 and mw < kink
        if is_below:
            end, intercept = min(end, kink), intercept - paid
        slope, stiffness = intercept + bend * mw, max(bend, 1e-300)
        if slope >= 0:
            return mw, elasticity + (smoothing / (smoothing + slope)) ** 4 / stiffness
        slope = intercept + bend * end
        if slope > 0:
            return min(max(-intercept / stiffness, mw), end), 1 / stiffness
        mw, elasticity = end, (smoothing / (smoothing - slope)) ** 4 / stiffness
        k += end >= tables[f, k, MW]
    return mw, elasticity


@compiled_inline
def extend(
    tables: Floats,
    f: int,
    into: int,
    curves: Floats,
    curve: int,
    prices: tuple[float, float, float],
    ramps: tuple[float, float],
    reach: float,
    best: float,
) -> bool:
    """Write the function one period on. False if no output keeps the ramps.

    ``prices`` are the period's fixed cost, its price for output and that for the reach: the least
    of ``reach`` and what the ramp up allows. ``best`` is `best_mw` under that last price.
    """
    (fixed, price, paid), (up, down) = prices, ramps
    pieces, kink = int(tables[f, 0, PIECES]), reach - up
    mw = max(tables[f, 0, MW] - down, curves[curve, 0, MW])
    high = min(tables[f, pieces, MW] + up, reach)
    if mw > high + _TOLERATED_MW:
        return False
    before = min(max(best, mw - up), mw + down)
    value = value_at(tables, f, before) - paid * min(before + up, reach)
    set_point(tables, into, mw, value + fixed + value_at(curves, curve, mw) - price * mw)
    k, j, count, segments = 1, 1, 0, int(curves[curve, 0, PIECES])
    while mw < high - _SAME_MW and count + 1 < tables.shape[1]:
        # Near the best output before, the ramps are slack. Elsewhere they drag that output along.
        end, intercept, bend = best + up, 0.0, 0.0
        is_below = mw < best - down - _SAME_MW
        if is_below or mw >= end - _SAME_MW:
            shift = -down if is_below else up
            while k < pieces and tables[f, k, MW] + shift <= mw + _SAME_MW:
                k += 1
            end = best - down if is_below else high
            end = min(end, tables[f, k, MW] + shift) if k < pieces else end
            bend = tables[f, k, BEND]
            intercept = tables[f, k, INTERCEPT] - bend * shift
            if paid > 0 and mw < kink + shift - _SAME_MW:
                end, intercept = min(end, kink + shift), intercept - paid
        while j < segments and curves[curve, j, MW] <= mw + _SAME_MW:
            j += 1
        mw, count = min(end, curves[curve, j, MW] if j < segments else high, high), count + 1
        tables[into, count, MW] = mw
        tables[into, count, INTERCEPT] = intercept + curves[curve, j, INTERCEPT] - price
        tables[into, count, BEND] = bend + curves[curve, j, BEND]
    # If the table is full, its last piece goes on, which by convexity can only lower the cost.
    tables[into, count, MW], tables[into, 0, PIECES] = high if count else mw, count
    return True


@compiled_inline
def outdoes(tables: Floats, f: int, other: int, margin: float) -> bool:
    """Whether f is lower by the margin at every output that the other allows."""
    mw, pieces, theirs = tables[other, 0, MW], int(tables[f, 0, PIECES]), tables[other, 0, PIECES]
    if tables[f, 0, MW] > mw + _SAME_MW:
        return False
    if tables[f, pieces, MW] < tables[other, int(theirs), MW] - _SAME_MW:
        return False
    lead, k, j = tables[other, 0, VALUE] - value_at(tables, f, mw), 1, 1
    while lead >= margin and j <= theirs and k <= pieces:
        end = max(min(tables[f, k, MW], tables[other, j, MW]), mw)
        bend = tables[other, j, BEND] - tables[f, k, BEND]
        slope = tables[other, j, INTERCEPT] - tables[f, k, INTERCEPT] + bend * mw
        if slope < 0 < slope + bend * (end - mw) and lead - slope * slope / (2 * bend) < margin:
            return False
        lead += (end - mw) * (slope + bend * (end - mw) / 2)
        mw, k, j = end, k + (tables[f, k, MW] <= end), j + (tables[other, j, MW] <= end)
    return lead >= margin


@compiled_inner
def flatten(tables: Floats, f: int, other: int) -> None:
    """Make f the greatest constant that lies under both, wherever either is defined."""
    low, high, least = np.inf, -np.inf, np.inf
    for each in (f, other):
        low = min(low, tables[each, 0, MW])
        high = max(high, tables[each, int(tables[each, 0, PIECES]), MW])
        least = min(least, value_at(tables, each, best_mw(tables, each, np.inf, 0.0, 0.0, 1.0)[0]))
    tables[f, 0, MW], tables[f, 0, VALUE], tables[f, 0, PIECES] = low, least, 1
    tables[f, 1, MW], tables[f, 1, INTERCEPT], tables[f, 1, BEND] = high, 0.0, 0.0
