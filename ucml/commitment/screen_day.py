"""`ucml.screen_day`."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from ucml import progress
from ucml.arrays import Ints, as_number, one_of
from ucml.commitment.day.regret_cuts import period_cuts, proven_statuses
from ucml.commitment.day_prices import DayPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.holding import Held
from ucml.errors import InfeasibleError, InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import day_limits
from ucml.instance.limits import Limits
from ucml.screening import periods
from ucml.screening.day_result import DayScreening
from ucml.screening.result import Screening, Stages
from ucml.screening.screen import METHODS

_MOST_KEPT = 25_000_000  # a gigabyte
_NEAR = 0.15  # of its rating


def screen_day(day: Day, cost_bound: float | None = None, *, method: str = "fast") -> DayScreening:
    """Find the line limits that can bind in each period, and prove that the others cannot.

    Without a cost bound, a period's region ignores ramps, minimum times and reserve. It holds
    every dispatch of the coupled day, so what cannot bind there cannot bind in the day.

    Parameters
    ----------
    day : Day
        From `ucml.load_day`, hard or soft.
    cost_bound : float, optional
        Consider only schedules that cost at most this. That keeps far fewer limits, and proves
        many statuses. With the cost of a checked schedule, nothing rests on a guess.
    method : {"fast", "lfgs", "eovl", "vgs"}
        As in `ucml.screen`.

    Returns
    -------
    DayScreening
        Its guarantee is ``"conditional"`` with a cost bound: the reduced day has the same optimum
        if some schedule costs at most that.

    Raises
    ------
    InfeasibleError
        If some period has no dispatch even on its own, or if the cost bound is proven too low.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> ucml.screen_day(day).kept, day.limit_count
    (9, 72)
    >>> cut = ucml.screen_day(day, cost_bound=ucml.solve_day(day).cost)
    >>> cut.guarantee, cut.commitment.shape
    ('conditional', (6, 4))
    """
    started, day = time.perf_counter(), as_day(day)
    one_of(method, "method", METHODS)
    if cost_bound is not None:
        cost_bound = as_number(cost_bound, "cost_bound")
        screening = screen_at(DayPrices.of(day).holding(day.status).converged(), cost_bound, method)
        return replace(screening, seconds=time.perf_counter() - started)
    shared = Stages(day.grid.limit_count)
    done = _collect(day, periods.exactly(day, method, shared), method, "exact")
    lp_count = sum(stage.lp_count for stage in shared.done) + sum(part.lp_count for part in done)
    status = np.array(day.status)
    return DayScreening(day, done, lp_count, time.perf_counter() - started, "exact", status)


def screen_held(held: Held, cost_bound: float | None) -> DayScreening:
    """Screen with predicted statuses held: the paper's S6, or with a cost bound its S7."""
    day = held.prices.day
    if cost_bound is None:
        screening = screen_day(replace(day, status=held.status))
    else:
        screening = screen_at(held.prices, cost_bound)
    guarantee: Literal["exact", "conditional"] = "conditional"
    return replace(
        screening,
        day=day,
        periods=tuple(replace(period, guarantee=guarantee) for period in screening.periods),
        guarantee=guarantee,
        predicted=held.predicted,
        released=held.released,
    )


def with_start(screening: DayScreening, schedules: list[DaySolution], keys: Ints) -> DayScreening:
    """Start from the first of these schedules that keeps the screening's statuses.

    The likely limits are those that it has a price for or that have one of these ``keys``, in the
    periods in which its flows come near them.
    """
    day, status = screening.day, screening.commitment
    for schedule in schedules:
        on, flows, prices = schedule.commitment, schedule.flow, schedule.limit_prices
        if on is None or flows is None or prices is None or (on == 1 - status).any():
            continue
        keys = np.union1d(keys, prices.key)
        every = np.repeat(np.arange(day.periods), len(keys)), np.tile(keys, day.periods)
        limits = day_limits(day, *every)[0]
        near = limits.take(limits.excess(flows) > -_NEAR * limits.limits.rating)
        likely = tuple(near.limits.keys[near.period == t] for t in range(day.periods))
        return replace(screening, start=on, likely=likely)
    return screening


def screen_at(prices: DayPrices, cost_bound: float, method: str = "fast") -> DayScreening:
    """From converged prices, among the schedules with the statuses that they hold."""
    started, day = time.perf_counter(), prices.day
    if prices.bound == np.inf:
        raise InfeasibleError(f"{day.grid.name}: the day has no schedule; solving it says why")
    regrets = prices.sharpened().regrets()
    # The allowance keeps a schedule that costs exactly the bound inside, whatever the rounding.
    budget = cost_bound - regrets.bound + 1e-7 * abs(cost_bound) + 1e-6
    too_low = f"{day.grid.name}: no schedule costs {cost_bound:.10g} or less"
    if budget <= 0:
        raise InfeasibleError(f"{too_low}; each costs at least {regrets.bound:.10g}")
    status = proven_statuses(regrets, budget)
    kept = periods.within_budget(day, period_cuts(day, regrets, budget), method)
    try:
        done = _collect(day, kept, method, "conditional")
    except InfeasibleError:
        raise InfeasibleError(too_low) from None
    lp_count, seconds = sum(part.lp_count for part in done), time.perf_counter() - started
    return DayScreening(day, done, lp_count, seconds, "conditional", status, cost_bound)


def _collect(
    day: Day,
    kept: Iterator[tuple[Limits, Stages]],
    method: str,
    guarantee: Literal["exact", "conditional"],
) -> tuple[Screening, ...]:
    done: list[Screening] = []
    with progress.task("periods", day.periods) as advance:
        for label, grid in zip(day.labels, day.grids, strict=True):
            try:
                limits, stages = next(kept)
            except InfeasibleError as reason:
                raise InfeasibleError(f"{grid.name}: period {label}: {reason}") from None
            done.append(Screening(grid, limits, method, guarantee, (*stages.done,)))
            expected = sum(period.kept for period in done) * day.periods // len(done)
            if day.soft and expected > _MOST_KEPT:
                raise InputError(
                    f"{grid.name}: about {expected:,} limits can be reached if overloads are "
                    f"allowed, and at most {_MOST_KEPT:,} are held; give a cost_bound near the "
                    "optimum, which bounds the overloads"
                )
            advance(1)
    return tuple(done)
