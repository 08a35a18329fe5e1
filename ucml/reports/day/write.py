"""Put the page together, with whatever was shed, overloaded or left out at the top."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ucml.commitment.day_solution import DaySolution
from ucml.errors import printable
from ucml.formats.files import listed
from ucml.formats.wording import amount, counted, duration, fine_percent
from ucml.instance.day import Day
from ucml.reports.day.market import cost_section, money, rules_section, settlement_section
from ucml.reports.day.network import limits_section, outages_section, price_section
from ucml.reports.day.outcome import outcome_section
from ucml.reports.day.svg import ALARM, Row, TimeAxis, rows_chart
from ucml.reports.day.timeline import TOLERANCE_MW, Timeline, skipped_outages, timeline_of
from ucml.reports.day.units import commitment_section, output_section
from ucml.reports.page import Column, heading, note, table, verdict, write_page

STYLE = f"""<style>
.alarm .verdict {{ background: #fdf0f0; border-color: {ALARM} }}
.alarm .verdict > p {{ color: {ALARM} }}
p, li {{ overflow-wrap: anywhere }}
.text:not(:first-child) {{ padding-left: 1.5em }}
summary {{ cursor: pointer; color: #0072b2; margin: .3em 0 }}
</style>"""
_NAMED_CONSTRAINTS = 3
_DAY_COLUMNS = (
    Column("start", "day from"),
    Column("status", "status"),
    Column("cost", "cost of the day", money),
    Column("shed_mwh", "shed, MWh", amount),
    Column("plan_cost", "of its plan", money),
    Column("window_cost", "with its look-ahead", money),
    Column("window_bound", "bound", money),
    Column("gap", "gap", fine_percent),
    Column("seconds", "time", duration),
)


def write_day_report(path: Path, solution: DaySolution) -> Timeline | None:
    """Returns what the page shows of the schedule, if there is one."""
    day, took = solution.day, f"in {duration(solution.seconds)}"
    if solution.dispatch is None:
        headline = f"No schedule: {solution.status.replace('_', ' ')}, {took}."
        _write(path, day, None, [solution.reason], headline)
        return None
    proof = "No lower bound was proven."
    if math.isfinite(solution.bound):
        proof = f"No schedule costs less than {solution.bound:,.2f}: a gap of {_gap(solution.gap)}."
    point = f"The cost is {solution.cost:,.2f}. {proof} Status {solution.status}, {took}."
    timeline = timeline_of(solution)
    _write(path, day, timeline, [point], f"Stopped: {solution.reason}." * bool(solution.reason))
    return timeline


def write_days_report(
    path: Path,
    first: Day,
    timeline: Timeline | None,
    days: Sequence[Mapping[str, Any]],
    stopped: str = "",
    plan: tuple[Day, Timeline] | None = None,
) -> None:
    """``days`` has a row per day of the timeline. ``stopped`` says why there are no more.

    With a ``plan``, the timeline is what came of it.
    """
    points, last = [], []
    if days:
        cost, seconds = (sum(day[key] for day in days) for key in ("cost", "seconds"))
        points = [
            f"The cost is {cost:,.2f} over {counted(len(days), 'day')}, solved in "
            f"{duration(seconds)}. Given the state it began in, each "
            f"{'plan' if plan else 'day'} with its look-ahead is "
            f"within {_gap(max(day['gap'] for day in days))} of its optimum."
        ]
        rows = [{k: v for k, v in day.items() if v not in (math.inf, -math.inf)} for day in days]
        last = [heading("Day by day"), table(_DAY_COLUMNS, rows)]
    if plan:
        points = [*(f"In the plans: {each}" for each in faults(*plan).values()), *points]
    _write(path, first, timeline, points, stopped, last, plan and plan[1])


def _write(
    path: Path,
    day: Day,
    timeline: Timeline | None,
    points: list[str],
    failure: str = "",
    last: Sequence[str] = (),
    plan: Timeline | None = None,
) -> None:
    grid, labels = day.grid, day.labels if timeline is None else timeline.labels.tolist()
    found = {} if timeline is None else faults(day, timeline)
    alarm = " ".join(filter(None, [failure, *found]))
    headline = (alarm or _all_clear(day)) + " Part of the source is left out." * bool(day.omissions)
    box = verdict(headline, map(printable, [*found.values(), *day.omissions, *points]))
    sizes = [("bus", grid.bus_ids), ("branch", grid.branch_ids), ("unit", grid.unit_ids)]
    sizes += [("outage", grid.outages)] * bool(len(grid.outages))
    facts = (
        f"{counted(len(labels), 'period')} of {day.step_minutes:g} minutes, {labels[0]} to "
        f"{labels[-1]}. {', '.join(counted(len(ids), name) for name, ids in sizes)}. "
        f"Limits are {'soft: the cost includes any penalties' if day.soft else 'hard'}."
    )
    if len(skipped := skipped_names(day, timeline)):
        when = "" if day.branch_out is None else " in the periods in which they would"
        facts += f" Outages that would split the grid are not studied{when}: {listed(skipped)}."
    parts = [STYLE, f'<div class="alarm">{box}</div>' if alarm else box, note(facts)]
    if timeline is not None:
        axis = TimeAxis(labels, day.step_minutes)
        parts += _fault_periods(timeline, axis)
        parts += outcome_section(day, plan, timeline, axis) if plan else ()
        parts += output_section(day, timeline, axis)
        parts += commitment_section(day, timeline, axis)
        parts += outages_section(grid, timeline, axis)
        parts += limits_section(grid, timeline, axis)
        parts += price_section(timeline, axis)
        parts += rules_section(day, timeline)
        parts += cost_section(timeline)
        parts += settlement_section(day, timeline)
    write_page(path, f"Schedule for {grid.name}", [*parts, *last])


def skipped_names(day: Day, timeline: Timeline | None) -> np.ndarray:
    skipped = skipped_outages(day) if timeline is None else np.unique(timeline.skipped_outages)
    return day.grid.branch_ids[skipped]


def _fault_periods(timeline: Timeline, axis: TimeAxis) -> Iterator[str]:
    """A few MW would not show in a chart of the whole load."""
    overloaded = timeline.limit_period[timeline.limit_excess > TOLERANCE_MW]
    periods = {
        "load shed": timeline.shed > TOLERANCE_MW,
        "power spilled": timeline.spill > TOLERANCE_MW,
        "a line overloaded": np.isin(np.arange(len(timeline.labels)), overloaded),
        "reserve short": timeline.shortfall.max(axis=1, initial=0) > TOLERANCE_MW,
        "a constraint broken": timeline.constraint_excess.any(axis=1),
    }
    if rows := [Row(name, [(ALARM, flags)]) for name, flags in periods.items() if flags.any()]:
        yield rows_chart("The periods with a violation", axis, rows)


def _all_clear(day: Day) -> str:
    reserve = ", the reserve that is modelled is held" if day.omissions else ", reserve is met"
    reserve *= bool(day.reserves)
    after = ", before or after an outage" * bool(len(day.grid.outages))
    kept = " Every constraint is kept." * bool(day.constraints)
    return f"All load is served{reserve} and no line is overloaded{after}.{kept}"


def faults(day: Day, timeline: Timeline) -> dict[str, str]:
    """For each kind of fault, a short sentence and the details."""
    grid, labels, found = day.grid, timeline.labels, {}
    if (periods := int((timeline.shed > TOLERANCE_MW).sum())) > 0:
        t, energy = timeline.shed.argmax(), timeline.shed.sum() * day.step_minutes / 60
        details = (
            f"{_mw(energy)}h of load is shed in {counted(periods, 'period')}: up to "
            f"{_mw(timeline.shed[t])} in period {labels[t]}, most of it at bus "
            f"{grid.bus_ids[timeline.shed_bus[t]]}."
        )
        found["Load is shed."] = details
    if (periods := int((timeline.spill > TOLERANCE_MW).sum())) > 0:
        t, energy = timeline.spill.argmax(), timeline.spill.sum() * day.step_minutes / 60
        found["Power is spilled."] = (
            f"{_mw(energy)}h that nothing could take is spilled in {counted(periods, 'period')}: "
            f"up to {_mw(timeline.spill[t])} in period {labels[t]}."
        )
    if (over := timeline.limit_excess > TOLERANCE_MW).any():
        k = timeline.limit_excess.argmax()
        outage, branches = timeline.limit_outage[k], len(np.unique(timeline.limit_branch[over]))
        details = (
            f"Overloaded: {counted(branches, 'branch')} in "
            f"{counted(len(np.unique(timeline.limit_period[over])), 'period')}. The worst is "
            f"branch {grid.branch_ids[timeline.limit_branch[k]]}, by "
            f"{_mw(timeline.limit_excess[k])} in period {labels[timeline.limit_period[k]]}"
            + (f", after the outage of branch {grid.branch_ids[outage]}." if outage >= 0 else ".")
        )
        found["Lines are overloaded." if branches > 1 else "A line is overloaded."] = details
    if (short := timeline.shortfall > TOLERANCE_MW).any():
        t, r = np.unravel_index(timeline.shortfall.argmax(), short.shape)
        details = (
            f"Reserve falls short in {counted(int(short.any(axis=1).sum()), 'period')}: "
            f"{day.reserves[r].name} by up to {_mw(timeline.shortfall[t, r])} "
            f"in period {labels[t]}."
        )
        found["Reserve falls short."] = details
    if len(broken := np.flatnonzero(timeline.constraint_excess.any(axis=0))):
        each = [_broken(day, timeline, c) for c in broken[:_NAMED_CONSTRAINTS]]
        more = len(broken) - len(each)
        details = f"Broken at a penalty: {'; '.join(each)}" + f"; and {more:,} more" * bool(more)
        found["Constraints are broken." if len(broken) > 1 else "A constraint is broken."] = (
            f"{details}."
        )
    return found


def _broken(day: Day, timeline: Timeline, place: int) -> str:
    constraint, excess = day.constraints[place], timeline.constraint_excess[:, place]
    if constraint.total:
        return f"constraint {constraint.name}, by {excess.sum():,.6g} in total"
    return (
        f"constraint {constraint.name} in {counted(int(np.count_nonzero(excess)), 'period')}, "
        f"by up to {excess.max():,.6g} in period {timeline.labels[excess.argmax()]}"
    )


def _mw(value: float) -> str:
    return f"{value:,.1f} MW" if value >= 1 else f"{value:.2g} MW"


def _gap(gap: float) -> str:
    return fine_percent(gap) if math.isfinite(gap) else "an unknown part"
