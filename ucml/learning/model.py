"""A stored model: `train` writes its predictors, and `calibrate` adds the rest."""

import shutil
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, Store, differences, refuse_changes
from ucml.formats.writing import plain
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.splits import SPLITS
from ucml.learning.days.horizon import DayHorizon
from ucml.learning.model_folder import ModelFolder, save
from ucml.learning.period_horizon import PeriodHorizon
from ucml.learning.settings import (
    CalibrationSettings,
    ClassifierSettings,
    Lightning,
    RegressorSettings,
    Training,
)

Facts = dict[str, Any]


class Horizon(Protocol):
    """All that differs between a model of single periods and one of days."""

    def fit(self, dataset: Dataset, training: Training, log: Path) -> tuple[Arrays, Facts]:
        """The predictors' arrays, and what the manifest should say. Reads the training split."""

    def predictors(self, model: ModelFolder) -> Any: ...

    def calibrate(
        self, predictors: Any, dataset: Dataset, settings: CalibrationSettings, workers: int
    ) -> tuple[Arrays, Facts]:
        """ε and the unit filter as arrays, and what the manifest should say."""

    def calibrated(self, model: ModelFolder, predictors: Any) -> Any:
        """What a `Screener` is made from."""

    def require_grid(self, known: Grid, given: Grid, where: object) -> None:
        """Refuse a grid that the model cannot serve."""

    def describe(self, model: ModelFolder) -> Facts: ...


HORIZONS: dict[str, Horizon] = {"period": PeriodHorizon(), "day": DayHorizon()}


class Model(ModelFolder):
    """A model's folder, with its parts built on first use by its horizon."""

    @property
    def horizon(self) -> str:
        return self.manifest.get("horizon", "period")

    @cached_property
    def predictors(self) -> Any:
        return HORIZONS[self.horizon].predictors(self)

    @cached_property
    def calibrated(self) -> Any:
        self.calibration_arrays()  # the plainer fault comes first
        return HORIZONS[self.horizon].calibrated(self, self.predictors)

    def require_grid(self, given: Grid) -> None:
        HORIZONS[self.horizon].require_grid(self.grid, given, self.store.folder)

    def describe(self) -> Facts:
        """What `ucml inspect` prints and ``evaluation.json`` begins with. It runs no plug-in."""
        grid = self.grid
        size = {
            "buses": len(grid.buses),
            "branches": len(grid.branches),
            "units": grid.units.in_service.sum(),
            "outages": len(grid.outages),
            "limits": grid.limit_count,
        }
        facts = {"case": self.manifest["case"], "grid": size, "dataset": self.manifest["dataset"]}
        return plain(facts | HORIZONS[self.horizon].describe(self))


def train(
    dataset: Dataset,
    folder: Path,
    regressor: RegressorSettings,
    classifier: ClassifierSettings,
    seed: int,
    overwrite: bool = False,
    lightning: Lightning | None = None,
) -> Model:
    """Train, unless the folder holds this very model. The caller holds the folder's lock."""
    store = Store(folder, "model")
    training = Training(regressor, classifier, seed, lightning or Lightning())
    recipe = plain(training.recipe())
    if store.exists() and not overwrite:
        model = Model(folder, training.plugins)
        model.require_made_from(dataset)
        refuse_changes(folder, "another model", differences(model.recipe(), recipe))
        return model
    arrays, facts = HORIZONS[dataset.horizon].fit(dataset, training, folder / "log")
    origin: Facts = {
        "fingerprint": dataset.fingerprint,
        "recipe": dataset.manifest["recipe"],
        "samples": {split: dataset.size(split) for split in SPLITS},
    }
    if "history" in dataset.manifest:
        origin["history"] = dataset.manifest["history"]
    manifest = {"case": dataset.grid.name, "dataset": origin, "training": recipe, "files": {}}
    save(store, manifest | facts, grid=grid_arrays.to_arrays(dataset.grid), predictors=arrays)
    return Model(folder, training.plugins)


def calibrate(
    model: Model,
    dataset: Dataset,
    settings: CalibrationSettings,
    workers: int = 1,
    overwrite: bool = False,
) -> Model:
    """Calibrate, unless that was done in this very way. The test split is not read."""
    model.require_made_from(dataset)
    store, recipe = model.store, plain(asdict(settings))
    if "calibration" in model.manifest and not overwrite:
        changes = differences(model.manifest["calibration"]["recipe"], recipe, "calibration")
        refuse_changes(store.folder, "a model calibrated otherwise", changes)
        return model
    arrays, facts = HORIZONS[model.horizon].calibrate(model.predictors, dataset, settings, workers)
    save(store, {**model.manifest, "calibration": {"recipe": recipe, **facts}}, calibration=arrays)
    return Model(store.folder, model.trust)


def move(model: Model, folder: Path) -> Model:
    """Put the model in the place of whichever is in this folder, in one step."""
    if folder == model.store.folder:
        return model
    save(Store(folder, "model"), model.manifest, **model.arrays)
    shutil.rmtree(folder / "log", ignore_errors=True)
    if (model.store.folder / "log").exists():
        shutil.move(model.store.folder / "log", folder)
    shutil.rmtree(model.store.folder)
    return Model(folder, model.trust)
