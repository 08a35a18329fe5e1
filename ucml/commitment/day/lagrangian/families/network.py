"""(3) and (16): the line limits, and the bounds that they put on single units."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.multipliers import LIMIT_ITSELF, Multipliers
from ucml.commitment.day.lagrangian.rows import (
    BROKEN_MW,
    NO_KEYS,
    OUTPUT,
    STATUS,
    SUPPLY,
    Excess,
    Family,
    Found,
    Rows,
    Terms,
    Trial,
)
from ucml.commitment.day.limit_pool import LimitPool
from ucml.commitment.day.output_bounds import OutputBounds
from ucml.instance.flow_check import FlowCheck, day_limits

_LIMITS_PER_ROUND = 25  # in each period


class LineLimits(Family):
    """A key is a place in the pool."""

    def __init__(self, pool: LimitPool, check: FlowCheck) -> None:
        self._pool, self._check = pool, check

    def rows(self, keys: Ints) -> Rows:
        pool = self._pool
        period, sign = pool.known.period[keys], pool.known.limits.sign[keys]
        flow = Terms(SUPPLY, np.arange(len(keys)), period, sign, pool.flowgate[keys], pool.ptdf)
        return Rows(period, pool.rhs[keys], [flow], excess=_overloads(pool, keys))

    def separate(self, trial: Trial) -> Found:
        pool, check, held = self._pool, self._check, trial.held[self]
        if not check.has_limits:
            return Found(NO_KEYS)
        flows = check.flows(trial.supplied - pool.day.withdrawal)
        found = check.violated(flows, BROKEN_MW)
        paid = trial.overload[found.period, found.limits.branch]
        found = found.take(found.excess(flows) > paid + BROKEN_MW)
        found = found.take(~pool.has(found, held.keys)).worst(flows, _LIMITS_PER_ROUND)
        return Found(np.r_[held.in_use(), pool.places(found)], found.excess(flows).sum())

    def stored(self, keys: Ints, duals: Floats) -> dict[str, np.ndarray]:
        return _stored(self._pool, keys, np.full(len(keys), LIMIT_ITSELF), duals)

    def restored(self, given: Multipliers) -> tuple[Ints, Floats]:
        places, unit, dual = _restored(self._pool, given)
        keys, first = np.unique(places[unit < 0], return_index=True)
        return keys, dual[unit < 0][first]


class UnitBounds(Family):
    """A key is a place among the cuts of `OutputBounds`. It is asked after the limits."""

    def __init__(self, pool: LimitPool, limits: LineLimits) -> None:
        self._pool, self._limits, self.bounds = pool, limits, OutputBounds(pool)

    def rows(self, keys: Ints) -> Rows:
        place, unit, ptdf, bound = self.bounds.cuts.take(keys)
        row, period = np.arange(len(keys)), self._pool.known.period[place]
        terms = [Terms(OUTPUT, row, period, ptdf, unit), Terms(STATUS, row, period, -bound, unit)]
        return Rows(period, np.zeros(len(keys)), terms, excess=_overloads(self._pool, place))

    def separate(self, trial: Trial) -> Found:
        pool, held, limits = self._pool, trial.held[self], trial.found[self._limits]
        is_new = ~np.isin(limits.keys, trial.held[self._limits].keys)
        self.bounds.extend(limits.keys[is_new])
        excess = self.bounds.excess(trial.response.output, trial.response.on, trial.overload)
        new = np.setdiff1d(self._deepest(excess), held.keys, True)
        # A cut is often all that its limit needs.
        is_cut = np.isin(pool.lines(limits.keys), pool.lines(self.bounds.cuts.place[new]))
        trial.found[self._limits] = limits._replace(keys=limits.keys[~(is_new & is_cut)])
        return Found(np.r_[held.in_use(), new], excess[new].sum())

    def _deepest(self, excess: Floats) -> Ints:
        """Of the broken cuts, the deepest for each unit and period."""
        cuts, broken = self.bounds.cuts, np.flatnonzero(excess > BROKEN_MW)
        broken = broken[np.argsort(-excess[broken] / cuts.ptdf[broken], kind="stable")]
        period, units = self._pool.known.period[cuts.place[broken]], len(self._pool.day.rules)
        return broken[np.unique(period * units + cuts.unit[broken], return_index=True)[1]]

    def stored(self, keys: Ints, duals: Floats) -> dict[str, np.ndarray]:
        cuts = self.bounds.cuts
        return _stored(self._pool, cuts.place[keys], cuts.unit[keys], duals)

    def restored(self, given: Multipliers) -> tuple[Ints, Floats]:
        places, unit, dual = _restored(self._pool, given)
        self.bounds.extend(places)
        cuts, units = self.bounds.cuts, len(self._pool.day.rules)
        fits = (unit >= 0) & (unit < units)
        _, keys, where = np.intersect1d(
            cuts.place * units + cuts.unit, (places * units + unit)[fits], return_indices=True
        )
        return keys, dual[fits][where]


def _overloads(pool: LimitPool, places: Ints) -> Excess | None:
    """A branch has one overload in a period. Its key is its flat place in (periods, branches)."""
    if not pool.day.soft:
        return None
    where = pool.known.period[places], pool.known.limits.branch[places]
    return Excess(pool.lines(places), pool.day.penalties.overload[where])


def _stored(pool: LimitPool, places: Ints, unit: Ints, duals: Floats) -> dict[str, np.ndarray]:
    known = pool.known.take(places)
    return {"period": known.period, "key": known.limits.keys, "unit": unit, "dual": duals}


def _restored(pool: LimitPool, given: Multipliers) -> tuple[Ints, Ints, Floats]:
    """The place, unit and dual of each given row whose limit this day has."""
    usable = np.flatnonzero(np.isfinite(given.dual))
    found, which = day_limits(pool.day, given.period[usable], given.key[usable])
    return pool.places(found), given.unit[usable[which]], given.dual[usable[which]]
