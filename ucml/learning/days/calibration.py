"""ε for a day's cost bound, and the filter on units."""

import math

import numpy as np

from ucml import progress
from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.store import Arrays
from ucml.instance.status import FREE
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.examples import examples
from ucml.learning.days.forecast import Forecast, cost_from
from ucml.learning.days.predictors import DayPredictors
from ucml.learning.settings import CalibrationSettings

_ROUNDING = 1e-7
_WANTED_MISSES = 0.005


def calibrate(
    predictors: DayPredictors, dataset: Dataset, settings: CalibrationSettings
) -> tuple[Arrays, float]:
    """The arrays to store, and the coverage. Only the calibration split is read."""
    count = dataset.size("calibration")
    rank, shortfalls, gaps = settings.rank(count), [], []
    asked, answered, wrong = np.zeros((3, len(predictors.statuses.arrays["votes"])))
    with progress.task("calibrating", count) as advance:
        for example in examples(dataset, "calibration"):
            day, guess = example.day, predictors.prices.predict(example.day)
            forecast = Forecast.of(day, guess.multipliers)
            votes, rows = predictors.votes(day, forecast), predictors.statuses.rows(day)
            np.add.at(asked, rows, (day.status == FREE).sum(axis=0))
            np.add.at(answered, rows, (votes >= 0).sum(axis=0))
            np.add.at(wrong, rows, (votes == 1 - example.commitment).sum(axis=0))
            bound = forecast.converged()[0]
            cost = cost_from(bound, guess.gap)
            shortfalls.append((example.cost - cost) / max(abs(cost), 1e-9))
            gaps.append((example.cost - bound) / max(abs(cost), 1e-9))
            advance(1)
    if not np.isfinite(shortfalls).all():
        raise InputError("the predicted costs are not finite; train another model")
    epsilon = epsilon_of(np.array(shortfalls), np.array(gaps), settings)
    answered /= asked.clip(min=1)
    passed = (wrong == 0) & ((answered >= settings.least_answered) | (asked == 0))
    arrays = {"epsilon": np.array(epsilon), "passed": passed, "answered": answered, "wrong": wrong}
    if predictors.theirs is not None:
        arrays |= predictors.theirs.calibrate(dataset, predictors.prices, settings)
    return arrays, rank / (count + 1)


def epsilon_of(shortfalls: Floats, gaps: Floats, settings: CalibrationSettings) -> float:
    """Both are relative to the predicted costs: (cost - prediction) and (cost - bound)."""
    shortfall = float(np.sort(shortfalls)[settings.rank(len(shortfalls)) - 1])
    epsilon = max(shortfall, 0.0) + _ROUNDING
    return epsilon + tail_allowance(gaps) if settings.rule == "worst_case" else epsilon


def tail_allowance(gaps: Floats) -> float:
    """What ε needs beyond the worst of a few days, which a new day passes with chance 1 / (n + 1).

    The gap between a day's cost and its bound is taken to be exponential. The allowance then cuts
    that chance to one in 200, and is zero from 199 days on.
    """
    return float(gaps.clip(min=0).mean()) * max(-math.log(_WANTED_MISSES * (len(gaps) + 1)), 0.0)
