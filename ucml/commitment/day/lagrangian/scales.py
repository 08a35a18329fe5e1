"""A day's usual price and cost, to which tolerances are relative, and the most that it can cost."""

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day.lagrangian.base import Base

_LEAST_PRICE = 0.1  # of the units' median cost: the usual price where power is mostly free


def merit_order(base: Base) -> tuple[Floats, float]:
    """A first price per period from the units' mean costs, and about what the day costs."""
    day, demand = base.day, base.balance.demand
    size = day.output_range()[1].clip(min=0)
    mean = np.divide(day.curve_cost[..., -1], size, out=np.zeros(size.shape), where=size > 0)
    order = np.argsort(mean, axis=1)
    size, mean = np.take_along_axis(size, order, 1), np.take_along_axis(mean, order, 1)
    needed = (size.cumsum(axis=1) < demand.sum(axis=1)[:, None]).sum(axis=1)
    prices = mean[np.arange(day.periods), needed.clip(max=size.shape[1] - 1)]
    usual = np.abs(mean[mean != 0]) if mean.any() else np.ones(1)
    scale = max(np.abs(prices).mean(), _LEAST_PRICE * float(np.median(usual)))
    return prices, scale * max(np.abs(demand).sum(), 1e-9)


def cost_ceiling(base: Base) -> float:
    """The most that any schedule can cost, apart from overloads and broken constraints."""
    day, (cost, lower, upper) = base.day, base.fixed.columns
    switching = day.rules.startup_costs.max(axis=1) + day.rules.shutdown_cost
    most = day.curve_cost.max(axis=2).clip(min=0).sum() + day.periods * switching.sum()
    shedding = day.penalties.shed @ day.sheddable.sum(axis=1)
    return float(most + np.maximum(cost * lower, cost * upper).sum() + shedding)


def penalty_ceiling(base: Base) -> float:
    """About the most that those two can add. It only stops climbs, and proves nothing."""
    day, rows = base.day, base.pool.constraints
    peak = np.abs(base.balance.demand).sum(axis=1).max()
    largest = np.abs(rows.rhs)
    for terms, size in ((rows.output, base.units.size), (rows.on, 1.0), (rows.supply, peak)):
        each = (np.abs(terms.weights) * size).sum(axis=1)[terms.entry] * np.abs(terms.coefficient)
        largest = largest + np.bincount(terms.row, each, len(largest))
    is_soft = rows.penalty < np.inf
    overloads = day.soft * day.penalties.overload.sum() * peak
    return float(overloads + rows.penalty[is_soft] @ largest[is_soft])
