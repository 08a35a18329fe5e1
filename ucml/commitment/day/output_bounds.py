"""Bounds that the network puts on single units, as cuts that scale with the unit's status.

Whatever else is supplied, a limit leaves a unit only so much: ``ptdf * output <= bound``. Off, the
unit gives nothing, so ``ptdf * output <= bound * status + overload``. Without this cut a 1,400 MW
unit behind a 600 MW line is relaxed to 0.43 on, and pays only that part of its no-load cost.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints, joined_fields
from ucml.commitment.day.limit_pool import LimitPool


class BoundCuts(NamedTuple):
    place: Ints  # of the limit in the pool
    unit: Ints
    ptdf: Floats  # in the limited direction; positive
    bound: Floats  # MW

    def take(self, which: Ints) -> "BoundCuts":
        return BoundCuts(self.place[which], self.unit[which], self.ptdf[which], self.bound[which])


class OutputBounds:
    """The cuts that the pool's limits give, in all periods."""

    def __init__(self, pool: LimitPool) -> None:
        self._pool, self._seen = pool, np.zeros(0, np.int64)
        self.cuts = BoundCuts(*np.zeros((2, 0), np.int64), *np.zeros((2, 0)))
        self._supply, self._output = pool.day.supply_range(), pool.day.output_range()

    def extend(self, places: Ints) -> None:
        pool, (low, high) = self._pool, self._output
        sides = 2 * pool.flowgate[places] + (pool.known.limits.sign[places] < 0)
        new, first = np.unique(sides, return_index=True)
        places = places[first[~np.isin(new, self._seen)]]
        self._seen = np.union1d(self._seen, new)
        rows = pool.known.limits.sign[places, None] * pool.ptdf[pool.flowgate[places]]
        least = self._supply[0] @ rows.clip(min=0).T + self._supply[1] @ rows.clip(max=0).T
        slack = pool.rhs[places] - least[pool.known.period[places], np.arange(len(places))]
        at_units, span = rows[:, pool.day.grid.units.bus], (high - low).max(axis=0)
        # The slack changes with the load, so a near miss in this period is looked at in all.
        for k in np.flatnonzero((at_units * span).max(axis=1, initial=0) > slack / 2):
            every = pool.in_every_period(places[[k]])
            period = pool.known.period[every]
            bound = (pool.rhs[every] - least[period, k])[:, None] + at_units[k] * low[period]
            row, unit = np.nonzero((bound >= 0) & (at_units[k].clip(min=0) * high[period] > bound))
            found = every[row], unit, at_units[k, unit], bound[row, unit]
            self.cuts = BoundCuts(*joined_fields([self.cuts, found]))

    def excess(self, output: Floats, on: Floats, overload: Floats) -> Floats:
        """MW by which each cut is broken."""
        place, unit, ptdf, bound = self.cuts
        period, branch = self._pool.known.period[place], self._pool.known.limits.branch[place]
        return ptdf * output[period, unit] - bound * on[period, unit] - overload[period, branch]
