"""The folder of ``ucml run`` and its four steps, each of which keeps what is already made."""

import json
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from ucml.arrays import as_count, as_number, one_of
from ucml.cli import day_history
from ucml.cli.horizons import HORIZONS, Horizon
from ucml.cli.inputs import columns_of, grid_of, save_config, workers_of
from ucml.cli.own_classes import LIGHTNING, shadowed_arguments
from ucml.cli.schema import Pipeline
from ucml.cli.stored_settings import StoredSettings
from ucml.commitment.goal import checked_goal
from ucml.errors import InputError, UcmlWarning
from ucml.formats.store import Store, fingerprint
from ucml.formats.tables.loads import read_loads
from ucml.formats.writing import locked
from ucml.learning import model as models
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.order import Order
from ucml.learning.days.order import DayOrder
from ucml.learning.predictors import plugins
from ucml.learning.settings import Lightning, Training
from ucml.screening.screen import METHODS

Steps = Mapping[str, Callable[["Run"], None]]


class Run:
    """What the steps work on. ``typed`` are the keys on the command line."""

    def __init__(self, config: Pipeline, typed: Collection[str], steps: Steps) -> None:
        self.config, self.steps, self.stored = config, steps, StoredSettings(config, typed)
        self.workers, self.status = workers_of(config), 0
        checked_goal(config.mip_gap, config.time_limit)
        one_of(config.method, "method", METHODS)
        as_count(config.seed, "seed", 0)
        as_number(config.load_range or 0, "load_range", 0)
        lightning = Lightning(**{group: getattr(config, group) for group in LIGHTNING})
        self.training = Training(config.regressor, config.classifier, config.seed, lightning)
        for name in self.training.plugins:
            plugins.named(name)
        for key in shadowed_arguments(config.regressor):
            if self.stored.is_given(f"regressor.{key}"):
                advice = f"for that of {config.regressor.estimator}, give regressor.params.{key}"
                warnings.warn(f"regressor.{key} is for networks; {advice}", UcmlWarning, 2)
        if config.objective is not None:
            raise InputError("objective= goes with --multirun hydra/sweeper=optuna")

    def do(self, command: str) -> int:
        config = self.config
        if config.days is None:
            for key in day_history.DAY_KEYS if "generate" in self.steps else ():
                if getattr(config, key) is not None:
                    raise InputError(f"{key}= needs days=")
        else:
            self.stored.use_day_defaults()
        if "generate" in self.steps:
            name = self.order.grid.name
            if command == "run":
                config.calibration.rank(config.dataset.split_sizes(self.order.samples)[1])
        elif config.out is None and config.days is not None:
            name = self.order.grid.name
        elif config.out is None and config.case is None:
            raise InputError("out= is missing: name the folder that ucml generate wrote")
        else:
            name = "" if config.out else grid_of(config).name
        self.out = Path(config.out or Path("runs", name.removeprefix("pglib_opf_")))
        if "generate" not in self.steps and not Store(self.out / "dataset", "dataset").exists():
            raise InputError(f"{self.out} holds no dataset; run ucml generate with this out= first")
        with locked(self.out):
            self.stored.warn_of_unused()
            for step in self.steps.values():
                step(self)
            save_config(self.out, command, self.stored.values)
        return self.status

    @cached_property
    def order(self) -> Order | DayOrder:
        if self.config.days is not None:
            return self.stored.day_order
        config, grid = self.config, grid_of(self.config)
        grid.cost_curves()
        columns = columns_of(config)
        history = None if config.loads is None else read_loads(config.loads, grid, columns=columns)
        gap, limit = config.mip_gap, config.time_limit
        return Order(grid, config.sampler, config.dataset, gap, limit, history)

    @cached_property
    def dataset(self) -> Dataset:
        dataset = Dataset(self.out / "dataset")
        dataset.verify()
        self.stored.require_dataset(dataset, solves="evaluate" in self.steps)
        return dataset

    @property
    def horizon(self) -> Horizon:
        return HORIZONS[self.dataset.horizon]

    @cached_property
    def model(self) -> models.Model:
        if not Store(self.out / "model", "model").exists():
            raise InputError(f"{self.out} holds no model; run ucml train with this out= first")
        model = models.Model(self.out / "model", [*self.config.trust, *self.training.plugins])
        self.stored.require_model(model, is_calibrated="calibrate" not in self.steps)
        return model

    def stored_evaluation(self) -> dict[str, Any] | None:
        try:
            figures = json.loads((self.out / "evaluation.json").read_bytes())
            is_whole = figures.pop("checksum") == fingerprint(figures)
            return figures if is_whole and figures["model"] == self.model.fingerprint else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def drop_stale_evaluation(self) -> None:
        if self.config.overwrite and self.stored_evaluation() is None:
            for name in ("evaluation.json", "report.html"):
                (self.out / name).unlink(missing_ok=True)
