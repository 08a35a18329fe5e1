"""The Lagrangian relaxation of a day on a working set of rows. Nothing in it ever changes.

The duals are in this order: balances, reserves, storage levels, limits, output bounds, covers,
ramps.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Floats, Ints, joined_fields
from ucml.commitment.day.lagrangian.columns import Columns, Terminals, fixed_columns, reserve_groups
from ucml.commitment.day.lagrangian.covers import Covers
from ucml.commitment.day.lagrangian.rows import (
    NO_UNITS,
    OUTPUT_BOUND,
    OUTPUTS,
    RESERVES,
    STATUSES,
    Rows,
)
from ucml.commitment.day.lagrangian.unit_data import HEADROOM, unit_data
from ucml.commitment.day.limit_pool import LimitPool
from ucml.commitment.day.output_bounds import OutputBounds


class WorkingSet(NamedTuple):
    limits: Ints  # places in the pool
    cuts: Ints  # places among the output bounds
    ramps: Ints  # flat places in an array shaped as `Prices.ramp`
    shed: Ints  # flat places in (periods, buses) where shedding is a column
    covers: Ints = np.zeros(0, np.int64)  # places among the covers


class Base:
    """What all relaxations of one day have in common."""

    def __init__(self, pool: LimitPool) -> None:
        self.pool, self.day = pool, pool.day
        day, periods, network = pool.day, pool.day.periods, pool.day.grid.network
        self.units, self.output_bounds = unit_data(day), OutputBounds(pool)
        groups = reserve_groups(day)
        self.fixed = fixed_columns(day, groups)
        self.covers = Covers(pool, self.fixed)
        shape = len(day.reserves), periods
        amounts = groups @ np.reshape([r.amount for r in day.reserves], shape)
        eligible = np.reshape([r.eligible for r in day.reserves], (*shape, len(day.grid.units)))
        masks: dict[bytes, int] = {}
        mask = [
            [masks.setdefault(eligible[s, t].any(axis=0).tobytes(), len(masks)) for s in groups]
            for t in range(periods)
        ]
        islands = np.arange(network.islands)
        self.table = np.array(
            [*(network.island[day.grid.units.bus] == islands[:, None])]
            + [np.frombuffer(key, bool) for key in masks],
            float,
        )
        self.demand = np.array([network.totals(row) for row in day.withdrawal])
        kept = np.zeros((periods, len(day.storage)))
        kept[0] = (1 - day.storage.loss[0]) * day.storage.initial_level
        period = np.arange(periods)[:, None]
        self.rows = _rows(
            (period, OUTPUTS, islands, -1.0, 0.0, -self.demand),
            (period, RESERVES, network.islands + np.array(mask, np.int64), -1.0, 0.0, -amounts.T),
            (period, NO_UNITS, 0, 0.0, 0.0, kept),
        )
        self.size = len(self.rows.rhs)
        self.reserves = slice(self.demand.size, self.demand.size + amounts.size)


@dataclass(frozen=True, eq=False)
class Relaxation:
    base: Base
    working: WorkingSet

    @cached_property
    def parts(self) -> tuple[slice, slice, slice]:
        """Where the duals of the limits, the cuts and the ramps stand."""
        limits, cuts, ramps, _, covers = map(len, self.working)
        ends = self.base.size + np.cumsum([0, limits, cuts, covers, ramps])
        return slice(*ends[:2]), slice(*ends[1:3]), slice(*ends[3:])

    @property
    def covers(self) -> slice:
        return slice(self.parts[1].stop, self.parts[2].start)

    @cached_property
    def places(self) -> Ints:
        """The limit behind each row of the network."""
        return np.r_[self.working.limits, self.base.output_bounds.cuts.place[self.working.cuts]]

    @cached_property
    def _flowgates(self) -> tuple[Ints, Ints]:
        return np.unique(self.base.pool.flowgate[self.working.limits], return_inverse=True)

    @cached_property
    def table(self) -> Floats:
        ptdf = self.base.pool.ptdf[np.ix_(self._flowgates[0], self.base.day.grid.units.bus)]
        covers = self.base.covers.weights[self.working.covers].reshape(-1, ptdf.shape[1])
        return np.vstack([self.base.table, ptdf, covers])

    @cached_property
    def rows(self) -> Rows:
        base, pool, limits = self.base, self.base.pool, self.working.limits
        period, sign = pool.known.period, pool.known.limits.sign
        place, unit, ptdf, bound = base.output_bounds.cuts.take(self.working.cuts)
        index = len(base.table) + self._flowgates[1]
        covers = self.working.covers
        last = np.arange(len(self.table) - 3 * len(covers), len(self.table), 3)
        return _rows(
            base.rows,
            (period[limits], OUTPUTS, index, sign[limits], 0.0, pool.rhs[limits]),
            (period[place], OUTPUT_BOUND, unit, ptdf, bound, 0.0),
            (base.covers.period[covers], STATUSES, last, -1.0, 0.0, -base.covers.need[covers]),
        )

    @cached_property
    def overloads(self) -> tuple[Ints, Ints]:
        """Flat places in (periods, branches) of the overloads, and that of each network row."""
        lines = self.base.pool.lines(self.places)
        return np.unique(lines if self.base.day.soft else lines[:0], return_inverse=True)

    @cached_property
    def overload_penalty(self) -> Floats:
        day = self.base.day
        return day.penalties.overload[np.divmod(self.overloads[0], max(len(day.grid.branches), 1))]

    @cached_property
    def columns(self) -> Columns:
        """The fixed columns, then the shedding, then the overloads."""
        day, shed = self.base.day, self.working.shed
        penalty = day.penalties.shed[shed // len(day.grid.buses)]
        return Columns.joined(
            [
                self.base.fixed.columns,
                Columns.of(shed.shape, penalty, 0, day.sheddable.ravel()[shed]),
                Columns.of(self.overload_penalty.shape, self.overload_penalty, 0, np.inf),
            ]
        )

    @cached_property
    def terminals(self) -> Terminals:
        fixed, shed = self.base.fixed, self.working.shed
        period, bus = np.divmod(shed, len(self.base.day.grid.buses))
        more = len(fixed.columns.cost) + np.arange(len(shed)), period, bus, np.ones(len(shed))
        return Terminals(*joined_fields([fixed.terminals, more]))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The columns' entries, shaped (rows, columns)."""
        base, pool, limits = self.base, self.base.pool, self.working.limits
        column, period, bus, weight = self.terminals
        network, fixed = base.day.grid.network, base.fixed.entries
        entries = [
            (-weight, period * network.islands + network.island[bus], column),
            (fixed.data, base.demand.size + fixed.row, fixed.col),
        ]
        for t in np.unique(period) if len(limits) else ():
            here, rows = np.flatnonzero(period == t), np.flatnonzero(pool.known.period[limits] == t)
            block = pool.ptdf[np.ix_(pool.flowgate[limits[rows]], bus[here])] * weight[here]
            block *= pool.known.limits.sign[limits[rows], None]
            i, j = np.nonzero(block)
            entries.append((block[i, j], base.size + rows[i], column[here][j]))
        group = self.overloads[1]
        first = len(self.columns.cost) - len(self.overloads[0])
        entries.append((-np.ones(len(group)), base.size + np.arange(len(group)), first + group))
        value, row, col = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((value, (row, col)), (len(self.rows.rhs), len(self.columns.cost)))

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and greatest value of each dual."""
        base, size = self.base, self.parts[2].stop
        lower, upper = np.zeros(size), np.full(size, np.inf)
        lower[: base.reserves.start] = lower[base.reserves.stop : base.size] = -np.inf
        penalty = self.overload_penalty[self.overloads[1]]
        upper[base.size : base.size + len(penalty)] = penalty
        upper[self.weights[0]] = 1.0
        return lower, upper

    @cached_property
    def weights(self) -> tuple[Ints, Ints]:
        """Where the HEADROOM weights stand among the duals, and in (periods, units).

        A unit's reserve is at most the capacity that it has left, and at most the ramp. So it is
        at most any weighted mean of the two. Unlike a dual, the weight need not follow the
        reserve's price, which makes the dual function far easier to climb.
        """
        kind, place = np.divmod(self.working.ramps, self.base.day.status.size)
        return self.parts[2].start + np.flatnonzero(kind == HEADROOM), place[kind == HEADROOM]

    @cached_property
    def by_period(self) -> tuple[Ints, Ints]:
        """The rows sorted by period, and where each period's begin."""
        order = np.argsort(self.rows.period, kind="stable")
        return order, np.searchsorted(self.rows.period[order], np.arange(self.base.day.periods + 1))

    @cached_property
    def largest_entry(self) -> Floats:
        """Per dual, about the most that a price moves with it."""
        rows, largest = self.rows, np.abs(self.table).max(axis=1)
        in_table = np.where(rows.kind <= RESERVES, largest.take(rows.entry, mode="clip"), 1.0)
        entry = np.where(rows.kind == NO_UNITS, 1.0, np.abs(rows.coefficient) * in_table)
        return np.r_[entry.clip(min=1e-3), np.ones(len(self.working.ramps))]


def _rows(*groups: tuple) -> Rows:
    period, kind, entry, *figures = joined_fields(groups)
    whole = [array.astype(np.int64) for array in (period, kind, entry)]
    return Rows._make([*whole, *(array.astype(float) for array in figures)])
