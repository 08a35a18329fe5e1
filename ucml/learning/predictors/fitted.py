"""All that `train` learns from the training split."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled
from ucml.errors import UcmlError
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, from_keys
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.effects import load_effects
from ucml.learning.predictors import planes
from ucml.learning.predictors.classifier import Classifier
from ucml.learning.predictors.plane_fitting import Samples, fit_planes
from ucml.learning.predictors.planes import Features, Planes
from ucml.learning.predictors.regressor import Regressor
from ucml.learning.settings import ClassifierSettings, RegressorSettings


@dataclass(frozen=True, eq=False)
class Predictors:
    grid: Grid
    limits: Limits  # those seen with a shadow price
    planes: Planes
    constant: Ints  # per unit row: 1 if always on, 0 if always off, else -1
    load_range: Floats  # (2, buses): the least and the most that count as seen
    effect_range: Floats
    regressor: Regressor
    classifier: Classifier

    @classmethod
    def fit(
        cls,
        dataset: Dataset,
        regressor: RegressorSettings,
        classifier: ClassifierSettings,
        seed: int,
        log: Path,
    ) -> "Predictors":
        grid = dataset.grid
        loads, cost, commitment, relaxed_cost, energy_price = dataset.columns(
            "training", "load", "cost", "commitment", "relaxed_cost", "energy_price"
        )
        if np.isnan(relaxed_cost).all():
            raise UcmlError(f"{dataset.store.folder}: no training sample has prices")
        keys, shadow_price = dataset.by_limit("training", "shadow_price")
        limits = from_keys(grid, keys)
        prices = np.hstack([shadow_price.toarray(), energy_price])
        constant = np.where((commitment == commitment[0]).all(axis=0), commitment[0], -1)
        varying = np.flatnonzero(constant < 0)
        is_on, effects = commitment[:, varying] == 1, load_effects(grid, limits, loads)
        samples = Samples(effects, prices, cost, relaxed_cost, is_on)
        fitted = fit_planes(grid, limits, samples, varying, seed)
        units = np.arange(len(varying))
        described = planes.evaluate(fitted, effects, grid.network.islands, units, True)
        features = Features(loads, effects, *described)
        return cls(
            grid,
            limits,
            fitted,
            constant.astype(np.int64),
            _padded_range(loads),
            _padded_range(effects),
            Regressor.fit(regressor, seed, features, cost, log),
            Classifier.fit(classifier, seed, features, is_on),
        )

    @cached_property
    def varying(self) -> Ints:
        return np.flatnonzero(self.constant < 0)

    def describe(self, loads: Floats, units: Ints, effects: Floats | None = None) -> Features:
        """Features, with the margins of ``units``, which count among the varying ones."""
        if effects is None:
            effects = load_effects(self.grid, self.limits, loads)
        islands = self.grid.network.islands
        return Features(
            loads, effects, *planes.evaluate(self.planes, effects, islands, units, False)
        )

    def has_seen(self, loads: Floats, effects: Floats) -> Bools:
        """Whether each load, bus by bus and in its effects, lies within the training range."""
        return _within(loads, self.load_range) & _within(effects, self.effect_range)

    def to_arrays(self) -> Arrays:
        return {
            "limits": self.limits.keys,
            "constant": self.constant,
            "load_range": self.load_range,
            "effect_range": self.effect_range,
            **prefixed("planes", self.planes._asdict()),
            **prefixed("regressor", self.regressor.arrays),
            **prefixed("classifier", self.classifier.arrays),
        }

    @classmethod
    def from_arrays(cls, grid: Grid, recipe: dict[str, Any], arrays: Arrays) -> "Predictors":
        seed = recipe["seed"]
        return cls(
            grid,
            from_keys(grid, arrays["limits"]),
            Planes(**section("planes", arrays)),
            arrays["constant"],
            arrays["load_range"],
            arrays["effect_range"],
            Regressor(RegressorSettings(**recipe["regressor"]), seed, section("regressor", arrays)),
            Classifier(
                ClassifierSettings(**recipe["classifier"]), seed, section("classifier", arrays)
            ),
        )


def recipe(
    regressor: RegressorSettings, classifier: ClassifierSettings, seed: int
) -> dict[str, Any]:
    return {"seed": seed, "regressor": asdict(regressor), "classifier": asdict(classifier)}


def _padded_range(values: Floats) -> Floats:
    """The fewer the samples, the more of the true range they have missed."""
    low, high = values.min(axis=0), values.max(axis=0)
    padding = (0.1 + 3 / np.sqrt(len(values))) * (high - low)
    return np.array([low - padding, high + padding])


@compiled
def _within(values: Floats, bounds: Floats) -> Bools:
    inside = np.empty(len(values), np.bool_)
    for n in range(len(values)):
        outside = 0
        for j in range(values.shape[1]):
            outside += (values[n, j] < bounds[0, j] - 1e-9) | (values[n, j] > bounds[1, j] + 1e-9)
        inside[n] = outside == 0
    return inside
