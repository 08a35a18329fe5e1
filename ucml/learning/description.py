"""What a stored model was trained on and what it holds. Reading this runs none of its parts."""

from typing import Any

import numpy as np

from ucml.formats.writing import plain
from ucml.learning.model import Model


def describe(model: Model) -> dict[str, Any]:
    """The facts that `ucml inspect` prints and ``evaluation.json`` begins with."""
    grid, manifest = model.grid, model.manifest
    facts: dict[str, Any] = {
        "case": manifest["case"],
        "grid": {
            "buses": len(grid.buses),
            "branches": len(grid.branches),
            "units": grid.units.in_service.sum(),
            "outages": len(grid.outages),
            "limits": grid.limit_count,
        },
        "dataset": manifest["dataset"],
    }
    return plain(facts | (_of_days(model) if model.is_of_days else _of_periods(model)))


def _of_days(model: Model) -> dict[str, Any]:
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
    if "calibration" in manifest:
        arrays = model.arrays["calibration"]
        facts["calibration"] = {
            **manifest["calibration"],
            "epsilon": arrays["epsilon"],
            "predicted": units[arrays["passed"][:-1]],
            "left_free": units[~arrays["passed"][:-1]],
        }
    return facts


def _of_periods(model: Model) -> dict[str, Any]:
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
