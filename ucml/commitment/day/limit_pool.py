"""The line limits that a solve has met, as rows over the buses. All its models draw on them."""

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.commitment.day.constraint_rows import ConstraintRows, centred
from ucml.instance.day import Day
from ucml.instance.flow_check import DayLimits, joined
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits


class LimitPool:
    """Limit ``i`` says ``sign[i] * ptdf[flowgate[i]] @ supply <= rhs[i]`` in its period.

    A flowgate is a branch under one outage, or under none, in one of the day's topologies. The
    supply per bus is that of units, storage, DC lines and shedding; the load is in the right-hand
    side. The day's ``constraints`` are known from the start.
    """

    def __init__(self, day: Day) -> None:
        self.day, self.known = day, joined([])
        self.flowgate, self.rhs = np.zeros(0, np.int64), np.zeros(0)
        self.constraints = ConstraintRows(day)
        self.ptdf = self._room = np.zeros((0, len(day.grid.buses)))
        self._load_flow = np.zeros((0, day.periods))
        self._flowgates: dict[tuple[int, int], int] = {}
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
        """The places of the same flowgates and sides in each like period that rates them."""
        day, periods = self.day, self.day.periods
        limits = self.known.limits.take(np.repeat(places, periods))
        period = np.tile(np.arange(periods), len(places))
        every = DayLimits(period, limits).rated(day)
        is_alike = day.topology[period] == np.repeat(
            day.topology[self.known.period[places]], periods
        )
        return self.places(every.take(is_alike & np.isfinite(every.limits.rating)))

    def _add(self, new: DayLimits) -> None:
        known = self._flowgates
        topology = self.day.topology[new.period]
        flowgate = np.zeros(new.size, np.int64)
        for number in np.unique(topology).tolist():
            size, here = len(known), np.flatnonzero(topology == number)
            keys = (new.limits.keys[here] >> 1).tolist()
            flowgate[here] = [known.setdefault((number, key), len(known)) for key in keys]
            values, first = np.unique(flowgate[here], return_index=True)
            if len(known) > size:
                fresh = new.limits.take(here[first[values >= size]])
                self._add_flowgates(fresh, self.day.topologies[number][1])
        rhs = new.limits.rating - new.limits.sign * self._load_flow[flowgate, new.period]
        self.known = joined([self.known, new])
        self.flowgate, self.rhs = np.r_[self.flowgate, flowgate], np.r_[self.rhs, rhs]

    def _add_flowgates(self, limits: Limits, grid: Grid) -> None:
        limits, count = limits._replace(sign=np.ones(limits.size)), len(self.ptdf)
        rows = centred(grid, limits.rows(grid, np.arange(len(grid.buses))))
        fixed = limits.loading(grid.network.fixed_flow)[:, None]
        self._load_flow = np.vstack([self._load_flow, fixed - rows @ self.day.withdrawal.T])
        if count + len(rows) > len(self._room):  # doubled, since old relaxations keep the old one
            self._room = np.empty((2 * (count + len(rows)), rows.shape[1]))
            self._room[:count] = self.ptdf
        self._room[count : count + len(rows)] = rows
        self.ptdf = self._room[: count + len(rows)]
