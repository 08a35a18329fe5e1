"""Turn predictions into cuts: ε for the cost bound, and the filter on units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.formats.store import Arrays, prefixed, section
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.local_epsilon import LocalEpsilon, best_local_epsilon
from ucml.learning.predictors.fitted import Predictors
from ucml.learning.predictors.neighbours import Neighbours, shortfall_of
from ucml.learning.predictors.planes import Features
from ucml.learning.settings import CalibrationSettings

_ROUNDING = 1e-7  # keeps an exact prediction from failing on its last digits


@dataclass(frozen=True, eq=False)
class Calibration:
    """Predictors, with the margin on their cost and the units whose predictions are trusted."""

    predictors: Predictors
    epsilon: float  # if it is local, its mean on the calibration split
    passed: Bools  # per unit row: never wrong on the calibration split
    neighbours: Neighbours | None = None  # a model of format 1 has none
    local: LocalEpsilon | None = None
    start: str = "both"  # which of `STARTS` a solve takes by default

    def to_arrays(self) -> Arrays:
        arrays = {"epsilon": np.array(self.epsilon), "passed": self.passed}
        if self.neighbours is not None:
            arrays |= prefixed("neighbours", self.neighbours._asdict())
        return arrays if self.local is None else arrays | {"local": np.array(self.local)}

    @classmethod
    def from_arrays(cls, predictors: Predictors, arrays: Arrays, start: str) -> "Calibration":
        stored, local = section("neighbours", arrays), None
        if "local" in arrays:
            count, *figures = arrays["local"].tolist()
            local = LocalEpsilon(int(count), *figures)
        neighbours = Neighbours(**stored) if stored else None
        return cls(predictors, float(arrays["epsilon"]), arrays["passed"], neighbours, local, start)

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

    def costs(self, features: Features) -> tuple[Floats, Floats]:
        """Each load's predicted cost, and its cost bound."""
        cost = self.predictors.regressor.predict(features)
        size = np.abs(cost)
        if self.local is None:
            return cost, cost + self.epsilon * size
        nearby = self.nearby_shortfalls(features)
        usual = nearby.mean(axis=1)
        allowed = np.maximum(self.local.allowance(nearby), usual) + _ROUNDING
        return cost + usual * size, cost + allowed * size

    def nearby_shortfalls(self, features: Features) -> Floats:
        """What a local ε is made from, shaped (loads, neighbours)."""
        assert self.neighbours is not None and self.local is not None
        return self.neighbours.shortfall[
            self.neighbours.nearest(features.flows, self.local.neighbours)
        ]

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
    """The calibration, and the figures behind it. The test split is not read."""
    loads, cost, commitment = dataset.columns("calibration", "load", "cost", "commitment")
    rank, units = settings.rank(len(cost)), np.arange(len(predictors.varying))
    features = predictors.describe(loads, units)
    predicted = predictors.regressor.predict(features)
    if not np.isfinite(predicted).all():
        raise InputError("the regressor predicts costs that are not finite; train another")
    shortfall, coverage = shortfall_of(cost, predicted), rank / (len(cost) + 1)
    epsilon = max(float(np.sort(shortfall)[rank - 1]), 0.0) + _ROUNDING

    answers = np.tile(predictors.constant, (len(cost), 1))
    answers[:, predictors.varying] = predictors.classifier.predict(features, units)
    answered, wrong = (answers >= 0).mean(axis=0), (answers == 1 - commitment).sum(axis=0)
    passed = (wrong == 0) & (answered >= settings.least_answered) & (answered > 0)
    facts = {"coverage": coverage, "answered": answered, "wrong": wrong}

    neighbours = Neighbours.of(predictors, dataset)
    # The paper's regressor, and any other on raw loads or flows, keeps the paper's single ε.
    is_on_planes = predictors.regressor.settings.features == "planes"
    local = best_local_epsilon(neighbours, coverage) if is_on_planes else None
    made = Calibration(predictors, epsilon, passed, neighbours, local)
    if local is not None:
        scores = np.sort(local.scores(made.nearby_shortfalls(features), shortfall))
        made = replace(made, local=local._replace(multiple=float(scores[rank - 1])))
        predicted, bound = made.costs(features)
        made = replace(made, epsilon=float(shortfall_of(bound, predicted).mean()))
    return made, facts
