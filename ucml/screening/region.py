"""The region: the UC relaxed to ``0 <= u <= 1``, as columns that inject power at buses.

It is (19) in docs/formulation.md.

``u`` projects out. Without a cost cut only each bus's range of injection matters; with one, a
column stands for a segment of a unit's convex cost envelope. An uncertain load is a column too,
and so is each end of a DC line.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.stand_ins import sized_for

# A limit is dropped if and only if the flow stays more than this below it over the region: (20).
TOLERANCE_MW = 1e-4


class Box(NamedTuple):
    """Columns between 0 and ``width``, grouped by island, each group summing to its demand."""

    width: Floats
    first: Ints  # each island's first column, and then the end
    demand: Floats


class Columns(NamedTuple):
    """Supplies that each inject between 0 and ``width`` MW at a bus."""

    bus: Ints
    width: Floats
    unit: Ints  # -1 for anything else, and where a bus's columns are merged
    price: Floats  # per MW, in the cost cut

    @classmethod
    def per_bus(cls, width: Floats, price: Floats | float = 0.0) -> "Columns":
        """A column at each bus whose width is not zero."""
        bus = np.flatnonzero(width)
        prices = np.broadcast_to(price, width.shape)[bus]
        return cls(bus, width[bus].astype(float), np.full(len(bus), -1), prices)

    def joined(self, other: "Columns") -> "Columns":
        return Columns._make(np.r_[pair] for pair in zip(self, other, strict=True))


@dataclass(frozen=True, eq=False)
class Region:
    """The columns, grouped by island, and the rows that they obey besides the line limits."""

    grid: Grid
    injection: Floats  # MW per bus with every column at zero
    bus: Ints  # this and the next three are as in `Columns`
    width: Floats
    unit: Ints
    price: Floats
    budget: float | None  # what the columns may cost in all; None without a cost cut
    dc_rows: Floats  # ``dc_rows @ x == dc_rhs`` ties the two ends of each DC line together
    dc_rhs: Floats
    max_overload: Floats | None = None  # MW per branch, if its limits may be passed; may be inf

    @classmethod
    def build(
        cls,
        grid: Grid,
        load: Floats,
        load_range: float | Floats = 0.0,
        cost_bound: float | None = None,
        commitment: Ints | None = None,
        merge: bool = True,
    ) -> "Region":
        """``load_range`` is a fraction of each load, or an array of MW either way per bus."""
        swing = load_range if isinstance(load_range, np.ndarray) else load_range * np.abs(load)
        swing = swing * grid.buses.in_service
        grid = sized_for(grid, np.abs(load) + swing)
        status = grid.checked_commitment(None) if commitment is None else commitment
        if cost_bound is None:
            low, high = output_range(grid, status)
            unit, budget = np.flatnonzero(high > low), None
            columns = Columns(grid.units.bus[unit], (high - low)[unit], unit, np.zeros(len(unit)))
        else:
            curves = curves_for(grid, status)
            low, budget = curves.mw[:, 0], cost_bound - curves.cost[:, 0].sum()
            columns = segment_columns(grid, curves)
        buses = len(grid.buses)
        injection = np.bincount(grid.units.bus, low, buses) - grid.withdrawal(load) - swing
        columns = columns.joined(Columns.per_bus(2 * swing))
        if merge and budget is None:
            columns = Columns.per_bus(np.bincount(columns.bus, columns.width, buses).astype(float))
        return cls.of(grid, injection, columns, budget)

    @classmethod
    def of(
        cls,
        grid: Grid,
        injection: Floats,
        columns: Columns,
        budget: float | None = None,
        transfer_price: Floats | None = None,
    ) -> "Region":
        """These columns, and one for each end of each DC line.

        The budget pays ``transfer_price`` per MW sent, by default the lines' own price.
        """
        lines, count = grid.dc_lines, len(grid.dc_lines)
        span, arrives = lines.p_max - lines.p_min, lines.efficiency
        price = lines.price if transfer_price is None else transfer_price
        # The sending end's column is what is not sent, and the other is what arrives above the
        # least. With every column at zero the two ends disagree, which `dc_rows` forbids.
        least_arrival = np.minimum(arrives * lines.p_min, arrives * lines.p_max)
        ends = np.r_[lines.from_bus, lines.to_bus]
        at_ends = np.r_[-lines.p_max, least_arrival - lines.loss]
        injection = injection + np.bincount(ends, at_ends, len(injection))
        dc_rows = np.c_[np.zeros((count, len(columns.bus))), np.diag(arrives), np.eye(count)]
        dc_rhs = arrives * lines.p_max - least_arrival
        width, prices = np.r_[span, np.abs(arrives) * span], np.r_[-price, np.zeros(count)]
        columns = columns.joined(Columns(ends, width, np.full(2 * count, -1), prices))
        if budget is not None:
            budget -= float(price @ lines.p_max)

        order = np.argsort(grid.network.island[columns.bus], kind="stable")
        order = order[columns.width[order] > 0]
        bus, width, unit, price = Columns._make(array[order] for array in columns)
        return cls(grid, injection, bus, width, unit, price, budget, dc_rows[:, order], dc_rhs)

    @cached_property
    def island(self) -> Ints:
        return self.grid.network.island[self.bus]

    @cached_property
    def shortfall(self) -> Floats:
        """Per island, MW that the units cannot supply (positive) or must spill (negative)."""
        return -self.grid.network.totals(self.injection) - self.box.demand

    @cached_property
    def box(self) -> Box:
        network = self.grid.network
        capacity = np.bincount(self.island, self.width, network.islands)
        demand = np.clip(-network.totals(self.injection), 0, capacity)
        return Box(self.width, np.searchsorted(self.island, np.arange(network.islands + 1)), demand)

    @cached_property
    def base_flow(self) -> Floats:
        """MW per branch with every column at zero."""
        return self.grid.network.flows(self.injection)

    def rhs(self, limits: Limits) -> Floats:
        """How much loading the columns add to each limit before they reach it."""
        return limits.rating - limits.loading(self.base_flow)

    def overload_of(self, limits: Limits) -> Floats | float:
        """By how much a point of the region may pass each limit."""
        return 0.0 if self.max_overload is None else self.max_overload[limits.branch]

    def fixed_rows(self) -> tuple[Floats, Floats]:
        """An equality per island, two inequalities per DC line, and last any cost cut."""
        balances = self.island == np.arange(self.grid.network.islands)[:, None]
        rows = np.vstack([balances, self.dc_rows, -self.dc_rows])
        rhs = np.r_[self.box.demand, self.dc_rhs, -self.dc_rhs]
        if self.budget is None:
            return rows, rhs
        # The allowance lets a bound that equals the optimum, up to rounding, leave it inside.
        budget = self.budget + 1e-9 * abs(self.budget)
        return np.vstack([rows, self.price / self.cost_scale]), np.r_[rhs, budget / self.cost_scale]

    @cached_property
    def cost_scale(self) -> float:
        """The cost cut is divided by this, so that its entries are about 1."""
        spent = np.abs(self.price) @ self.width
        return float(spent / self.width.sum()) if spent > 0 else 1.0


def segment_columns(grid: Grid, curves: CostCurves) -> Columns:
    """A column for each segment of each unit's convex curve."""
    unit, _ = where = np.nonzero(curves.widths)
    return Columns(grid.units.bus[unit], curves.widths[where], unit, curves.slopes[where])


def output_range(grid: Grid, status: Ints) -> tuple[Floats, Floats]:
    """Each unit's least and greatest output, given its status (1, 0, or -1 for free)."""
    units, status = grid.units, _obliged(grid, status)
    low = np.where(status == 1, units.p_min, np.minimum(units.p_min, 0)) * (status != 0)
    high = np.where(status == 1, units.p_max, np.maximum(units.p_max, 0)) * (status != 0)
    return low, high


def curves_for(grid: Grid, status: Ints) -> CostCurves:
    """Each unit's cost given its status: its curve if on, its envelope if free, nothing if off."""
    on, status = grid.cost_curves(), _obliged(grid, status)
    free = on.relaxed
    points = np.arange(max(on.mw.shape[1], free.mw.shape[1]))

    def choose(when_on: Floats, when_free: Floats) -> Floats:
        padded = [table.take(points, axis=1, mode="clip") for table in (when_on, when_free)]
        return np.where(status[:, None] == 1, *padded) * (status[:, None] != 0)

    return CostCurves(choose(on.mw, free.mw), choose(on.cost, free.cost))


def _obliged(grid: Grid, status: Ints) -> Ints:
    """A unit that must run is on, whoever leaves it free."""
    return np.where(grid.units.always_on & (status == -1), 1, status)
