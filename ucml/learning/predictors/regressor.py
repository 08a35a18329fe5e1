"""Predict the optimal cost."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ucml.arrays import Floats
from ucml.formats.store import Arrays, prefixed, section
from ucml.learning.predictors.planes import Features
from ucml.learning.predictors.regression import fit_regression, open_regression
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import RegressorSettings, Training


@dataclass(frozen=True, eq=False)
class Regressor:
    """With ``features="planes"`` it learns only what the highest plane leaves of the cost."""

    settings: RegressorSettings
    seed: int
    arrays: Arrays

    @classmethod
    def fit(cls, training: Training, features: Features, cost: Floats, log: Path) -> "Regressor":
        settings = training.regressor
        on_planes, x = settings.features == "planes", _inputs(settings, features)
        rest = cost - features.lower_bound if on_planes else cost
        scaling, centre, spread = Scaling.none(x), 0.0, 1.0
        if settings.scaled:
            scaling, centre = Scaling.fit(x), 0.0 if on_planes else rest.mean()
            # Where the planes are exact, what is left is rounding, and not worth learning.
            spread = max(np.sqrt(np.mean((rest - centre) ** 2)), 1e-7 * np.abs(cost).mean(), 1e-9)
        arrays = prefixed("scaling", scaling._asdict()) | {"target": np.array([centre, spread])}
        y = (rest[:, None] - centre) / spread
        fitted = fit_regression(scaling.apply(x), y, training, log)
        return cls(settings, training.seed, arrays | fitted)

    def predict(self, features: Features) -> Floats:
        y = self._regression(self._scaling.apply(_inputs(self.settings, features)))[:, 0]
        centre, spread = self.arrays["target"].tolist()
        return spread * y + (features.lower_bound if self.settings.features == "planes" else centre)

    @cached_property
    def _scaling(self) -> Scaling:
        return Scaling(**section("scaling", self.arrays))

    @cached_property
    def _regression(self) -> Callable[[Floats], Floats]:
        return open_regression(self.settings, self.seed, self.arrays)


def _inputs(settings: RegressorSettings, features: Features) -> Floats:
    return features.raw if settings.features == "raw" else features.flows
