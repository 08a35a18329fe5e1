"""What ``ucml screen`` and ``ucml solve`` have in common: a grid or model, and a table of loads."""

import dataclasses
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import ucml
from ucml.arrays import one_of
from ucml.cli.inputs import (
    columns_of,
    grid_of,
    load_kernels,
    require_outages,
    results_folder,
    workers_of,
)
from ucml.cli.schema import ScreenSolve
from ucml.cli.terminal import say, say_omissions
from ucml.errors import InputError
from ucml.formats.grid_arrays import require_same
from ucml.formats.tables.loads import as_loads
from ucml.formats.wording import counted, duration
from ucml.instance.grid import Grid
from ucml.learning.batch import Task, run_batch
from ucml.learning.cuts import CHOICES
from ucml.learning.screener import Screener
from ucml.parallel import Workers
from ucml.screening.screen import METHODS

SCREENING_KEYS = ("method", "load_range", "cost_bound", "commitment")
_LISTED = 10
_WORTH_PROCESSES = 500_000  # buses times loads; they take a second or two to start


def source(config: ScreenSolve) -> tuple[Grid, Screener | None]:
    """The grid to work on, and the model if one is named."""
    one_of(config.method or "fast", "method", METHODS)
    one_of(config.cuts or "both", "cuts", CHOICES)
    if config.model is None:
        refuse(config, ("cuts", "refine", "fix_units"), "needs model=")
        if config.case is None:
            raise InputError("give case= (a pglib-opf name or a MATPOWER file) or model=")
        return grid_of(config), None
    refuse(config, (*SCREENING_KEYS, "strategy"), "does not go with model=")
    screener = Screener.load(config.model, trust=config.trust)
    if screener.grid.costs is None:  # a day's costs are not its grid's
        raise InputError(f"{config.model} is for whole days: use ucml day, with a day as case=")
    if config.case is None:
        refuse(config, ("costs",), "does not go with model= alone, which holds its own costs")
    named = screener.grid if config.case is None else grid_of(config)
    require_same(screener.grid, named, config.model)
    require_outages(screener.grid, config, config.model)
    # With no loads file, the load is that of the case named, which may be newer than the model.
    return dataclasses.replace(
        screener.grid, buses=named.buses, omissions=named.omissions
    ), screener


def run(config: ScreenSolve, command: str, task: Task) -> tuple[Path, list[dict[str, Any]]]:
    """Write the result files. Return their folder and a few facts per load."""
    grid, workers = task.grid, workers_of(config)
    loads = as_loads(grid, config.loads, columns_of(config))
    is_slow = config.method not in (None, "fast") or config.strategy not in (None, "lp_first")
    work = len(loads.labels) * len(grid.buses) * (1 + len(grid.outages))
    if len(loads.labels) == 1 and task.screener is None and task.screening is not None:
        task.screening["workers"] = workers.count
    elif config.workers is None and not is_slow and work < _WORTH_PROCESSES:
        workers = Workers(1, workers.scheduler)
    with results_folder(config, command) as folder:
        if task.solving is not None:
            load_kernels(ucml.solve)
        if task.screening is not None and (task.screener is None or config.refine):
            load_kernels(ucml.screen)
        samples = run_batch(task, loads, folder, workers)
    say_omissions(grid.omissions)
    say(
        "grid",
        f"{grid.name}: {counted(len(grid.buses), 'bus')}, {counted(grid.limit_count, 'limit')}",
    )
    if len(grid.outages) or len(grid.skipped_outages):
        skipped = " ".join(map(str, grid.branch_ids[grid.skipped_outages[:_LISTED]]))
        skipped += " ..." * (len(grid.skipped_outages) > _LISTED)
        note = f"; {len(grid.skipped_outages):,} skipped that split the grid: {skipped}"
        say("outages", f"{len(grid.outages):,}{note if skipped else ''}")
    return folder, samples


def finish(samples: list[dict[str, Any]], files: str) -> int:
    """Say how the loads fared, and return the exit status."""
    statuses = Counter(sample["status"] for sample in samples)
    seconds = [sample["seconds"] for sample in samples if "seconds" in sample]
    each = f"; {duration(median(seconds))} each" if len(seconds) > 1 else ""
    say(
        "loads",
        ", ".join(f"{n:,} {status.replace('_', ' ')}" for status, n in statuses.items()) + each,
    )
    if flagged := sum(sample.get("out_of_range", False) for sample in samples):
        say("", f"{flagged:,} outside the range that the model saw, and given no cuts")
    failed = [sample for sample in samples if sample.get("reason")]
    for sample in failed[:_LISTED]:
        say(sample["status"].replace("_", " "), f"{sample['sample']}: {sample['reason']}")
    say("wrote", files)
    return 3 if statuses["infeasible"] else 1 if failed else 0


def given(config: ScreenSolve, keys: tuple[str, ...]) -> dict[str, Any]:
    """Those of the keys that have a value."""
    return {key: getattr(config, key) for key in keys if getattr(config, key) is not None}


def refuse(config: ScreenSolve, keys: tuple[str, ...], why: str) -> None:
    for key, value in given(config, keys).items():
        if value is not False:
            raise InputError(f"{key}= {why}")
