"""Run screening methods side by side, and check that they agree."""

import os
import platform
import sys
from dataclasses import asdict, dataclass
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ucml import progress
from ucml.cases import load_case
from ucml.errors import InfeasibleError
from ucml.experiments import sampled
from ucml.experiments.highs_screening import BASELINES, screen_with_highs
from ucml.experiments.timing import fits_whole
from ucml.instance.grid import Grid
from ucml.parallel import in_fresh_process
from ucml.screening.emptiness import has_point
from ucml.screening.region import Region
from ucml.screening.screen import METHODS, PAPER_METHODS, merges_columns, screen

WAYS = (*METHODS, *BASELINES)
_REPEAT_SECONDS = 20  # a method is repeated only while it has taken less than this
_MOST_SPARSE_ROWS = 1_000_000


@dataclass(frozen=True)
class Problem:
    case: str
    costs: str
    load_scale: float
    load_range: float
    contingencies: Any
    emergency_factor: float | None


def compare(
    problems: list[Problem], methods: list[str], workers: list[int], repeats: int, seconds: float
) -> list[dict[str, Any]]:
    """A row per problem, method and worker count. The first method is the one compared against."""
    ways = [(m, w) for m in methods for w in (workers if m == "fast" else [1])]
    rows, reference = [], {}
    with progress.task("benchmark", len(problems) * len(ways)) as advance:
        for problem, (method, count) in product(problems, ways):
            row = in_fresh_process(_measure, problem, method, count, repeats, seconds)
            keys = row.pop("keys", None)
            if (method, count) == ways[0]:
                reference = {"keys": keys, "method": method, "seconds": row.get("median_seconds")}
            if keys is not None and reference["keys"] is not None:
                row["agrees"] = _agree(reference["method"], reference["keys"], method, keys)
                row["times_first"] = row["median_seconds"] / reference["seconds"]
            rows.append({**asdict(problem), "method": method, "workers": count, **row})
            advance(1)
    return rows


def machine() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": names[0] if names else platform.processor(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("ucml", "numpy", "numba", "highspy")},
    }


def _agree(first: str, theirs: set[int], method: str, ours: set[int]) -> bool:
    """VGS may keep more than the others, which must all keep the same."""
    return (
        ours >= theirs if method == "vgs" else ours <= theirs if first == "vgs" else ours == theirs
    )


def _measure(
    problem: Problem, method: str, workers: int, repeats: int, seconds: float
) -> dict[str, Any]:
    grid = load_case(problem.case, problem.costs)
    grid = grid.with_contingencies(problem.contingencies, problem.emergency_factor)
    load = grid.load * problem.load_scale
    is_baseline = method in BASELINES
    merge = is_baseline or merges_columns(method)
    region = Region.build(grid, load, problem.load_range, merge=merge)
    if _is_too_large(grid, method):
        return {"note": "skipped: a row for every limit is too large a model"}
    try:
        has_point(region)
    except InfeasibleError as reason:
        return {"note": f"infeasible: {reason}"}
    screen(load_case("5_pjm"), method="fast" if is_baseline else method)  # loads compiled code
    each = 0.0 if method == "fast" or is_baseline else sampled.seconds_per_lp(region)
    times: list[float] = []
    while len(times) < repeats and sum(times) < _REPEAT_SECONDS:
        run: Any
        if is_baseline:
            if (run := screen_with_highs(region, method, seconds)) is None:
                return {"note": f"stopped after {seconds:g} s; a larger seconds= lets it finish"}
        elif each * sampled.most_lps(region, method) > seconds:
            run = sampled.run_within(region, method, seconds / 10, each)
        else:
            run = screen(grid, load, method, problem.load_range, workers=workers)
        times.append(run.seconds)
    timed_lps = getattr(run, "timed_lps", None)
    return {
        "limits": grid.limit_count,
        "kept": run.limits.size,
        "lp_count": run.lp_count,
        "runs": len(times),
        "median_seconds": float(np.median(times)),
        "least_seconds": min(times),
        "most_seconds": max(times),
        "peak_mb": _peak_megabytes(),
        "note": "" if timed_lps is None else f"estimated from a random {timed_lps} LPs",
        "keys": set(run.limits.keys.tolist()),
    }


def _is_too_large(grid: Grid, method: str) -> bool:
    if method == "angles":
        return grid.limit_count > _MOST_SPARSE_ROWS
    return method in PAPER_METHODS and not fits_whole(grid)


def _peak_megabytes() -> float | None:
    """Of the whole process, which is why each measurement has its own."""
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
