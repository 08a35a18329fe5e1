"""Run the paper's study on one grid. Each measurement is saved as it ends, and not made twice."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ucml import progress
from ucml.arrays import Floats
from ucml.cases import load_case
from ucml.commitment.solve import solve
from ucml.errors import InfeasibleError, InputError
from ucml.experiments import accuracy
from ucml.experiments.bench import machine
from ucml.experiments.schemes import SCHEMES, Trial
from ucml.experiments.settings import Effort, Protocol
from ucml.experiments.timing import Timings, fits_whole, timed
from ucml.formats.store import differences, refuse_changes
from ucml.formats.writing import plain, write_json
from ucml.instance.grid import Grid
from ucml.learning import model as models
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.datasets.labelling import Job, label
from ucml.learning.datasets.order import Order
from ucml.learning.datasets.sampling import regions_of
from ucml.learning.screener import Screener
from ucml.learning.settings import (
    CalibrationSettings,
    ClassifierSettings,
    DatasetSettings,
    RegressorSettings,
    Sampler,
)
from ucml.parallel import Workers
from ucml.screening.screen import screen

PAPER_CASES = ["39_epri", "118_ieee", "300_ieee", "500_goc", "2383wp_k"]
FULL: dict[str, Any] = {"cases": PAPER_CASES, "samples": 5000, "seconds": 12.0}
QUICK: dict[str, Any] = {"cases": PAPER_CASES[:2], "samples": 500, "seconds": 0.3}
HELD_OUT_SHARE = 0.2  # for calibration, and again for testing
_TIMES = ("screening_seconds", "uc_seconds_before", "uc_seconds_after")
_NO_LIMIT = 1e9  # seconds


@dataclass(frozen=True)
class Plan:
    sampler: Sampler
    dataset: DatasetSettings
    regressor: RegressorSettings
    classifier: ClassifierSettings
    calibration: CalibrationSettings
    betas: list[float]  # of S4
    effort: Effort
    repeats: int  # of each timing


def grids_by_name(cases: list[str]) -> dict[str, Grid]:
    """Read every case first, so that a bad one fails before any work."""
    grids: dict[str, Grid] = {}
    for case in cases:
        grid = load_case(case, "linear")
        grid.cost_curves()
        name = grid.name.removeprefix("pglib_opf_case")
        if name in grids:
            raise InputError(f"cases: two are named {name}, and each needs a folder of its own")
        if not fits_whole(grid):
            raise InputError(
                f"cases: {case} is too large for the paper's methods, which hold a row for each "
                f"of its {grid.limit_count:,} limits; use ucml run"
            )
        grids[name] = grid
    return grids


def measure(
    grid: Grid, plan: Plan, folder: Path, workers: Workers, overwrite: bool
) -> dict[str, Any]:
    """All that the tables need for this grid. The caller holds the folder's lock."""
    order = Order(grid, plan.sampler, plan.dataset)
    dataset = generate(order, folder / "dataset", workers, overwrite)
    parts = plan.regressor, plan.classifier, plan.dataset.seed
    model = models.train(dataset, folder / "model", *parts, overwrite)
    model = models.calibrate(model, dataset, plan.calibration, workers.count, overwrite)
    recipe = {"model": model.fingerprint, **asdict(plan.effort)}
    saved = _Saved(folder / "measured.json", recipe, overwrite)
    screener, protocol = Screener(model.calibrated), Protocol(plan.effort, "eovl")
    [loads] = dataset.columns("test", "load")
    names = [name for name in SCHEMES if name != "S4"]
    schemes, ranges = {}, []
    with threadpool_limits(1), progress.task("schemes", len(names) + len(plan.betas)) as advance:
        solve(grid, loads[0], screen(grid, loads[0]), strategy="lazy")  # loads the compiled code
        before = saved.get("before", partial(_time_full_uc, grid, loads, plan.effort))
        trial = Trial(screener, loads, Timings(*map(np.array, before)), _box(grid, 0), protocol)
        for name in names:
            schemes[name] = _repeated(saved, name, partial(_row, trial, name), plan.repeats)
            advance(1)
        # With a range each LP takes seconds on a large grid, so even a sample of them is too slow.
        if schemes["S3"]["screening_seconds"] > plan.effort.seconds:
            trial = replace(trial, protocol=Protocol(plan.effort, "fast"))
        for beta in plan.betas:
            over_range = partial(_over_range, trial, plan, beta)
            ranges.append(_repeated(saved, f"S4 at {beta}", over_range, plan.repeats))
            advance(1)
        return {
            **model.describe(),
            **saved.get("accuracy", partial(_accuracy, screener, dataset)),
            "producing": _producing(grid, model.describe()["calibration"]),
            "unsolved_draws": sum(dataset.manifest["unsolved"].values()),
            "machine": saved.get("machine", machine),
            "schemes": schemes,
            "ranges": ranges,
        }


class _Saved:
    """The measurements made so far under one recipe."""

    def __init__(self, path: Path, recipe: dict[str, Any], overwrite: bool) -> None:
        self._path, self._content = path, {"recipe": recipe}
        if overwrite or not path.exists():
            return
        try:
            self._content = json.loads(path.read_bytes())
            changes = differences(self._content["recipe"], recipe)
        except (ValueError, KeyError, TypeError):
            changes = [f"{path.name} is damaged"]
        refuse_changes(path.parent, "another study's measurements", changes)

    def get(self, name: str, make: Callable[[], Any]) -> Any:
        if name not in self._content:
            self._content[name] = plain(make())
            write_json(self._path, self._content)
        return self._content[name]


def _repeated(saved: _Saved, name: str, make: Callable[[], Any], repeats: int) -> dict[str, Any]:
    """A row with the median of each time, and under ``repeats`` the times of every repeat."""
    first = saved.get(name, make)
    if "screening_seconds" not in first:
        return first
    rows = [first, *(saved.get(f"{name}, repeat {n}", make) for n in range(1, repeats))]
    medians = {key: float(np.median([row[key] for row in rows])) for key in _TIMES}
    stages = [
        {**same[0], "seconds": float(np.median([stage["seconds"] for stage in same]))}
        for same in zip(*(row["stages"] for row in rows), strict=False)
    ]
    each = [{key: row[key] for key in _TIMES} for row in rows]
    return first | medians | {"stages": stages, "repeats": each}


def _row(trial: Trial, name: str) -> dict[str, Any]:
    """The full UC is timed again beside the reduced one, so that drift falls on both alike."""
    row = trial.row(SCHEMES[name])
    before = _time_full_uc(trial.screener.grid, trial.loads, Effort(row["loads"], _NO_LIMIT))
    return row | {"uc_seconds_before": before.seconds.mean()}


def _producing(grid: Grid, calibration: dict[str, Any]) -> dict[str, int]:
    """Counts without the synchronous condensers, which a case lists as units of 0 MW."""
    able = set(plain(grid.unit_ids[grid.units.in_service & (grid.units.p_max > 0)]))
    fixed = calibration["fixed_on"] + calibration["fixed_off"]
    return {"units": len(able), "fixed": len(able.intersection(fixed))}


def _time_full_uc(grid: Grid, loads: Floats, effort: Effort) -> Timings:
    return timed(lambda load: solve(grid, load, strategy="full").cost, loads, effort)


def _box(grid: Grid, beta: float) -> tuple[Floats, Floats]:
    return grid.load.copy(), beta * np.abs(grid.load)


def _over_range(trial: Trial, plan: Plan, beta: float) -> dict[str, Any]:
    """S4: screen once for the whole range, then solve feasible loads drawn from it."""
    grid, protocol = trial.screener.grid, trial.protocol
    # Another seed than the dataset's, so that these are not its loads.
    sampler, seed = Sampler(1.0, 1.0, 1, 0.0, beta), plan.dataset.seed + 1
    job = Job(grid, sampler, regions_of(grid, 1), seed, protocol.mip_gap, protocol.time_limit)
    try:
        drawn = label(job, (range(plan.effort.loads), None))
    except InputError:  # nearly every draw is infeasible
        return _without_loads(grid, beta)
    loads = drawn["load"]
    before = _time_full_uc(grid, loads, plan.effort)
    row = replace(trial, loads=loads, before=before, load_box=_box(grid, beta)).row(SCHEMES["S4"])
    failed = len(drawn["failures"])
    return {"beta": beta, **row, "draws": len(loads) + failed, "unsolved_draws": failed}


def _without_loads(grid: Grid, beta: float) -> dict[str, Any]:
    try:
        kept = screen(grid, load_range=beta).kept
    except InfeasibleError:
        return {"beta": beta, "note": "no load in the range is feasible"}
    return {"beta": beta, "method": "fast", "kept": kept, "note": "too few feasible draws to time"}


def _accuracy(screener: Screener, dataset: Dataset) -> dict[str, Any]:
    loads, costs, commitment = dataset.columns("test", "load", "cost", "commitment")
    cuts = screener.predict(loads)
    return {
        "cost_bound": accuracy.cost_bound_table(cuts, costs),
        "fixed_units": accuracy.fixed_unit_table(screener, cuts, loads, costs, commitment, {}),
    }
