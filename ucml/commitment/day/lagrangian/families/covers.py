"""Cuts on the statuses about one period, which say that whole units must cover a need.

The need is for capacity, or for relief of a line. Mixed-integer rounding turns "half of this
355 MW unit" into "all of it, or 178 MW of others": (17b) in docs/formulation.md. On a soft day,
what is shed, short or overloaded covers a need too.
"""

import hashlib

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.constraint_rows import Weighted
from ucml.commitment.day.formulation.system import ReducedDay
from ucml.commitment.day.lagrangian.columns import FixedColumns
from ucml.commitment.day.lagrangian.rows import (
    BROKEN_MW,
    SHED,
    STATUS,
    Excess,
    Family,
    Found,
    Rows,
    Terms,
    Trial,
)
from ucml.commitment.day.limit_pool import LimitPool
from ucml.instance.status import FREE, ON
from ucml.solver.program import NONE

_CAPACITY = -1  # in place of a limit
_DIVISORS = 3  # tried for each need: the sizes of its largest undecided units
_LEAST_REST_MW = 0.01  # even so little may call for a start; less would magnify rounding errors
_LEAST_DEPTH = 0.02
_LAGS = np.array([-1, 0, 1])
_DECIDED = 0.01  # a probability this near 0 or 1
_SAME_DIGITS = 6
_SAME_SIZE = 0.9  # a unit this near a divisor's size is not tried as another


class Covers(Family):
    """Cut ``i`` says ``weights[i] . on + what is left unmet >= need[i]``, in MW.

    The weights are shaped (3, units), for the periods before, at and after ``period[i]``.
    """

    def __init__(self, pool: LimitPool, fixed: FixedColumns, limits: Family) -> None:
        self._pool, self._fixed, self._limits = pool, fixed, limits
        self.period, self.need = np.zeros(0, np.int64), np.zeros(0)
        self._limit = np.zeros(0, np.int64)  # a place in the pool, or _CAPACITY
        self._weights = np.zeros((16, 3, len(pool.day.grid.units)))
        self._size = np.abs(pool.day.p_max).max(axis=0).clip(min=1)
        self._known: dict[bytes, int] = {}

    @property
    def weights(self) -> Floats:
        return self._weights[: len(self.need)]

    def rows(self, keys: Ints) -> Rows:
        day, period, row = self._pool.day, self.period[keys], np.arange(len(keys))
        near = (period[:, None] + _LAGS).clip(0, day.periods - 1)
        entry = len(_LAGS) * keys[:, None] + np.arange(len(_LAGS))
        weights = self._weights.reshape(-1, self._weights.shape[2])
        terms = [Terms(STATUS, row[:, None], near, -1.0, entry, weights)]
        rows = Rows(period, -self.need[keys], terms, leverage=self._leverage(keys))
        if not day.soft:
            return rows
        helps = self._helps(self._limit[keys]).clip(min=0)
        terms = [*terms, Terms(SHED, row, period, -1.0, row, helps)]
        line = self._lines(keys)
        missing = self._fixed.shortfall_entries(period, np.tile(line < 0, (len(day.reserves), 1)))
        penalty = np.full(len(keys), np.inf)
        penalty[line >= 0] = day.penalties.overload.flat[line[line >= 0]]
        return rows._replace(terms=terms, entries=missing, excess=Excess(line, penalty))

    def separate(self, trial: Trial) -> Found:
        kept, limits = trial.held[self].in_use(slack_mw=0), trial.held[self._limits]
        if not trial.rounds_up:
            return Found(kept)
        new, short = self._broken(trial.response.on, limits.keys[limits.duals > 0])
        broken_mw = short / self._leverage(new)
        return Found(np.union1d(kept, new), broken_mw[~np.isin(new, kept)].sum())

    def write(self, keys: Ints, reduced: ReducedDay) -> None:
        """Add these cuts to a MILP, wherever it has the overload that they would need."""
        program, formulation = reduced.program, reduced.formulation
        period, line = self.period[keys], self._lines(keys)
        overload = np.r_[reduced.overload.ravel(), NONE][line]
        is_valid = (overload != NONE) | (line < 0) | (not self._pool.day.soft)
        unmet = [np.where(line < 0, own[period], NONE) for own in formulation.shortfall]
        unmet.append(overload)
        rows = program.rows("cover", is_valid, [(-1, own) for own in unmet], upper=-self.need[keys])
        near = formulation.units.on.take(period[:, None] + _LAGS, axis=0, mode="clip")
        program.add(rows[:, None, None], -self.weights[keys], near)
        helps, each = self._helps(self._limit[keys]).clip(min=0), np.arange(len(keys))
        reduced.add_shed(Weighted(rows, period, -np.ones(len(keys)), each, helps))

    def _leverage(self, keys: Ints) -> Floats:
        """It is small for a cut whose few MW stand for a whole unit."""
        return (np.abs(self._weights[keys]) / self._size).max(axis=(1, 2), initial=1e-12)

    def _lines(self, keys: Ints) -> Ints:
        """The flat place in (periods, branches) of each cut's limit, or _CAPACITY."""
        line = self._limit[keys]
        line[line >= 0] = self._pool.lines(line[line >= 0])
        return line

    def _helps(self, limits: Ints, buses: Ints | None = None) -> Floats:
        """What a MW supplied at each bus covers of each need."""
        pool, places = self._pool, limits[limits >= 0]
        used, entry = np.unique(pool.flowgate[places], return_inverse=True)
        ptdf = pool.ptdf[used] if buses is None else pool.ptdf[np.ix_(used, buses)]
        helps = np.ones((len(limits), ptdf.shape[1]))
        helps[limits >= 0] = -pool.known.limits.sign[places, None] * ptdf[entry]
        return helps

    def _place(self, period: int, limit: int, weights: Floats, need: float) -> int:
        """Where a cut stands, which is at the end if it is new."""
        # Several limits may give one cut. They differ only in whose overload would meet it.
        line = self._pool.known.limits.branch[limit] if self._pool.day.soft and limit >= 0 else -1
        cut = np.r_[period, line, need, weights.ravel()].round(_SAME_DIGITS) + 0.0
        key = hashlib.sha256(cut.tobytes()).digest()
        if (place := self._known.setdefault(key, len(self.need))) == len(self.need):
            if place == len(self._weights):
                self._weights = np.concatenate([self._weights, self._weights])
            self._weights[place], self.period = weights, np.append(self.period, period)
            self.need, self._limit = np.append(self.need, need), np.append(self._limit, limit)
        return place

    def _broken(self, on: Floats, limits: Ints) -> tuple[Ints, Floats]:
        """Cuts that these probabilities break, from capacity and these limits, and by what MW."""
        limits = np.r_[np.full(len(on), _CAPACITY), limits]
        period, helps, need = self._needs(limits)
        # Most needs are met with far more to spare than any undecided unit could give.
        day, is_open = self._pool.day, (on > _DECIDED) & (on < 1 - _DECIDED)
        is_open |= np.roll(is_open, 1, axis=0) | np.roll(is_open, -1, axis=0)
        most = helps * np.where(helps > 0, day.p_max[period], day.p_min[period])
        stakes = (np.abs(most) * is_open[period]).max(axis=1)
        is_near = ((most * on[period]).sum(axis=1) - need < 2 * stakes + BROKEN_MW) | (limits < 0)
        limits, period, helps, need = (a[is_near] for a in (limits, period, helps, need))
        near = np.stack([on.take(period + lag, axis=0, mode="clip") for lag in _LAGS], axis=1)
        weights, fixed = self._weights_for(period, helps, near)
        flat = len(period), -1
        rows, cuts, least, short = _rounded(near.reshape(flat), weights.reshape(flat), need - fixed)
        each = zip(period[rows], limits[rows], cuts, least, strict=True)
        places = [self._place(t, limit, cut.reshape(3, -1), mw) for t, limit, cut, mw in each]
        return np.array(places, np.int64), short

    def _needs(self, limits: Ints) -> tuple[Ints, Floats, Floats]:
        """Rows ``helps @ output >= need``, with all else helping as much as it can."""
        pool, day = self._pool, self._pool.day
        places = limits[limits >= 0]
        columns, terminals = self._fixed.columns, self._fixed.terminals
        period = np.r_[np.arange(day.periods), pool.known.period[places]]
        capacity = day.withdrawal.sum(axis=1) + day.spinning_need
        need = np.r_[capacity, -pool.rhs[places]]
        net = np.zeros((len(columns.cost), len(period)))
        given = self._helps(limits, terminals.bus) * terminals.weight
        given *= period[:, None] == terminals.period
        np.add.at(net, terminals.column, given.T)
        need -= columns.upper @ net.clip(min=0) + columns.lower @ net.clip(max=0)
        return period, self._helps(limits, day.grid.units.bus), need

    def _weights_for(self, period: Ints, helps: Floats, near: Floats) -> tuple[Floats, Floats]:
        """The most that each free status can help, and what the held ones do.

        A unit passes its start-up limit only if it was on before, and its shut-down limit only if
        it stays on. Either is used where it is the tighter at these probabilities.
        """
        day, rules = self._pool.day, self._pool.day.rules
        low = day.p_min[period]
        high = day.p_max[period]
        is_limit = np.arange(len(period)) >= day.periods
        at_start = (high - np.maximum(rules.startup_limit, low)).clip(min=0) * (helps > 0)
        # The reserve, which counts as capacity, is not bound by the shut-down limit.
        at_stop = (
            (high - np.maximum(rules.shutdown_limit, low)).clip(min=0)
            * (helps > 0)
            * is_limit[:, None]
        )
        lost = np.stack([at_start * (near[:, 1] - near[:, 0]), at_stop * (near[:, 1] - near[:, 2])])
        before = at_start * ((lost[0] > 1e-6) & (lost[0] >= lost[1]))
        after = at_stop * ((lost[1] > 1e-6) & (lost[1] > lost[0]))
        own = np.where(helps > 0, high, low) - before - after
        weights = helps[:, None] * np.stack([before, own, after], axis=1)
        status = np.stack(
            [day.status.take(period + lag, axis=0, mode="clip") for lag in _LAGS], axis=1
        )
        return weights * (status == FREE), (weights * (status == ON)).sum(axis=(1, 2))


def _rounded(on: Floats, weights: Floats, need: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """The deepest cut that rounding gives for each need (Marchand and Wolsey, 2001).

    Returns which needs have one, its two sides, and how far it is broken.
    """
    sizes = np.abs(weights) * ((on > _DECIDED) & (on < 1 - _DECIDED))
    spare = (weights * on).sum(axis=1) - need
    # A tight need with no undecided unit in it rests on a sliver of one.
    is_sliver = ~sizes.any(axis=1) & (spare < BROKEN_MW)
    sizes[is_sliver] = np.abs(weights[is_sliver])
    largest = sizes.max(axis=1)
    rows = np.flatnonzero((spare < largest) & (largest > 1))
    on, weights, need, sizes = on[rows], weights[rows], need[rows], sizes[rows]
    depth, best, least = np.full(len(rows), _LEAST_DEPTH), np.zeros(on.shape), np.zeros(len(rows))
    for _ in range(_DIVISORS):
        size = sizes.max(axis=1).clip(min=1.0)
        sizes[sizes > _SAME_SIZE * size[:, None]] = 0
        for threshold in (0.5, 1 - _DECIDED):
            # A unit that is mostly on counts by its being off.
            sign = np.where(on > threshold, -1.0, 1.0)
            scaled = sign * weights / size[:, None]
            rest = (need - 1e-6 - (weights * (sign < 0)).sum(axis=1)) / size
            fraction = (rest - np.floor(rest)).clip(min=1e-9)
            part = np.minimum((scaled - np.floor(scaled)) / fraction[:, None], 1.0)
            cut = sign * (np.floor(scaled) + part)
            bound = np.floor(rest) + 1 + (cut * (sign < 0)).sum(axis=1)
            found = (bound - (cut * on).sum(axis=1)) / np.abs(cut).max(axis=1).clip(min=1)
            better = (found > depth) & (fraction * size > _LEAST_REST_MW)
            depth[better], least[better] = found[better], (bound * size * fraction)[better]
            best[better] = (cut * (size * fraction)[:, None])[better]
    kept = depth > _LEAST_DEPTH
    return rows[kept], best[kept], least[kept], (least - (best * on).sum(axis=1))[kept]
