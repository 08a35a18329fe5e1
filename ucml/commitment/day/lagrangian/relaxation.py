"""The Lagrangian relaxation of a day on a working set of rows. Nothing in it ever changes."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints, joined_fields, spread
from ucml.commitment.day.constraint_rows import Terminals, Weighted
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.columns import BoundedColumns
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.day.lagrangian.rows import (
    NO_KEYS,
    OUTPUT,
    SHED,
    STATUS,
    SUPPLY,
    WHOLE_DAY,
    Family,
)
from ucml.commitment.day.lagrangian.sums import UnitTerms

_LEAST_ENTRY = 1e-3
_NO_TERMS = NO_KEYS, 0, 0, 0, 0.0


class _Part:
    """One family's rows, flattened. A later working set with the same keys takes it over."""

    def __init__(self, base: Base, family: Family, keys: Ints) -> None:
        self.keys, self.rows = keys, family.rows(keys)
        self.supply: list[Weighted] = []
        self.shed: list[Weighted] = []
        groups: list[tuple] = [_NO_TERMS]
        tables, known = [np.zeros((0, len(base.units.size)))], 0
        for terms in self.rows.terms:
            quantity, weights = terms.quantity, terms.weights
            fields = terms.row, terms.period, terms.coefficient, terms.entry
            row, period, coefficient, entry = joined_fields([fields])
            if not len(row):
                continue
            if weights is None:
                groups.append((row, period, quantity, ~entry, coefficient))
                continue
            if quantity == SHED:
                self.shed.append(Weighted(row, period, coefficient, entry, weights))
                continue
            used, place = np.unique(entry, return_inverse=True)
            if quantity == SUPPLY:
                self.supply.append(Weighted(row, period, coefficient, entry, weights))
                quantity, table = OUTPUT, weights[np.ix_(used, base.day.grid.units.bus)]
            else:
                table = weights[used]
            groups.append((row, period, quantity, known + place, coefficient))
            tables.append(table)
            known += len(table)
        flat = joined_fields(groups)
        order = np.argsort(flat[0], kind="stable")
        self.terms, self.table = UnitTerms(*(field[order] for field in flat)), np.vstack(tables)

    @cached_property
    def largest_entry(self) -> Floats:
        """Per row, about the most that a price moves with its dual."""
        if self.rows.leverage is not None:
            return self.rows.leverage.clip(min=_LEAST_ENTRY)
        row, _, quantity, entry, coefficient = self.terms
        in_table = np.r_[np.abs(self.table).max(axis=1), 1.0][entry.clip(min=-1)]
        largest, is_price = np.full(len(self.keys), -1.0), quantity != STATUS
        np.maximum.at(largest, row[is_price], np.abs(coefficient * in_table)[is_price])
        return np.where(largest < 0, 1.0, largest.clip(min=_LEAST_ENTRY))


class Excesses(NamedTuple):
    """The columns by which rows may be passed at a penalty."""

    keys: Ints
    penalty: Floats
    rows: Ints  # those that have one
    column: Ints  # which one each of these rows has


class Relaxation:
    """``keys`` are each family's rows, and ``shed`` flat places in (periods, buses).

    ``ramped`` marks the units that keep their ramps inside a run.
    """

    def __init__(
        self,
        base: Base,
        keys: Mapping[Family, Ints],
        shed: Ints = NO_KEYS,
        ramped: Bools | None = None,
        earlier: "Relaxation | None" = None,
    ) -> None:
        self.base, self.shed = base, shed
        self.ramped = np.zeros(len(base.units.size), bool) if ramped is None else ramped
        self.keys = {family: keys.get(family, family.first_keys) for family in base.families}
        self._parts: dict[Family, _Part] = {}
        self.part: dict[Family, slice] = {}  # where each family's duals stand
        self.size = 0
        for family, own in self.keys.items():
            if earlier is not None and np.array_equal(earlier.keys[family], own):
                self._parts[family] = earlier._parts[family]
            else:
                self._parts[family] = _Part(base, family, own)
            self.part[family] = slice(self.size, self.size + len(own))
            self.size += len(own)
        self.rhs = np.concatenate([part.rows.rhs for part in self._parts.values()])
        self.table = np.vstack([part.table for part in self._parts.values()])
        self.terms = self._joined_terms()
        self.first_term = np.searchsorted(self.terms.row, np.arange(self.size + 1))

    def _each(self) -> list[tuple[int, _Part]]:
        """Each part, after where its rows begin."""
        return [(self.part[family].start, part) for family, part in self._parts.items()]

    def _joined_terms(self) -> UnitTerms:
        groups, known = [], 0
        for start, part in self._each():
            entry = np.where(part.terms.entry < 0, part.terms.entry, part.terms.entry + known)
            groups.append(part.terms._replace(row=part.terms.row + start, entry=entry))
            known += len(part.table)
        return UnitTerms(*map(np.concatenate, zip(*groups, strict=True)))

    @classmethod
    def restored(cls, base: Base, given: Multipliers) -> tuple["Relaxation", dict[Family, Floats]]:
        """The relaxation on the given rows, and the duals of the families that they fit."""
        found = {family: own for family in base.families if (own := family.restored(given))}
        relaxation = cls(base, {family: keys for family, (keys, _) in found.items()})
        return relaxation, {family: duals for family, (_, duals) in found.items()}

    def stored(self, duals: Floats) -> Multipliers:
        fields = defaultdict(list)
        for family, keys in self.keys.items():
            for name, array in family.stored(keys, duals[self.part[family]]).items():
                fields[name].append(array)
        return Multipliers(**{name: np.concatenate(arrays) for name, arrays in fields.items()})

    def carried_over(
        self, other: "Relaxation", duals: Floats, columns: Floats
    ) -> tuple[Floats, Floats]:
        """The other's duals and columns in this working set. New ones begin at zero."""
        duals = np.concatenate(
            [
                _looked_up(other.keys[family], duals[other.part[family]], keys)
                for family, keys in self.keys.items()
            ]
        )
        return duals, _looked_up(other._column_keys, columns, self._column_keys)

    def limits_behind(self, duals: Floats | None = None) -> Ints:
        """The pool's places of the limits behind the network's rows, or behind the priced ones."""
        base, keys = self.base, self.keys
        places = np.r_[
            keys[base.limits], base.unit_bounds.bounds.cuts.place[keys[base.unit_bounds]]
        ]
        if duals is None:
            return places
        return places[np.r_[duals[self.part[base.limits]], duals[self.part[base.unit_bounds]]] > 0]

    def bus_prices(self, duals: Floats) -> Floats:
        """What a MW supplied is paid, shaped (periods, buses)."""
        prices = np.zeros(self.base.day.load.shape)
        for start, part in self._each():
            for terms in part.supply:
                prices += terms.prices(duals[start:], len(prices))
        return prices

    def shed_prices(self, duals: Floats) -> Floats:
        """What a MW shed is paid, shaped (periods, buses)."""
        prices = self.bus_prices(duals)
        for start, part in self._each():
            for terms in part.shed:
                prices += terms.prices(duals[start:], len(prices))
        return prices

    @cached_property
    def excesses(self) -> Excesses:
        groups: list[tuple] = [(NO_KEYS, 0, 0.0)]
        for start, part in self._each():
            if part.rows.excess is not None:
                groups.append((start + np.arange(len(part.keys)), *part.rows.excess))
        rows, key, penalty = joined_fields(groups)
        is_soft = penalty < np.inf
        keys, first, column = np.unique(key[is_soft], return_index=True, return_inverse=True)
        return Excesses(keys, penalty[is_soft][first], rows[is_soft], column)

    @cached_property
    def columns(self) -> BoundedColumns:
        """The fixed columns, then the shedding, then the excesses."""
        day, shed, excess = self.base.day, self.shed, self.excesses.penalty
        penalty = day.penalties.shed[shed // len(day.grid.buses)]
        return BoundedColumns.joined(
            [
                self.base.fixed.columns,
                BoundedColumns.of(shed.shape, penalty, 0, day.sheddable.ravel()[shed]),
                BoundedColumns.of(excess.shape, excess, 0, np.inf),
            ]
        )

    @cached_property
    def _column_keys(self) -> Ints:
        fixed, buses = len(self.base.fixed.columns.cost), self.base.day.load.size
        return np.r_[np.arange(fixed), fixed + self.shed, fixed + buses + self.excesses.keys]

    def overload(self, columns: Floats) -> Floats:
        """MW per period and branch."""
        day, keys = self.base.day, self.excesses.keys
        overload = np.zeros((day.periods, len(day.grid.branches)))
        is_line = keys < overload.size
        overload.ravel()[keys[is_line]] = columns[len(columns) - len(keys) :][is_line]
        return overload

    @cached_property
    def terminals(self) -> Terminals:
        fixed, shed = self.base.fixed, self.shed
        period, bus = np.divmod(shed, len(self.base.day.grid.buses))
        more = len(fixed.columns.cost) + np.arange(len(shed)), period, bus, np.ones(len(shed))
        return Terminals(*joined_fields([fixed.terminals, more]))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The columns' entries, shaped (rows, columns)."""
        excesses, width, terminals = self.excesses, len(self.columns.cost), self.terminals
        entries: list[tuple] = [(-1.0, excesses.rows, width - len(excesses.keys) + excesses.column)]
        shedding = Terminals._make(a[len(self.base.fixed.terminals.bus) :] for a in terminals)
        for start, part in self._each():
            own = list(part.rows.entries)
            own += [terminals.entries(terms) for terms in part.supply if len(terminals.bus)]
            own += [shedding.entries(terms) for terms in part.shed if len(shedding.bus)]
            entries += [(value, start + row, column) for value, row, column in own]
        value, row, column = joined_fields(entries)
        return sparse.csr_array((value, (row, column)), (self.size, width))

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and greatest value of each dual."""
        lower, upper, excesses = np.empty(self.size), np.empty(self.size), self.excesses
        for family, part in self._parts.items():
            lower[self.part[family]] = -np.inf if part.rows.is_equality else 0.0
            upper[self.part[family]] = part.rows.most
        upper[excesses.rows] = excesses.penalty[excesses.column]
        return lower, upper

    @cached_property
    def blocks(self) -> tuple[Ints, Ints]:
        """The rows by period and then those of the day, and where each group begins."""
        periods = self.base.day.periods
        block = np.concatenate([part.rows.period for part in self._parts.values()])
        place = np.where(block == WHOLE_DAY, periods, block)
        order = np.argsort(place, kind="stable")
        return order, np.searchsorted(place[order], np.arange(periods + 2))

    @cached_property
    def place(self) -> Ints:
        """Where each dual stands in the blocks."""
        return np.argsort(self.blocks[0])

    @cached_property
    def largest_block(self) -> int:
        return int(np.diff(self.blocks[1])[:-1].max())

    @cached_property
    def profile(self) -> tuple[Ints, Ints]:
        """The `Curvature`'s origins and ends. Only storage reaches from one period to the next."""
        start, (first, place, _) = self.blocks[1][:-1], self.by_column
        end, is_inner = np.repeat(start[1:], np.diff(start)), place < start[-1]
        if len(self.base.day.storage):
            column, place = spread(np.diff(first))[0][is_inner], place[is_inner]
            last = np.zeros(len(first), np.int64)
            np.maximum.at(last, column, place)
            np.maximum.at(end, place, last[column] + 1)
            end = np.maximum.accumulate(end)
        return (end - np.arange(len(end))).cumsum() - end, end

    @cached_property
    def by_column(self) -> tuple[Ints, Ints, Floats]:
        """Where each column's entries begin, and their places and values."""
        matrix = self.transposed
        return matrix.indptr.astype(np.int64), self.place[matrix.indices], matrix.data

    @cached_property
    def largest_entry(self) -> Floats:
        """Per dual, about the most that a price moves with it."""
        return np.concatenate([part.largest_entry for part in self._parts.values()])


def _looked_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    if np.array_equal(keys, wanted):
        return values
    found = np.zeros(len(wanted))
    _, here, there = np.intersect1d(keys, wanted, assume_unique=True, return_indices=True)
    found[there] = values[here]
    return found
