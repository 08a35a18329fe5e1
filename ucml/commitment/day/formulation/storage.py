"""Storage units. Arrays are shaped (periods, storage units)."""

import numpy as np

from ucml.instance.day import Day
from ucml.solver.program import Program, shifted


class StorageRows:
    """A binary says whether a unit charges, or discharges, wherever a rule depends on that."""

    def __init__(self, program: Program, day: Day) -> None:
        storage, hours = day.storage, day.step_minutes / 60
        every, add = np.ones((day.periods, len(storage)), bool), program.columns
        self.charge = add("charge", every, storage.charge_cost, 0, storage.max_charge)
        self.discharge = add("discharge", every, storage.discharge_cost, 0, storage.max_discharge)
        self.level = add("level", every, 0, storage.min_level, storage.max_level)
        kept = np.zeros(every.shape)
        kept[0] = (1 - storage.loss[0]) * storage.initial_level
        terms = [
            (1, self.level),
            (storage.loss - 1, shifted(self.level, 1)),
            (-hours * storage.charge_efficiency, self.charge),
            (hours / storage.discharge_efficiency, self.discharge),
        ]
        program.rows("level", every, terms, kept, kept)  # (12)
        self.modes = []
        for name, mw, least, most in (
            ("charging", self.charge, storage.min_charge, storage.max_charge),
            ("discharging", self.discharge, storage.min_discharge, storage.max_discharge),
        ):
            needed = every & (~storage.simultaneous | (least > 0))
            self.modes.append(mode := add(name, needed, 0, 0, 1, integer=True))
            program.rows(f"most_{name}", needed, [(1, mw), (-most, mode)])  # (13)
            program.rows(f"least_{name}", needed & (least > 0), [(least, mode), (-1, mw)])
        program.rows(
            "one_way", every & ~storage.simultaneous, [(1, m) for m in self.modes], upper=1
        )
