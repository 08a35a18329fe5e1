"""A day's solution as a dataset holds it.

Flows and nodal prices are most of a solution, and follow from the rest. Flows are left out. Of the
prices, only what the limits' shadow prices do not explain is kept, which is much the same at every
bus and so packs into little.
"""

import math

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import relative_gap
from ucml.commitment.rolling.schedules import arrays_of
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.instance.limits import from_keys

_PRICE_DECIMALS = 8


def to_arrays(solution: DaySolution) -> Arrays:
    """For a solution with a schedule. Its cost and statuses are stored with the `Example`."""
    assert solution.limit_prices is not None
    arrays = arrays_of(solution)
    del arrays["flow"], arrays["commitment"]
    uncongested = arrays.pop("price") + _congestion(solution.day, solution.limit_prices)
    arrays |= {
        "uncongested_price": uncongested.round(_PRICE_DECIMALS),
        "bound": np.array(solution.bound),
    }
    return prefixed("solution", arrays) | prefixed("limits", solution.limit_prices._asdict())


def from_arrays(chunk: Arrays, day: Day) -> DaySolution:
    """A user's own schedule, or one of version 2, has only statuses, cost and the root's bound."""
    arrays, label = section("solution", chunk), section("label", chunk)
    cost = float(label["cost"])
    bound = min(float(arrays.pop("bound", label["bound"])), cost)
    fields: dict = {"commitment": label["commitment"].astype(np.int64), **arrays}
    if arrays:
        limits = fields["limit_prices"] = LimitPrices(**section("limits", chunk))
        fields["price"] = fields.pop("uncongested_price") - _congestion(day, limits)
        fields["flow"] = _flows(day, arrays)
    status, gap = chunk["outcome"].tolist()[1], relative_gap(cost, bound)
    return DaySolution(day, status, math.nan, cost, gap, bound=bound, **fields)


def _congestion(day: Day, limits: LimitPrices) -> Floats:
    """What the limits take off each bus's price, shaped (periods, buses)."""
    total = np.zeros(day.load.shape)
    for periods, grid in day.topologies:
        if (here := np.isin(limits.period, periods)).any():
            keys, column = np.unique(limits.key[here], return_inverse=True)
            weights = np.zeros((day.periods, len(keys)))
            np.add.at(weights, (limits.period[here], column), limits.price[here])
            total += weights @ from_keys(grid, keys).rows(grid, np.arange(len(grid.buses)))
    return total


def _flows(day: Day, schedule: Arrays) -> Floats:
    load = day.load - schedule["shed"]
    np.add.at(load.T, day.storage.bus, (schedule["charge"] - schedule["discharge"]).T)
    flows = np.empty((day.periods, len(day.grid.branches)))
    for periods, grid in day.topologies:
        for t in periods:
            flows[t] = grid.flows(schedule["dispatch"][t], load[t], schedule["transfer"][t])
    return flows
