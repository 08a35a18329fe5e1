"""(2): each island's supply meets its load."""

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.lagrangian.rows import SUPPLY, Rows, Standing, Terms
from ucml.instance.day import Day


class Balance(Standing):
    def __init__(self, day: Day) -> None:
        network = day.grid.network
        super().__init__("energy", (day.periods, network.islands))
        self.demand = np.array([network.totals(row) for row in day.withdrawal])
        self._islands = np.arange(network.islands)
        self._buses = (network.island == self._islands[:, None]).astype(float)

    def rows(self, keys: Ints) -> Rows:
        supply = Terms(SUPPLY, self.row, self.period, -1.0, self._islands, self._buses)
        return Rows(self.period.ravel(), -self.demand.ravel(), [supply], is_equality=True)
