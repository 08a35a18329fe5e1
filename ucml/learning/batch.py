"""Screen or solve a table of loads, with or without a model, and write the results."""

import warnings
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucml import progress
from ucml.arrays import Floats
from ucml.commitment.solution import Solution
from ucml.commitment.solve import solve
from ucml.errors import InfeasibleError
from ucml.formats import csv_text
from ucml.formats.result_columns import flow_columns, limit_columns, unit_columns
from ucml.formats.tables.loads import LoadTable
from ucml.formats.writing import replacing, write_json
from ucml.instance.angles import AngleWarning, warn_of_broken_angles
from ucml.instance.grid import Grid
from ucml.instance.limits import no_limits
from ucml.learning.screener import Screener
from ucml.parallel import Workers
from ucml.screening.result import Screening
from ucml.screening.screen import screen

_SOLUTION_COLUMNS = (
    *("status", "cost", "gap", "guarantee", "seconds", "limits_used", "limits_added"),
    *("released", "out_of_range", "reason", "bound"),
)
_LARGEST_CHUNK = 50
_WEAKEST_FIRST = ("conditional", "exact", "feasible", "optimal")


@dataclass(frozen=True, eq=False)
class Task:
    """What to do with each load.

    The keyword arguments are the model's if there is one, else those of the plain functions.
    """

    grid: Grid
    screener: Screener | None
    screening: dict[str, Any] | None  # None: solve without screening first
    solving: dict[str, Any] | None  # None: only screen

    def screen(self, load: Floats) -> Screening:
        if self.screener is not None:
            return self.screener.screen(load, **self.screening or {})
        return screen(self.grid, load, **self.screening or {})

    def solve(self, load: Floats) -> Solution:
        if self.screener is not None:
            return self.screener.solve(load, **self.solving or {})
        try:
            screening = None if self.screening is None else self.screen(load)
        except InfeasibleError:  # the solve says why, or finds that only a cut was to blame
            screening = None
        return solve(self.grid, load, screening, **self.solving or {})


class _Outcome(NamedTuple):
    facts: dict[str, Any]
    text: dict[str, str]  # by file name
    flow: Floats | None = None


def run_batch(task: Task, loads: LoadTable, folder: Path, workers: Workers) -> list[dict[str, Any]]:
    """Write the result files, and return a few facts per sample."""
    count = len(loads.labels)
    size = int(np.clip(count // (4 * workers.count), 1, _LARGEST_CHUNK))
    spans = [slice(first, first + size) for first in range(0, count, size)]
    chunks = [(loads.labels[span], loads.values[span]) for span in spans]
    samples = []
    extreme_flows: Floats | None = None  # each branch's least and greatest
    with ExitStack() as stack:
        files = {}
        for name, columns in _headers(task).items():
            files[name] = stack.enter_context(replacing(folder / name, "utf-8"))
            files[name].write(csv_text.line(["sample", *columns]))
        # A single sample leaves the progress bar to its own stages.
        advance = stack.enter_context(progress.task("samples", count)) if count > 1 else int
        for outcomes in workers.map(_run_chunk, task, chunks):
            for facts, text, flow in outcomes:
                samples.append(facts)
                if flow is not None:
                    seen = np.vstack([flow] if extreme_flows is None else [extreme_flows, flow])
                    extreme_flows = np.array([seen.min(axis=0), seen.max(axis=0)])
                for name, part in text.items():
                    files[name].write(part)
            advance(len(outcomes))
    warn_of_broken_angles(task.grid, extreme_flows)
    # A screening and a solve may share a folder.
    name = "summary.json" if task.solving is None else "solve_summary.json"
    write_json(folder / name, _summary(task.grid, samples))
    return samples


def _headers(task: Task) -> dict[str, Any]:
    grid = task.grid
    if task.solving is None:
        return {"limits.csv": limit_columns(grid, no_limits())}
    return {
        "solutions.csv": _SOLUTION_COLUMNS,
        "dispatch.csv": unit_columns(grid, None, None),
        "flows.csv": flow_columns(grid, None),
        "prices.csv": ("bus", "price"),
    } | ({"dc_lines.csv": ("dc_line", "sent_mw")} if len(grid.dc_lines) else {})


def _run_chunk(task: Task, chunk: tuple[list[str], Floats]) -> list[_Outcome]:
    work = _screen if task.solving is None else _solve
    with warnings.catch_warnings(action="ignore", category=AngleWarning):
        return [work(task, label, load) for label, load in zip(*chunk, strict=True)]


def _screen(task: Task, label: str, load: Floats) -> _Outcome:
    try:
        result = task.screen(load)
    except InfeasibleError as error:
        return _Outcome({"sample": label, "status": "infeasible", "reason": str(error)}, {})
    names = ("method", "guarantee", "kept", "removed", "lp_count", "seconds", "out_of_range")
    facts = {"sample": label, "status": "screened"} | {n: getattr(result, n) for n in names}
    facts["stages"] = [stage._asdict() for stage in result.stages]
    text = csv_text.lines(limit_columns(task.grid, result.limits), label)
    return _Outcome(facts, {"limits.csv": text})


def _solve(task: Task, label: str, load: Floats) -> _Outcome:
    grid, result = task.grid, task.solve(load)
    facts = {"sample": label} | {name: getattr(result, name) for name in _SOLUTION_COLUMNS}
    text = {
        "solutions.csv": csv_text.line(facts.values()),
        "dispatch.csv": csv_text.lines(
            unit_columns(grid, result.commitment, result.dispatch), label
        ),
        "flows.csv": csv_text.lines(flow_columns(grid, result.flow), label),
    }
    if result.price is not None:
        text["prices.csv"] = csv_text.lines({"bus": grid.bus_ids, "price": result.price}, label)
    if len(grid.dc_lines) and result.transfer is not None:
        sent = {"dc_line": grid.dc_lines.ids, "sent_mw": result.transfer}
        text["dc_lines.csv"] = csv_text.lines(sent, label)
    return _Outcome(facts, text, result.flow)


def _summary(grid: Grid, samples: list[dict[str, Any]]) -> dict[str, Any]:
    guarantees = {sample.get("guarantee") for sample in samples}
    return {
        "case": grid.name,
        "limits": grid.limit_count,
        "guarantee": next((g for g in _WEAKEST_FIRST if g in guarantees), None),
        "outages": len(grid.outages),
        "skipped_outages": grid.branch_ids[grid.skipped_outages],
        "statuses": Counter(sample["status"] for sample in samples),
        "samples": samples,
        "omissions": grid.omissions,
    }
