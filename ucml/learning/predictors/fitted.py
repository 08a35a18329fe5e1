"""All that `train` learns from the training split: planes, a regressor and a classifier."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled
from ucml.errors import UcmlError
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, from_keys
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.load_terms import load_terms
from ucml.learning.predictors import planes
from ucml.learning.predictors.classifier import Classifier
from ucml.learning.predictors.plane_fitting import Samples, fit_planes
from ucml.learning.predictors.planes import Features, Planes
from ucml.learning.predictors.regressor import Regressor
from ucml.learning.settings import Training

_NEW_LOADS = np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Predictors:
    """Predicts a load's cost and statuses, and says whether it is like the training loads."""

    grid: Grid
    limits: Limits  # those seen with a shadow price
    planes: Planes
    constant: Ints  # per unit row: 1 if always on, 0 if always off, else -1
    load_range: Floats  # (2, buses): the least and the most that count as seen
    term_range: Floats  # the same for the load terms
    regressor: Regressor
    classifier: Classifier

    @classmethod
    def fit(cls, dataset: Dataset, training: Training, log: Path) -> "Predictors":
        """Only the training split is read. Lightning writes its log to ``log``."""
        grid, seed = dataset.grid, training.seed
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
        is_on, terms = commitment[:, varying] == 1, load_terms(grid, limits, loads)
        samples = Samples(terms, prices, cost, relaxed_cost, is_on)
        fitted = fit_planes(grid, limits, samples, varying, seed)
        units = np.arange(len(varying))
        described = planes.evaluate(
            fitted, terms, grid.network.islands, units, np.arange(len(loads))
        )
        features = Features(loads, terms, *described)
        return cls(
            grid,
            limits,
            fitted,
            constant.astype(np.int64),
            _padded_range(loads),
            _padded_range(terms),
            Regressor.fit(training, features, cost, log),
            Classifier.fit(training, features, is_on, log),
        )

    @cached_property
    def varying(self) -> Ints:
        """The rows of the units that were seen both on and off."""
        return np.flatnonzero(self.constant < 0)

    def describe(
        self, loads: Floats, units: Ints, terms: Floats | None = None, samples: Ints = _NEW_LOADS
    ) -> Features:
        """Features, with the margins of ``units``, which count among the varying ones.

        For training loads, ``samples`` gives their numbers within that split.
        """
        if terms is None:
            terms = load_terms(self.grid, self.limits, loads)
        islands = self.grid.network.islands
        return Features(loads, terms, *planes.evaluate(self.planes, terms, islands, units, samples))

    def has_seen(self, loads: Floats, terms: Floats) -> Bools:
        """Whether each load, bus by bus and in its load terms, lies within the training range."""
        return _within(loads, self.load_range) & _within(terms, self.term_range)

    def to_arrays(self) -> Arrays:
        return {
            "limits": self.limits.keys,
            "constant": self.constant,
            "load_range": self.load_range,
            "effect_range": self.term_range,
            **prefixed("planes", self.planes.to_arrays()),
            **prefixed("regressor", self.regressor.arrays),
            **prefixed("classifier", self.classifier.arrays),
        }

    @classmethod
    def from_arrays(cls, grid: Grid, training: Training, arrays: Arrays) -> "Predictors":
        seed = training.seed
        return cls(
            grid,
            from_keys(grid, arrays["limits"]),
            Planes.from_arrays(section("planes", arrays)),
            arrays["constant"],
            arrays["load_range"],
            arrays["effect_range"],
            Regressor(training.regressor, seed, section("regressor", arrays)),
            Classifier(training.classifier, seed, section("classifier", arrays)),
        )


def _padded_range(values: Floats) -> Floats:
    """The columns' ranges, padded more for fewer samples, which miss more of the true range."""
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
