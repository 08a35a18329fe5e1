"""Predict the optimal cost."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.formats.store import Arrays, prefixed, section
from ucml.learning.predictors import plugins
from ucml.learning.predictors.planes import Features
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import RegressorSettings


@dataclass(frozen=True, eq=False)
class Regressor:
    """With ``features="planes"`` it learns only what the highest plane leaves of the cost."""

    settings: RegressorSettings
    seed: int
    arrays: Arrays

    @classmethod
    def fit(
        cls, settings: RegressorSettings, seed: int, features: Features, cost: Floats, log: Path
    ) -> "Regressor":
        on_planes = settings.features == "planes"
        scaling = Scaling.fit(_inputs(settings, features))
        x = scaling.apply(_inputs(settings, features))
        rest = cost - features.lower_bound if on_planes else cost
        centre = 0.0 if on_planes else rest.mean()
        # Where the planes are exact, what is left is rounding, and not worth learning.
        spread = max(np.sqrt(np.mean((rest - centre) ** 2)), 1e-7 * np.abs(cost).mean(), 1e-9)
        arrays = prefixed("scaling", scaling._asdict()) | {"target": np.array([centre, spread])}
        y = (rest - centre) / spread
        if settings.estimator is not None:
            return cls(settings, seed, arrays | {"x": x, "y": y, "curve": np.zeros((0, 2))})
        from ucml.learning.predictors.network import fit_network

        weights, curve = fit_network(x, y, settings, seed, log)
        return cls(settings, seed, arrays | prefixed("layers", weights) | {"curve": curve})

    def predict(self, features: Features) -> Floats:
        x = self._scaling.apply(_inputs(self.settings, features))
        if self.settings.estimator is not None:
            y = np.asarray(self._estimator.predict(x), dtype=float).reshape(len(x))
        else:
            for weight, bias in self._layers[:-1]:
                x = np.maximum(x @ weight + bias, 0)
            y = x @ self._layers[-1][0][:, 0] + self._layers[-1][1]
        centre, spread = self.arrays["target"].tolist()
        return spread * y + (features.lower_bound if self.settings.features == "planes" else centre)

    @cached_property
    def _scaling(self) -> Scaling:
        return Scaling(**section("scaling", self.arrays))

    @cached_property
    def _layers(self) -> list[tuple[Floats, Floats]]:
        layers = section("layers", self.arrays)
        count = len(layers) // 2
        return [(layers[f"{k}.weight"].T.copy(), layers[f"{k}.bias"]) for k in range(count)]

    @cached_property
    def _estimator(self) -> Any:
        name, params = str(self.settings.estimator), self.settings.params
        return plugins.fitted(name, params, self.seed, self.arrays["x"], self.arrays["y"])


def _inputs(settings: RegressorSettings, features: Features) -> Floats:
    return features.raw if settings.features == "raw" else features.flows
