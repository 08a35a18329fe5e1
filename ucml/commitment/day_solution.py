"""What solving a day returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ucml.arrays import Floats, Ints
from ucml.commitment.solution import Status
from ucml.formats.result_columns import (
    by_period,
    flow_columns,
    html_summary,
    unit_columns,
)
from ucml.instance.day import Day

if TYPE_CHECKING:
    import pandas as pd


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
    bound: float = -math.inf  # proven: no schedule costs less
    shed: Floats | None = None  # MW of load not served, (periods, bus rows)
    overload: Floats | None = None  # MW over a rating in the worst case, (periods, branch rows)
    shortfall: Floats | None = None  # MW of reserve missing, (the day's reserves, periods)
    price: Floats | None = None  # per MWh with the statuses held, (periods, bus rows)
    transfer: Floats | None = None  # MW sent, (periods, DC lines)
    charge: Floats | None = None  # MW, (periods, storage units)
    discharge: Floats | None = None
    level: Floats | None = None  # MWh at the end of each period, (periods, storage units)

    @property
    def guarantee(self) -> str | None:
        """``"optimal"``, ``"feasible"``, or None without a schedule."""
        return self.status if self.dispatch is not None else None

    def to_frame(self) -> "pd.DataFrame":
        """A row per period and unit: period, unit, bus, on, dispatch_mw, reserve_mw."""
        grid = self.day.grid
        if self.commitment is None or self.dispatch is None or self.reserve is None:
            return by_period(
                self.day.labels, [{**unit_columns(grid, None, None), "reserve_mw": []}]
            )
        periods = zip(self.commitment, self.dispatch, self.reserve.sum(axis=0), strict=True)
        parts = [{**unit_columns(grid, on, mw), "reserve_mw": held} for on, mw, held in periods]
        return by_period(self.day.labels, parts)

    def flow_frame(self) -> "pd.DataFrame":
        """A row per period and branch: period, branch, from_bus, to_bus, flow_mw, limit_mw."""
        flows: Any = [None] if self.flow is None else self.flow
        return by_period(self.day.labels, [flow_columns(self.day.grid, flow) for flow in flows])

    def __repr__(self) -> str:
        outcome = self.reason or f"cost {self.cost:,.2f}, gap {self.gap:.1e}"
        return f"DaySolution({self.day.grid.name}: {self.status}, {outcome}; {self.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
