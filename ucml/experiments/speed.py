"""Time a model's solves and screenings against the baselines, under each choice of cuts."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ucml import progress
from ucml.arrays import Floats
from ucml.commitment.export.start import start_paths
from ucml.commitment.export.write_model import write_model
from ucml.commitment.solve import solve
from ucml.experiments.settings import Protocol
from ucml.experiments.timing import Timings, fits_whole, timed_in_turns, worst_excess
from ucml.learning.cuts import CHOICES
from ucml.learning.screener import Screener
from ucml.screening.screen import screen
from ucml.solver.highs import solve_file

_MOST_FILES = 20


def time_solves(screener: Screener, loads: Floats, protocol: Protocol) -> dict[str, Timings]:
    """Each way to solve, with prediction, screening and checking counted. Values are costs."""
    options: dict[str, Any] = {"mip_gap": protocol.mip_gap, "time_limit": protocol.time_limit}
    plain, learned = partial(solve, screener.grid, **options), partial(screener.solve, **options)
    ways: dict[str, Callable[..., Any]] = {
        "full": partial(plain, strategy="full"),
        "lazy": partial(plain, strategy="lazy"),
        "no_model": plain,
        "default": learned,
        **{f"cuts_{cuts}": partial(learned, cuts=cuts) for cuts in CHOICES},
        "fix_units": partial(learned, fix_units=True),
    }
    if not fits_whole(screener.grid):
        del ways["full"]
    return _time_each("timing solves", ways, "cost", loads, protocol)


def solve_table(timings: dict[str, Timings], costs: Floats) -> dict[str, Any]:
    """A slow way is timed on few loads, which may flatter the default: the lesser ratio counts."""
    default = timings["default"].seconds
    table = {}
    for name, (seconds, values) in timings.items():
        common = min(len(seconds), len(default))
        on_the_same_loads = seconds[:common].mean() / default[:common].mean()
        table[name] = {
            "loads": len(seconds),
            "seconds": seconds.mean(),
            "median_seconds": np.median(seconds),
            "times_default": min(on_the_same_loads, seconds.mean() / default.mean()),
            "worst_cost_excess": worst_excess(values, costs),
        }
    return table


def screening_table(screener: Screener, loads: Floats, protocol: Protocol) -> dict[str, Any]:
    """`Screener.screen` under each choice of cuts, against the exact set and against ``fast``."""
    ways: dict[str, Callable[..., Any]] = {"fast": partial(screen, screener.grid)}
    for cuts in CHOICES:
        ways[f"cuts_{cuts}"] = partial(screener.screen, cuts=cuts)
        ways[f"cuts_{cuts}_refined"] = partial(screener.screen, cuts=cuts, refine=True)
    timings = _time_each("timing screening", ways, "kept", loads, protocol)
    common = min(len(timing.seconds) for timing in timings.values())
    fast = timings["fast"].seconds[:common].mean()
    table: dict[str, Any] = {
        name: {
            "loads": common,
            "seconds": seconds[:common].mean(),
            "kept": kept[:common].mean(),
            "speedup_over_fast": fast / seconds[:common].mean(),
        }
        for name, (seconds, kept) in timings.items()
    }
    exact, kept = (timings[name].values[:common] for name in ("fast", "cuts_none"))
    table["cuts_none"]["worst_times_exact"] = (kept.clip(min=1) / exact.clip(min=1)).max()
    table["cuts_none"]["exact_limits_dropped"] = sum(
        ways["fast"](load).limits.without(ways["cuts_none"](load).limits).size
        for load in loads[:common]
    )
    return table


def export_table(screener: Screener, loads: Floats, protocol: Protocol) -> dict[str, Any]:
    """HiGHS on the very files that `write_model` writes, with no cuts and with both.

    Reading the file and its start is counted, and writing them is not.
    """
    seconds: dict[str, list[float]] = {"none": [], "both": []}
    with tempfile.TemporaryDirectory() as folder:
        path, started = Path(folder, "period.mps"), time.perf_counter()
        for load in loads[: min(protocol.effort.loads, _MOST_FILES)]:
            for cuts, times in seconds.items():
                write_model(screener.grid, screener.screen(load, cuts), path)
                began = time.perf_counter()
                solve_file(path, start_paths(path)["sol"], protocol.mip_gap, protocol.time_limit)
                times.append(time.perf_counter() - began)
            if time.perf_counter() - started > protocol.effort.seconds:
                break
    return {cuts: {"loads": len(own), "seconds": np.mean(own)} for cuts, own in seconds.items()}


def _time_each(
    label: str, ways: dict[str, Callable[..., Any]], value: str, loads: Floats, protocol: Protocol
) -> dict[str, Timings]:
    calls = {name: partial(_attribute, way, value) for name, way in ways.items()}
    with progress.task(label, min(len(loads), protocol.effort.loads)) as advance:
        for call in calls.values():
            call(loads[0])  # loads the compiled code
        return timed_in_turns(calls, loads, protocol.effort, advance)


def _attribute(way: Callable[..., Any], name: str, load: Floats) -> float:
    return getattr(way(load), name)
