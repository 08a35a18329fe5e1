"""How a model of days is trained, calibrated, opened and described."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from ucml.formats.store import Arrays
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days import calibration
from ucml.learning.days.day_model import DayModel
from ucml.learning.days.network_identity import require_same_network
from ucml.learning.days.predictors import DayPredictors
from ucml.learning.model_folder import ModelFolder
from ucml.learning.settings import CalibrationSettings, Training


class DayHorizon:
    def fit(self, dataset: Dataset, training: Training, log: Path) -> tuple[Arrays, dict[str, Any]]:
        started = time.perf_counter()
        arrays = DayPredictors.fit(dataset, training, log).to_arrays()
        return arrays, {"horizon": "day", "seconds": time.perf_counter() - started}

    def predictors(self, model: ModelFolder) -> DayPredictors:
        return DayPredictors.from_arrays(model.grid, model.training(), model.arrays["predictors"])

    def calibrate(
        self,
        predictors: DayPredictors,
        dataset: Dataset,
        settings: CalibrationSettings,
        workers: int,
    ) -> tuple[Arrays, dict[str, Any]]:
        started = time.perf_counter()
        arrays, coverage = calibration.calibrate(predictors, dataset, settings)
        return arrays, {"coverage": coverage, "seconds": time.perf_counter() - started}

    def calibrated(self, model: ModelFolder, predictors: DayPredictors) -> DayModel:
        arrays = model.calibration_arrays()
        schedules = model.manifest["dataset"]["history"].get("schedules", {})
        return DayModel(
            predictors,
            float(arrays["epsilon"]),
            arrays["passed"],
            arrays.get("passed_by_hour"),
            len({breach["day"] for breach in schedules.get("breaches", [])}),
        )

    def require_grid(self, known: Grid, given: Grid, where: object) -> None:
        require_same_network(known, given, where)

    def describe(self, model: ModelFolder) -> dict[str, Any]:
        manifest, learned = model.manifest, model.arrays["predictors"]
        units = learned["statuses.units"]
        facts: dict[str, Any] = {
            "horizon": "day",
            "training": {
                **manifest["training"],
                "k": learned["statuses.k"],
                "curve": learned["prices.curve"],
                "limits": len(np.unique(learned["prices.keys"])),
                "units": len(units),
            },
        }
        if "theirs.units" in learned:
            facts["training"]["k"] = learned["theirs.k"]
        if "calibration" in manifest:
            arrays = model.arrays["calibration"]
            facts["calibration"] = {
                **manifest["calibration"],
                "epsilon": arrays["epsilon"],
                "predicted": units[arrays["passed"][:-1]],
                "left_free": units[~arrays["passed"][:-1]],
            }
            if "passed_by_hour" in arrays:
                passed = arrays["passed_by_hour"][:-1]
                facts["calibration"] |= {
                    "predicted": learned["theirs.units"][passed.any(axis=1)],
                    "left_free": learned["theirs.units"][~passed.any(axis=1)],
                    "share_of_hours": passed.mean(),
                }
        return facts
