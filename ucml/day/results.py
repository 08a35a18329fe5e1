"""What screening and solving a day return."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.solution import Status
from ucml.day.model import Day
from ucml.formats.result_columns import flow_columns, html_summary, limit_columns, unit_columns
from ucml.screening.result import Screening

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DayScreening:
    """The limits that each period has to keep. Dropping the others changes no schedule."""

    day: Day
    periods: tuple[Screening, ...]
    lp_count: int
    seconds: float
    guarantee: Literal["exact"] = "exact"

    @property
    def kept(self) -> int:
        """How many limits are kept, over all periods and outages."""
        return sum(period.kept for period in self.periods)

    @property
    def removed(self) -> int:
        return self.day.limit_count - self.kept

    @property
    def skipped_outages(self) -> list[Any]:
        """The requested outages that would split the grid, by branch row or name."""
        return self.periods[0].skipped_outages

    def to_frame(self) -> "pd.DataFrame":
        """A row per kept limit: period, branch, from_bus, to_bus, side, limit_mw, any outage."""
        return _stacked(self.day, [limit_columns(self.day.grid, p.limits) for p in self.periods])

    def __repr__(self) -> str:
        return (
            f"DayScreening({self.day.grid.name}: {self.kept:,} of {self.day.limit_count:,} limits "
            f"kept over {self.day.periods} periods, {self.guarantee}; {self.lp_count:,} LPs, "
            f"{self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())


@dataclass(frozen=True, eq=False, repr=False)
class DaySolution:
    """A schedule whose flows were checked in every period, or the reason why there is none.

    ``status`` is ``"optimal"`` (within ``mip_gap``) or ``"feasible"`` (``gap`` bounds the loss)
    with a schedule, and ``"infeasible"``, ``"time_limit"`` or ``"unknown"`` without one.
    """

    day: Day
    status: Status
    seconds: float
    cost: float = math.nan  # production, starts and stops, less price-sensitive loads' revenue
    gap: float = math.nan  # (cost - proven lower bound) / |cost|
    dispatch: Floats | None = None  # MW, (periods, unit rows)
    commitment: Ints | None = None  # 1 on, 0 off, (periods, unit rows)
    reserve: Floats | None = None  # MW, (the day's reserves, periods, unit rows)
    flow: Floats | None = None  # MW from -> to, (periods, branch rows)
    reason: str = ""  # why there is no schedule
    limits_used: int = 0  # in the last model, over all periods
    mip_count: int = 0  # how often the whole MILP was solved

    @property
    def guarantee(self) -> str | None:
        """``"optimal"``, ``"feasible"``, or None without a schedule."""
        return self.status if self.dispatch is not None else None

    def to_frame(self) -> "pd.DataFrame":
        """A row per period and unit: period, unit, bus, on, dispatch_mw, reserve_mw."""
        grid = self.day.grid
        if self.commitment is None or self.dispatch is None or self.reserve is None:
            return _stacked(self.day, [{**unit_columns(grid, None, None), "reserve_mw": []}])
        periods = zip(self.commitment, self.dispatch, self.reserve.sum(axis=0), strict=True)
        parts = [{**unit_columns(grid, on, mw), "reserve_mw": held} for on, mw, held in periods]
        return _stacked(self.day, parts)

    def flow_frame(self) -> "pd.DataFrame":
        """A row per period and branch: period, branch, from_bus, to_bus, flow_mw, limit_mw."""
        flows: Any = [None] if self.flow is None else self.flow
        return _stacked(self.day, [flow_columns(self.day.grid, flow) for flow in flows])

    def __repr__(self) -> str:
        outcome = self.reason or f"cost {self.cost:,.2f}, gap {self.gap:.1e}"
        return f"DaySolution({self.day.grid.name}: {self.status}, {outcome}; {self.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())


def _stacked(day: Day, parts: list[dict[str, Any]]) -> "pd.DataFrame":
    """Each period's columns under those of the one before."""
    import pandas as pd

    sizes = [len(next(iter(part.values()))) for part in parts]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pd.DataFrame({"period": np.repeat(day.labels[: len(parts)], sizes), **columns})
