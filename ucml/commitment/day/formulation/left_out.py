"""The dense entries that a sifted `ReducedDay` leaves out, as `sift` asks for them."""

import numpy as np

from ucml.arrays import Bools, Floats, joined_fields
from ucml.commitment.day.constraint_rows import Terminals
from ucml.commitment.day.formulation.system import ReducedDay, Supply


class LeftOut:
    def __init__(self, reduced: ReducedDay) -> None:
        self._reduced, self._terms, parts = reduced, reduced.at_buses, []
        shedding = Supply(1.0, reduced.shed, np.arange(reduced.shed.shape[1]))
        for factor, columns, bus in (*reduced.formulation.supplies, shedding):
            period, k = where = np.nonzero(columns >= 0)
            weight = np.broadcast_to(factor, columns.shape)[where]
            parts.append((columns[where], period, bus[k], weight))
        self._terminals = Terminals(*joined_fields(parts))

    def of(self, free: Bools) -> list[np.ndarray]:
        own = Terminals._make(a[free[self._terminals.column]] for a in self._terminals)
        return joined_fields([own.entries(terms) for terms in self._terms])

    def times(self, x: Floats) -> Floats:
        supply, rows = self._reduced.supply(x), self._reduced.program.height
        return np.sum([terms.totals(supply, rows) for terms in self._terms], axis=0)

    def priced(self, duals: Floats) -> Floats:
        (column, period, bus, weight), periods = self._terminals, len(self._reduced.shed)
        price = np.sum([terms.prices(-duals, periods) for terms in self._terms], axis=0)
        paid = weight * price[period, bus]
        return np.bincount(column, paid, self._reduced.program.width).astype(float)
