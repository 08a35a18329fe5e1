"""The day's MILP without line limits: the three-binary form, with each family in its tight form.

Arrays are shaped (periods, units). Only the status is integer: starts and stops follow from it.
"""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.day import NO_RULES, Day
from ucml.instance.status import FREE, OFF, ON
from ucml.solver.program import NONE, Program, Term, shifted, values

_IDLE_MW = 1e-7


class Formulation:
    def __init__(self, day: Day) -> None:
        self.day, self.program = day, Program()
        rules, add = day.rules, self.program.columns
        self._is_idle_free = (day.status == FREE) & _status_is_immaterial(day)
        status = np.where(self._is_idle_free, ON, day.status)
        everywhere = np.ones(status.shape, dtype=bool)
        self._is_first = (np.arange(day.periods) == 0)[:, None]
        self._is_known = ~self._is_first | (rules.initial_periods != 0)
        self._was_on = self._is_first & (rules.initial_periods > 0)
        self._is_coupled = everywhere & (rules.kind == "thermal") & ~self._is_idle_free.all(axis=0)
        self._low_before, self._high_before = (
            np.vstack([rules.initial_mw, mw[:-1]]) for mw in (day.p_min, day.p_max)
        )

        self.output = add(everywhere, 0, *day.output_range())
        self.on = add(everywhere, day.curve_cost[..., 0], status == ON, status != OFF)
        self.binaries: Ints = self.on[status == FREE]
        may_start, may_stop = self._may_switch()
        self._start = add(may_start, rules.startup_costs[:, -1], 0, 1)
        self._stop = add(may_stop, rules.shutdown_cost, 0, 1)
        self._reserve = [
            add(r.eligible & (status != OFF) & (r.amount > 0)[:, None], 0, 0, np.inf)
            for r in day.reserves
        ]
        self._reach: list[Term] = [(1, self.output), *((1, r) for r in self._reserve)]
        self._switching()
        self._warm_starts()
        self._cost_segments()
        self._capacity()
        self._ramps()
        self.unit_rows = self.program.row_count  # later rows tie the units together
        self._demand()

    def schedule(self, x: Floats) -> tuple[Ints, Floats, Floats]:
        """The commitment, dispatch and reserve at a point whose statuses are whole."""
        day, is_on = self.day, x[self.on] > 0.5
        dispatch = x[self.output].clip(day.p_min, day.p_max)
        held = [values(x, columns).clip(min=0) for columns in self._reserve]
        reserve = np.reshape(held, (len(held), *is_on.shape))
        is_on &= ~self._is_idle_free | (np.abs(dispatch) + reserve.sum(axis=0) > _IDLE_MW)
        return is_on.astype(np.int64), np.where(is_on, dispatch, 0.0), reserve * is_on

    def _may_switch(self) -> tuple[Bools, Bools]:
        day, rules = self.day, self.day.rules
        period, before = np.arange(day.periods)[:, None], rules.initial_periods
        may = self._is_coupled & self._is_known
        too_soon = (before < 0) & (period - before < rules.min_down)
        too_soon |= (before > 0) & (period + before < rules.min_up)
        may_start = may & ~too_soon & (rules.startup_limit >= day.p_min)
        return may_start, may & ~too_soon & ~(rules.shutdown_limit < self._low_before)

    def _switching(self) -> None:
        """Starts and stops follow the status, and minimum times are their convex hull."""
        rows, rules, on = self.program.rows, self.day.rules, self.on
        change = [(1, on), (-1, shifted(on, 1)), (-1, self._start), (1, self._stop)]
        was_on = self._was_on.astype(float)
        rows(self._is_coupled & self._is_known, change, was_on, was_on)
        rows(self._is_coupled, [*_window(self._start, 0, rules.min_up), (-1, on)])
        rows(self._is_coupled, [*_window(self._stop, 0, rules.min_down), (1, on)], upper=1)

    def _warm_starts(self) -> None:
        """A start costs the coldest price, less a discount that a recent stop allows."""
        program, rules = self.program, self.day.rules
        off_for = np.arange(self.day.periods)[:, None] - rules.initial_periods
        off_for = np.where(rules.initial_periods < 0, off_for, -1)
        discounts = []
        for step in range(rules.startup_costs.shape[1] - 1):
            saving = rules.startup_costs[:, -1] - rules.startup_costs[:, step]
            since = np.maximum(rules.startup_delays[:, step] * (step > 0), rules.min_down)
            until = rules.startup_delays[:, step + 1]
            where = (self._start != NONE) & (saving > 0) & (since < until)
            discounts.append(program.columns(where, -saving, 0, 1))
            from_initial = ((since <= off_for) & (off_for < until)).astype(float)
            stops = [(-c, column) for c, column in _window(self._stop, since, until)]
            program.rows(where, [(1, discounts[-1]), *stops], upper=from_initial)
        if discounts:
            where = (np.array(discounts) != NONE).any(axis=0)
            program.rows(where, [*((1, d) for d in discounts), (-1, self._start)])

    def _cost_segments(self) -> None:
        """Each segment scales with the status, and shrinks at a start and before a stop."""
        day, program, rules = self.day, self.program, self.day.rules
        mw, cost = _corners(day.curve_mw, day.curve_cost)
        widths, rises = np.diff(mw), np.diff(cost)
        total: list[Term] = [(-1, self.output), (day.p_min, self.on)]
        for k in range(widths.shape[2]):
            width, top = widths[..., k], mw[..., k + 1]
            exists = (width > 0) & (day.status != OFF)
            segment = program.columns(exists, rises[..., k] / np.where(exists, width, 1), 0, width)
            total.append((1, segment))
            at_start = (top - rules.startup_limit).clip(0, width)
            at_stop = (top - rules.shutdown_limit).clip(0, width)
            # A unit may start and stop around a single period, and must not lose both.
            at_stop = np.where(rules.min_up > 1, at_stop, (at_stop - at_start).clip(min=0))
            cuts = [(at_start, self._start), (at_stop, shifted(self._stop, -1))]
            program.rows(exists & self._is_coupled, [(1, segment), (-width, self.on), *cuts])
        program.rows(np.ones(self.on.shape, dtype=bool), total, 0, 0)

    def _capacity(self) -> None:
        """Output and reserve fit under Pmax, and under what the unit can reach since its start."""
        rows, rules, high = self.program.rows, self.day.rules, self.day.p_max
        climb, reach = [], rules.startup_limit
        for since in range(min(rules.min_up.max(), self.day.periods)):
            short = (high - reach).clip(min=0) * (since < rules.min_up)
            climb.append((short, shifted(self._start, since)))
            reach = reach + rules.ramp_up
        needed = np.zeros(high.shape, dtype=bool)
        for columns in self._reserve:
            needed |= columns != NONE
        if len(climb) > 1:
            needed |= climb[1][0] > 0
        rows(needed, [*self._reach, (-high, self.on), *climb])

        at_start, at_stop = climb[0][0], (high - rules.shutdown_limit).clip(min=0)
        cuts = [(at_stop, shifted(self._stop, -1)), ((at_start - at_stop).clip(min=0), self._start)]
        one_period = (rules.min_up == 1) & (at_start > 0) & (at_stop > 0)
        rows(one_period, [(1, self.output), (-high, self.on), *cuts])

    def _ramps(self) -> None:
        """The convex hull of two neighbouring periods, in each direction."""
        day, rules, rows = self.day, self.day.rules, self.program.rows
        on, start, stop, before = self.on, self._start, self._stop, shifted(self.output, 1)
        linked = self._is_coupled & (~self._is_first | self._was_on)
        initial = np.where(self._is_first, rules.initial_mw, 0.0)

        up = linked & (rules.ramp_up < day.p_max - self._low_before)
        at_start = rules.ramp_up - np.minimum(rules.startup_limit, day.p_max)
        allowed = [(-rules.ramp_up, on), (at_start, start), (self._low_before, stop)]
        rows(up, [*self._reach, (-1, before), *allowed], upper=initial)

        down = linked & (rules.ramp_down < self._high_before - day.p_min)
        at_stop = -np.minimum(rules.shutdown_limit, self._high_before)
        allowed = [(-rules.ramp_down, on), (rules.ramp_down + day.p_min, start), (at_stop, stop)]
        rows(down, [(1, before), (-1, self.output), *allowed], upper=-initial)

    def _demand(self) -> None:
        day, grid, rows = self.day, self.day.grid, self.program.rows
        demand = np.array([grid.network.totals(grid.withdrawal(load)) for load in day.load])
        member = grid.network.island[grid.units.bus, None] == np.arange(grid.network.islands)
        supply = [(member[g], self.output[:, [g]]) for g in range(len(grid.units))]
        rows(np.ones(demand.shape, dtype=bool), supply, demand, demand)
        for reserve, columns in zip(day.reserves, self._reserve, strict=True):
            rows(reserve.amount > 0, [(1, unit) for unit in columns.T], reserve.amount, np.inf)
        # Implied by the rest, but a row of binaries alone gives the solver better cuts.
        needed = demand.sum(axis=1) + sum(reserve.amount for reserve in day.reserves)
        capacity = zip(day.p_max.T, self.on.T, strict=True)
        rows(np.ones(day.periods, dtype=bool), capacity, needed, np.inf)


def _window(columns: Ints, since: Ints | int, until: Ints) -> list[tuple[Ints, Ints]]:
    """The sum of each unit's columns from ``since`` periods ago to just before ``until``."""
    lags = range(min(until.max(), len(columns)))
    return [(1 * ((since <= lag) & (lag < until)), shifted(columns, lag)) for lag in lags]


def _corners(mw: Floats, cost: Floats) -> tuple[Floats, Floats]:
    """The same curves, with each point inside a straight stretch moved to the stretch's end."""
    mw, cost = mw.copy(), cost.copy()
    for k in range(mw.shape[2] - 2, 0, -1):
        left, right = mw[..., k] - mw[..., k - 1], mw[..., k + 1] - mw[..., k]
        before, after = cost[..., k] - cost[..., k - 1], cost[..., k + 1] - cost[..., k]
        straight = np.isclose(before * right, after * left, rtol=1e-11, atol=0) & (left > 0)
        for points in (mw, cost):
            points[straight, k] = points[straight, k + 1]
    return mw, cost


def _status_is_immaterial(day: Day) -> Bools:
    """The units for which being on at no output is the same as being off, all day."""
    widths, rises = np.diff(day.curve_mw), np.diff(day.curve_cost)
    share = (-day.curve_mw[..., :-1]).clip(0, widths) / np.where(widths > 0, widths, 1)
    idle_cost = day.curve_cost[..., 0] + (share * rises).sum(axis=2)
    immaterial = ((day.p_min <= 0) & (day.p_max >= 0) & (idle_cost == 0)).all(axis=0)
    for name in NO_RULES.keys() - {"initial_periods", "initial_mw", "startup_delays"}:
        same = getattr(day.rules, name) == NO_RULES[name]
        immaterial &= same.reshape(len(same), -1).all(axis=1)
    return immaterial & (day.status == FREE).all(axis=0)
