"""Turn predictions into cuts: ε for the cost bound, and the filter on units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.errors import InputError
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.predictors.fitted import Predictors
from ucml.learning.predictors.planes import Features
from ucml.learning.settings import CalibrationSettings

_ROUNDING = 1e-7  # keeps an exact prediction from failing on its last digits


@dataclass(frozen=True, eq=False)
class Calibration:
    """Predictors, with the margin on their cost and the units whose predictions are trusted."""

    predictors: Predictors
    epsilon: float
    passed: Bools  # per unit row: never wrong on the calibration split

    @cached_property
    def voting(self) -> Ints:
        """The units that passed, counted among the varying ones."""
        return np.flatnonzero(self.passed[self.predictors.varying])

    @cached_property
    def voting_rows(self) -> Ints:
        return self.predictors.varying[self.voting]

    @cached_property
    def constant(self) -> Ints:
        """Per unit row, the status that is held for every load, or -1."""
        return np.where(self.passed, self.predictors.constant, -1)

    def bound(self, cost: Any) -> Any:
        """The cost bound for one predicted cost, or for an array of them."""
        return cost + self.epsilon * abs(cost)

    def votes(self, features: Features) -> Ints:
        """1, 0 or -1 to abstain, shaped (loads, voting units)."""
        return self.predictors.classifier.predict(features, self.voting)

    def commitment(self, votes: Ints) -> Ints:
        """A status per unit row, from one load's votes."""
        status = self.constant.copy()
        status[self.voting_rows] = votes
        return status


def calibrate(
    predictors: Predictors, dataset: Dataset, settings: CalibrationSettings
) -> tuple[Calibration, dict[str, Any]]:
    """The calibration, and the figures behind it. Only the calibration split is read."""
    loads, cost, commitment = dataset.columns("calibration", "load", "cost", "commitment")
    rank, units = settings.rank(len(cost)), np.arange(len(predictors.varying))
    features = predictors.describe(loads, units)
    predicted = predictors.regressor.predict(features)
    if not np.isfinite(predicted).all():
        raise InputError("the regressor predicts costs that are not finite; train another")
    short = np.sort((cost - predicted) / np.maximum(np.abs(predicted), 1e-9))
    epsilon = max(float(short[rank - 1]), 0.0) + _ROUNDING

    answers = np.tile(predictors.constant, (len(cost), 1))
    answers[:, predictors.varying] = predictors.classifier.predict(features, units)
    answered, wrong = (answers >= 0).mean(axis=0), (answers == 1 - commitment).sum(axis=0)
    passed = (wrong == 0) & (answered >= settings.least_answered) & (answered > 0)
    facts = {"coverage": rank / (len(cost) + 1), "answered": answered, "wrong": wrong}
    return Calibration(predictors, epsilon, passed), facts
