"""What screening returns."""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ucml.arrays import Bools
from ucml.formats.result_columns import html_summary, limit_columns
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits

if TYPE_CHECKING:
    import pandas as pd


class Stage(NamedTuple):
    name: str
    removed: int  # limits
    lp_count: int
    seconds: float


class Stages:
    """The log that a method keeps as it goes."""

    def __init__(self, limit_count: int) -> None:
        self.done: list[Stage] = []
        self._left = limit_count
        self._since = time.perf_counter()

    def close(self, name: str, left: int, lp_count: int) -> None:
        now = time.perf_counter()
        self.done.append(Stage(name, self._left - left, lp_count, now - self._since))
        self._left, self._since = left, now


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """The limits that a unit commitment has to keep.

    ``guarantee`` is ``"exact"`` if the reduced UC has the same feasible set as the full one, and
    ``"conditional"`` if that rests on a cost bound or on fixed statuses.
    """

    grid: Grid
    limits: Limits
    method: str
    guarantee: Literal["exact", "conditional"]
    stages: tuple[Stage, ...]
    out_of_range: bool = False  # a Screener met a load unlike those it was trained on
    infeasible: str = ""  # in a batch: why this load has no dispatch, if that came to light

    @cached_property
    def keep_upper(self) -> Bools:
        """Per branch row: whether the limit on from -> to flow, with nothing lost, is kept."""
        return self._side(1.0)

    @cached_property
    def keep_lower(self) -> Bools:
        return self._side(-1.0)

    @property
    def kept(self) -> int:
        """How many limits are kept, those after outages included."""
        return self.limits.size

    @property
    def removed(self) -> int:
        return self.grid.limit_count - self.kept

    @property
    def lp_count(self) -> int:
        return sum(stage.lp_count for stage in self.stages)

    @property
    def seconds(self) -> float:
        return sum(stage.seconds for stage in self.stages)

    @property
    def skipped_outages(self) -> list[Any]:
        """The requested outages that would split the grid, by branch row or name."""
        return list(self.grid.branch_ids[self.grid.skipped_outages].tolist())

    def to_frame(self) -> "pd.DataFrame":
        """A row per kept limit: branch, from_bus, to_bus, side, limit_mw and any outage."""
        import pandas as pd

        return pd.DataFrame(limit_columns(self.grid, self.limits))

    def _side(self, sign: float) -> Bools:
        keep = np.zeros(len(self.grid.branches), dtype=bool)
        keep[self.limits.branch[(self.limits.sign == sign) & (self.limits.outage < 0)]] = True
        return keep

    def __repr__(self) -> str:
        if self.infeasible:
            return f"Screening({self.infeasible})"
        return (
            f"Screening({self.grid.name}: {self.kept:,} of {self.grid.limit_count:,} limits kept, "
            f"{self.guarantee}; {self.method}, {self.lp_count:,} LPs, {self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
