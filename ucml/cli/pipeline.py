"""``ucml run``, and its four steps. Each step keeps what the same config has already made."""

import json
import time
from collections.abc import Collection
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from ucml.arrays import as_count, as_number, one_of
from ucml.cli import summaries
from ucml.cli.earlier import Earlier
from ucml.cli.inputs import grid_of, load_kernels, save_config, workers_of
from ucml.cli.schema import Pipeline
from ucml.cli.terminal import say
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve import solve
from ucml.errors import InputError
from ucml.experiments import evaluate as evaluation
from ucml.experiments.settings import Protocol
from ucml.formats.store import Store, differences, fingerprint, refuse_changes
from ucml.formats.tables.loads import read_loads
from ucml.formats.writing import link_folder, locked, write_json
from ucml.learning import model as models
from ucml.learning.datasets import generate as generation
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.description import describe
from ucml.learning.predictors import plugins
from ucml.screening.screen import METHODS

_STEPS = ("generate", "train", "calibrate", "evaluate")


def start(command: str, config: Pipeline, typed: Collection[str]) -> int:
    """``typed`` are the keys on the command line."""
    return _Run(config, typed, _STEPS if command == "run" else (command,)).do(command)


class _Run:
    def __init__(self, config: Pipeline, typed: Collection[str], steps: tuple[str, ...]) -> None:
        self.config, self.steps, self.earlier = config, steps, Earlier(config, typed)
        self.workers, self.status = workers_of(config), 0
        checked_goal(config.mip_gap, config.time_limit)
        one_of(config.method, "method", METHODS)
        as_count(config.seed, "seed", 0)
        as_number(config.load_range or 0, "load_range", 0)
        self.plugins = [p.estimator for p in (config.regressor, config.classifier) if p.estimator]
        for name in self.plugins:
            plugins.class_named(name)

    def do(self, command: str) -> int:
        config = self.config
        if "generate" in self.steps:
            name = self.order.grid.name
            if command == "run":
                config.calibration.rank(config.dataset.split_sizes(self.order.samples)[1])
        elif config.out is None and config.case is None:
            raise InputError("out= is missing: name the folder that ucml generate wrote")
        else:
            name = "" if config.out else grid_of(config).name
        self.out = Path(config.out or Path("runs", name.removeprefix("pglib_opf_")))
        if "generate" not in self.steps and not Store(self.out / "dataset", "dataset").exists():
            raise InputError(f"{self.out} holds no dataset; run ucml generate with this out= first")
        with locked(self.out):
            self.earlier.warn_of_unused()
            for step in self.steps:
                getattr(self, step)()
            save_config(self.out, command, self.earlier.values)
        return self.status

    @cached_property
    def order(self) -> generation.Order:
        config, grid = self.config, grid_of(self.config)
        grid.cost_curves()
        history = None if config.loads is None else read_loads(config.loads, grid)
        gap, limit = config.mip_gap, config.time_limit
        return generation.Order(grid, config.sampler, config.dataset, gap, limit, history)

    @cached_property
    def dataset(self) -> Dataset:
        dataset = Dataset(self.out / "dataset")
        dataset.verify()
        self.earlier.require_dataset(dataset, solves="evaluate" in self.steps)
        return dataset

    @cached_property
    def model(self) -> models.Model:
        if not Store(self.out / "model", "model").exists():
            raise InputError(f"{self.out} holds no model; run ucml train with this out= first")
        model = models.Model(self.out / "model", [*self.config.trust, *self.plugins])
        self.earlier.require_model(model, is_calibrated="calibrate" not in self.steps)
        return model

    def generate(self) -> None:
        config, folder = self.config, self.out / "dataset"
        load_kernels(solve)
        started = time.perf_counter()
        if config.overwrite and folder.is_symlink():  # never overwrite what others share
            folder.unlink()
        if config.datasets is not None and not Store(folder, "dataset").exists():
            shared = Path(config.datasets, fingerprint(self.order.recipe())[:16])
            self._generate_in(shared, config.overwrite)
            link_folder(folder, shared)
        self.dataset = self._generate_in(folder, config.overwrite)
        summaries.dataset(self.dataset, time.perf_counter() - started)
        self.status = 3 if self.dataset.manifest.get("left_out") else 0

    def _generate_in(self, folder: Path, overwrite: bool) -> Dataset:
        with locked(folder, lambda: say("waiting", f"another run is making {folder}")):
            return generation.generate(self.order, folder, self.workers, overwrite)

    def train(self) -> None:
        config, folder = self.config, self.out / "model"
        if config.overwrite and "calibrate" in self.steps:
            folder = self.out / ".next-model"  # the old one serves until this one is calibrated
        parts = config.regressor, config.classifier, config.seed
        self.model = models.train(self.dataset, folder, *parts, config.overwrite)
        if "calibrate" not in self.steps:
            self._drop_stale_evaluation()
        summaries.training(describe(self.model))

    def calibrate(self) -> None:
        settings, overwrite = self.config.calibration, self.config.overwrite
        model = models.calibrate(self.model, self.dataset, settings, self.workers.count, overwrite)
        self.model = models.move(model, self.out / "model")
        self._drop_stale_evaluation()
        summaries.calibration(describe(self.model))

    def evaluate(self) -> None:
        from ucml.experiments.report.run import write_report

        config, path = self.config, self.out / "evaluation.json"
        protocol = Protocol(
            config.evaluation, config.method, config.load_range, config.mip_gap, config.time_limit
        )
        self.model.require_made_from(self.dataset)
        figures = None if config.overwrite else self._evaluation_of_this_model()
        if figures is None:
            figures = evaluation.evaluate(self.model, self.dataset, protocol)
            write_json(path, {**figures, "checksum": fingerprint(figures)})
        changes = differences(figures["protocol"], asdict(protocol))
        refuse_changes(self.out, "another evaluation", changes)
        write_report(figures, self.model.grid, self.out / "report.html")
        summaries.evaluation(figures)
        say("report", str(self.out / "report.html"))

    def _evaluation_of_this_model(self) -> dict[str, Any] | None:
        try:
            figures = json.loads((self.out / "evaluation.json").read_bytes())
            is_whole = figures.pop("checksum") == fingerprint(figures)
            return figures if is_whole and figures["model"] == self.model.fingerprint else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def _drop_stale_evaluation(self) -> None:
        if self.config.overwrite and self._evaluation_of_this_model() is None:
            for name in ("evaluation.json", "report.html"):
                (self.out / name).unlink(missing_ok=True)
