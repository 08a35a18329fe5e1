"""The rules that tie a unit's periods together: ramps, minimum times, starts and stops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.tables import Table, optional

# A unit that nothing ties from one period to the next.
NO_RULES: Mapping[str, Any] = {
    "kind": "thermal",
    "ramp_up": np.inf,
    "ramp_down": np.inf,
    "startup_limit": np.inf,
    "shutdown_limit": np.inf,
    "min_up": 1,
    "min_down": 1,
    "initial_periods": 0,
    "initial_mw": np.nan,
    "shutdown_cost": 0.0,
    "startup_delays": [1],
    "startup_costs": [0.0],
    "shutdown_reach": np.inf,
}


@dataclass(frozen=True, eq=False)
class Rules(Table):
    """An entry per unit row. Times are in periods."""

    kind: np.ndarray  # "thermal", or always on: "profiled", "price-sensitive load" or "virtual"
    ramp_up: Floats  # MW between two periods on, reserve included
    ramp_down: Floats
    startup_limit: Floats  # MW in the first period on, reserve included
    shutdown_limit: Floats  # MW in the last period on
    min_up: Ints
    min_down: Ints
    initial_periods: Ints  # on (positive) or off (negative) before the day; 0 if unknown
    initial_mw: Floats  # NaN if unknown
    shutdown_cost: Floats
    startup_delays: Ints  # (units, steps), increasing; a short list repeats its last entry
    startup_costs: Floats  # (units, steps): the cost of a start after that long off
    # MW in the last period on, reserve included. It is never below the shut-down limit.
    shutdown_reach: Floats = optional(np.inf)  # noqa: RUF009

    @classmethod
    def of(cls, units: Sequence[Mapping[str, Any]]) -> Self:
        """Build from the fields in which each unit differs from `NO_RULES`."""
        columns = {f.name: [u.get(f.name, NO_RULES[f.name]) for u in units] for f in fields(cls)}
        steps = max(map(len, columns["startup_costs"]))
        for name in ("startup_delays", "startup_costs"):
            columns[name] = [[*row, *[row[-1]] * (steps - len(row))] for row in columns[name]]
        return cls(**{name: np.array(column) for name, column in columns.items()})

    def startup_cost(self, units: Ints, periods_off: Ints | Floats) -> Floats:
        """The cost of a start of each of these units after so long off."""
        passed = (self.startup_delays[units, 1:] <= periods_off[:, None]).sum(axis=1)
        return self.startup_costs[units, passed]

    def without(self, *names: str) -> Self:
        return replace(self, **{name: np.full(len(self), NO_RULES[name]) for name in names})
