"""The cost cut and the commitment cut that a cost bound proves for a day.

By (23) in docs/formulation.md, a schedule's regrets sum to at most its cost less the Lagrangian
bound. None is negative, so that budget also holds for one unit alone, and for one period alone.
"""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.regrets import Regrets
from ucml.compiled import compiled
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF, ON
from ucml.screening.day_region import storage_range
from ucml.screening.periods import PeriodCut
from ucml.screening.region import Columns, Region

_NARROWEST_MW = 1e-5  # a steeper regret is flattened, which keeps the cut's entries in scale


def proven_statuses(regrets: Regrets, budget: float) -> Ints:
    """(24): 1 or 0 where the other status alone would exceed the budget, and otherwise -1."""
    return np.where(regrets.on > budget, OFF, np.where(regrets.off > budget, ON, FREE))


def period_cuts(day: Day, regrets: Regrets, budget: float) -> list[PeriodCut]:
    """The regions under (26), with the bounds on overloads of (25)."""
    status, stored = proven_statuses(regrets, budget), storage_range(day)
    cuts = []
    for t in range(day.periods):
        region = _region(day, t, regrets, status[t], stored[0][t], stored[1][t], budget)
        cuts.append(_with_priced_limits(day, t, regrets, region, budget))
    return cuts


def _region(
    day: Day, t: int, regrets: Regrets, status: Ints, low: Floats, high: Floats, budget: float
) -> Region:
    """The regrets of units, shedding and DC lines. Storage, from ``low`` to ``high``, has none."""
    grid, price, lines = day.grids[t], regrets.price[t], day.grid.dc_lines
    off = np.where(status == ON, np.inf, regrets.off[t])
    on = np.where(status[:, None] == OFF, np.inf, regrets.at_mw[t])
    least_mw, least_regret, widths, slopes = _lower_hulls(regrets.mw[t], on, off)
    unit, _ = where = np.nonzero(widths)
    columns = Columns(grid.units.bus[unit], widths[where], unit, slopes[where])
    columns = columns.joined(Columns.per_bus(day.sheddable[t], day.penalties.shed[t] - price))
    columns = columns.joined(Columns.per_bus(high - low))

    # No column can stray further from its better end than the whole budget pays for.
    steepest = budget / _NARROWEST_MW
    slope = columns.price.clip(-steepest, steepest)
    width = np.minimum(columns.width, budget / np.maximum(np.abs(slope), 1e-12))
    buses = len(grid.buses)
    injection = low - grid.withdrawal(day.load[t]) + np.bincount(grid.units.bus, least_mw, buses)
    injection += np.bincount(columns.bus, (columns.width - width) * (slope < 0), buses)

    sent = lines.price * day.step_minutes / 60 + price[lines.from_bus]
    sent -= lines.efficiency * price[lines.to_bus]
    cheapest = slope.clip(max=0) @ width + np.minimum(sent * lines.p_min, sent * lines.p_max).sum()
    allowed = float(budget - least_regret.sum() + cheapest)
    return Region.of(grid, injection, columns._replace(width=width, price=slope), allowed, sent)


def _with_priced_limits(
    day: Day, t: int, regrets: Regrets, region: Region, budget: float
) -> PeriodCut:
    here = regrets.limits.period == t
    limits, dual = regrets.limits.limits.take(here), regrets.dual[here]
    is_counted = regrets.unit[here] < 0
    if day.soft:
        penalty = day.penalties.overload[t]
        unpaid = penalty - np.bincount(limits.branch, dual, len(penalty))
        most = np.divide(budget, unpaid, out=np.full(len(penalty), np.inf), where=unpaid > 0)
        region = replace(region, max_overload=most)
        # An overload makes slack negative, and at a high dual that would add much to the budget.
        is_counted &= (unpaid > 0.9 * penalty)[limits.branch]
    counted, dual = limits.take(is_counted), dual[is_counted]
    assert region.budget is not None
    price = region.price - dual @ counted.rows(region.grid, region.bus)
    tighter = replace(region, price=price, budget=region.budget - dual @ region.rhs(counted))
    return PeriodCut(region, tighter, limits.take(np.unique(limits.keys, return_index=True)[1]))


@compiled
def _lower_hulls(mw: Floats, on: Floats, off: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Per unit, the lower convex hull of its finite points (mw, on) and (0, off).

    Returns its least output and its least regret, and its segments' widths and slopes.
    """
    units, points = mw.shape
    least_mw, least_regret = np.zeros(units), np.zeros(units)
    widths, slopes = np.zeros((units, points)), np.zeros((units, points))
    x, y = np.empty(points + 1), np.empty(points + 1)
    for g in range(units):
        below, size = 0, 0
        for k in range(points):
            below += mw[g, k] < 0
        for k in range(points + 1):
            at = k - (k > below)
            new_x, new_y = (0.0, off[g]) if k == below else (mw[g, at], on[g, at])
            if new_y == np.inf or (size and new_x == x[size - 1] and new_y >= y[size - 1]):
                continue
            size -= size > 0 and new_x == x[size - 1]
            while size > 1 and (y[size - 1] - y[size - 2]) * (new_x - x[size - 1]) >= (
                new_y - y[size - 1]
            ) * (x[size - 1] - x[size - 2]):
                size -= 1
            x[size], y[size] = new_x, new_y
            size += 1
        # A unit with no point at all exceeds every budget.
        least_mw[g], least_regret[g] = (x[0], y[0]) if size else (0.0, np.inf)
        for k in range(size - 1):
            widths[g, k] = x[k + 1] - x[k]
            slopes[g, k] = (y[k + 1] - y[k]) / widths[g, k]
            least_regret[g] = min(least_regret[g], y[k + 1])
    return least_mw, least_regret, widths, slopes
