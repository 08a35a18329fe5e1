"""A stored model: `train` writes its predictors, and `calibrate` adds the rest."""

import shutil
import time
from collections.abc import Collection
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ucml.errors import InputError
from ucml.formats import grid_arrays
from ucml.formats.store import (
    Arrays,
    Store,
    array_fingerprint,
    differences,
    fingerprint,
    refuse_changes,
)
from ucml.formats.writing import plain
from ucml.instance.grid import Grid
from ucml.instance.limits import exist, from_keys
from ucml.learning import calibration
from ucml.learning.calibration import Calibration
from ucml.learning.candidate_limits import CandidateLimits, learn_candidates
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.splits import SPLITS
from ucml.learning.days import calibration as day_calibration
from ucml.learning.days.day_model import DayModel
from ucml.learning.days.predictors import DayPredictors
from ucml.learning.default_start import fastest_start, time_starts
from ucml.learning.period_model import PeriodModel
from ucml.learning.predictors import fitted as predictors
from ucml.learning.predictors import plugins
from ucml.learning.predictors.fitted import Predictors
from ucml.learning.settings import CalibrationSettings, ClassifierSettings, RegressorSettings
from ucml.screening.certificates import Certificates


class Model:
    """A model's folder. Its parts are built on first use; ``trust`` names plug-ins that may run."""

    def __init__(self, folder: str | Path, trust: Collection[str] = ()) -> None:
        self.store, self._trust = Store(Path(folder), "model"), trust
        self.manifest: dict[str, Any] = self.store.read_manifest()
        self.fingerprint = fingerprint(self.manifest["files"])
        self.is_of_days = self.manifest.get("horizon") == "day"
        self.arrays = {
            part: self.store.read_arrays(*entry) for part, entry in self.manifest["files"].items()
        }

    @cached_property
    def grid(self) -> Grid:
        return grid_arrays.from_arrays(self.arrays["grid"])

    @cached_property
    def predictors(self) -> Predictors:
        return Predictors.from_arrays(self.grid, self.trusted_recipe(), self.arrays["predictors"])

    def trusted_recipe(self) -> dict[str, Any]:
        """The training settings, unless they name a plug-in that may not run."""
        recipe = self.manifest["training"]
        for part in ("regressor", "classifier"):
            plugins.require_trusted(recipe[part]["estimator"], self._trust, self.store.folder)
        return recipe

    def calibration_arrays(self) -> Arrays:
        if "calibration" not in self.arrays:
            raise InputError(f"{self.store.folder}: trained but not calibrated; run ucml calibrate")
        return self.arrays["calibration"]

    @cached_property
    def candidates(self) -> CandidateLimits:
        arrays, grid = self.calibration_arrays(), self.grid
        keys, target = arrays["limits"], arrays["target"]
        shape = (len(target), len(keys) + grid.network.islands + 1)
        try:
            weights = sparse.csr_array((arrays["weight"], arrays["column"], arrays["start"]), shape)
            weights.check_format()
            if not (exist(grid, keys).all() and np.isin(target, np.arange(len(keys))).all()):
                raise ValueError("they name limits that the grid lacks")
        except ValueError as error:
            raise InputError(f"{self.store.folder}: damaged certificates: {error}") from None
        # Only a balance may have a negative weight.
        is_balance = (weights.indices >= len(keys)) & (weights.indices < shape[1] - 1)
        weights.data = np.where(is_balance, weights.data, np.abs(weights.data))
        certificates = Certificates.none(len(keys), grid.network.islands)
        start = self.manifest["calibration"].get("start", "both")
        calibrated = Calibration.from_arrays(self.predictors, arrays, start)
        return CandidateLimits(
            calibrated, from_keys(grid, keys), certificates.joined(Certificates(target, weights))
        )

    @cached_property
    def day_predictors(self) -> DayPredictors:
        recipe = self.trusted_recipe()
        return DayPredictors.from_arrays(self.grid, recipe, self.arrays["predictors"])

    @cached_property
    def day_model(self) -> DayModel:
        arrays = self.calibration_arrays()
        return DayModel(self.day_predictors, float(arrays["epsilon"]), arrays["passed"])

    def require_made_from(self, dataset: Dataset) -> None:
        """Refuse any other dataset, whose test split may hold this model's training loads."""
        if self.manifest["dataset"]["fingerprint"] != dataset.fingerprint:
            raise InputError(
                f"{self.store.folder} was trained on another dataset than {dataset.store.folder}, "
                "so their splits would mix; train again with overwrite=true"
            )


def train(
    dataset: Dataset,
    folder: Path,
    regressor: RegressorSettings,
    classifier: ClassifierSettings,
    seed: int,
    overwrite: bool = False,
) -> Model:
    """Train, unless the folder holds this very model. The caller holds the folder's lock."""
    store, trust = Store(folder, "model"), (str(regressor.estimator), str(classifier.estimator))
    recipe = plain(predictors.recipe(regressor, classifier, seed))
    if store.exists() and not overwrite:
        model = Model(folder, trust)
        model.require_made_from(dataset)
        refuse_changes(folder, "another model", differences(model.manifest["training"], recipe))
        return model
    fit, started = DayPredictors.fit if dataset.is_of_days else Predictors.fit, time.perf_counter()
    fitted = fit(dataset, regressor, classifier, seed, folder / "log")
    if isinstance(fitted, Predictors):
        # A plug-in that cannot predict should fail here, before a good model is replaced.
        units = np.arange(len(fitted.varying))
        features = fitted.describe(fitted.load_range, units)
        fitted.regressor.predict(features)
        fitted.classifier.predict(features, units)
    origin = {
        "fingerprint": dataset.fingerprint,
        "recipe": dataset.manifest["recipe"],
        "samples": {split: dataset.size(split) for split in SPLITS},
    }
    manifest = {"case": dataset.grid.name, "dataset": origin, "training": recipe, "files": {}}
    if dataset.is_of_days:
        manifest |= {"horizon": "day", "seconds": time.perf_counter() - started}
        origin["history"] = dataset.manifest["history"]
    _save(store, manifest, grid=grid_arrays.to_arrays(dataset.grid), predictors=fitted.to_arrays())
    return Model(folder, trust)


def calibrate(
    model: Model,
    dataset: Dataset,
    settings: CalibrationSettings,
    workers: int = 1,
    overwrite: bool = False,
) -> Model:
    """Set ε and the unit filter, learn certificates, and choose how a solve starts by default."""
    model.require_made_from(dataset)
    store, recipe = model.store, plain(asdict(settings))
    if "calibration" in model.manifest and not overwrite:
        changes = differences(model.manifest["calibration"]["recipe"], recipe, "calibration")
        refuse_changes(store.folder, "a model calibrated otherwise", changes)
        return model
    started = time.perf_counter()
    if model.is_of_days:
        arrays, coverage = day_calibration.calibrate(model.day_predictors, dataset, settings)
        summary = {"coverage": coverage, "seconds": time.perf_counter() - started}
    else:
        arrays, summary = _calibrate_periods(model, dataset, settings, workers)
    summary = {"recipe": recipe, **summary}
    _save(store, {**model.manifest, "calibration": summary}, calibration=arrays)
    return Model(store.folder, model._trust)


def _calibrate_periods(
    model: Model, dataset: Dataset, settings: CalibrationSettings, workers: int
) -> tuple[Arrays, dict[str, Any]]:
    calibrated, facts = calibration.calibrate(model.predictors, dataset, settings)
    [loads] = dataset.columns("training", "load")
    chosen = np.random.default_rng(0).permutation(len(loads))[: settings.certificate_loads]
    loads = loads[chosen]
    candidates = learn_candidates(calibrated, loads, workers)
    target, weights = candidates.certificates
    arrays = {
        **calibrated.to_arrays(),
        "answered": facts["answered"],
        "wrong": facts["wrong"],
        "limits": candidates.limits.keys,
        "target": target,
        "start": weights.indptr,
        "column": weights.indices,
        "weight": weights.data,
    }
    # Times differ from run to run, so they go in the manifest and not in the fingerprinted files.
    goal = (dataset.manifest["recipe"][key] for key in ("mip_gap", "time_limit"))
    [loads] = dataset.columns("calibration", "load")
    seconds = time_starts(PeriodModel(candidates), loads, *goal)
    return arrays, {
        "coverage": facts["coverage"],
        "start": fastest_start(seconds),
        "start_seconds": seconds,
    }


def move(model: Model, folder: Path) -> Model:
    """Put the model in the place of whichever is in this folder, in one step."""
    if folder == model.store.folder:
        return model
    _save(Store(folder, "model"), model.manifest, **model.arrays)
    shutil.rmtree(folder / "log", ignore_errors=True)
    if (model.store.folder / "log").exists():
        shutil.move(model.store.folder / "log", folder)
    shutil.rmtree(model.store.folder)
    return Model(folder, model._trust)


def _save(store: Store, manifest: dict[str, Any], **parts: Arrays) -> None:
    """Files are named by their content, so the old model stays whole until the manifest turns."""
    files = dict(manifest["files"])
    for part, arrays in parts.items():
        name = f"{part}-{array_fingerprint(arrays)[:12]}.npz"
        files[part] = [name, store.write_arrays(name, arrays)]
    store.write_manifest({**manifest, "files": files})
    current = {name for name, _ in files.values()}
    for part in ("grid", "predictors", "calibration"):
        for path in store.folder.glob(f"{part}-{'?' * 12}.npz"):
            if path.name not in current:
                path.unlink()
