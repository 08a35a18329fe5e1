"""Predict the status of each unit that was seen both on and off."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.formats.store import Arrays, prefixed, section
from ucml.learning.predictors import knn, plugins
from ucml.learning.predictors.estimators import Estimator, Task, chance_on
from ucml.learning.predictors.planes import Features
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import ClassifierSettings, Training


@dataclass(frozen=True, eq=False)
class Classifier:
    """A KNN or the user's estimator for each varying unit, or the user's network for them all.

    Units count among the varying ones.
    """

    settings: ClassifierSettings
    seed: int
    arrays: Arrays

    @classmethod
    def fit(cls, training: Training, features: Features, is_on: Bools, log: Path) -> "Classifier":
        settings, seed = training.classifier, training.seed
        samples, units = is_on.shape
        if settings.features == "margins":
            x = features.margins.transpose(1, 0, 2)
            order = np.argsort(x[:, :, 0], axis=1, kind="stable")
            x = np.take_along_axis(x, order[:, :, None], 1)
            y = np.take_along_axis(is_on.T, order, 1)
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
        made = cls(settings, seed, arrays | examples)
        if settings.estimator is None or not units:
            return made
        own = made._fit_network(training, log) if made._is_network else made._fit_estimators()
        # The examples are kept only for an estimator that must be fitted again.
        return cls(settings, seed, arrays | own | {"k": examples["k"]}) if own else made

    @cached_property
    def k(self) -> int:
        return int(self.arrays["k"])

    @cached_property
    def _ons(self) -> Ints:
        return knn.running_counts(self.arrays["y"])

    def predict(self, features: Features, units: Ints) -> Ints:
        """1, 0, or -1 to abstain, shaped (loads, units). The margins are those of ``units``."""
        settings = self.settings
        if not len(units):
            return np.zeros((len(features.lower_bound), 0), dtype=np.int64)
        if settings.features == "margins":
            queries = features.margins
        else:
            scaling = Scaling(**section("scaling", self.arrays))
            queries = scaling.apply(getattr(features, settings.features)).astype(np.float32)
        if settings.estimator is not None:
            return knn.vote(self._chances(queries, units), settings.agreement)
        x, y = self.arrays["x"], self.arrays["y"]
        if settings.features == "margins":
            fractions = knn.fractions_on(x, self._ons, units, queries, self.k)
        else:
            fractions = y[units][:, knn.nearest(x, queries, self.k)].mean(axis=2).T
        return knn.vote(fractions, settings.agreement)

    def _chances(self, queries: Floats, units: Ints) -> Floats:
        on_margins = self.settings.features == "margins"
        if not self._is_network:
            own = queries.transpose(1, 0, 2) if on_margins else [queries] * len(units)
            pairs = zip(units, own, strict=True)
            return np.column_stack([chance_on(self._estimators[unit], x) for unit, x in pairs])
        if not on_margins:
            return self._network(queries)[:, units]
        scaling = Scaling(**section("scaling", self.arrays))
        rows = scaling.apply(queries.reshape(-1, queries.shape[2]).astype(float))
        return self._network(rows).reshape(queries.shape[:2])

    def _fit_estimators(self) -> Arrays:
        return self._estimator.stored(self._tasks())

    def _fit_network(self, training: Training, log: Path) -> Arrays:
        """On margins a row is one unit at one load. Otherwise it is a load, with all its units."""
        from ucml.learning.predictors.status_network import fit_status_network

        x, y = self.arrays["x"], self.arrays["y"]
        if self.settings.features != "margins":
            return fit_status_network(x, y.T, training, log)
        scaling = Scaling.fit(rows := x.reshape(-1, x.shape[2]).astype(float))
        rows, on = scaling.apply(rows), y.reshape(-1, 1)
        fitted = fit_status_network(rows, on, training, log, rows_per_sample=len(y))
        return fitted | prefixed("scaling", scaling._asdict())

    def _tasks(self) -> list[Task]:
        x, on_margins = self.arrays["x"], self.settings.features == "margins"
        return [(x[u] if on_margins else x, y.astype(int)) for u, y in enumerate(self.arrays["y"])]

    @cached_property
    def _is_network(self) -> bool:
        return plugins.is_network(str(self.settings.estimator))

    @cached_property
    def _network(self) -> Any:
        from ucml.learning.predictors.status_network import StatusNetwork

        return StatusNetwork(self.settings, self.arrays)

    @property
    def _estimator(self) -> Estimator:
        return Estimator(str(self.settings.estimator), self.settings.params, self.seed)

    @cached_property
    def _estimators(self) -> list[Any]:
        return self._estimator.loaded(self.arrays, self._tasks)
