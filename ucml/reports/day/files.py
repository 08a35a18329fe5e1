"""`ucml.write_results`: the files of a schedule, as ``ucml day`` writes them."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucml.commitment import day_tables
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.market.shadow_prices import constraint_table
from ucml.commitment.rolling.solve_days import RollingSolution
from ucml.commitment.schedule_cost import COST_PARTS
from ucml.commitment.validate import validate_day
from ucml.errors import InputError
from ucml.formats import csv_text
from ucml.formats.files import PathLike
from ucml.formats.replacement import Replacement, together
from ucml.formats.result_columns import Columns
from ucml.formats.writing import locked, write_json, write_text
from ucml.instance.day import Day
from ucml.reports.day.compare import FAULTS, schedule_of, totals
from ucml.reports.day.timeline import Timeline
from ucml.reports.day.ucjl_solution import FILE as UCJL_FILE
from ucml.reports.day.ucjl_solution import checked_version, write_ucjl_solution
from ucml.reports.day.write import faults, skipped_names, write_day_report

if TYPE_CHECKING:
    from ucml.realtime.risk import Risk

_OCCASIONAL_TABLES = ("day_reserves.csv", "day_storage.csv", "day_dc_lines.csv", UCJL_FILE)
_FACTS = ("status", "guarantee", "cost", "bound", "gap", "reason", "seconds", "limits_used")


def write_results(
    solution: "DaySolution | RollingSolution | Risk",
    out: PathLike,
    *,
    ucjl_solution: str | None = None,
) -> Path:
    """Write a schedule's tables, day.json and report.html, as ``ucml day`` does.

    Parameters
    ----------
    solution : DaySolution, RollingSolution or Risk
        A schedule is validated first, and the days of a rolling run are written as one. A Risk
        gets the files of ``ucml risk``.
    out : str or Path
        A folder. Earlier results there are replaced all together, and other files stay.
    ucjl_solution : {"0.4", "0.5"}, optional
        Also write ucjl_solution.json, with the keys of this version of UnitCommitment.jl.

    Returns
    -------
    Path
        Of the report.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
    >>> ucml.write_results(ucml.solve_day(day), "runs/study").as_posix()
    'runs/study/report.html'
    """
    from ucml.realtime.risk import Risk  # these two load what ucml day has no need of
    from ucml.reports.day.risk import write_risk

    version = checked_version(ucjl_solution)
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be a folder's path, not {type(out).__name__}")
    folder = Path(out).expanduser()
    if isinstance(solution, Risk):
        if version:
            raise InputError("ucjl_solution needs a schedule, not a Risk")
        with _replacing_results(folder, "risk"):
            write_risk(folder, solution)
        return folder / "risk.html"
    schedule = schedule_of(solution, "solution")
    if schedule is None:
        raise InputError(f"there is no schedule to write: {solution.reason}")
    if schedule.guarantee and (broken := validate_day(schedule.day, schedule)):
        raise InputError(f"the schedule fails validation, and is not written: {broken[0]}")
    with _replacing_results(folder, "day") as replacement:
        if (folder / "day.json").exists():
            replacement.stale += [folder / name for name in _OCCASIONAL_TABLES]
        stopped = solution.reason if solution is not schedule else ""
        write_day(folder, replace(schedule, reason=stopped) if stopped else schedule, version)
    return folder / "report.html"


@contextmanager
def _replacing_results(folder: Path, command: str) -> Iterator[Replacement]:
    with locked(folder), together(folder) as replacement:
        if (folder / f"config.{command}.yaml").exists():
            raise InputError(f"{folder}: holds a run of ucml {command}; choose another folder")
        yield replacement


def write_day(
    folder: Path, solution: DaySolution, ucjl_version: str | None = None
) -> tuple[list[str], dict[str, Any]]:
    """Returns the tables' names, and the content of day.json."""
    day, tables = solution.day, write_tables(folder, solution)
    if ucjl_version and solution.guarantee:
        write_ucjl_solution(folder / UCJL_FILE, solution, ucjl_version)
        tables.append(UCJL_FILE)
    facts = shared_facts(day, write_day_report(folder / "report.html", solution))
    facts |= {name: getattr(solution, name) for name in (*_FACTS, "out_of_range", "released")}
    facts |= {"soft": day.soft, "periods": day.periods, "step_minutes": day.step_minutes}
    write_json(folder / "day.json", facts)
    return tables, facts


def shared_facts(day: Day, timeline: Timeline | None) -> dict[str, Any]:
    """How day.json begins, for a day or a run: with whatever was shed, broken or left out."""
    parts = timeline and dict(zip(COST_PARTS, timeline.costs.sum(axis=0), strict=True))
    figures = totals(timeline, day.hours)
    return {
        "violations": [*faults(day, timeline).values()] if timeline else [],
        **{name: figures.pop(name) for name in FAULTS},
        "omissions": day.omissions,
        "case": day.grid.name,
        **figures,
        "cost_parts": parts,
        "skipped_outages": skipped_names(day, timeline),
    }


def write_tables(folder: Path, solution: DaySolution, prefix: str = "") -> list[str]:
    """Write a CSV file per table, each with a period in every row, and return their names.

    Which tables there are depends on the day alone, so that those of several days can be joined.
    A ``prefix`` takes the place of ``day_`` in their names.
    """
    day, written = solution.day, []
    tables: dict[str, tuple[Callable[[DaySolution], Columns], object]] = {
        "schedule.csv": (day_tables.units, True),
        "day_flows.csv": (day_tables.branches, True),
        "day_buses.csv": (day_tables.buses, True),
        "day_constraints.csv": (constraint_table, True),
        "day_costs.csv": (day_tables.costs, True),
        "day_settlement.csv": (_settlement, True),
        "day_reserves.csv": (day_tables.reserves, day.reserves),
        "day_storage.csv": (day_tables.storage, len(day.storage)),
        "day_dc_lines.csv": (day_tables.dc_lines, len(day.grid.dc_lines)),
    }
    for usual, (table_of, is_present) in tables.items():
        if is_present:
            columns = table_of(solution)
            name = prefix + usual.removeprefix("day_") if prefix else usual
            write_text(folder / name, csv_text.line(columns) + csv_text.lines(columns))
            written.append(name)
    return written


def _settlement(solution: DaySolution) -> Columns:
    columns = day_tables.settlement(solution)
    return columns | {"from_period": solution.day.labels[:1] * len(columns["unit"])}
