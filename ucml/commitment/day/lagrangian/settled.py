"""Most units stay on all day, or stay off. One pass over all units at once finds their response."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day.lagrangian.best_output import NEVER, TOLERATED_MW, fill
from ucml.commitment.day.lagrangian.unit_data import Prices, Response, UnitData
from ucml.compiled import compiled
from ucml.instance.day import Day
from ucml.instance.status import OFF, ON

# Of the values of being on: their sum, the least of its partial sums, and the least and the
# greatest sum over a stretch that ends in this period and in any.
_TOTAL, _LEAST_TOTAL, _RUN, _LEAST_RUN, _REST, _MOST_REST, _PRICE, _VALUE, _FIELDS = range(9)


class Offers(NamedTuple):
    """The curves inside a run, shaped (rows, units). A period like the last shares its row."""

    row: Ints
    low: Floats
    reach: Floats
    cost: Floats  # at the low end
    widths: Floats  # (rows, segments, units)
    slopes: Floats

    @classmethod
    def of(cls, day: Day, units: UnitData) -> "Offers":
        rules, (mw, cost) = day.rules, day.corners
        is_new = np.ones(day.periods, bool)
        is_new[2:] = ((mw[2:] != mw[1:-1]) | (cost[2:] != cost[1:-1])).any(axis=(1, 2))
        mw, slopes = mw[is_new].transpose(0, 2, 1).copy(), units.slopes[..., is_new].T.copy()
        cost, before = (
            cost[is_new, :, 0],
            np.where(rules.initial_periods > 0, rules.initial_mw, np.nan),
        )
        low = np.fmax(mw[0, 0], before - units.ramp_down)
        high = np.fmin(mw[0, -1], before + units.ramp_up)
        cost[0] += (np.diff(np.minimum(mw[0], low), axis=0) * slopes[0]).sum(axis=0)
        cost[0, low > high + TOLERATED_MW] = NEVER
        mw[0] = mw[0].clip(low, np.maximum(low, high))
        arrays = mw[:, 0], mw[:, -1], cost, np.diff(mw, axis=1), slopes
        return cls(is_new.cumsum() - 1, *map(np.ascontiguousarray, arrays))


class Courses(NamedTuple):
    """Per unit, what its rules and its held statuses say of an unbroken day."""

    may_stay_on: Bools
    may_stay_off: Bools
    is_free: Bools  # to do otherwise
    was_on: Bools
    stop: Floats
    hottest_start: Floats
    first_start: Floats

    @classmethod
    def of(cls, day: Day, status: Ints, ramped: Bools) -> "Courses":
        rules, low, high = day.rules, status.min(axis=1), status.max(axis=1)
        before, is_on, is_off = rules.initial_periods, high == ON, (status == OFF).any(axis=1)
        may_stop = (before >= rules.min_up) & ~(rules.initial_mw > rules.shutdown_limit)
        first = rules.startup_cost(np.arange(len(before)), (-before).clip(min=0))
        stays_on = ((before > 0) | ((before == 0) & (low == ON))) & ~is_off & ~ramped
        costs = rules.shutdown_cost, rules.startup_costs[:, 0], first
        flags = stays_on, ((before < 0) | may_stop) & ~is_on, low < OFF, before > 0
        return cls(*flags, *(np.array(each, float) for each in costs))


def settle(
    offers: Offers, courses: Courses, prices: Prices, smoothing: float, margin: Floats
) -> tuple[Response, Ints]:
    """The response of the units whose unbroken day leads by the margin, and the other units."""
    out = Response(np.empty(len(margin)), *np.empty((4, *prices.energy.shape)))
    sums, is_open = np.zeros((_FIELDS, len(margin))), np.empty(len(margin), bool)
    _settle(offers, courses, prices, smoothing, margin, sums, out, is_open)
    return out, np.flatnonzero(is_open)


@compiled
def _settle(
    offers: Offers,
    courses: Courses,
    prices: Prices,
    smoothing: float,
    margin: Floats,
    sums: Floats,
    out: Response,
    is_open: Bools,
) -> None:
    """No first or last period of a run is worth more than the same period inside one."""
    periods, units = prices.energy.shape
    price, value = sums[_PRICE], sums[_VALUE]
    for g in range(units):
        sums[_LEAST_TOTAL, g], sums[_LEAST_RUN, g], sums[_MOST_REST, g] = NEVER, NEVER, -NEVER
    for t in range(periods):
        row, output, elasticity = offers.row[t], out.output[t], out.elasticity[t]
        for g in range(units):
            paid, low = prices.reserve[t, g], offers.low[row, g]
            price[g], output[g], elasticity[g] = prices.energy[t, g] - paid, low, 0.0
            value[g] = offers.cost[row, g] - prices.status[t, g] - price[g] * low
            value[g] -= paid * offers.reach[row, g]
        for s in range(offers.widths.shape[1]):
            widths, slopes = offers.widths[row, s], offers.slopes[row, s]
            for g in range(units):
                used, gain, rate = fill(price[g] - slopes[g], smoothing)
                value[g] -= widths[g] * gain
                output[g] += widths[g] * used
                elasticity[g] += widths[g] * rate
        for g in range(units):
            total = sums[_TOTAL, g] = sums[_TOTAL, g] + value[g]
            run = sums[_RUN, g] = min(sums[_RUN, g], 0.0) + value[g]
            rest = sums[_REST, g] = max(sums[_REST, g], 0.0) + value[g]
            sums[_LEAST_TOTAL, g] = min(sums[_LEAST_TOTAL, g], total)
            sums[_LEAST_RUN, g] = min(sums[_LEAST_RUN, g], run)
            sums[_MOST_REST, g] = max(sums[_MOST_REST, g], rest)
    for g in range(units):
        stop, hottest, total = courses.stop[g], courses.hottest_start[g], sums[_TOTAL, g]
        # A rest is paid for by a start, unless it lasts to the day's end.
        leads_on = max(sums[_MOST_REST, g] - hottest, sums[_REST, g]) <= stop - margin[g]
        run = sums[_LEAST_RUN, g]
        if courses.was_on[g]:
            leads_off = min(min(run + hottest, sums[_LEAST_TOTAL, g]), total - stop) >= margin[g]
        else:
            leads_off = run + hottest >= 0 and run + courses.first_start[g] >= margin[g]
        is_on = courses.may_stay_on[g] and (leads_on or not courses.is_free[g])
        is_off = courses.may_stay_off[g] and (leads_off or not courses.is_free[g])
        is_open[g], value[g] = (
            not (is_on or is_off) or total > NEVER / 2,
            is_on and total < NEVER / 2,
        )
        out.value[g] = total if is_on else stop * courses.was_on[g]
    for t in range(periods):
        reach, output = offers.reach[offers.row[t]], out.output[t]
        for g in range(units):
            out.on[t, g], out.reserve[t, g] = value[g], value[g] * (reach[g] - output[g])
        for g in range(units):
            output[g] *= value[g]
            out.elasticity[t, g] *= value[g]
