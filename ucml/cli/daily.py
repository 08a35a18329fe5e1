"""``ucml screen`` and ``ucml solve``."""

import dataclasses
import warnings
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import ucml
from ucml.arrays import one_of
from ucml.cli.inputs import grid_of, load_kernels, require_outages, results_folder, workers_of
from ucml.cli.schema import Daily
from ucml.cli.terminal import print_table, say
from ucml.commitment.goal import checked_goal
from ucml.errors import InputError, UcmlWarning
from ucml.formats.grid_arrays import require_same
from ucml.formats.tables.loads import as_loads
from ucml.formats.wording import counted, duration
from ucml.instance.grid import Grid
from ucml.learning.batch import Task, run_batch
from ucml.learning.cuts import CHOICES
from ucml.learning.screener import Screener
from ucml.parallel import Workers
from ucml.screening.screen import METHODS

_SCREENING = ("method", "load_range", "cost_bound", "commitment")
_LISTED = 10
_WORTH_PROCESSES = 500_000  # buses times loads; they take a second or two to start


def screen(config: Daily) -> int:
    _refuse(config, ("strategy", "fix_units", "time_limit"), "is for ucml solve")
    checked_goal(config.mip_gap, None)
    grid, screener = _source(config)
    options = _given(config, _SCREENING if screener is None else ("cuts", "refine"))
    folder, samples = _run(config, "screen", Task(grid, screener, options, None))
    done = [sample for sample in samples if sample["status"] == "screened"]
    if len(samples) == 1 and done:
        left, rows = grid.limit_count, [["stage", "removed", "left", "LPs", "time"]]
        for stage in done[0]["stages"]:
            left -= stage["removed"]
            counts = [f"{n:,}" for n in (stage["removed"], left, stage["lp_count"])]
            rows.append([stage["name"], *counts, duration(stage["seconds"])])
        print_table(rows)
    if done:
        kept = [sample["kept"] for sample in done]
        amount = f"{min(kept):,}" + f" to {max(kept):,}" * (max(kept) > min(kept))
        guarantees = " or ".join(sorted({sample["guarantee"] for sample in done}))
        say("kept", f"{amount} of {grid.limit_count:,} limits ({guarantees})")
    return _finish(samples, f"{folder / 'limits.csv'}, summary.json")


def solve(config: Daily) -> int:
    _refuse(config, ("refine",), "is for ucml screen")
    for key in _given(config, ("cost_bound", "commitment")):
        effect = "only chooses which limits the solve starts with; it does not bind the schedule"
        warnings.warn(f"{key}= {effect}", UcmlWarning, stacklevel=2)
    checked_goal(config.mip_gap, config.time_limit, config.strategy or "lp_first")
    grid, screener = _source(config)
    grid.cost_curves()
    solving = _given(config, ("mip_gap", "time_limit", "strategy", "cuts", "fix_units"))
    task = Task(grid, screener, _given(config, _SCREENING) or None, solving)
    folder, samples = _run(config, "solve", task)
    costs = [sample["cost"] for sample in samples if sample["guarantee"]]
    if costs:
        amount = f"{min(costs):,.2f}" + f" to {max(costs):,.2f}" * (max(costs) > min(costs))
        gap = max(sample["gap"] for sample in samples if sample["guarantee"])
        say("cost", f"{amount}, within {gap:.4%} of the optimum; flows checked on every line")
    if released := sum(sample["released"] for sample in samples):
        say("released", f"the fixed units of {counted(released, 'load')}, which were infeasible")
    return _finish(samples, f"{folder / 'solutions.csv'}, dispatch.csv, flows.csv")


def _source(config: Daily) -> tuple[Grid, Screener | None]:
    one_of(config.method or "fast", "method", METHODS)
    one_of(config.cuts or "both", "cuts", CHOICES)
    if config.model is None:
        _refuse(config, ("cuts", "refine", "fix_units"), "needs model=")
        if config.case is None:
            raise InputError("give case= (a pglib-opf name or a MATPOWER file) or model=")
        return grid_of(config), None
    _refuse(config, (*_SCREENING, "strategy"), "does not go with model=")
    screener = Screener.load(config.model, trust=config.trust)
    if config.case is None:
        _refuse(config, ("costs",), "does not go with model= alone, which holds its own costs")
    given = screener.grid if config.case is None else grid_of(config)
    require_same(screener.grid, given, config.model)
    require_outages(screener.grid, config, config.model)
    # With no loads file, the load is that of the case named, which may be newer than the model.
    return dataclasses.replace(screener.grid, buses=given.buses), screener


def _run(config: Daily, command: str, task: Task) -> tuple[Path, list[dict[str, Any]]]:
    grid, workers = task.grid, workers_of(config)
    loads = as_loads(grid, config.loads)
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


def _finish(samples: list[dict[str, Any]], files: str) -> int:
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


def _given(config: Daily, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: getattr(config, key) for key in keys if getattr(config, key) is not None}


def _refuse(config: Daily, keys: tuple[str, ...], why: str) -> None:
    for key, value in _given(config, keys).items():
        if value is not False:
            raise InputError(f"{key}= {why}")
