"""Each unit's output and reserve, with every family of rows in its tight form.

Arrays are shaped (periods, units).
"""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.formulation.switching import Switching
from ucml.instance.day import Day
from ucml.instance.reserves import DOWNWARD, NON_SPINNING, SPINNING, nesting
from ucml.instance.status import FREE, OFF, ON
from ucml.solver.program import NONE, ONE, Program, Term, shifted, values


class UnitRows:
    """With every status held, an output is a sum of segments, and has no column of its own."""

    def __init__(self, program: Program, day: Day, status: Ints) -> None:
        self._program, self._day = program, day
        switching = Switching(program, day, status)
        self.on, self._start, self._stop = switching.on, switching.start, switching.stop
        self._may_run = status != OFF
        self.segments = self._cost_segments()
        self.output: list[Term] = [(day.p_min, self.on), *((1, s) for s in self.segments)]
        if (status == FREE).any():
            output = program.columns("output", self._may_run, 0, *day.output_range())
            program.rows("output", self._may_run, [(-1, output), *self.output], 0, 0)  # (7)
            self.output = [(1, output)]
        self.reserve = self._reserves(status)
        self._up, self._down = (
            [
                (1, held)
                for each, held in zip(day.reserves, self.reserve, strict=True)
                if each.kind == kind
            ]
            for kind in (SPINNING, DOWNWARD)
        )
        self._reach: list[Term] = [*self.output, *self._up]
        self._capacity()
        self._floor()
        self._ramps()

    def dispatch(self, x: Floats) -> Floats:
        return np.sum([factor * values(x, columns) for factor, columns in self.output], axis=0)

    def _cost_segments(self) -> list[Ints]:
        """(8): each segment scales with the status, and shrinks at a start and before a stop."""
        program, rules, (mw, cost) = self._program, self._day.rules, self._day.corners
        on, start, stop, segments = self.on, self._start, shifted(self._stop, -1), []
        is_open = (on >= 0) | (start >= 0) | (stop >= 0)
        for k in range(mw.shape[2] - 1):
            top, width = mw[..., k + 1], mw[..., k + 1] - mw[..., k]
            exists = (width > 0) & self._may_run
            slope = (cost[..., k + 1] - cost[..., k]) / np.where(exists, width, 1)
            at_start = (top - rules.startup_limit).clip(0, width)
            at_stop = (top - rules.shutdown_limit).clip(0, width)
            most = width - np.maximum(at_start * (start == ONE), at_stop * (stop == ONE))
            segments.append(program.columns(f"segment{k + 1}", exists, slope, 0, most))
            # A unit may start and stop around a single period, and must not lose both.
            one_period = (rules.min_up == 1) & (at_start > 0) & (at_stop > 0)
            left = np.where(one_period, (at_stop - at_start).clip(min=0), at_stop)
            terms = [(1, segments[-1]), (-width, on), (at_start, start), (left, stop)]
            program.rows(f"segment{k + 1}", exists & is_open, terms)
        return segments

    def _reserves(self, status: Ints) -> list[Ints]:
        """Each reserve's columns, with (11a): what a unit can deliver in time, or from rest."""
        day, program, held = self._day, self._program, []
        limits = [each.limit(day.p_max) for each in day.reserves]
        is_needed = nesting(day.reserves).T @ np.reshape(
            [r.amount > 0 for r in day.reserves], (-1, day.periods)
        )
        for each, most, needed in zip(day.reserves, limits, is_needed, strict=True):
            may_hold = status != (ON if each.kind == NON_SPINNING else OFF)
            where = each.eligible & may_hold & needed[:, None] & (most > 0)
            held.append(program.columns("reserve", where, 0, 0, most))
        for each, most, own in zip(day.reserves, limits, held, strict=True):
            as_fast = [
                ((limit <= most) * 1.0, columns)
                for other, limit, columns in zip(day.reserves, limits, held, strict=True)
                if other.kind == each.kind
            ]
            is_limited, mw = (own != NONE) & (most < np.inf), np.where(most < np.inf, most, 0)
            if each.kind == NON_SPINNING:
                program.rows("deliverable", is_limited, [*as_fast, (mw, self.on)], upper=mw)
            else:
                program.rows("deliverable", is_limited, [*as_fast, (-mw, self.on)])
        return held

    def _floor(self) -> None:
        """(9a): downward reserve fits between the output and Pmin."""
        holds = np.any([columns != NONE for _, columns in self._down], axis=0)
        terms = [*self._down, *_minus(self.output), (self._day.p_min, self.on)]
        self._program.rows("floor", holds & self._may_run, terms)

    def _capacity(self) -> None:
        """(9): output and reserve fit under Pmax, and under the ramp since the last start."""
        rows, rules, high = self._program.rows, self._day.rules, self._day.p_max
        climb: list[Term] = []
        needed, reach = np.zeros(high.shape, bool), rules.startup_limit
        for since in range(min(rules.min_up.max(), len(high))):
            short = (high - reach).clip(min=0) * (since < rules.min_up)
            start = shifted(self._start, since)
            if not short.any():
                break
            needed |= (short > 0) & (start >= 0) & (since > 0)
            climb.append((short, start))
            reach = reach + rules.ramp_up
        for _, columns in self._up:
            needed |= columns != NONE
        rows("capacity", needed & self._may_run, [*self._reach, (-high, self.on), *climb])

        at_start, at_stop = (
            (high - mw).clip(min=0) for mw in (rules.startup_limit, rules.shutdown_limit)
        )
        stop = shifted(self._stop, -1)
        cuts = [(at_stop, stop), ((at_start - at_stop).clip(min=0), self._start)]
        one_period = (rules.min_up == 1) & (at_start > 0) & (at_stop > 0) & (stop != NONE)
        rows("last_period", one_period, [*self.output, (-high, self.on), *cuts])

        cut = (high - rules.shutdown_reach).clip(min=0)
        holds = np.any([columns != NONE for _, columns in self._up], axis=0)
        # A run of more than one period does not begin in its last.
        at_both = np.where(rules.min_up > 1, at_start, (at_start - cut).clip(min=0))
        terms = [*self._reach, (-high, self.on), (cut, stop), (at_both, self._start)]
        rows("last_reserve", holds & (cut > 0) & (stop != NONE), terms)

    def _ramps(self) -> None:
        """(10): the convex hull of two neighbouring periods (Damci-Kurt et al., 2016)."""
        day, rules, rows = self._day, self._day.rules, self._program.rows
        on, start, stop = self.on, self._start, self._stop
        low_before, high_before = (
            np.vstack([rules.initial_mw, mw[:-1]]) for mw in (day.p_min, day.p_max)
        )
        linked = self._may_run & np.vstack([rules.initial_periods > 0, self._may_run[:-1]])
        initial = np.zeros(on.shape)
        initial[0] = rules.initial_mw
        before = [(_earlier(factor, on), shifted(columns, 1)) for factor, columns in self.output]

        up = linked & (rules.ramp_up < day.p_max - low_before)
        at_start = rules.ramp_up - np.minimum(rules.startup_limit, day.p_max)
        allowed = [(-rules.ramp_up, on), (at_start, start), (low_before, stop)]
        rows("ramp_up", up, [*self._reach, *_minus(before), *allowed], upper=initial)

        down = linked & (rules.ramp_down < high_before - day.p_min)
        at_stop = -np.minimum(rules.shutdown_limit, high_before)
        allowed = [(-rules.ramp_down, on), (rules.ramp_down + day.p_min, start), (at_stop, stop)]
        rows(
            "ramp_down",
            down,
            [*before, *_minus(self.output), *allowed],
            upper=-initial,
        )


def _earlier(factor: object, like: Ints) -> Floats:
    return np.roll(np.broadcast_to(np.asarray(factor, float), like.shape), 1, axis=0)


def _minus(terms: list) -> list[Term]:
    return [(-np.asarray(factor), columns) for factor, columns in terms]
