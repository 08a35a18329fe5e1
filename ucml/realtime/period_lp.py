"""The LP of one period in one draw: its rows and columns so far, and what its solution lacks.

It begins with the limits that bound in the plan or in the period before. Limits that the flows
break become rows, each branch with an overload at its penalty. A bus gets a column for shedding
and spilling once its price passes the penalty. The LP always has a solution.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled, compiled_inner, compiled_part
from ucml.realtime.lines import Lines, broken_limits, limit_row, parts_of, rating_of
from ucml.realtime.offers import BANDS, Offers, costs_at, write_curve
from ucml.solver.lp import Curves, Lp, new_lp
from ucml.solver.simplex import dot

DONE, GROWN, WRONG = range(3)
_FLEXIBLE, _LIMITS, _BUSES = range(3)
_NEW_PER_ROUND = 12  # rows, and buses; or as many as there are, if that is more
_ROWS_PER_COLUMN = 4  # at most; far fewer can be tight
_LAST_RESORT = 1e4  # times the penalty, for power from nowhere, which is gone by the last round
_ROUNDING_MW, _ROUNDING_PRICE = 1e-5, 1e-7


class Period(NamedTuple):
    lines: Lines
    offers: Offers
    withdrawal: Floats  # MW, (draws, buses)
    penalty: float  # per MW shed or spilled
    # Each constraint's row is zero: weights on the columns and the injections, and a constant.
    on_columns: Floats
    on_buses: Floats
    constant: Floats  # (draws, constraints)
    planned_limits: Ints


class Dispatch(NamedTuple):
    """A row per draw. It is both where the next period begins and where that is written."""

    x: Floats  # per column
    relief: Floats  # per bus: MW shed, or if negative spilled
    price: Floats  # per bus, MW and period
    flow: Floats
    overload: Floats
    premium: Floats  # per constraint: what one more of its value would save
    limit_count: Ints  # how many of the next two there are
    limit_key: Ints
    limit_price: Floats
    cost: Floats  # the columns' own
    penalties: Floats  # for shedding, spilling and overloads
    steering: Floats
    outside: Ints  # branches outside the screened range


class Work(NamedTuple):
    sizes: Ints
    curves: Curves
    flexible: Ints  # the offers that have room to move; the LP's first columns
    keys: Ints
    buses: Ints  # those with a column, which come next; then the islands, then the overloads
    has_column: Bools  # per bus
    overloaded: Ints
    fixed: Floats  # MW injected at each bus with the flexible offers at zero
    relief: Floats  # (2, buses): the most MW that can be spilled, and shed
    found: Ints
    score: Floats


def blank_dispatch(period: Period) -> Dispatch:
    (draws, buses), branches = period.withdrawal.shape, len(period.lines.fixed_flow)
    columns = len(period.offers.first_cost)
    widths = columns, buses, buses, branches, branches, len(period.on_columns)
    return Dispatch._make(
        [
            *(np.zeros((draws, width)) for width in widths),
            np.zeros(draws, np.int64),
            *(np.zeros((draws, columns + buses + branches), kind) for kind in (np.int64, float)),
            *np.zeros((3, draws)),
            np.zeros(draws, np.int64),
        ]
    )


def new_work(period: Period) -> Work:
    buses, branches = len(period.lines.buses), len(period.lines.fixed_flow)
    offers, points = period.offers.mw.shape
    columns, segments = offers + 2 * buses + branches, points + 2 * BANDS
    return Work(
        sizes=np.zeros(3, np.int64),
        curves=Curves(
            np.zeros((columns, segments + 1)),
            np.zeros((columns, segments)),
            np.zeros(columns, np.int64),
        ),
        flexible=np.zeros(offers, np.int64),
        keys=np.zeros(_ROWS_PER_COLUMN * columns, np.int64),
        buses=np.zeros(buses, np.int64),
        has_column=np.zeros(buses, bool),
        overloaded=np.zeros(branches + 1, np.int64),  # the last ends a search
        fixed=np.zeros(buses),
        relief=np.zeros((2, buses)),
        found=np.zeros(columns, np.int64),
        score=np.zeros(columns),
    )


@compiled
def begin(period: Period, d: int, out: Dispatch, work: Work) -> None:
    offers, fixed, relief, x = period.offers, work.fixed, work.relief, out.x[d]
    withdrawal, earlier, count = period.withdrawal[d], out.relief[d], 0
    for bus in range(len(fixed)):
        fixed[bus] = -withdrawal[bus]
        relief[0, bus], relief[1, bus] = max(-withdrawal[bus], 0.0), max(withdrawal[bus], 0.0)
        work.has_column[bus] = earlier[bus] != 0
        if earlier[bus] != 0:
            work.buses[count] = bus
            count += 1
    work.sizes[_BUSES], count = count, 0
    for j in range(len(x)):
        low, high = offers.low[d, j], offers.high[d, j]
        x[j], forced = low, min(max(low, 0.0), high)
        for end in range(2):
            bus, mw = offers.bus[end, j], offers.factor[end, j] * forced
            relief[int(mw < 0), bus] += abs(mw)
            fixed[bus] += 0.0 if high > low else mw
        if high > low:
            write_curve(offers, d, j, work.curves, count)
            work.flexible[count] = j
            count += 1
    work.sizes[_FLEXIBLE], work.sizes[_LIMITS] = count, 0
    for keys in (period.planned_limits, out.limit_key[d, : out.limit_count[d]]):
        for key in keys:
            if rating_of(period.lines, key) < np.inf:
                _add_limit(work, key)


@compiled_inner
def _add_limit(work: Work, key: int) -> bool:
    count = work.sizes[_LIMITS]
    for i in range(count):
        if work.keys[i] == key:
            return False
    if count < len(work.keys):
        work.keys[count], work.sizes[_LIMITS] = key, count + 1
    return count < len(work.keys)


@compiled
def build(period: Period, d: int, work: Work) -> tuple[Lp, Curves]:
    lines, (points, slopes, segments) = period.lines, work.curves
    flexible, limits, buses = work.sizes[_FLEXIBLE], work.sizes[_LIMITS], work.sizes[_BUSES]
    islands, equalities = lines.islands, lines.islands + len(period.on_columns)
    first_overload, overloads = flexible + buses + islands, 0
    overload_of = np.empty(limits, np.int64)
    for i in range(limits):
        work.overloaded[overloads], place = parts_of(work.keys[i])[0], 0
        while work.overloaded[place] != work.overloaded[overloads]:
            place += 1
        overload_of[i], overloads = first_overload + place, max(overloads, place + 1)
    count, most = first_overload + overloads, 1.0
    for bus in range(len(work.fixed)):
        most += work.relief[0, bus] + work.relief[1, bus]
    for j in range(flexible, count):
        low, high, price = -most, most, _LAST_RESORT * (period.penalty + 1)
        if j < flexible + buses:
            bus = work.buses[j - flexible]
            low, high, price = -work.relief[0, bus], work.relief[1, bus], period.penalty
        elif j >= first_overload:
            low = 0.0
            high = 100 * most + 1e6
            price = lines.penalty[work.overloaded[j - first_overload]]
        points[j, 0], points[j, 1], points[j, 2] = low, 0.0, high
        # With free shedding, a bus must still rest at zero.
        slopes[j, 0], slopes[j, 1], segments[j] = -price - _ROUNDING_PRICE, price, 2

    rows, rhs = np.zeros((equalities + limits, count)), np.zeros(equalities + limits)
    in_island = np.empty(len(work.fixed))
    for island in range(islands):
        for bus in range(len(in_island)):
            in_island[bus] = lines.island[bus] == island
        rhs[island] = -_write_row(period.offers, work, in_island, rows[island])
        rows[island, flexible + buses + island] = 1.0
    for c in range(equalities - islands):
        row, weights = rows[islands + c], period.on_columns[c]
        held = period.constant[d, c] + _write_row(period.offers, work, period.on_buses[c], row)
        for j in range(len(weights)):
            held += (
                weights[j]
                * period.offers.low[d, j]
                * (period.offers.high[d, j] <= period.offers.low[d, j])
            )
        for k in range(flexible):
            row[k] += weights[work.flexible[k]]
        rhs[islands + c] = -held
    for i in range(limits):
        weights, row = limit_row(lines, work.keys[i]), rows[equalities + i]
        loading = weights[-1] + _write_row(period.offers, work, weights, row)
        rhs[equalities + i], row[overload_of[i]] = rating_of(lines, work.keys[i]) - loading, -1.0
    return new_lp(rows, rhs, equalities), Curves(points[:count], slopes[:count], segments[:count])


@compiled_inner
def _write_row(offers: Offers, work: Work, weights: Floats, row: Floats) -> float:
    """Weights on the buses' injections, as weights on the columns. Returns what is fixed."""
    bus, factor, flexible = offers.bus, offers.factor, work.sizes[_FLEXIBLE]
    for k in range(flexible):
        j = work.flexible[k]
        row[k] = factor[0, j] * weights[bus[0, j]] + factor[1, j] * weights[bus[1, j]]
    for k in range(work.sizes[_BUSES]):
        row[flexible + k] = weights[work.buses[k]]
    return dot(work.fixed, weights)


@compiled
def take(period: Period, d: int, work: Work, lp: Lp, out: Dispatch) -> int:
    """Write the LP's solution into the dispatch, and add to the LP whatever that calls for."""
    offers = period.offers
    lines = period.lines
    flexible = work.sizes[_FLEXIBLE]
    buses = work.sizes[_BUSES]
    _write_prices(period, d, work, lp, out)
    if _add_buses(period.penalty, out.price[d], work):
        return GROWN
    x, relief, overload, injection = out.x[d], out.relief[d], out.overload[d], work.fixed.copy()
    relief[:], overload[:], penalties = 0.0, 0.0, 0.0
    for k in range(flexible):
        j = work.flexible[k]
        x[j] = min(max(lp.x[k], offers.low[d, j]), offers.high[d, j])
        for end in range(2):
            injection[offers.bus[end, j]] += offers.factor[end, j] * x[j]
    for k in range(flexible, len(lp.x)):
        mw = lp.x[k] if abs(lp.x[k]) > _ROUNDING_MW / 100 else 0.0
        if k < flexible + buses:
            relief[work.buses[k - flexible]] = mw
            injection[work.buses[k - flexible]] += mw
            penalties += abs(mw) * period.penalty
        elif k >= flexible + buses + lines.islands:
            branch = work.overloaded[k - flexible - buses - lines.islands]
            overload[branch] = max(mw, 0.0)
            penalties += overload[branch] * lines.penalty[branch]
    for island in range(lines.islands):
        surplus = 0.0
        for bus in range(len(injection)):
            surplus += injection[bus] * (lines.island[bus] == island)
        if not abs(surplus) < _ROUNDING_MW:
            return WRONG
    count, out.outside[d] = broken_limits(
        lines, injection, overload, out.flow[d], work.found, work.score
    )
    if count:
        added = 0
        for k in _best(work.score, count, work.sizes[_LIMITS]):
            added += _add_limit(work, work.found[k])
        return GROWN if added else WRONG
    out.cost[d], out.steering[d] = costs_at(offers, d, x)
    out.penalties[d] = penalties
    return DONE


@compiled_part
def _write_prices(period: Period, d: int, work: Work, lp: Lp, out: Dispatch) -> None:
    lines, price, count = period.lines, out.price[d], 0
    multipliers = lp.multipliers
    island = lines.island
    equalities = len(lp.rhs) - work.sizes[_LIMITS]
    for bus in range(len(price)):
        price[bus] = -multipliers[island[bus]]
    for i in range(lines.islands, len(lp.rhs)):
        dual = multipliers[i]
        if i < equalities:
            out.premium[d, i - lines.islands], weights = -dual, period.on_buses[i - lines.islands]
        elif dual > _ROUNDING_PRICE:
            out.limit_key[d, count], out.limit_price[d, count] = work.keys[i - equalities], dual
            weights, count = limit_row(lines, work.keys[i - equalities]), count + 1
        else:
            continue
        for bus in range(len(price)):
            price[bus] -= dual * weights[bus]
    out.limit_count[d] = count


@compiled_part
def _add_buses(penalty: float, price: Floats, work: Work) -> int:
    """Those at which shedding or spilling would pay best; of equals, the largest."""
    count, least = 0, penalty + _ROUNDING_PRICE * (penalty + 10)
    for bus in range(len(price)):
        if abs(price[bus]) > least and not work.has_column[bus]:
            mw = work.relief[int(price[bus] > 0), bus]
            work.found[count], work.score[count] = bus, abs(price[bus]) * (1 + 1e-9 * mw)
            count += mw > 0
    for k in _best(work.score, count, work.sizes[_BUSES]):
        work.buses[work.sizes[_BUSES]], work.has_column[work.found[k]] = work.found[k], True
        work.sizes[_BUSES] += 1
    return count


@compiled_part
def _best(score: Floats, count: int, present: int) -> Ints:
    """The places of a round's worth of the highest among the first scores, which are used up."""
    places = np.empty(min(count, max(_NEW_PER_ROUND, present)), np.int64)
    for i in range(len(places)):
        best = 0
        for k in range(count):
            best = k if score[k] > score[best] else best
        places[i], score[best] = best, -np.inf
    return places
