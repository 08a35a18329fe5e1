"""Statuses, starts and stops: the three-binary form. Only the status needs to be integer.

Arrays are shaped (periods, units). What the held statuses settle is a constant, not a column.
"""

import numpy as np

from ucml.arrays import Bools, Ints, spread
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF, ON
from ucml.solver.program import NONE, ONE, Program


class Switching:
    def __init__(self, program: Program, day: Day, status: Ints) -> None:
        self._program, self._day, rules = program, day, day.rules
        no_load = day.curve_cost[..., 0]
        self.on = program.columns("on", status == FREE, no_load, 0, 1, True, ones=status == ON)
        initial = np.where(rules.initial_periods > 0, ON, OFF)
        before = np.vstack([initial, status[:-1]])
        is_known = np.ones(status.shape, bool)
        is_known[0] = rules.initial_periods != 0
        is_open = (status == FREE) | (before == FREE)
        may_start, may_stop = (may & is_known for may in self._may_switch())
        may_start &= (before != ON) & (status != OFF)
        may_stop &= (before != OFF) & (status != ON)
        coldest, stop_cost = rules.startup_costs[:, -1], rules.shutdown_cost
        self.start, self.stop = (
            program.columns(name, may & is_open, cost, 0, 1, ones=may & ~is_open)
            for name, may, cost in (("start", may_start, coldest), ("stop", may_stop, stop_cost))
        )
        was_on = np.vstack([np.where(initial == ON, ONE, NONE), self.on[:-1]])
        change = [(1, self.on), (-1, was_on), (-1, self.start), (1, self.stop)]
        program.rows("switch", is_known & (is_open | (status != before)), change, 0, 0)  # (4)
        self._minimum_time("min_up", self.start, rules.min_up, status != ON, -1)
        self._minimum_time("min_down", self.stop, rules.min_down, status != OFF, 1)
        self._warm_starts()

    def _may_switch(self) -> tuple[Bools, Bools]:
        day, rules = self._day, self._day.rules
        period, before = np.arange(day.periods)[:, None], rules.initial_periods
        too_soon = (before < 0) & (period - before < rules.min_down)
        too_soon |= (before > 0) & (period + before < rules.min_up)
        low_before = np.vstack([rules.initial_mw, day.p_min[:-1]])
        may_start = ~too_soon & (rules.startup_limit >= day.p_min)
        return may_start, ~too_soon & ~(rules.shutdown_limit < low_before)

    def _minimum_time(self, name: str, switch: Ints, least: Ints, where: Bools, sign: int) -> None:
        """(5), the convex hull of Rajan and Takriti (2005)."""
        period, unit = np.nonzero(switch != NONE)
        each, lag = spread(np.minimum(least[unit], len(switch) - period))
        later = period[each] + lag, unit[each]
        is_reached = np.zeros(where.shape, bool)
        is_reached[later] = True
        # Even where the status is held, a run holds at most one start, and a rest one stop.
        needed = is_reached & (where | (self.on >= 0).any(axis=0))
        rows = self._program.rows(name, needed, [(sign, self.on)], upper=max(sign, 0))
        self._program.add(rows[later], 1.0, switch[period, unit][each])

    def _warm_starts(self) -> None:
        """(6): a start costs the coldest price, less a discount if it is matched to a stop.

        Each stop discounts one start (Knueven, Ostrowski and Watson, 2020).
        """
        program, rules, periods = self._program, self._day.rules, self._day.periods
        is_stepped = rules.startup_costs[:, 0] < rules.startup_costs[:, -1]
        period, unit = np.nonzero((self.start != NONE) & is_stepped)
        longest = np.minimum(rules.startup_delays[unit, -1] - 1, period)
        each, lag = spread((longest - rules.min_down[unit] + 1).clip(min=0))
        start, owner = period[each], unit[each]
        stop = start - rules.min_down[owner] - lag
        exists = self.stop[stop, owner] != NONE
        # The stop before the day stands in an extra last row.
        first = rules.initial_periods[unit] < 0
        off_for = np.r_[(start - stop)[exists], (period - rules.initial_periods[unit])[first]]
        start, owner = np.r_[start[exists], period[first]], np.r_[owner[exists], unit[first]]
        stop = np.r_[stop[exists], np.full(first.sum(), periods)]
        saving = rules.startup_costs[owner, -1] - rules.startup_cost(owner, off_for)
        pairs = program.columns("warm_start", saving > 0, -saving, 0, 1)
        stops = np.vstack([self.stop, np.full(len(rules), ONE)])
        for name, switch, when in (("start_match", self.start, start), ("stop_match", stops, stop)):
            is_matched = np.zeros(switch.shape, bool)
            is_matched[when[saving > 0], owner[saving > 0]] = True
            program.add(program.rows(name, is_matched, [(-1, switch)])[when, owner], 1.0, pairs)
