"""What solving a day returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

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


class LimitPrices(NamedTuple):
    """The line limits that have a shadow price, in order of time."""

    period: Ints
    key: Ints  # as `Limits.keys`
    price: Floats  # what one more MW of rating would save, per hour


@dataclass(frozen=True, eq=False, repr=False)
class DaySolution:
    """A schedule whose flows were checked in every period, or the reason why there is none.

    ``status`` is ``"optimal"`` (within ``mip_gap``) or ``"feasible"`` (``gap`` bounds the loss)
    with a schedule, and ``"infeasible"``, ``"time_limit"`` or ``"unknown"`` without one.

    Attributes
    ----------
    cost, bound, gap : float
        No schedule costs less than ``bound``, and ``gap`` is ``(cost - bound) / abs(cost)``.
    dispatch, commitment : (periods, unit rows)
        MW, and 1 for on or 0 for off. Without a schedule these and the other arrays are None.
    reserve : (reserves, periods, unit rows)
        MW.
    flow, overload : (periods, branch rows)
        MW from -> to with nothing lost, and MW over the rating in the worst case.
    price, shed : (periods, bus rows)
        The cost of one more MWh with the statuses held, and the MW of load not served.
    shortfall : (reserves, periods)
        MW of reserve missing. Like ``shed`` and ``overload``, it is zero unless the day is soft.
    transfer : (periods, DC lines)
        MW sent.
    charge, discharge, level : (periods, storage units)
        MW, MW, and MWh at the end of the period.

    Examples
    --------
    >>> import ucml
    >>> solution = ucml.solve_day(ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv"))
    >>> list(solution.bus_frame().columns)
    ['period', 'bus', 'load_mw', 'shed_mw', 'price']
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
    out_of_range: bool = False  # the day is unlike those that the model learned from
    released: bool = False  # the statuses that fix_units held failed, and were freed
    reserve_price: Floats | None = None  # per MW and hour, (the day's reserves, periods)
    # What easing a bound by one would save, per hour unless it is a total: (constraints, periods).
    constraint_price: Floats | None = None
    limit_prices: LimitPrices | None = None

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
        """A row per period and branch.

        The columns are period, branch, from_bus, to_bus, flow_mw, limit_mw, and on a soft day
        overload_mw.
        """
        day, flows = self.day, [None] if self.flow is None else list(self.flow)
        parts = [flow_columns(grid, flow) for grid, flow in zip(day.grids, flows, strict=False)]
        for t, part in enumerate(parts if day.soft else []):
            part["overload_mw"] = 0 * part["flow_mw"] if self.overload is None else self.overload[t]
        return by_period(day.labels, parts)

    def bus_frame(self) -> "pd.DataFrame":
        """A row per period and bus: period, bus, load_mw, shed_mw, price."""
        load = None if self.price is None else self.day.load
        ids = self.day.grid.bus_ids
        return self._frame("bus", ids, load_mw=load, shed_mw=self.shed, price=self.price)

    def storage_frame(self) -> "pd.DataFrame":
        """A row per period and unit: period, storage, charge_mw, discharge_mw, level_mwh."""
        mw = {"charge_mw": self.charge, "discharge_mw": self.discharge}
        return self._frame("storage", self.day.storage.ids, **mw, level_mwh=self.level)

    def transfer_frame(self) -> "pd.DataFrame":
        """A row per period and DC line: period, dc_line, sent_mw."""
        return self._frame("dc_line", self.day.grid.dc_lines.ids, sent_mw=self.transfer)

    def _frame(self, what: str, ids: np.ndarray, **columns: Floats | None) -> "pd.DataFrame":
        given = {name: array for name, array in columns.items() if array is not None}
        if len(given) < len(columns):
            return by_period(self.day.labels, [{name: [] for name in (what, *columns)}])
        periods = range(self.day.periods)
        parts = [{what: ids} | {name: array[t] for name, array in given.items()} for t in periods]
        return by_period(self.day.labels, parts)

    def __repr__(self) -> str:
        outcome = self.reason or f"cost {self.cost:,.2f}, gap {self.gap:.1e}"
        broken = {
            "load shed": self.shed,
            "overloads": self.overload,
            "short reserve": self.shortfall,
        }
        outcome = "".join(f"{words}, " for words, mw in broken.items() if np.any(mw)) + outcome
        return f"DaySolution({self.day.grid.name}: {self.status}, {outcome}; {self.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
