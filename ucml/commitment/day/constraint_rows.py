"""A day's constraints as one-sided rows, for its LPs, its MILPs and its prices alike.

Where an outage splits an island, the balance of each part that is cut off is such a row too.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints, joined_fields, spread
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day
from ucml.instance.grid import Grid

CUT_OFF = -1  # in place of a constraint's number
_NOISE = 1e-10


class Weighted(NamedTuple):
    """Each term adds ``coefficient * weights[entry] @ quantity[period]`` to its row."""

    row: Ints
    period: Ints
    coefficient: Floats
    entry: Ints
    weights: Floats

    def take(self, which: Bools) -> "Weighted":
        row, period, coefficient, entry, weights = self
        return Weighted(row[which], period[which], coefficient[which], entry[which], weights)

    def totals(self, quantity: Floats, rows: int) -> Floats:
        each = (quantity @ self.weights.T)[self.period, self.entry]
        return np.bincount(self.row, self.coefficient * each, rows).astype(float)

    def prices(self, duals: Floats, periods: int) -> Floats:
        """What the rows' duals pay for the quantity, with a row per period."""
        paid = -duals[self.row] * self.coefficient
        used, place = np.unique(self.entry[paid != 0], return_inverse=True)
        by_entry = np.zeros((periods, len(used)))
        np.add.at(by_entry, (self.period[paid != 0], place), paid[paid != 0])
        return by_entry @ self.weights[used]


class Terminals(NamedTuple):
    """Where columns supply power: ``weight`` MW for each unit of the column."""

    column: Ints
    period: Ints
    bus: Ints
    weight: Floats

    def entries(self, terms: Weighted) -> tuple[Floats, Ints, Ints]:
        """The value, row and column of each entry that these terms give the columns."""
        order = np.argsort(self.period, kind="stable")
        first, end = np.searchsorted(self.period[order], [terms.period, terms.period + 1])
        term, k = spread(end - first)
        k, width = order[first[term] + k], terms.weights.shape[1]
        value = terms.weights.ravel()[(terms.entry * width)[term] + self.bus[k]]
        value *= terms.coefficient[term] * self.weight[k]
        if len(used := np.flatnonzero(value)) < len(value):
            value, term, k = value[used], term[used], k[used]
        return value, terms.row[term], self.column[k]


class _Terms:
    def __init__(self, width: int) -> None:
        self._weights: list[Floats] = []
        self._width, self._terms = width, [(np.zeros(0, np.int64), 0, 0.0, 0)]

    def entry(self, weights: Floats) -> int:
        self._weights.append(weights)
        return len(self._weights) - 1

    def add(self, *fields: object) -> None:
        self._terms.append(fields)  # type: ignore[arg-type]

    def done(self) -> Weighted:
        weights = np.reshape(self._weights, (len(self._weights), self._width))
        return Weighted._make([*joined_fields(self._terms), weights])


class ConstraintRows:
    """Row ``i`` says that its terms in outputs, statuses and supply are at most ``rhs[i]``."""

    def __init__(self, day: Day) -> None:
        self._day, units = day, len(day.grid.units)
        self._output, self._on = _Terms(units), _Terms(units)
        self._supply, self._count = _Terms(len(day.grid.buses)), 0
        self._rows: list[tuple] = [(np.zeros(0, np.int64), 0, 0, 0.0, 0.0, 0.0, False)]
        for number, constraint in enumerate(day.constraints):
            self._add_constraint(number, constraint)
        for periods, grid in day.topologies:
            self._add_cut_off(periods, grid)
        fields = joined_fields(self._rows)
        self.constraint, self.bus, self.period, self.sign = fields[:4]
        self.rhs, self.penalty, self.is_total = fields[4:]
        self.output, self.on, self.supply = (
            terms.done() for terms in (self._output, self._on, self._supply)
        )

    def excess(self, output: Floats, on: Floats, supply: Floats) -> Floats:
        """Each row's left side less its right."""
        pairs = (self.output, output), (self.on, on), (self.supply, supply)
        return sum(terms.totals(values, len(self.rhs)) for terms, values in pairs) - self.rhs

    def by_constraint(self, values: Floats) -> Floats:
        """A figure per row, summed to (constraints, periods). A total's stands in each period."""
        constraints, is_own = self._day.constraints, self.constraint != CUT_OFF
        sums = np.zeros((len(constraints), self._day.periods))
        np.add.at(sums, (self.constraint[is_own], self.period[is_own]), values[is_own])
        for row, constraint in zip(sums, constraints, strict=True):
            if constraint.total:
                row[:] = row.sum() * constraint.periods
        return sums

    def _add_constraint(self, number: int, constraint: Constraint) -> None:
        day, periods = self._day, np.flatnonzero(constraint.periods)
        if not len(periods):
            return
        at_units = [
            (terms, terms.entry(weights))
            for terms, weights in ((self._output, constraint.output), (self._on, constraint.on))
            if weights.any()
        ]
        entry, constant = self._flows(constraint.flow)
        penalty, total = constraint.price_of_excess(day.hours), constraint.total
        for sign, bound in ((1.0, constraint.upper), (-1.0, constraint.lower)):
            counted = periods[np.isfinite(np.broadcast_to(bound, day.periods)[periods])]
            if not len(counted):
                continue
            if total:
                home, room = counted[-1:], bound - day.hours * constant[counted].sum()
            else:
                home, room = counted, (bound - constant)[counted]
            rows = self._add_rows(number, -1, home, sign, sign * room, penalty, total)
            coefficient = sign * (day.hours if total else 1.0)
            for terms, own in at_units:
                terms.add(rows, counted, coefficient, own)
            if constraint.flow.any():
                self._supply.add(rows, counted, coefficient, entry[counted])

    def _flows(self, weights: Floats) -> tuple[Ints, Floats]:
        """Per period, the entry for this sum of flows, and its value with nothing supplied."""
        day, branches = self._day, np.flatnonzero(weights)
        entry, constant = np.zeros(day.periods, np.int64), np.zeros(day.periods)
        for periods, grid in day.topologies if len(branches) else ():
            ptdf = grid.network.ptdf(branches, np.arange(len(grid.buses)))
            row = centred(grid, weights[branches] @ ptdf[None])[0]
            entry[periods] = self._supply.entry(row)
            constant[periods] = weights @ grid.network.fixed_flow - day.withdrawal[periods] @ row
        return entry, constant

    def _add_cut_off(self, periods: Ints, grid: Grid) -> None:
        """The island's own balance and these imply that of the part that holds its first bus."""
        whole, parts = self._day.grid.network, grid.network
        if parts.islands == whole.islands:
            return
        served = np.flatnonzero(grid.buses.in_service)
        firsts = [served[np.unique(n.island[served], return_index=True)[1]] for n in (parts, whole)]
        for bus in np.setdiff1d(firsts[0], firsts[1]).tolist():
            row = (parts.island == parts.island[bus]) * grid.buses.in_service * 1.0
            entry, load = self._supply.entry(row), self._day.withdrawal[periods] @ row
            for sign in (1.0, -1.0):
                rows = self._add_rows(CUT_OFF, bus, periods, sign, sign * load, np.inf, False)
                self._supply.add(rows, periods, sign, entry)

    def _add_rows(self, number: int, bus: int, periods: Ints, *fields: object) -> Ints:
        self._rows.append((number, bus, periods, *fields))
        self._count += len(periods)
        return np.arange(self._count - len(periods), self._count)


def centred(grid: Grid, rows: Floats) -> Floats:
    """PTDF rows with the median unit of each island as its slack bus, so that a row is local."""
    island = grid.network.island
    for each in np.unique(island[grid.units.bus]):
        at_units = rows[:, grid.units.bus[island[grid.units.bus] == each]]
        middle = at_units.shape[1] // 2
        rows = rows - np.partition(at_units, middle, axis=1)[:, [middle]] * (island == each)
    return np.where(np.abs(rows) < _NOISE, 0.0, rows)
