"""Storage units, with the fields of UnitCommitment.jl's format."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.tables import Table


@dataclass(frozen=True, eq=False)
class Storage(Table):
    """After ``initial_level``, columns are shaped (periods, storage units).

    With ``h`` hours in a period, the level at its end is ``(1 - loss) * the level before
    + h * (charge_efficiency * charge - discharge / discharge_efficiency)``.
    """

    ids: np.ndarray
    bus: Ints  # position in Buses
    initial_level: Floats  # MWh before the first period
    min_level: Floats  # MWh at the end of the period; a target for the day is in the last row
    max_level: Floats
    min_charge: Floats  # MW while charging; the unit may also not charge at all
    max_charge: Floats
    min_discharge: Floats
    max_discharge: Floats
    charge_cost: Floats  # per MW and period
    discharge_cost: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    loss: Floats  # the part of the level that is lost in the period
    simultaneous: Bools  # whether it may charge and discharge in the same period

    @classmethod
    def none(cls) -> Self:
        empty: list[Any] = [[]] * 3 + [np.zeros((1, 0))] * (len(fields(cls)) - 3)
        return cls(*empty)

    def during(self, periods: slice) -> Self:
        """These periods alone. The initial level stays as it is."""
        if not len(self):
            return self
        return replace(self, **{f.name: getattr(self, f.name)[periods] for f in fields(self)[3:]})

    def reachable_levels(self, hours: float) -> tuple[Floats, Floats]:
        """The range of levels, by period, from which every later bound stays within reach."""
        floor, ceiling = self.min_level.copy(), self.max_level.copy()
        gained = hours * self.charge_efficiency * self.max_charge
        spent = hours * self.max_discharge / self.discharge_efficiency
        kept = np.maximum(1 - self.loss, 1e-9)
        for t in range(len(floor) - 1, 0, -1):
            floor[t - 1] = np.maximum(floor[t - 1], (floor[t] - gained[t]) / kept[t])
            ceiling[t - 1] = np.minimum(ceiling[t - 1], (ceiling[t] + spent[t]) / kept[t])
        return floor, ceiling
