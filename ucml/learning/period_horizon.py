"""How a model of single periods is trained, calibrated, opened and described."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ucml.errors import InputError
from ucml.formats.grid_arrays import require_same
from ucml.formats.store import Arrays
from ucml.instance.grid import Grid
from ucml.instance.limits import exist, from_keys
from ucml.learning import calibration
from ucml.learning.calibration import Calibration
from ucml.learning.candidate_limits import CandidateLimits, learn_candidates
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.default_start import fastest_start, time_starts
from ucml.learning.model_folder import ModelFolder
from ucml.learning.period_model import PeriodModel
from ucml.learning.predictors.fitted import Predictors
from ucml.learning.settings import CalibrationSettings, Training
from ucml.screening.certificates import Certificates


class PeriodHorizon:
    def fit(self, dataset: Dataset, training: Training, log: Path) -> tuple[Arrays, dict[str, Any]]:
        fitted = Predictors.fit(dataset, training, log)
        # A plug-in that cannot predict should fail here, before a good model is replaced.
        units = np.arange(len(fitted.varying))
        features = fitted.describe(fitted.load_range, units)
        fitted.regressor.predict(features)
        fitted.classifier.predict(features, units)
        return fitted.to_arrays(), {}

    def predictors(self, model: ModelFolder) -> Predictors:
        return Predictors.from_arrays(model.grid, model.training(), model.arrays["predictors"])

    def calibrate(
        self, predictors: Predictors, dataset: Dataset, settings: CalibrationSettings, workers: int
    ) -> tuple[Arrays, dict[str, Any]]:
        """Also learns certificates, and chooses how a solve starts by default."""
        calibrated, facts = calibration.calibrate(predictors, dataset, settings)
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
        # Times differ from run to run, so they go in the manifest and not in the arrays.
        goal = (dataset.manifest["recipe"][key] for key in ("mip_gap", "time_limit"))
        [loads] = dataset.columns("calibration", "load")
        seconds = time_starts(PeriodModel(candidates), loads, *goal)
        return arrays, {
            "coverage": facts["coverage"],
            "start": fastest_start(seconds),
            "start_seconds": seconds,
        }

    def calibrated(self, model: ModelFolder, predictors: Predictors) -> CandidateLimits:
        arrays, grid = model.calibration_arrays(), model.grid
        keys, target = arrays["limits"], arrays["target"]
        shape = (len(target), len(keys) + grid.network.islands + 1)
        try:
            weights = sparse.csr_array((arrays["weight"], arrays["column"], arrays["start"]), shape)
            weights.check_format()
            if not (exist(grid, keys).all() and np.isin(target, np.arange(len(keys))).all()):
                raise ValueError("they name limits that the grid lacks")
        except ValueError as error:
            raise InputError(f"{model.store.folder}: damaged certificates: {error}") from None
        # Only a balance may have a negative weight.
        is_balance = (weights.indices >= len(keys)) & (weights.indices < shape[1] - 1)
        weights.data = np.where(is_balance, weights.data, np.abs(weights.data))
        certificates = Certificates.none(len(keys), grid.network.islands)
        start = model.manifest["calibration"].get("start", "both")
        calibrated = Calibration.from_arrays(predictors, arrays, start)
        return CandidateLimits(
            calibrated, from_keys(grid, keys), certificates.joined(Certificates(target, weights))
        )

    def require_grid(self, known: Grid, given: Grid, where: object) -> None:
        require_same(known, given, where)

    def describe(self, model: ModelFolder) -> dict[str, Any]:
        grid, manifest, learned = model.grid, model.manifest, model.arrays["predictors"]
        constant, live = learned["constant"], grid.units.in_service
        facts: dict[str, Any] = {
            "training": {
                **manifest["training"],
                "planes": len(learned["planes.height"]),
                "k": learned["classifier.k"],
                "curve": learned["regressor.curve"],  # per epoch: training and validation loss
                "always_on": np.sum(live & (constant == 1)),
                "always_off": np.sum(live & (constant == 0)),
                "varying": np.sum(constant < 0),
            },
        }
        if "calibration" in manifest:
            arrays = model.arrays["calibration"]
            passed = arrays["passed"] & live
            facts["calibration"] = {
                **manifest["calibration"],
                "epsilon": arrays["epsilon"],
                "neighbours": int(arrays["local"][0]) if "local" in arrays else 0,  # behind each ε
                "fixed_on": grid.unit_ids[passed & (constant == 1)],
                "fixed_off": grid.unit_ids[passed & (constant == 0)],
                "predicted": grid.unit_ids[passed & (constant < 0)],
                "left_free": grid.unit_ids[live & ~passed],
                "varying_units": {
                    "unit": grid.unit_ids[constant < 0],
                    "answered": arrays["answered"][constant < 0],
                    "wrong": arrays["wrong"][constant < 0],
                },
                "watched_limits": len(arrays["limits"]),
                "certificates": len(arrays["target"]),
            }
        return facts
