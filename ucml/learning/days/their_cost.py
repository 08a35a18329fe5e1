"""Predict the cost of the user's own schedule, from our bound with their statuses held."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

from ucml.arrays import Floats
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.holding import Held
from ucml.formats.store import Arrays, prefixed, section
from ucml.learning.predictors.regression import fit_regression, open_regression
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import CalibrationSettings, Training

NORMAL_COVERAGE = 0.98
_MOST_DEVIATIONS = 3.0  # few days are seen, so nothing is asked far beyond them
_LINEAR_FEATURES, _RIDGE = 2, 1.0
_VALIDATED = 3  # one training day in so many
_ROUNDING = 1e-7


def cost_features(free_bound: float, held: Held, start: DaySolution) -> Floats:
    """What holding the statuses costs, what the start adds, and how loaded and dear the day is."""
    bound, day = held.prices.bound, held.prices.day
    of_bound = np.nan_to_num([bound - free_bound, start.cost - bound]) / _size(bound)
    return np.array([*of_bound, day.load.sum(axis=1).mean(), held.prices.usual_price])


@dataclass(frozen=True, eq=False)
class CostModel:
    """It gives the part by which the user's cost passes the bound.

    A month has too few days for a network alone. So a ridge regression on the two relative costs
    comes first, and the network, which starts at zero, learns what that leaves.
    """

    training: Training
    arrays: Arrays

    @classmethod
    def fit(
        cls, training: Training, x: Floats, bounds: Floats, costs: Floats, log: Path
    ) -> "CostModel":
        scaling, gaps, days = Scaling.fit(x), (costs - bounds) / _size(bounds), np.arange(len(x))
        terms = _linear_terms(scaling, x)
        penalty = _RIDGE * np.diag(np.arange(terms.shape[1]) > 0)
        solver = np.linalg.solve(terms.T @ terms + penalty, terms.T)
        left = gaps - terms @ (weights := solver @ gaps)
        leverage = np.einsum("ij,ji->i", terms, solver)
        is_held_out = days % _VALIDATED == 1
        rows = (days[~is_held_out], days[is_held_out]) if len(x) > 1 else (days, days)
        y = left[:, None] / (left.std() or 1)
        arrays = {
            "weights": weights,
            "spread": np.array(left.std()),
            "errors": left / (1 - leverage).clip(min=1e-9),  # as if each day had been left out
            **prefixed("scaling", scaling._asdict()),
        }
        return cls(training, arrays | fit_regression(_inputs(scaling, x), y, training, log, rows))

    def predict(self, x: Floats, bound: float) -> float:
        arrays, scaling = self.arrays, Scaling(**section("scaling", self.arrays))
        y = np.nan_to_num(self._regression(_inputs(scaling, x[None]))).item()
        gap = (_linear_terms(scaling, x[None]) @ arrays["weights"]).item()
        gap += arrays["spread"] * np.clip(y, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        return float(bound + max(gap, 0.0) * _size(bound))

    def epsilon(self, shortfalls: Floats, settings: CalibrationSettings) -> float:
        """From each calibration day's (cost - predicted) / predicted.

        A new day passes the worst of n with chance 1 / (n + 1), which is much if n is 3. So the
        worst-case rule also takes Student's prediction interval, from these errors and those of
        the training days.
        """
        ranked = max(np.sort(shortfalls)[settings.rank(len(shortfalls)) - 1], 0.0) + _ROUNDING
        if settings.rule != "worst_case":
            return float(ranked)
        errors = np.r_[shortfalls, self.arrays["errors"]]
        width = stdtrit(len(errors) - 1, NORMAL_COVERAGE) * math.sqrt(1 + 1 / len(errors))
        return float(max(ranked, errors.mean() + width * errors.std(ddof=1)))

    @cached_property
    def _regression(self) -> Callable[[Floats], Floats]:
        return open_regression(self.training.regressor, self.training.seed, self.arrays)


def _inputs(scaling: Scaling, x: Floats) -> Floats:
    return scaling.apply(x).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _linear_terms(scaling: Scaling, x: Floats) -> Floats:
    linear = _inputs(scaling, x)[:, scaling.columns < _LINEAR_FEATURES]
    return np.column_stack([np.ones(len(x)), linear])


def _size(cost: Floats | float) -> Floats:
    return np.maximum(np.abs(cost), 1e-9)
