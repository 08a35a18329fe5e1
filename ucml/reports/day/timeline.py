"""What the page shows of a schedule, period by period. It is far smaller than the schedule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day_schedule import or_zeros
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.market.payments import payments, settlement
from ucml.commitment.market.shadow_prices import binding_limits
from ucml.commitment.schedule_cost import broken_constraints, cost_parts
from ucml.instance.day import Day

TOLERANCE_MW = 1e-3
SETTLED = ("mwh", "energy_revenue", "reserve_revenue", "cost", "make_whole", "co2_t")


class Timeline(NamedTuple):
    """The first axis is the period, unless a field says otherwise."""

    labels: np.ndarray
    load: Floats  # MW
    on: Bools  # per unit
    dispatch: np.ndarray  # MW per unit, in single precision
    curtailed: Floats  # MW that profiled units could have added
    charge: Floats  # MW of all storage units
    discharge: Floats
    level: Floats  # MWh
    shed: Floats  # MW
    shed_bus: Ints  # where most is shed
    shortfall: Floats  # MW per reserve
    price: Floats  # the lowest, the load-weighted mean and the highest; NaN if there are none
    spill: Floats  # MW
    overload: Floats  # MW on all branches
    constraint_excess: Floats  # per constraint
    reserve_price: Floats  # per reserve; like the next, NaN if it is not known
    constraint_price: Floats
    costs: Floats  # per part
    payments: Floats  # the fields of `Payments`
    settlement: Floats  # (days, the columns in SETTLED, units and storage units)
    out_period: Ints  # for each branch in each period in which it is out
    out_branch: Ints
    skipped_outages: Ints  # the branches whose loss would split the grid in some period
    limit_period: Ints  # for each limit in each period in which it binds
    limit_branch: Ints
    limit_outage: Ints  # -1 with nothing lost
    limit_rating: Floats
    limit_excess: Floats  # MW over the rating
    limit_price: Floats

    def settled(self, column: str) -> Floats:
        """Per unit and storage unit, over all days."""
        return self.settlement[:, SETTLED.index(column)].sum(axis=0)


def timeline_of(solution: DaySolution) -> Timeline:
    """The solution must have a schedule."""
    day, dispatch = solution.day, solution.dispatch
    assert dispatch is not None and solution.commitment is not None and solution.flow is not None
    load = day.grid.withdrawal(day.load)
    shed, settled = or_zeros(solution, "shed"), settlement(solution)
    settled.setdefault("co2_t", np.full(len(settled["mwh"]), np.nan))
    is_out = np.zeros((0, 0), bool) if day.branch_out is None else day.branch_out

    def by_period(prices: Floats | None, count: int) -> Floats:
        return np.full((day.periods, count), np.nan) if prices is None else prices.T

    unused = (day.p_max * solution.commitment - dispatch)[:, day.rules.kind == "profiled"]
    binding, shadow_price = binding_limits(solution)
    return Timeline(
        np.array(day.labels),
        load.sum(axis=1),
        solution.commitment > 0,
        dispatch.astype(np.float32),
        unused.sum(axis=1),
        or_zeros(solution, "charge").sum(axis=1),
        or_zeros(solution, "discharge").sum(axis=1),
        or_zeros(solution, "level").sum(axis=1),
        shed.sum(axis=1),
        shed.argmax(axis=1),
        or_zeros(solution, "shortfall").T,
        _price_range(solution.price, load, day.grid.buses.in_service),
        or_zeros(solution, "spill").sum(axis=1),
        or_zeros(solution, "overload").sum(axis=1),
        broken_constraints(day, solution).T,
        by_period(solution.reserve_price, len(day.reserves)),
        by_period(solution.constraint_price, len(day.constraints)),
        cost_parts(day, solution),
        np.column_stack(payments(solution)),
        np.array([[settled[name] for name in SETTLED]]),
        np.nonzero(is_out)[0],
        np.nonzero(is_out)[1],
        skipped_outages(day),
        binding.period,
        binding.limits.branch,
        binding.limits.outage,
        binding.limits.rating,
        binding.excess(solution.flow),
        shadow_price,
    )


def skipped_outages(day: Day) -> Ints:
    """A branch that is out for a time may leave others as the only way to a bus."""
    return np.unique(np.concatenate([grid.skipped_outages for _, grid in day.topologies]))


def joined(parts: Sequence[Timeline]) -> Timeline:
    """One after another."""
    starts = np.cumsum([0, *(len(part.labels) for part in parts[:-1])])
    moved = [
        part._replace(limit_period=part.limit_period + start, out_period=part.out_period + start)
        for part, start in zip(parts, starts, strict=True)
    ]
    return Timeline(*(np.concatenate(column) for column in zip(*moved, strict=True)))


def _price_range(price: Floats | None, load: Floats, in_service: Bools) -> Floats:
    figures = np.full((len(load), 3), np.nan)
    for t, row in enumerate([] if price is None else price):
        if (known := in_service & np.isfinite(row)).any():
            weights = load[t, known].clip(min=0)
            mean = np.average(row[known], weights=weights if weights.any() else None)
            figures[t] = row[known].min(), mean, row[known].max()
    return figures
