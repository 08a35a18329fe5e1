"""``ucml day days=N``: solve day after day, and write each as it ends."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ucml.changes.file import with_changes
from ucml.cli import live_bounds, rolling_folder, schema
from ucml.cli.inputs import columns_of, results_folder
from ucml.cli.terminal import say, say_omissions, say_payments
from ucml.commitment.rolling.checkpoint import day_folder
from ucml.commitment.rolling.horizon import Horizon, horizon_of, system_horizon
from ucml.commitment.rolling.roll import Operate, RolledDay, roll
from ucml.commitment.rolling.solve_days import overall_status
from ucml.commitment.rolling.warm_start import Settings
from ucml.errors import InputError
from ucml.formats import csv_text
from ucml.formats.wording import counted, duration
from ucml.formats.writing import replacing, write_json, write_text
from ucml.instance.day import Day
from ucml.realtime.actual_days import operating, system_actuals, table_actuals
from ucml.realtime.fleet import QUICK_HOURS, quick_units
from ucml.reports.day.files import shared_facts, write_tables
from ucml.reports.day.timeline import Timeline, joined, timeline_of
from ucml.reports.day.write import faults, write_days_report
from ucml.sources import is_system


def run(config: schema.Day, problem: Day, workers: int) -> int:
    """``problem`` is the whole horizon, or for a system its first day."""
    horizon, grid = _horizon(config, problem), problem.grid
    if (whole := horizon.whole) is not None:  # with its changes
        problem = replace(whole, omissions=(*dict.fromkeys(problem.omissions + whole.omissions),))
    settings = Settings(config.mip_gap, config.strategy, config.time_limit)
    total, rows, timelines, tables = len(horizon.starts), [], [], []
    operate, plans, shown = _operate(config, problem, horizon), [], problem
    with results_folder(config, "day") as folder:
        ahead = f"{horizon.look_ahead * problem.step_minutes / 60:g} hours of look-ahead"
        say_omissions(problem.omissions)
        say("days", f"{grid.name}: {counted(total, 'day')} with {ahead}, into {folder}")
        work = rolling_folder.working_folder(folder, config.overwrite)
        is_first = work == folder and not (folder / "day.json").exists()
        days = roll(horizon, settings, workers, work, config.overwrite, operate)
        for rolled in _with_bounds(days):
            rows.append(rolled.row())
            if rolled.kept:
                tables = write_tables(day_folder(work, rolled.number), rolled.kept)
                if outcome := rolled.outcome:
                    tables += write_tables(day_folder(work, rolled.number), outcome, "actual_")
                    plans.append(timeline_of(rolled.kept))
                    omissions = (*dict.fromkeys(shown.omissions + outcome.day.omissions),)
                    shown = replace(outcome.day, omissions=omissions)
                timelines.append(timeline_of(rolled.outcome or rolled.kept))
                say(f"{rolled.number}/{total}", _in_words(rolled, timelines[-1]))
            write_text(folder / "days.csv", csv_text.table(rows), at_once=is_first)
        done, timeline = rows[: len(timelines)], joined(timelines) if timelines else None
        for name in tables:
            _join_tables(folder / name, work, len(done))
        tables = tables or write_tables(folder, rolled.window)
        if work != folder:
            rolling_folder.replace_days(folder, work, len(done), tables)
        facts = _facts(rows, len(done), rolled.why_stopped())
        facts = shared_facts(shown, timeline) | facts
        if plan := joined(plans) if plans else None:
            facts["plan"] = shared_facts(problem, plan) | {"cost": plan.costs.sum()}
            facts["forecast_error_cost"] = facts["cost"] - facts["plan"]["cost"]
            facts["violations"] += [f"In the plans: {each}" for each in facts["plan"]["violations"]]
        write_json(folder / "day.json", facts)
        stopped = f"Stopped: {facts['reason']}." * bool(facts["reason"])
        write_days_report(
            folder / "report.html", shown, timeline, done, stopped, plan and (problem, plan)
        )
    rolling_folder.tidy(folder)
    for details in facts["violations"]:
        say("violated", details)
    if facts["reason"]:
        say(facts["status"].replace("_", " "), facts["reason"])
    if done:
        cost = f"cost {facts['cost']:,.2f} over {counted(len(done), 'day')}"
        say(
            "" if facts["reason"] else facts["status"],
            f"{cost}; the largest gap is {facts['gap']:.4%}",
        )
        say("", f"{duration(facts['seconds'])}; validated across every midnight")
        if plan:
            planned, error = facts["plan"]["cost"], facts["forecast_error_cost"]
            say("actuals", f"the plans cost {planned:,.2f}, and the forecast's error {error:,.2f}")
        say_payments(facts)
    say("wrote", ", ".join([str(folder / "day.json"), "days.csv", *tables, "report.html"]))
    return 0 if not facts["reason"] else 3 if facts["status"] == "infeasible" else 1


def _horizon(config: schema.Day, problem: Day) -> Horizon:
    if is_system(config.case):
        if config.hours is not None:
            raise InputError(
                "hours= does not go with days=; each day is 24 hours, plus look_ahead="
            )
        horizon = system_horizon(
            config.case, problem, config.start, config.days, config.look_ahead, config.all_reserves
        )
        # A gap in a series is better found now than after weeks of solves.
        for first in horizon.starts:
            horizon.ahead_of(first, horizon.day)
    else:
        horizon = horizon_of(problem, config.days, config.look_ahead)
    if config.changes is None:
        return horizon
    return horizon.changed(partial(with_changes, path=config.changes, solved=horizon.solved))


def _operate(config: schema.Day, problem: Day, horizon: Horizon) -> Operate | None:
    if not config.actuals:
        return None
    if isinstance(config.actuals, str):
        start = config.start or (problem.labels[0] if is_system(config.case) else None)
        actuals = table_actuals(problem, config.actuals, start, columns_of(config), horizon.solved)
    elif config.actuals is True and is_system(config.case):
        actuals = system_actuals(config.case, config.start, horizon.solved)
    else:
        raise InputError(
            "actuals= takes a table of loads, or true for a folder laid out like RTS-GMLC"
        )
    quick_start = QUICK_HOURS if config.quick_start is None else config.quick_start
    quick_units(problem, quick_start)  # a wrong name is better found before the first solve
    return operating(actuals, quick_start)


def _with_bounds(days: Iterator[RolledDay]) -> Iterator[RolledDay]:
    """Show the bounds while a day is being solved, but not while its line is printed."""
    while True:
        with live_bounds.shown("mip_gap= or time_limit= ends each day sooner"):
            rolled = next(days, None)
        if rolled is None:
            return
        yield rolled


def _in_words(rolled: RolledDay, timeline: Timeline) -> str:
    row, window = rolled.row(), rolled.window
    took = "solved before" if rolled.is_resumed else duration(window.seconds)
    figures = f"{row['start']}: cost {row['cost']:,.2f}, gap {window.gap:.4%}, {took}"
    figures += f"; planned {row['plan_cost']:,.2f}" if rolled.outcome else ""
    return " ".join(
        [figures + ".", *faults((rolled.outcome or window).day, timeline)]
    ).removesuffix(".")


def _facts(rows: list[dict[str, Any]], done: int, reason: str) -> dict[str, Any]:
    """The gap is the largest of any day. Nothing is proven about the days taken together."""
    return {
        "status": overall_status(rows),
        "guarantee": None if reason else "feasible",
        "days": done,
        "cost": sum(row["cost"] for row in rows[:done]) if done else None,
        "gap": max((row["gap"] for row in rows[:done]), default=None),
        "reason": reason,
        "seconds": sum(row["seconds"] for row in rows),
    }


def _join_tables(path: Path, work: Path, days: int) -> None:
    with replacing(path) as whole:
        for number in range(1, days + 1):
            with (day_folder(work, number) / path.name).open("rb") as part:
                header = part.readline()
                whole.write(header * (number == 1))
                shutil.copyfileobj(part, whole)
