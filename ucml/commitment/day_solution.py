"""What solving a day returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ucml.commitment import day_tables
from ucml.commitment.day_schedule import DaySchedule
from ucml.commitment.market.shadow_prices import constraint_table
from ucml.commitment.schedule_cost import broken_constraints
from ucml.formats.result_columns import frame_of, html_summary

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DaySolution(DaySchedule):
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
    spill : (periods, bus rows), or None
        MW that nothing could take. Only a result of `ucml.redispatch` has it.
    shortfall : (reserves, periods)
        MW of reserve missing. Like ``shed`` and ``overload``, it is zero unless the day is soft.
    transfer : (periods, DC lines)
        MW sent.
    charge, discharge, level : (periods, storage units)
        MW, MW, and MWh at the end of the period.
    reserve_price, constraint_price : (reserves or constraints, periods)
        What easing each by one would save; see `constraint_frame`.

    Examples
    --------
    >>> import ucml
    >>> solution = ucml.solve_day(ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv"))
    >>> list(solution.bus_frame().columns)
    ['period', 'bus', 'load_mw', 'shed_mw', 'price', 'energy_price', 'congestion_price']
    """

    @property
    def guarantee(self) -> str | None:
        """``"optimal"``, ``"feasible"``, or None without a schedule."""
        return self.status if self.dispatch is not None else None

    def to_frame(self) -> "pd.DataFrame":
        """A row per period and unit: period, unit, bus, on, dispatch_mw, reserve_mw.

        That reserve is upward. If the day has any downward, reserve_down_mw comes last.
        """
        return frame_of(day_tables.units(self))

    def flow_frame(self) -> "pd.DataFrame":
        """A row per period and branch.

        The columns are period, branch, from_bus, to_bus, flow_mw, limit_mw, and on a soft day
        overload_mw. With contingencies, worst_flow_mw is the largest flow after any one outage,
        worst_outage that outage, if one adds to the flow, and emergency_limit_mw the rating then.
        If branches are out for a time, in_service comes last.
        """
        return frame_of(day_tables.branches(self))

    def bus_frame(self) -> "pd.DataFrame":
        """A row per period and bus: period, bus, load_mw, shed_mw, price and the price's parts.

        energy_price is the load-weighted mean price of the island that the bus is in during that
        period, and congestion_price is the rest. A real-time dispatch has spill_mw last.
        """
        return frame_of(day_tables.buses(self))

    def constraint_frame(self) -> "pd.DataFrame":
        """A row per period for each line limit that binds, each reserve and each constraint.

        Returns
        -------
        DataFrame
            ``kind`` ("line", "reserve" or "constraint"), ``name``, ``outage``, ``period``,
            ``value``, ``limit``, ``shadow_price`` and ``side`` ("upper", "lower" or "both"). A
            line's value and limit are MW in the limited direction, which is from -> to on the
            upper side. The shadow price is what easing the limit by one would save per hour, with
            the statuses held. A total has one row, in its last period, with a price for all.

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> capped = day.with_constraint("fuel", output={1: 1}, upper=500, total=True)
        >>> row = ucml.solve_day(capped).constraint_frame().iloc[-1]
        >>> print(row["name"], round(row.value), row.side, row.shadow_price > 0)
        fuel 500 upper True
        """
        return frame_of(constraint_table(self))

    def settlement_frame(self) -> "pd.DataFrame":
        """A row per unit and then per storage unit, over all periods, at its bus's prices.

        Returns
        -------
        DataFrame
            ``unit``, ``mwh``, ``revenue``, ``cost`` with starts and stops, and ``make_whole``,
            which is the cost that the revenue leaves uncovered. Then the revenue's parts
            ``energy_revenue`` and ``reserve_revenue``, the unit's ``kind``, and ``co2_t`` if the
            day has emission rates.

        Examples
        --------
        >>> import ucml
        >>> solution = ucml.solve_day(ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv"))
        >>> round(solution.settlement_frame().cost.sum() - solution.cost)
        0
        """
        return frame_of(day_tables.settlement(self))

    def cost_frame(self) -> "pd.DataFrame":
        """A row per period, with the cost in its parts.

        The columns are period, production, startup, shutdown, storage, dc_lines, the penalties
        shed, spill, overload, shortfall and constraints, and their total.
        """
        return frame_of(day_tables.costs(self))

    def storage_frame(self) -> "pd.DataFrame":
        """A row per period and unit: period, storage, charge_mw, discharge_mw, level_mwh."""
        return frame_of(day_tables.storage(self))

    def transfer_frame(self) -> "pd.DataFrame":
        """A row per period and DC line: period, dc_line, sent_mw."""
        return frame_of(day_tables.dc_lines(self))

    def __repr__(self) -> str:
        outcome = self.reason or f"cost {self.cost:,.2f}, gap {self.gap:.1e}"
        broken = {
            "load shed": self.shed,
            "power spilled": self.spill,
            "overloads": self.overload,
            "short reserve": self.shortfall,
            "constraints broken": self.dispatch is not None and broken_constraints(self.day, self),
        }
        outcome = "".join(f"{words}, " for words, mw in broken.items() if np.any(mw)) + outcome
        return f"DaySolution({self.day.grid.name}: {self.status}, {outcome}; {self.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
