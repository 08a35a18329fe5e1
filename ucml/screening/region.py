"""The region: the UC relaxed to ``0 <= u <= 1``, as columns that inject power at buses.

``u`` projects out. Without a cost cut only each bus's range of injection matters; with one, a
column stands for a segment of a unit's convex cost envelope. An uncertain load is a column too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits

# A limit is dropped if and only if the flow stays more than this below it over the region.
TOLERANCE_MW = 1e-4


class Box(NamedTuple):
    """Columns between 0 and ``width``, grouped by island, each group summing to its demand."""

    width: Floats
    first: Ints  # each island's first column, and then the end
    demand: Floats


@dataclass(frozen=True, eq=False)
class Region:
    grid: Grid
    injection: Floats  # MW per bus with every column at zero
    bus: Ints  # per column
    width: Floats
    unit: Ints  # per column; -1 for a load, or where a bus's columns are merged
    price: Floats  # cost per MW of each column; zero without a cost cut
    budget: float | None  # what the columns may cost in all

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
        status = grid.checked_commitment(None) if commitment is None else commitment
        if cost_bound is None:
            low, high = output_range(grid, status)
            unit = np.flatnonzero(high > low)
            width, price, budget = (high - low)[unit], np.zeros(len(unit)), None
        else:
            curves = curves_for(grid, status)
            low, budget = curves.mw[:, 0], cost_bound - curves.cost[:, 0].sum()
            unit, segment = np.nonzero(curves.widths)
            width, price = curves.widths[unit, segment], curves.slopes[unit, segment]
        swing = load_range if isinstance(load_range, np.ndarray) else load_range * np.abs(load)
        swing = swing * grid.buses.in_service
        buses = len(grid.buses)
        injection = np.bincount(grid.units.bus, low, buses) - grid.withdrawal(load) - swing

        uncertain = np.flatnonzero(swing)
        bus, width = np.r_[grid.units.bus[unit], uncertain], np.r_[width, 2 * swing[uncertain]]
        unit, price = np.r_[unit, np.full(len(uncertain), -1)], np.r_[price, 0 * swing[uncertain]]
        if merge and budget is None:
            per_bus = np.bincount(bus, width, buses)
            bus = np.flatnonzero(per_bus)
            width, unit, price = (
                per_bus[bus].astype(float),
                np.full(len(bus), -1),
                np.zeros(len(bus)),
            )
        order = np.argsort(grid.network.island[bus], kind="stable")
        return cls(grid, injection, bus[order], width[order], unit[order], price[order], budget)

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
        """How much loading the columns may add to each limit."""
        return limits.rating - limits.loading(self.base_flow)

    def fixed_rows(self) -> tuple[Floats, Floats]:
        """An equality per island and, last, the cost cut if there is one, scaled to about 1."""
        rows = (self.island == np.arange(self.grid.network.islands)[:, None]).astype(float)
        if self.budget is None:
            return rows, self.box.demand
        # The allowance lets a bound that equals the optimum, up to rounding, leave it inside.
        budget = self.budget + 1e-9 * abs(self.budget)
        scale = self.cost_scale
        return np.vstack([rows, self.price / scale]), np.r_[self.box.demand, budget / scale]

    @cached_property
    def cost_scale(self) -> float:
        spent = np.abs(self.price) @ self.width
        return float(spent / self.width.sum()) if spent > 0 else 1.0


def output_range(grid: Grid, status: Ints) -> tuple[Floats, Floats]:
    """Each unit's least and greatest output, given its status (1, 0, or -1 for free)."""
    units = grid.units
    low = np.where(status == 1, units.p_min, np.minimum(units.p_min, 0)) * (status != 0)
    high = np.where(status == 1, units.p_max, np.maximum(units.p_max, 0)) * (status != 0)
    return low, high


def curves_for(grid: Grid, status: Ints) -> CostCurves:
    """Each unit's cost given its status: its curve if on, its envelope if free, nothing if off."""
    on = grid.cost_curves()
    free = on.relaxed
    points = np.arange(max(on.mw.shape[1], free.mw.shape[1]))

    def choose(when_on: Floats, when_free: Floats) -> Floats:
        padded = [table.take(points, axis=1, mode="clip") for table in (when_on, when_free)]
        return np.where(status[:, None] == 1, *padded) * (status[:, None] != 0)

    return CostCurves(choose(on.mw, free.mw), choose(on.cost, free.cost))
