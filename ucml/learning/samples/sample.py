"""One problem with its solution."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Floats
from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.solution import Solution
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.learning.samples.limit_names import limit_frame


class _Sample(Mapping[str, Any]):
    """It is a mapping of arrays too, which torch's DataLoader stacks into a dict of tensors."""

    name: str
    drawn: bool
    solution: Any

    @abstractmethod
    def _inputs(self) -> dict[str, np.ndarray]: ...

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        labels = ("commitment", "dispatch", "price", "cost", "bound")
        arrays = self._inputs() | {name: getattr(self.solution, name) for name in labels}
        # Copies, since torch takes no array that is read-only.
        copies = {name: np.array(array) for name, array in arrays.items() if array is not None}
        return {"name": self.name, "drawn": self.drawn, **copies}

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __repr__(self) -> str:
        return f"Sample({self.name}: {self.solution.status}, cost {self.solution.cost:,.2f})"


@dataclass(frozen=True, eq=False, repr=False)
class DaySample(_Sample):
    name: str
    split: str
    drawn: bool
    day: Day
    solution: DaySolution

    @property
    def problem(self) -> Day:
        return self.day

    @property
    def grid(self) -> Grid:
        return self.day.grid

    @property
    def load(self) -> Floats:
        return self.day.load

    @property
    def limit_prices(self) -> LimitPrices | None:
        return self.solution.limit_prices

    @property
    def limits(self) -> pd.DataFrame | None:
        """Those with a shadow price: period, branch, outage, side, shadow_price."""
        if (found := self.limit_prices) is None:
            return None
        frame = limit_frame(self.grid, found.key).assign(shadow_price=found.price)
        frame.insert(0, "period", np.array(self.day.labels)[found.period])
        return frame

    def _inputs(self) -> dict[str, np.ndarray]:
        day, none_out = self.day, np.zeros((self.day.periods, len(self.grid.branches)), bool)
        return {
            "load": day.load,
            "p_min": day.p_min,
            "p_max": day.p_max,
            "cost_at_p_min": day.curve_cost[..., 0],
            "cost_at_p_max": day.curve_cost[..., -1],
            "status": day.status,
            "initial_periods": day.rules.initial_periods,
            "branch_out": none_out if day.branch_out is None else day.branch_out,
        }


@dataclass(frozen=True, eq=False, repr=False)
class PeriodSample(_Sample):
    name: str
    split: str
    drawn: bool
    grid: Grid
    load: Floats
    solution: Solution
    limit_prices: LimitPrices | None  # all in period 0

    @property
    def problem(self) -> Floats:
        return self.load

    @property
    def limits(self) -> pd.DataFrame | None:
        """Those with a shadow price: branch, outage, side, shadow_price."""
        if (found := self.limit_prices) is None:
            return None
        return limit_frame(self.grid, found.key).assign(shadow_price=found.price)

    def _inputs(self) -> dict[str, np.ndarray]:
        return {"load": self.load}


Sample = DaySample | PeriodSample
