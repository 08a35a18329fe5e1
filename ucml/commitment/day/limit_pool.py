"""The line limits that a solve has met, as rows over the buses. All its models draw on them."""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.day import Day
from ucml.instance.flow_check import DayLimits, joined

_NOISE = 1e-10


class LimitPool:
    """Limit ``i`` says ``sign[i] * ptdf[flowgate[i]] @ supply <= rhs[i]`` in its period.

    A flowgate is a branch under one outage, or under none. The supply per bus is that of units,
    storage, DC lines and shedding; the load is in the right-hand side.
    """

    def __init__(self, day: Day) -> None:
        self.day, self.known = day, joined([])
        self.flowgate, self.rhs = np.zeros(0, np.int64), np.zeros(0)
        self.ptdf = np.zeros((0, len(day.grid.buses)))
        self._load_flow = np.zeros((0, day.periods))
        self._flowgates: dict[int, int] = {}
        self._places: dict[tuple[int, int], int] = {}

    def places(self, found: DayLimits) -> Ints:
        """Where these limits stand in the pool, which takes in those that are new."""
        keys = zip(found.period.tolist(), found.limits.keys.tolist(), strict=True)
        size = len(self._places)
        places = np.array([self._places.setdefault(k, len(self._places)) for k in keys], np.int64)
        values, first = np.unique(places, return_index=True)
        if len(self._places) > size:
            self._add(found.take(first[values >= size]))
        return places

    def has(self, found: DayLimits, places: Ints) -> Bools:
        """Whether each limit is one of those at these places."""
        keys = zip(found.period.tolist(), found.limits.keys.tolist(), strict=True)
        return np.isin([self._places.get(key, -1) for key in keys], places)

    def lines(self, places: Ints) -> Ints:
        """The flat places in (periods, branches) of these limits."""
        branches = len(self.day.grid.branches)
        return self.known.period[places] * branches + self.known.limits.branch[places]

    def in_every_period(self, places: Ints) -> Ints:
        """The places of the same flowgates and sides in each period where they have a rating."""
        day, periods = self.day, self.day.periods
        limits = self.known.limits.take(np.repeat(places, periods))
        period = np.tile(np.arange(periods), len(places))
        every = DayLimits(period, limits).rated(day)
        return self.places(every.take(np.isfinite(every.limits.rating)))

    def bus_prices(self, energy: Floats, places: Ints, duals: Floats) -> Floats:
        """Prices shaped (periods, buses), from those per island and the duals of these limits."""
        places, duals = places[duals != 0], duals[duals != 0]
        used, column = np.unique(self.flowgate[places], return_inverse=True)
        weights = np.zeros((self.day.periods, len(used)))
        signed = duals * self.known.limits.sign[places]
        np.add.at(weights, (self.known.period[places], column), signed)
        return energy[:, self.day.grid.network.island] - weights @ self.ptdf[used]

    def _add(self, new: DayLimits) -> None:
        size, known = len(self._flowgates), self._flowgates
        keys = (new.limits.keys >> 1).tolist()
        flowgate = np.array([known.setdefault(key, len(known)) for key in keys], np.int64)
        values, first = np.unique(flowgate, return_index=True)
        if len(known) > size:
            limits = new.limits.take(first[values >= size])
            limits, grid = limits._replace(sign=np.ones(limits.size)), self.day.grid
            rows = self._centred(limits.rows(grid, np.arange(len(grid.buses))))
            fixed = limits.loading(grid.network.fixed_flow)[:, None]
            self._load_flow = np.vstack([self._load_flow, fixed - rows @ self.day.withdrawal.T])
            self.ptdf = np.vstack([self.ptdf, rows])
        rhs = new.limits.rating - new.limits.sign * self._load_flow[flowgate, new.period]
        self.known = joined([self.known, new])
        self.flowgate, self.rhs = np.r_[self.flowgate, flowgate], np.r_[self.rhs, rhs]

    def _centred(self, rows: Floats) -> Floats:
        """Take the median unit of each island as its slack bus, so that a row is local."""
        grid = self.day.grid
        island = grid.network.island
        for each in np.unique(island[grid.units.bus]):
            at_units = rows[:, grid.units.bus[island[grid.units.bus] == each]]
            middle = at_units.shape[1] // 2
            rows -= np.partition(at_units, middle, axis=1)[:, [middle]] * (island == each)
        return np.where(np.abs(rows) < _NOISE, 0.0, rows)
