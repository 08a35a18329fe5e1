"""`ucml.screen_day`."""

import time
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ucml import progress
from ucml.arrays import as_number, one_of
from ucml.commitment.day.regret_cuts import period_cuts, proven_statuses
from ucml.commitment.day_prices import DayPrices, Multipliers, Regrets
from ucml.errors import InfeasibleError, InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.limits import Limits
from ucml.screening import periods
from ucml.screening.day_result import DayScreening
from ucml.screening.result import Screening, Stages
from ucml.screening.screen import METHODS

_MOST_KEPT = 25_000_000  # a gigabyte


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
        return screen_within(day, cost_bound, method)
    shared = Stages(day.grid.limit_count)
    done = _collect(day, periods.exactly(day, method, shared), method, "exact")
    lp_count = sum(stage.lp_count for stage in shared.done) + sum(part.lp_count for part in done)
    status = np.array(day.status)
    return DayScreening(day, done, lp_count, time.perf_counter() - started, "exact", status)


def screen_within(
    day: Day, cost_bound: float, method: str = "fast", guess: Multipliers | None = None
) -> DayScreening:
    """Screen under the cuts that the units' regrets prove. The prices start from any ``guess``."""
    started, day = time.perf_counter(), as_day(day)
    regrets = _regrets(day, guess)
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


def _regrets(day: Day, guess: Multipliers | None) -> Regrets:
    prices = DayPrices.of(day, guess).holding(day.status).converged()
    if prices.bound == np.inf:
        raise InfeasibleError(f"{day.grid.name}: the day has no schedule; solving it says why")
    return prices.sharpened().regrets()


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
