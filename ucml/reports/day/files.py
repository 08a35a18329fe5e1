"""`ucml.write_results`: the files of a schedule, as ``ucml day`` writes them."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # at once, so that it is not loaded after the time limit

from ucml.commitment.day_solution import DaySolution
from ucml.commitment.rolling.solve_days import RollingSolution
from ucml.commitment.schedule_cost import COST_PARTS
from ucml.commitment.validate import validate_day
from ucml.errors import InputError
from ucml.formats import csv_text
from ucml.formats.files import PathLike
from ucml.formats.replacement import Replacement, together
from ucml.formats.result_columns import by_period
from ucml.formats.writing import locked, write_json, write_text
from ucml.instance.day import Day
from ucml.instance.reserves import nesting
from ucml.realtime.risk import Risk
from ucml.reports.day.compare import FAULTS, schedule_of, totals
from ucml.reports.day.risk import write_risk
from ucml.reports.day.timeline import Timeline
from ucml.reports.day.ucjl_solution import FILE as UCJL_FILE
from ucml.reports.day.ucjl_solution import checked_version, write_ucjl_solution
from ucml.reports.day.write import faults, skipped_names, write_day_report

_OCCASIONAL_TABLES = ("day_reserves.csv", "day_storage.csv", "day_dc_lines.csv", UCJL_FILE)
_FACTS = ("status", "guarantee", "cost", "bound", "gap", "reason", "seconds", "limits_used")


def write_results(
    solution: DaySolution | RollingSolution | Risk,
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
    tables: dict[str, tuple[Callable[[DaySolution], pd.DataFrame], object]] = {
        "schedule.csv": (DaySolution.to_frame, True),
        "day_flows.csv": (DaySolution.flow_frame, True),
        "day_buses.csv": (DaySolution.bus_frame, True),
        "day_constraints.csv": (DaySolution.constraint_frame, True),
        "day_costs.csv": (DaySolution.cost_frame, True),
        "day_settlement.csv": (_settlement_frame, True),
        "day_reserves.csv": (_reserve_frame, day.reserves),
        "day_storage.csv": (DaySolution.storage_frame, len(day.storage)),
        "day_dc_lines.csv": (DaySolution.transfer_frame, len(day.grid.dc_lines)),
    }
    for usual, (frame_of, is_present) in tables.items():
        if is_present:
            frame = frame_of(solution)
            name = prefix + usual.removeprefix("day_") if prefix else usual
            write_text(folder / name, csv_text.line(frame) + csv_text.lines(dict(frame)))
            written.append(name)
    return written


def _settlement_frame(solution: DaySolution) -> pd.DataFrame:
    return solution.settlement_frame().assign(from_period=solution.day.labels[0])


def _reserve_frame(solution: DaySolution) -> pd.DataFrame:
    """What is held includes the reserves nested in each, and is paid their parents' prices too."""
    day, names = solution.day, ["reserve", "required_mw", "held_mw", "shortfall_mw", "price"]
    names += ["own_mw", "paid_price"] * any(each.parent for each in day.reserves)
    if solution.reserve is None or solution.shortfall is None:
        return by_period(day.labels, [{name: [] for name in names}])
    ids, own = [reserve.name for reserve in day.reserves], solution.reserve.sum(axis=2)
    price = np.full(own.shape, np.nan) if solution.reserve_price is None else solution.reserve_price
    counts, required = nesting(day.reserves), [each.amount for each in day.reserves]
    figures = np.array([required, counts @ own, solution.shortfall, price, own, counts.T @ price])
    parts = [(ids, *figures[: len(names) - 1, :, t]) for t in range(day.periods)]
    return by_period(day.labels, [dict(zip(names, part, strict=True)) for part in parts])
