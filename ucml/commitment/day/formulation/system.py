"""The rows that tie the units together: balances, reserves, constraints and line limits."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day.constraint_rows import ConstraintRows, Weighted
from ucml.commitment.day.formulation.storage import StorageRows
from ucml.commitment.day.formulation.units import UnitRows
from ucml.commitment.day.limit_pool import LimitPool
from ucml.commitment.day.output_bounds import BoundCuts
from ucml.instance.day import Day
from ucml.instance.reserves import nesting
from ucml.instance.status import FREE
from ucml.solver.program import NONE, ONE, Program, values


class Supply(NamedTuple):
    """``factor * columns``, shaped (periods, things), is MW supplied at each thing's bus."""

    factor: Floats | float
    columns: Ints
    bus: Ints


class Formulation:
    """A day with these statuses held, and as yet no line limits or shedding."""

    def __init__(self, day: Day, status: Ints) -> None:
        self.day, self.program = day, Program()
        program, grid, lines = self.program, day.grid, day.grid.dc_lines
        self.units, self.storage = UnitRows(program, day, status), StorageRows(program, day)
        every, price = np.ones((day.periods, len(lines)), bool), lines.price * day.step_minutes / 60
        self.transfer = program.columns("transfer", every, price, lines.p_min, lines.p_max)
        self.supplies = [
            *(Supply(np.asarray(f), columns, grid.units.bus) for f, columns in self.units.output),
            Supply(-1.0, self.storage.charge, day.storage.bus),
            Supply(1.0, self.storage.discharge, day.storage.bus),
            Supply(-1.0, self.transfer, lines.from_bus),
            Supply(lines.efficiency, self.transfer, lines.to_bus),
        ]
        demand = np.array([grid.network.totals(row) for row in day.withdrawal])
        self.balance = program.rows(
            "balance", np.ones(demand.shape, bool), (), demand, demand
        )  # (2)
        for factor, columns, bus in self.supplies:
            program.add(self.balance[:, grid.network.island[bus]], factor, columns)
        self.shortfall, self.reserve = [], []
        for reserve, penalty, counts in zip(
            day.reserves, day.shortfall_penalties, nesting(day.reserves), strict=True
        ):
            amount = reserve.amount
            is_soft = (amount > 0) & (penalty < np.inf)
            self.shortfall.append(program.columns("shortfall", is_soft, penalty, 0, amount))
            terms = [(1, self.shortfall[-1])]
            rows = program.rows("reserve", amount > 0, terms, amount, np.inf)  # (11)
            for nested in np.flatnonzero(counts):
                program.add(rows[:, None], 1.0, self.units.reserve[nested])
            self.reserve.append(rows)
        # Implied by the rest, but a row of binaries gives the solver better cuts.
        needed = demand.sum(axis=1) + day.spinning_need
        terms = [(1, columns) for columns in self.shortfall]
        self.capacity = program.rows(
            "total_capacity", (status == FREE).any(axis=1), terms, needed, np.inf
        )
        program.add(self.capacity[:, None], day.p_max, self.units.on)
        for factor, columns, _ in self.supplies[len(self.units.output) :]:
            program.add(self.capacity[:, None], factor, columns)


class ReducedDay:
    """A formulation with the limits at these places of the pool. It relaxes the whole day.

    A soft day may shed at every bus in the periods that ``sheds`` marks. In the others, one
    column per island stands for all its buses, and relieves each limit as much as any of them.
    That keeps the rows short, and is exact as long as the column stays at zero.

    If it ``is_sifted``, the entries of the supply stay out of the program. `LeftOut` has them.
    """

    def __init__(
        self,
        formulation: Formulation,
        pool: LimitPool,
        places: Ints,
        sheds: Bools,
        is_sifted: bool = False,
    ) -> None:
        self.formulation, self.places, self._is_sifted = formulation, places, is_sifted
        self.program = formulation.program.copy()
        day, program, island = formulation.day, self.program, formulation.day.grid.network.island
        penalty, most = day.penalties.shed[:, None], day.sheddable
        self.shed = program.columns("shed", (most > 0) & sheds[:, None], penalty, 0, most)
        total = np.array([day.grid.network.totals(row) for row in most])
        self.any_shed = program.columns(
            "any_shed", (total > 0) & ~sheds[:, None], penalty, 0, total
        )
        for rows, columns in (
            (formulation.balance[:, island], self.shed),
            (formulation.balance, self.any_shed),
        ):
            program.add(rows, 1.0, columns)
            program.add(formulation.capacity[:, None], 1.0, columns)
        is_priced = np.zeros((day.periods, len(day.grid.branches)), bool)
        is_priced.ravel()[pool.lines(places)] = day.soft
        self.overload = program.columns("overload", is_priced, day.penalties.overload, 0, np.inf)
        # The terms that set one bus's price apart from another's.
        self.at_buses: list[Weighted] = []
        self.limits, self.constraints = self._limits(pool), self._constraints(pool.constraints)

    def supply(self, x: Floats) -> Floats:
        """MW per period and bus."""
        supply = values(x, self.shed)
        for factor, columns, bus in self.formulation.supplies:
            np.add.at(supply.T, bus, (factor * values(x, columns)).T)
        return supply

    def _limits(self, pool: LimitPool) -> Ints:
        """(3), with one overload for all the limits of a branch in a period."""
        places = self.places
        terms = [(-1, self.overload.ravel()[pool.lines(places)])]
        rows = self.program.rows("limit", np.ones(len(places), bool), terms, upper=pool.rhs[places])
        period, sign = pool.known.period[places], pool.known.limits.sign[places]
        self._add_supply(Weighted(rows, period, sign, pool.flowgate[places], pool.ptdf))
        return rows

    def _constraints(self, given: ConstraintRows) -> Ints:
        """(13a)."""
        program, units = self.program, self.formulation.units
        excess = program.columns("excess", given.penalty < np.inf, given.penalty, 0, np.inf)
        every = np.ones(len(given.rhs), bool)
        rows = program.rows("constraint", every, [(-1, excess)], upper=given.rhs)
        for terms, quantity in ((given.output, units.output), (given.on, [(1.0, units.on)])):
            weights = terms.coefficient[:, None] * terms.weights[terms.entry]
            for factor, columns in quantity if len(weights) else ():
                factors = np.broadcast_to(factor, columns.shape)[terms.period]
                program.add(rows[terms.row, None], weights * factors, columns[terms.period])
        self._add_supply(given.supply._replace(row=rows[given.supply.row]))
        return rows

    def _add_supply(self, terms: Weighted) -> None:
        """Add terms in what is supplied at each bus to rows that have only an upper bound."""
        if not len(terms.row):
            return
        used, entry = np.unique(terms.entry, return_inverse=True)
        self.at_buses.append(terms := terms._replace(entry=entry, weights=terms.weights[used]))
        if self._is_sifted:
            self._add_any_shed(terms)
            return
        program, (rows, period, scale, _, weights) = self.program, terms
        for factor, columns, bus in self.formulation.supplies:
            factors = scale[:, None] * np.broadcast_to(factor, columns.shape)[period]
            entries, is_one = weights[:, bus][entry] * factors, columns[period] == ONE
            program.add(rows, (entries * is_one).sum(axis=1), np.full(len(rows), ONE))
            program.add(rows[:, None], entries, np.where(is_one, NONE, columns[period]))
        self.add_shed(terms)

    def add_shed(self, terms: Weighted) -> None:
        """Add terms in what is shed at each bus to rows that have only an upper bound."""
        sheds = (self.shed != NONE).any(axis=1)
        rows, period, scale, entry, weights = terms.take(sheds[terms.period])
        self.program.add(rows[:, None], scale[:, None] * weights[entry], self.shed[period])
        self._add_any_shed(terms)

    def _add_any_shed(self, terms: Weighted) -> None:
        day, (rows, period, scale, entry, weights) = self.formulation.day, terms
        has_load, island = day.sheddable.any(axis=0), day.grid.network.island
        for each in np.unique(island[has_load]):
            at_loads = weights[:, has_load & (island == each)]
            ends = np.column_stack([at_loads.min(axis=1), at_loads.max(axis=1)])[entry]
            self.program.add(rows, (scale[:, None] * ends).min(axis=1), self.any_shed[period, each])

    def add_output_bounds(self, pool: LimitPool, cuts: BoundCuts) -> None:
        """(16), wherever this model has the overload that the cut would need."""
        units, where = self.formulation.units, (pool.known.period[cuts.place], cuts.unit)
        overload = self.overload.ravel()[pool.lines(cuts.place)]
        terms = [
            (cuts.ptdf * np.broadcast_to(f, c.shape)[where], c[where]) for f, c in units.output
        ]
        terms += [(-cuts.bound, units.on[where]), (-1, overload)]
        is_valid = (overload != NONE) | (not self.formulation.day.soft)
        self.program.rows("output_bound", is_valid & (units.on[where] >= 0), terms)
