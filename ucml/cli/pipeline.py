"""``ucml run``, and its four steps. Each step keeps what the same config has already made."""

import json
import os
import shutil
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from ucml.arrays import as_count, as_number, one_of
from ucml.cli import summaries
from ucml.cli.config import defaults
from ucml.cli.inputs import grid_of, load_kernels, save_config, workers_of
from ucml.cli.schema import Pipeline
from ucml.cli.terminal import say
from ucml.commitment.solve import checked_goal, solve
from ucml.errors import InputError
from ucml.experiments import evaluate as evaluation
from ucml.experiments.settings import Protocol
from ucml.formats.grid_arrays import require_same
from ucml.formats.loads import read_loads
from ucml.formats.store import Store, differences, fingerprint, refuse_changes
from ucml.formats.writing import locked, write_json
from ucml.learning import generate as generation
from ucml.learning import model as models
from ucml.learning import plugins
from ucml.learning.dataset import Dataset
from ucml.learning.description import describe
from ucml.screening.screen import METHODS


def run(config: Pipeline) -> int:
    return _Run(config).do("run", _Run.generate, _Run.train, _Run.calibrate, _Run.evaluate)


def generate(config: Pipeline) -> int:
    return _Run(config).do("generate", _Run.generate)


def train(config: Pipeline) -> int:
    return _Run(config).do("train", _Run.train)


def calibrate(config: Pipeline) -> int:
    return _Run(config).do("calibrate", _Run.calibrate)


def evaluate(config: Pipeline) -> int:
    return _Run(config).do("evaluate", _Run.evaluate)


class _Run:
    def __init__(self, config: Pipeline) -> None:
        self.config, self.workers, self.status = config, workers_of(config), 0
        checked_goal(config.mip_gap, config.time_limit)
        one_of(config.method, "method", METHODS)
        as_count(config.seed, "seed", 0)
        as_number(config.load_range or 0, "load_range", 0)
        self.plugins = [p.estimator for p in (config.regressor, config.classifier) if p.estimator]
        for name in self.plugins:
            plugins.class_named(name)

    def do(self, command: str, *steps: Callable[["_Run"], None]) -> int:
        config = self.config
        if _Run.generate in steps:
            name = self.order.grid.name
            if command == "run":
                config.calibration.rank(config.dataset.split_sizes(self.order.samples)[1])
        elif config.out is None and config.case is None:
            raise InputError("out= is missing: name the folder that ucml generate wrote")
        else:
            name = "" if config.out else grid_of(config).name
        self.out = Path(config.out or Path("runs", name.removeprefix("pglib_opf_")))
        if _Run.generate not in steps and not Store(self.out / "dataset", "dataset").exists():
            raise InputError(f"{self.out} holds no dataset; run ucml generate with this out= first")
        with locked(self.out):
            for step in steps:
                step(self)
            save_config(self.out, command, config)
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
        self._require_recipe(dataset)
        if self.config.case is not None:
            try:
                require_same(dataset.grid, grid_of(self.config), dataset.store.folder)
            except InputError:
                if self.config.costs is not None:
                    raise
                # costs= need not be repeated after generate.
                require_same(dataset.grid, grid_of(self.config, "linear"), dataset.store.folder)
        return dataset

    def _require_recipe(self, dataset: Dataset) -> None:
        """A later step need not repeat the dataset's keys, but must not contradict them."""
        config, usual = asdict(self.config), defaults("pipeline")
        stored, changes = dataset.manifest["recipe"], []
        for group in ("dataset", "sampler") if "sampler" in stored else ():
            given = {k: v for k, v in config[group].items() if v != usual[group][k] and k != "seed"}
            changes += differences(stored[group], stored[group] | given, group)
        if changes:
            raise InputError(f"{dataset.store.folder} holds another dataset: {'; '.join(changes)}")

    @cached_property
    def model(self) -> models.Model:
        if not Store(self.out / "model", "model").exists():
            raise InputError(f"{self.out} holds no model; run ucml train with this out= first")
        return models.Model(self.out / "model", [*self.config.trust, *self.plugins])

    def generate(self) -> None:
        config, folder = self.config, self.out / "dataset"
        load_kernels(solve)
        started = time.perf_counter()
        if config.overwrite and folder.is_symlink():  # never overwrite what others share
            folder.unlink()
        if config.datasets is not None and not Store(folder, "dataset").exists():
            shared = Path(config.datasets, fingerprint(self.order.recipe())[:16])
            self._generate_in(shared, config.overwrite)
            _link(folder, shared)
        self.dataset = self._generate_in(folder, config.overwrite)
        summaries.dataset(self.dataset, time.perf_counter() - started)
        self.status = 3 if self.dataset.manifest.get("left_out") else 0

    def _generate_in(self, folder: Path, overwrite: bool) -> Dataset:
        with locked(folder, lambda: say("waiting", f"another run is making {folder}")):
            return generation.generate(self.order, folder, self.workers, overwrite)

    def train(self) -> None:
        config, folder = self.config, self.out / "model"
        parts = config.regressor, config.classifier, config.seed
        self.model = models.train(self.dataset, folder, *parts, config.overwrite)
        summaries.training(describe(self.model))

    def calibrate(self) -> None:
        settings, overwrite = self.config.calibration, self.config.overwrite
        self.model = models.calibrate(
            self.model, self.dataset, settings, self.workers.count, overwrite
        )
        summaries.calibration(describe(self.model))

    def evaluate(self) -> None:
        from ucml.experiments.report.run import write_report

        config, path = self.config, self.out / "evaluation.json"
        protocol = Protocol(
            config.evaluation, config.method, config.load_range, config.mip_gap, config.time_limit
        )
        self.model.require_made_from(self.dataset)
        figures = None if config.overwrite else self._evaluation_of_this_model(path)
        if figures is None:
            figures = evaluation.evaluate(self.model, self.dataset, protocol)
            write_json(path, figures)
        changes = differences(figures["protocol"], asdict(protocol))
        refuse_changes(self.out, "another evaluation", changes)
        write_report(figures, self.model.grid, self.out / "report.html")
        summaries.evaluation(figures)
        say("report", str(self.out / "report.html"))

    def _evaluation_of_this_model(self, path: Path) -> dict[str, Any] | None:
        try:
            figures = json.loads(path.read_bytes())
            return figures if figures["model"] == self.model.fingerprint else None
        except (OSError, ValueError, KeyError, TypeError):
            return None


def _link(link: Path, target: Path) -> None:
    if link.is_symlink():
        link.unlink()
    try:
        link.symlink_to(os.path.relpath(target.resolve(), link.parent.resolve()), True)
    except OSError:  # some file systems have no links
        shutil.copytree(target, link, dirs_exist_ok=True)
