"""Predict the status of each unit that was seen both on and off."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.formats.store import Arrays, prefixed, section
from ucml.learning.predictors import knn, plugins
from ucml.learning.predictors.planes import Features
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import ClassifierSettings


@dataclass(frozen=True, eq=False)
class Classifier:
    """A KNN, or the user's estimator, per varying unit. Units count among the varying ones."""

    settings: ClassifierSettings
    seed: int
    arrays: Arrays
    _estimators: dict[int, Any] = field(default_factory=dict)

    @classmethod
    def fit(
        cls, settings: ClassifierSettings, seed: int, features: Features, is_on: Bools
    ) -> "Classifier":
        samples, units = is_on.shape
        if settings.features == "margins":
            x = features.margins.transpose(1, 0, 2)
            order = np.argsort(x[:, :, 0], axis=1, kind="stable")
            x, y = (
                np.take_along_axis(x, order[:, :, None], 1),
                np.take_along_axis(is_on.T, order, 1),
            )
            arrays, tasks = {}, [(x[unit], y[unit, :, None]) for unit in range(units)]
        else:
            x, y = getattr(features, settings.features), is_on.T
            scaling = Scaling.fit(x)
            if settings.features == "raw":  # the paper measures distance in MW
                scaling = scaling._replace(
                    spread=np.full_like(scaling.spread, scaling.spread.mean())
                )
            x = scaling.apply(x).astype(np.float32)
            arrays, tasks = prefixed("scaling", scaling._asdict()), [(x, is_on)]
        k = min(settings.k or 1, samples)
        if settings.k is None and settings.estimator is None and units:
            k = knn.choose_k(tasks, samples, settings.agreement, seed)
        examples = {"x": np.ascontiguousarray(x), "y": np.ascontiguousarray(y), "k": np.array(k)}
        return cls(settings, seed, arrays | examples)

    @cached_property
    def k(self) -> int:
        return int(self.arrays["k"])

    @cached_property
    def _ons(self) -> Ints:
        return knn.running_counts(self.arrays["y"])

    def predict(self, features: Features, units: Ints) -> Ints:
        """1, 0, or -1 to abstain, shaped (loads, units). The margins are those of ``units``."""
        settings, x, y = self.settings, self.arrays["x"], self.arrays["y"]
        if not len(units):
            return np.zeros((len(features.lower_bound), 0), dtype=np.int64)
        if settings.features == "margins":
            queries = features.margins
        else:
            scaling = Scaling(**section("scaling", self.arrays))
            queries = scaling.apply(getattr(features, settings.features)).astype(np.float32)
        if settings.estimator is not None:
            fractions = np.column_stack(
                [self._ask(u, queries, place) for place, u in enumerate(units)]
            )
        elif settings.features == "margins":
            fractions = knn.fractions_on(x, self._ons, units, queries, self.k)
        else:
            fractions = y[units][:, knn.nearest(x, queries, self.k)].mean(axis=2).T
        return knn.vote(fractions, settings.agreement)

    def _ask(self, unit: int, queries: Floats, place: int) -> Floats:
        x, y = self.arrays["x"], self.arrays["y"][unit].astype(int)
        if self.settings.features == "margins":
            x, queries = x[unit], queries[:, place]
        if unit not in self._estimators:
            name, params = str(self.settings.estimator), self.settings.params
            self._estimators[unit] = plugins.fitted(name, params, self.seed, x, y)
        estimator = self._estimators[unit]
        if hasattr(estimator, "predict_proba"):
            return estimator.predict_proba(queries)[:, 1]
        return np.asarray(estimator.predict(queries), dtype=float)
