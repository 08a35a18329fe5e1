"""The files that ``ucml day`` writes for a schedule."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd  # at once, so that it is not loaded after the time limit

from ucml.commitment.day_solution import DaySolution
from ucml.formats import csv_text
from ucml.formats.result_columns import by_period
from ucml.formats.writing import write_text

_FACTS = ("status", "guarantee", "cost", "bound", "gap", "reason", "seconds", "limits_used")


def write_tables(folder: Path, solution: DaySolution) -> list[str]:
    """Write a CSV file per table, each with a period in every row, and return their names.

    Which tables there are depends on the day alone, so that those of several days can be joined.
    """
    day, written = solution.day, []
    tables: dict[str, tuple[Callable[[DaySolution], pd.DataFrame], object]] = {
        "schedule.csv": (DaySolution.to_frame, True),
        "day_flows.csv": (DaySolution.flow_frame, True),
        "day_buses.csv": (DaySolution.bus_frame, True),
        "day_reserves.csv": (_reserve_frame, day.reserves),
        "day_storage.csv": (DaySolution.storage_frame, len(day.storage)),
        "day_dc_lines.csv": (DaySolution.transfer_frame, len(day.grid.dc_lines)),
    }
    for name, (frame_of, is_present) in tables.items():
        if is_present:
            frame = frame_of(solution)
            write_text(folder / name, csv_text.line(frame) + csv_text.lines(dict(frame)))
            written.append(name)
    return written


def facts(solution: DaySolution, violations: list[str]) -> dict[str, Any]:
    """The content of day.json, which begins with whatever was shed, overloaded or left out."""
    day, grid = solution.day, solution.day.grid
    excess = {
        f"{name}_mwh": None if mw is None else mw.sum() * day.step_minutes / 60
        for name in ("shed", "overload", "shortfall")
        for mw in [getattr(solution, name)]
    }
    return {
        "violations": violations,
        **excess,
        "omissions": day.omissions,
        "case": grid.name,
        **{name: getattr(solution, name) for name in _FACTS},
        "out_of_range": solution.out_of_range,
        "released": solution.released,
        "soft": day.soft,
        "periods": day.periods,
        "step_minutes": day.step_minutes,
        "skipped_outages": grid.branch_ids[grid.skipped_outages],
    }


def _reserve_frame(solution: DaySolution) -> pd.DataFrame:
    day, names = solution.day, ("reserve", "required_mw", "held_mw", "shortfall_mw")
    if solution.reserve is None or solution.shortfall is None:
        return by_period(day.labels, [{name: [] for name in names}])
    ids, held = [reserve.name for reserve in day.reserves], solution.reserve.sum(axis=2)
    parts = [
        (ids, [reserve.amount[t] for reserve in day.reserves], held[:, t], solution.shortfall[:, t])
        for t in range(day.periods)
    ]
    return by_period(day.labels, [dict(zip(names, part, strict=True)) for part in parts])
