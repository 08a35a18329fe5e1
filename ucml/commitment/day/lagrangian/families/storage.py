"""(12): a storage unit's level follows from its charge and discharge."""

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.lagrangian.columns import FixedColumns
from ucml.commitment.day.lagrangian.rows import Rows, Standing
from ucml.instance.day import Day


class StorageLevels(Standing):
    def __init__(self, day: Day, fixed: FixedColumns) -> None:
        super().__init__("storage", (day.periods, len(day.storage)))
        self._day, self._fixed = day, fixed

    def rows(self, keys: Ints) -> Rows:
        storage, hours, fixed, row = self._day.storage, self._day.hours, self._fixed, self.row
        kept, loss = np.zeros(self.shape), np.broadcast_to(storage.loss, self.shape)
        kept[0] = (1 - loss[0]) * storage.initial_level
        entries: list[tuple] = [
            (1.0, row, fixed.level),
            (loss[1:] - 1, row[1:], fixed.level[:-1]),
            (-hours * storage.charge_efficiency, row, fixed.charge),
            (hours / storage.discharge_efficiency, row, fixed.discharge),
        ]
        return Rows(self.period.ravel(), kept.ravel(), (), entries, is_equality=True)
