"""Rows of numbers from rows of numbers, by the built-in network or the user's class."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.formats.store import Arrays, section
from ucml.learning.predictors import plugins
from ucml.learning.predictors.estimators import Estimator
from ucml.learning.settings import RegressorSettings, Training


def fit_regression(
    x: Floats, y: Floats, training: Training, log: Path, rows: tuple[Ints, Ints] | None = None
) -> Arrays:
    """``y`` is shaped (samples, outputs). ``rows`` are those to train and to validate on."""
    settings = training.regressor
    if settings.estimator is not None and not plugins.is_network(settings.estimator):
        estimator = Estimator(settings.estimator, settings.params, training.seed)
        stored = estimator.stored([(x, column) for column in y.T]) or {"x": x, "y": y}
        return stored | {"curve": np.zeros((0, 2))}
    from ucml.learning.predictors.network import Design
    from ucml.learning.predictors.training import fit_network

    design = Design(settings.estimator, settings.params, x.shape[1], y.shape[1], _offered(settings))
    return fit_network(design, x, y, training, log, rows)


def open_regression(
    settings: RegressorSettings, seed: int, arrays: Arrays
) -> Callable[[Floats], Floats]:
    """What `fit_regression` stored, as a function that returns (samples, outputs)."""
    if settings.estimator is None:
        return _Layers(section("layers", arrays))
    if plugins.is_network(settings.estimator):
        from ucml.learning.predictors.network import OwnNetwork

        return OwnNetwork(settings.estimator, settings.params, _offered(settings), arrays)
    estimator = Estimator(settings.estimator, settings.params, seed)
    return _Columns(
        estimator.loaded(arrays, lambda: [(arrays["x"], y) for y in np.atleast_2d(arrays["y"].T)])
    )


def _offered(settings: RegressorSettings) -> dict[str, Any]:
    return {"hidden": settings.hidden, "learning_rate": settings.learning_rate}


class _Layers:
    """The built-in network in NumPy."""

    def __init__(self, weights: Arrays) -> None:
        places = range(len(weights) // 2)
        self._layers = [(weights[f"{k}.weight"].T.copy(), weights[f"{k}.bias"]) for k in places]

    def __call__(self, x: Floats) -> Floats:
        for weight, bias in self._layers[:-1]:
            x = np.maximum(x @ weight + bias, 0)
        return x @ self._layers[-1][0] + self._layers[-1][1]


class _Columns:
    """An estimator for each output."""

    def __init__(self, estimators: list[Any]) -> None:
        self._estimators = estimators

    def __call__(self, x: Floats) -> Floats:
        return np.column_stack([np.asarray(e.predict(x), float).ravel() for e in self._estimators])
