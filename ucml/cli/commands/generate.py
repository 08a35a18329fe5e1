"""``ucml generate``: draw or read loads, and solve each."""

import time
from collections.abc import Collection
from pathlib import Path

from ucml.cli import next_dataset
from ucml.cli.inputs import load_kernels
from ucml.cli.pipeline import Run
from ucml.cli.schema import Pipeline
from ucml.cli.terminal import say
from ucml.cli.variety import say_variety
from ucml.commitment.solve import solve
from ucml.commitment.solve_day import solve_day
from ucml.formats.store import Store, fingerprint
from ucml.formats.writing import link_folder, locked
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.sources import load_day


def main(config: Pipeline, typed: Collection[str]) -> int:
    return Run(config, typed, {"generate": step}).do("generate")


def step(run: Run) -> None:
    config, folder = run.config, run.out / "dataset"
    load_kernels(solve if config.days is None else _solve_as_day)
    started = time.perf_counter()
    if config.days is not None and not config.overwrite:
        run.stored.use_draws_of(Store(folder, "dataset"))
    if config.overwrite and folder.is_symlink():  # never overwrite what other runs use
        folder.unlink()
    if config.datasets is not None and not Store(folder, "dataset").exists():
        shared = Path(config.datasets, fingerprint(run.order.recipe())[:16])
        _generate_in(run, shared, config.overwrite)
        link_folder(folder, shared)
    if config.overwrite:
        folder = next_dataset.folder_for(folder, run.order.recipe())
    run.dataset = _generate_in(run, folder, config.overwrite)
    if "calibrate" not in run.steps:  # or else it comes with the model that is made from it
        run.dataset = next_dataset.put_in_place(run.dataset, run.out)
    run.horizon.summaries.dataset(run.dataset, time.perf_counter() - started)
    say_variety(run.dataset)
    run.status = 3 if run.dataset.manifest.get("left_out") else 0


def _solve_as_day(grid: Grid) -> None:
    solve_day(load_day(grid, grid.load[None]))


def _generate_in(run: Run, folder: Path, overwrite: bool) -> Dataset:
    with locked(folder, lambda: say("waiting", f"another run is making {folder}")):
        return generate(run.order, folder, run.workers, overwrite)
