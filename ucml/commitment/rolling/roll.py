"""The loop over days. It holds two days at a time, however many there are."""

import gc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucml.commitment.day_schedule import or_zeros
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.rolling.checkpoint import Checkpoint, day_folder
from ucml.commitment.rolling.horizon import Horizon
from ucml.commitment.rolling.schedules import begun_after, begun_as, first_periods, joined
from ucml.commitment.rolling.totals import EASINGS, Totals
from ucml.commitment.rolling.warm_start import Settings, a_day_later, solve_window
from ucml.commitment.validate import validate_day
from ucml.errors import UcmlError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day

# Carries out a window's plan for a day, given the day's first period and the outcome before it.
Operate = Callable[[DaySolution, Day, int, DaySolution | None], DaySolution]


class RolledDay(NamedTuple):
    number: int  # from 1
    window: DaySolution  # of the day and its look-ahead
    kept: DaySolution | None  # None if the window has no schedule
    is_resumed: bool
    outcome: DaySolution | None = None  # what came of the plan on the actuals

    def row(self) -> dict[str, Any]:
        window, outcome = self.window, self.outcome
        row = {
            "day": self.number,
            "start": window.day.labels[0],
            "status": window.status,
            "cost": self.kept.cost if self.kept else window.cost,
            "window_cost": window.cost,
            "window_bound": window.bound,
            "gap": window.gap,
            "seconds": window.seconds,
        }
        if outcome:
            row |= {"cost": outcome.cost, "plan_cost": row["cost"]}
            row["shed_mwh"] = outcome.day.hours * float(np.sum(or_zeros(outcome, "shed")))
        return row

    def why_stopped(self) -> str:
        where = f"day {self.number}, from period {self.window.day.labels[0]}"
        return "" if self.kept else f"{where}, has no schedule: {self.window.reason}"


def roll(
    horizon: Horizon,
    settings: Settings,
    workers: int,
    out: Path | None,
    overwrite: bool,
    operate: Operate | None = None,
) -> Iterator[RolledDay]:
    """Each day as it ends, validated together with the one before. One with no schedule is last.

    With ``operate``, a day begins where the outcome of the one before ended, and not its plan.
    Outcomes are quick to find again, so only plans are stored.
    """
    before: DaySolution | None = None
    multipliers, totals = None, Totals(horizon.whole)
    for number, first in enumerate(horizon.starts, 1):
        count = min(horizon.day, horizon.solved - first)
        problem = horizon.ahead_of(first, count)
        problem = problem if before is None else begun_after(problem, before)
        checkpoint = stored = None
        if out is not None:
            keys = settings._asdict() | {"look_ahead": horizon.look_ahead * 24 / horizon.day}
            checkpoint = Checkpoint(day_folder(out, number), totals.shared(problem, first, 0), keys)
            stored = checkpoint.read(overwrite)
        start = multipliers and a_day_later(multipliers, horizon.day, problem.periods)
        for easing in EASINGS:
            solved = stored or solve_window(
                totals.shared(problem, first, easing), settings, workers, start
            )
            if solved.solution.status != "infeasible" or not totals:
                break
        window, multipliers = solved
        # HiGHS models sit in reference cycles, whose size the collector cannot see.
        gc.collect(2 if window.mip_count and not stored else 1)
        if window.dispatch is None:
            yield RolledDay(number, window, None, False)
            return
        kept = both = first_periods(window, as_day(totals.closing(problem.first(count), first)))
        if before is not None and operate is None:
            span = horizon.ahead_of(first - horizon.day, horizon.day + count)
            span = totals.closing(span.first(horizon.day + count), first - horizon.day)
            both = joined(begun_as(span, before.day), [before, kept])
        if violations := validate_day(both.day, both):
            raise UcmlError(f"day {number} fails validation, and is not written: {violations[0]}")
        if checkpoint and not stored:
            checkpoint.write(solved)
        outcome = operate and operate(window, kept.day, first, before)
        yield RolledDay(number, window, kept, stored is not None, outcome)
        before = outcome or kept
        totals.record(before, first, count)
