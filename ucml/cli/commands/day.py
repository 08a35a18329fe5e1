"""``ucml day``: solve coupled periods."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ucml.cli import clock, live_bounds, rolling, rolling_folder, schema
from ucml.cli.inputs import changed, day_of, results_folder, threads_of
from ucml.cli.terminal import say, say_omissions, say_payments
from ucml.commitment.compile_ahead import compiling_ahead
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve_day import Interrupted, solve_day
from ucml.commitment.validate import validate_day
from ucml.errors import InputError, UcmlError
from ucml.formats.wording import counted, duration
from ucml.instance.day import Day
from ucml.reports.day.files import write_day
from ucml.reports.day.ucjl_solution import checked_version

if TYPE_CHECKING:
    from ucml.learning.screener import Screener

# Checking and writing a day take about this many times as long as reading it did.
_WRITING_PER_READING = 3.0


def main(config: schema.Day) -> int:
    checked_goal(config.mip_gap, config.time_limit, config.strategy)
    workers, started = threads_of(config.workers), time.perf_counter()
    if config.days is None and config.look_ahead is not None:
        raise InputError("look_ahead= needs days=")
    if (version := checked_version(config.ucjl_solution)) and config.days is not None:
        raise InputError("ucjl_solution= does not go with days=")
    if config.days is None and config.actuals:
        raise InputError("actuals= needs days=")
    if not config.actuals and config.quick_start is not None:
        raise InputError("quick_start= needs actuals=")
    screener = _screener(config)
    day = day_of(config)
    if config.days is not None:
        with compiling_ahead(day, workers):
            return rolling.run(config, day, workers)
    kept_back = _WRITING_PER_READING * (time.perf_counter() - started)
    day = changed(day, config.changes)
    with results_folder(config, "day") as folder, compiling_ahead(day, workers):
        solution, is_interrupted = _solve(day, config, screener, workers, kept_back)
        if is_interrupted and not solution.guarantee:
            raise UcmlError(f"{solution.reason}; nothing was written")
        if solution.guarantee and (broken := validate_day(day, solution)):
            raise UcmlError(f"the schedule fails validation, and is not written: {broken[0]}")
        tables, facts = write_day(folder, solution, version)
        if config.overwrite:
            rolling_folder.retire_days(folder)
    rolling_folder.tidy(folder)
    _summarise(solution, facts)
    if is_interrupted:
        say("stopped", "by Ctrl-C; this is the best checked schedule so far")
    say("wrote", ", ".join([str(folder / "day.json"), *tables, "report.html"]))
    if solution.guarantee and not is_interrupted:
        return 0
    return 3 if solution.status == "infeasible" else 1


def _screener(config: schema.Day) -> "Screener | None":
    if config.model is None:
        if config.fix_units or config.trust:
            raise InputError(f"{'fix_units' if config.fix_units else 'trust'}= needs model=")
        return None
    if config.days is not None or config.strategy != "lp_first":
        raise InputError(f"{'days' if config.days else 'strategy'}= does not go with model=")
    from ucml.learning.screener import Screener  # slow to import

    return Screener.load(config.model, trust=config.trust)


def _solve(
    day: Day, config: schema.Day, screener: "Screener | None", workers: int, kept_back: float
) -> tuple[DaySolution, bool]:
    """The solution, and whether Ctrl-C ended the solve. The time limit is the whole command's."""
    left = limit = config.time_limit
    if limit is not None:
        left = max(limit - clock.seconds_used(), 0.0)
        left -= min(kept_back, left / 2)
    try:
        with live_bounds.shown("Ctrl-C stops here and keeps it"):
            gap = config.mip_gap
            if screener is None:
                solution = solve_day(
                    day, None, gap, strategy=config.strategy, time_limit=left, workers=workers
                )
            else:
                solution = screener.solve(
                    day, gap, fix_units=config.fix_units, time_limit=left, workers=workers
                )
    except Interrupted as stop:
        return stop.solution, True
    if solution.status == "time_limit":
        reason = f"no schedule passed the flow check within {limit:g} s, reading included"
        solution = replace(solution, reason=reason)
    return solution, False


def _summarise(solution: DaySolution, facts: dict[str, Any]) -> None:
    day, grid, violations = solution.day, solution.day.grid, facts["violations"]
    for details in violations:
        say("violated", details)
    say_omissions(day.omissions)
    periods = counted(day.periods, "period")
    periods += f" of {day.step_minutes:g} minutes" * (day.step_minutes != 60)
    say("day", f"{grid.name}: {periods}, {counted(day.limit_count, 'soft ' * day.soft + 'limit')}")
    if solution.out_of_range:
        say("model", "not used: this day is unlike those that it learned from")
    if solution.released:
        say("released", "the predicted statuses, which could not serve the load")
    if not solution.guarantee:
        say(solution.status.replace("_", " "), solution.reason)
        return
    cost = f"cost {solution.cost:,.2f}" + " with penalties" * bool(violations)
    if np.isfinite(solution.bound):
        say(solution.status, f"{cost}, within {solution.gap:.4%} of the optimum")
        say("bound", f"{solution.bound:,.2f}: no schedule costs less")
    else:
        say(solution.status, f"{cost}; no lower bound was proven")
    if (
        solution.price is not None
        and np.isfinite(price := solution.price[:, grid.buses.in_service]).any()
    ):
        low, middle, high = np.nanpercentile(price, [0, 50, 100]).round(2) + 0.0
        say("prices", f"{low:,.2f} to {high:,.2f} per MWh, median {middle:,.2f}")
    say_payments(facts)
    hours = day.step_minutes / 60
    if len(day.storage) and solution.charge is not None and solution.discharge is not None:
        taken, given = hours * solution.charge.sum(), hours * solution.discharge.sum()
        say("storage", f"{taken:,.1f} MWh charged, {given:,.1f} MWh discharged")
    if len(grid.dc_lines) and solution.transfer is not None:
        say("DC lines", f"{hours * np.abs(solution.transfer).sum():,.1f} MWh sent")
    used = f"{counted(solution.limits_used, 'limit')} used"
    total = duration(clock.seconds_used())
    say("solved", f"in {duration(solution.seconds)} ({total} in all), {used}; validated")
