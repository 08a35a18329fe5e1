"""What the page shows of a schedule, period by period. It is far smaller than the schedule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day_solution import DaySolution
from ucml.instance.flow_check import FlowCheck

TOLERANCE_MW = 1e-3


class Timeline(NamedTuple):
    """The first axis is the period, or for the last five fields a limit in one period."""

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
    limit_period: Ints
    limit_branch: Ints
    limit_outage: Ints  # -1 with nothing lost
    limit_rating: Floats
    limit_excess: Floats  # MW over the rating


def timeline_of(solution: DaySolution) -> Timeline:
    """The solution must have a schedule."""
    day, dispatch = solution.day, solution.dispatch
    assert dispatch is not None and solution.commitment is not None and solution.flow is not None
    load = day.grid.withdrawal(day.load)

    def or_zeros(array: Floats | None, shape: tuple[int, int] = (day.periods, 1)) -> Floats:
        return np.zeros(shape) if array is None else array

    shed = or_zeros(solution.shed)
    unused = (day.p_max * solution.commitment - dispatch)[:, day.rules.kind == "profiled"]
    binding = FlowCheck(day).violated(solution.flow, -TOLERANCE_MW)
    return Timeline(
        np.array(day.labels),
        load.sum(axis=1),
        solution.commitment > 0,
        dispatch.astype(np.float32),
        unused.sum(axis=1),
        or_zeros(solution.charge).sum(axis=1),
        or_zeros(solution.discharge).sum(axis=1),
        or_zeros(solution.level).sum(axis=1),
        shed.sum(axis=1),
        shed.argmax(axis=1),
        or_zeros(solution.shortfall, (len(day.reserves), day.periods)).T,
        _price_range(solution.price, load, day.grid.buses.in_service),
        binding.period,
        binding.limits.branch,
        binding.limits.outage,
        binding.limits.rating,
        binding.excess(solution.flow),
    )


def joined(parts: Sequence[Timeline]) -> Timeline:
    """One after another."""
    starts = np.cumsum([0, *(len(part.labels) for part in parts[:-1])])
    moved = [
        part._replace(limit_period=part.limit_period + start)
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
