"""Find the rows that the units break at some prices, and the columns that those prices call for."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.dual import Point, bus_prices
from ucml.commitment.day.lagrangian.relaxation import Base, Relaxation, WorkingSet
from ucml.commitment.day.lagrangian.unit_data import HEADROOM
from ucml.instance.flow_check import FlowCheck

_LIMITS_PER_ROUND = 12  # in each period
_BROKEN_MW, _SLACK_MW = 0.05, 30.0  # a row joins past the first, and may leave past the second
_NEAR_PENALTY = 0.8  # shedding becomes a column where the price has reached this part of it


def separate(
    relaxation: Relaxation, point: Point, check: FlowCheck, price_scale: float, rounds_up: bool
) -> tuple[WorkingSet, float]:
    """The next working set, and a guess at how far it will raise the value."""
    day, working = relaxation.base.day, relaxation.working
    slack = -point.gradient
    slack[relaxation.parts[2]] = -point.response.ramp_excess.ravel()[working.ramps]
    is_kept = (point.duals > 0) | (slack < _SLACK_MW)
    limits, cuts, ramps = (working[k][is_kept[part]] for k, part in enumerate(relaxation.parts))
    excess = _ramp_excess(relaxation, point).ravel()
    new = np.flatnonzero(excess > _BROKEN_MW)
    ramps, broken_mw, shed = np.r_[ramps, new], excess[new].sum(), working.shed
    if check.has_limits:
        new_limits, new_cuts, mw = _network_rows(relaxation, point, check)
        limits, cuts, broken_mw = np.r_[limits, new_limits], np.r_[cuts, new_cuts], broken_mw + mw
    covers = working.covers[is_kept[relaxation.covers]]
    if rounds_up and not day.soft:
        priced = working.limits[point.duals[relaxation.parts[0]] > 0]
        new, short = relaxation.base.covers.broken(point.response.on, priced)
        covers, broken_mw = np.union1d(covers, new), broken_mw + short[~np.isin(new, covers)].sum()
    worth = 0.1 * price_scale * broken_mw
    if day.soft:
        price, penalty = bus_prices(relaxation, point.duals), day.penalties.shed[:, None]
        new = np.flatnonzero(price > _NEAR_PENALTY * penalty)
        new = np.setdiff1d(new[day.sheddable.ravel()[new] > 0], shed, True)
        saving = price.ravel()[new] - penalty[new // price.shape[1], 0]
        shed, worth = np.r_[shed, new], worth + saving.clip(min=0) @ day.sheddable.ravel()[new]
    return WorkingSet(limits, cuts, ramps, shed, covers), float(worth)


def _ramp_excess(relaxation: Relaxation, point: Point) -> Floats:
    """MW by which other ramps are broken. The reserve's count only where it may fall short."""
    base, excess = relaxation.base, point.response.ramp_excess.copy()
    excess.ravel()[relaxation.working.ramps] = 0
    period, eligible = base.rows.period[base.reserves], base.table[base.rows.entry[base.reserves]]
    at_stake = (excess[HEADROOM].clip(min=0)[period] * eligible).sum(axis=1)
    is_tight = (point.duals[base.reserves] > 0) | (point.gradient[base.reserves] + at_stake > 0)
    shape = base.day.periods, len(period) // base.day.periods, eligible.shape[1]
    excess[HEADROOM] *= (eligible * is_tight[:, None]).reshape(shape).any(axis=1)
    return excess


def _network_rows(
    relaxation: Relaxation, point: Point, check: FlowCheck
) -> tuple[Ints, Ints, float]:
    """New limits and output bounds, and the MW by which they are broken."""
    base, pool, working = relaxation.base, relaxation.base.pool, relaxation.working
    flows = check.flows(_injection(relaxation, point))
    overload, lines = np.zeros(flows.shape), relaxation.overloads[0]
    overload.ravel()[lines] = point.columns[len(point.columns) - len(lines) :]
    found = check.violated(flows, _BROKEN_MW)
    found = found.take(
        found.excess(flows) > overload[found.period, found.limits.branch] + _BROKEN_MW
    )
    found = found.take(~pool.has(found, working.limits)).worst(flows, _LIMITS_PER_ROUND)
    limits = pool.places(found)
    base.output_bounds.extend(limits)
    excess = base.output_bounds.excess(point.response.output, point.response.on, overload)
    cuts = np.setdiff1d(_deepest_cuts(base, excess), working.cuts, True)
    # A cut is often all that its limit needs.
    is_cut = np.isin(pool.lines(limits), pool.lines(base.output_bounds.cuts.place[cuts]))
    return limits[~is_cut], cuts, found.excess(flows).sum() + excess[cuts].sum()


def _injection(relaxation: Relaxation, point: Point) -> Floats:
    """MW per period and bus, with what a balance still misses spread over its island's supply."""
    day, demand = relaxation.base.day, relaxation.base.demand
    buses, (column, period, bus, factor) = len(day.grid.buses), relaxation.terminals
    at_units = (np.arange(day.periods)[:, None] * buses + day.grid.units.bus).ravel()
    where, mw = np.r_[at_units, period * buses + bus], point.response.output.ravel()
    mw = np.r_[mw, factor * point.columns[column]]
    balance = where // buses * demand.shape[1] + day.grid.network.island[where % buses]
    missing, size = demand.ravel() - np.bincount(balance, mw, demand.size), np.abs(mw) + 1e-9
    mw += size * missing[balance] / np.bincount(balance, size, demand.size)[balance]
    return np.bincount(where, mw, day.load.size).reshape(day.load.shape) - day.withdrawal


def _deepest_cuts(base: Base, excess: Floats) -> Ints:
    """Of the broken cuts, the deepest for each unit and period."""
    cuts, broken = base.output_bounds.cuts, np.flatnonzero(excess > _BROKEN_MW)
    broken = broken[np.argsort(-excess[broken] / cuts.ptdf[broken], kind="stable")]
    where = base.pool.known.period[cuts.place[broken]] * len(base.units.size) + cuts.unit[broken]
    return broken[np.unique(where, return_index=True)[1]]
