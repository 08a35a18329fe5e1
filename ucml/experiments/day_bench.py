"""Time the strategies for a day against each other, on files or on a fixed set of seeded days."""

import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ucml import progress
from ucml.cases import load_case
from ucml.commitment.day.baselines import fits_one_model
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.screen_day import screen_day
from ucml.commitment.solve_day import solve_day
from ucml.commitment.validate import validate_day
from ucml.errors import InputError, UcmlWarning
from ucml.experiments.synthetic_day import synthetic_day
from ucml.instance.day import Day
from ucml.screening.day_result import DayScreening
from ucml.solver.milp_run import abandoned_runs
from ucml.sources import load_day

STRATEGIES = ("lp_first", "lazy", "full")


class Recipe(NamedTuple):
    case: str
    contingencies: str
    peak: float
    emergency_factor: float = 1.0  # the least of 1, 1.25 and 1.5 that leaves every hour feasible

    def day(self, seed: int = 0) -> Day:
        grid = load_case(self.case).with_contingencies(self.contingencies, self.emergency_factor)
        return synthetic_day(grid, self.peak, seed)


DAYS = (
    Recipe("39_epri", "none", 0.9),
    Recipe("39_epri", "n-1", 0.8),
    Recipe("73_ieee_rts", "none", 0.9),
    Recipe("73_ieee_rts", "n-1", 0.8),
    Recipe("118_ieee", "none", 0.9),
    Recipe("118_ieee", "n-1", 0.8, 1.25),
    Recipe("162_ieee_dtc", "n-1", 0.8, 1.5),
    Recipe("300_ieee", "none", 0.9),
    Recipe("500_goc", "none", 0.9),
    Recipe("500_goc", "n-1", 0.8),
)


def run(
    mip_gap: float, time_limit: float, quick: bool, strategies: Sequence[str] = STRATEGIES
) -> list[dict[str, Any]]:
    """A row per day and strategy. ``quick`` takes the two smallest days.

    ``seconds`` counts the screening. A model too large to build has the status ``"too_large"``.
    """
    recipes, rows = DAYS[:2] if quick else DAYS, []
    _load_compiled_code()
    with progress.task("days", len(recipes) * len(strategies)) as advance:
        for recipe in recipes:
            day = recipe.day()
            about = {"case": recipe.case, "contingencies": recipe.contingencies}
            for strategy in strategies:
                measured = _measure(day, strategy, mip_gap, time_limit)
                rows.append({**about, "strategy": strategy, "limits": day.limit_count, **measured})
                advance(1)
    return rows


def day_files(days: str | Path) -> list[Path]:
    """A UnitCommitment.jl file, or those in a folder."""
    path = Path(days)
    if not path.is_dir():
        return [path]
    files = sorted(p for p in path.iterdir() if p.name.lower().endswith((".json", ".json.gz")))
    if not files:
        raise InputError(f"{path}: holds no .json or .json.gz file")
    return files


def run_files(
    files: Sequence[Path], strategies: Sequence[str], soft: bool, **options: Any
) -> Iterator[dict[str, Any]]:
    """A row per file and strategy. ``seconds`` counts the reading, but not the validation."""
    _load_compiled_code()
    with progress.task("days", len(files) * len(strategies)) as advance:
        for file, strategy in product(files, strategies):
            started = time.perf_counter()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*hard here", UcmlWarning)
                day = load_day(file, soft=soft)
                reading, outages = time.perf_counter() - started, len(day.grid.outages)
                row = {"case": day.grid.name, "contingencies": outages, "strategy": strategy}
                row |= {"limits": day.limit_count, "status": "too_large"}
                if strategy != "full" or fits_one_model(day):
                    solution = solve_day(day, strategy=strategy, **options)
                    row |= _row(solution, time.perf_counter() - started, None)
            yield row | {"reading_seconds": reading}
            advance(1)


def _load_compiled_code() -> None:
    """So that no row pays for it."""
    solve_day(DAYS[1].day().first(3))


def _measure(day: Day, strategy: str, mip_gap: float, time_limit: float) -> dict[str, Any]:
    started = time.perf_counter()
    screening = screen_day(day) if strategy == "lp_first" else None
    left = max(0.0, time_limit - (time.perf_counter() - started))
    try:
        solution = solve_day(day, screening, mip_gap, strategy=strategy, time_limit=left)
    except InputError:
        return {"status": "too_large"}
    return _row(solution, time.perf_counter() - started, screening)


def _row(solution: DaySolution, seconds: float, screening: DayScreening | None) -> dict[str, Any]:
    for run in abandoned_runs():  # or it would slow the next row
        run.join()
    return {
        "status": solution.status,
        "seconds": seconds,
        "screening_seconds": screening.seconds if screening else 0.0,
        "cost": solution.cost,
        "gap": solution.gap,
        "limits_kept": screening.kept if screening else None,
        "limits_used": solution.limits_used,
        "mip_count": solution.mip_count,
        "violations": validate_day(solution.day, solution),
        "bound": solution.bound,
    }
