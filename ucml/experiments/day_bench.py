"""Time the strategies for a day against each other, on a fixed set of seeded days."""

import time
from typing import Any, NamedTuple

from ucml import progress
from ucml.commitment.screen_day import screen_day
from ucml.commitment.solve_day import solve_day
from ucml.commitment.validate import validate_day
from ucml.errors import InputError
from ucml.experiments.synthetic_day import synthetic_day
from ucml.formats.matpower.case import load_case
from ucml.instance.day import Day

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


def run(mip_gap: float, time_limit: float, quick: bool) -> list[dict[str, Any]]:
    """A row per day and strategy. ``quick`` takes the two smallest days.

    ``seconds`` counts the screening. A model too large to build has the status ``"too_large"``.
    """
    recipes, rows = DAYS[:2] if quick else DAYS, []
    solve_day(DAYS[1].day().first(3))  # so that no row pays for loading the compiled code
    with progress.task("days", len(recipes) * len(STRATEGIES)) as advance:
        for recipe in recipes:
            day = recipe.day()
            about = {"case": recipe.case, "contingencies": recipe.contingencies}
            for strategy in STRATEGIES:
                measured = _measure(day, strategy, mip_gap, time_limit)
                rows.append({**about, "strategy": strategy, "limits": day.limit_count, **measured})
                advance(1)
    return rows


def _measure(day: Day, strategy: str, mip_gap: float, time_limit: float) -> dict[str, Any]:
    started = time.perf_counter()
    screening = screen_day(day) if strategy == "lp_first" else None
    left = max(0.0, time_limit - (time.perf_counter() - started))
    try:
        solution = solve_day(day, screening, mip_gap, strategy=strategy, time_limit=left)
    except InputError:
        return {"status": "too_large"}
    return {
        "status": solution.status,
        "seconds": time.perf_counter() - started,
        "screening_seconds": screening.seconds if screening else 0.0,
        "cost": solution.cost,
        "gap": solution.gap,
        "limits_kept": screening.kept if screening else None,
        "limits_used": solution.limits_used,
        "mip_count": solution.mip_count,
        "violations": validate_day(day, solution),
    }
