"""Predict statuses: a KNN for each unit, on its regret per MWh at the predicted prices.

That regret is the shift in price at which the unit's best schedule changes its status in a period.
It is found on a ladder of shifts, so it is one of a few levels, and each unit's KNN is a table.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day_prices import DayPrices
from ucml.errors import InputError
from ucml.formats.store import Arrays
from ucml.instance.day import Day
from ucml.instance.status import FREE
from ucml.learning.days.prices import places_of
from ucml.learning.predictors import knn, plugins
from ucml.learning.predictors.estimators import Estimator, chance_on
from ucml.learning.settings import ClassifierSettings, Training

_SHIFTS = (0.16, 0.04, 0.01)  # of the usual price, up and down
LEVELS = 2 * len(_SHIFTS) + 1
_USUAL_K = 5
_POOLED_PURITY = 0.98


def regret_levels(prices: DayPrices) -> Ints:
    """Per period and unit, at how many of the shifts the unit is on: 0 to ``LEVELS - 1``.

    A unit that does the same at a shift up and down needs no smaller one, and most stop there.
    """
    levels, units = np.zeros(prices.status.shape), np.arange(prices.status.shape[1])
    for done, shift in enumerate(_SHIFTS, 1):
        low, high = (
            prices.statuses_at(sign * shift * prices.usual_price, units) for sign in (-1, 1)
        )
        is_settled = (np.abs(high - low) < 0.5).all(axis=0)
        levels[:, units] += (low + high) * (1 + is_settled * (len(_SHIFTS) - done))
        units = units[~is_settled]
    return levels.round().astype(np.int64).clip(0, LEVELS - 1)


def load_levels(day: Day, least: float, most: float) -> Ints:
    """The paper's feature: where each period's load lies in the range seen."""
    place = LEVELS * (day.load.sum(axis=1) - least) / (most - least or 1)
    return np.broadcast_to(place.clip(0, LEVELS - 1).astype(np.int64)[:, None], day.status.shape)


def require_features(settings: ClassifierSettings) -> None:
    if settings.features == "flows":
        raise InputError("classifier.features=flows is for single periods; use margins or raw")


@dataclass(frozen=True, eq=False)
class StatusModel:
    """``votes`` is shaped (units + 1, levels). Its last row is for a unit that was never seen."""

    arrays: Arrays

    @classmethod
    def fit(
        cls, training: Training, days: Iterable[tuple[Day, Ints, Ints]], log: Path
    ) -> "StatusModel":
        """``days`` gives each day with its levels and its solved statuses."""
        settings = training.classifier
        seen: dict[str, Floats] = {}
        for day, levels, commitment in days:
            counts = np.zeros((len(day.rules), LEVELS, 2))
            period, unit = np.nonzero(day.status < 0)
            np.add.at(counts, (unit, levels[period, unit], commitment[period, unit]), 1)
            for name, own in zip(map(str, day.grid.unit_ids.tolist()), counts, strict=True):
                seen[name] = seen.get(name, 0) + own
        k, counts = settings.k or _USUAL_K, np.array([*seen.values(), np.zeros((LEVELS, 2))])
        if settings.features == "margins":
            counts = counts + k * _pooled(counts.sum(axis=0))
        if settings.estimator is None:
            fractions = _neighbours_on(counts, k)
        elif plugins.is_network(settings.estimator):
            fractions = _by_network(training, counts, log)
        else:
            estimator = Estimator(settings.estimator, settings.params, training.seed)
            fractions = np.array([_estimated(estimator, own) for own in counts])
        votes = knn.vote(fractions, settings.agreement).astype(np.int8)
        return cls({"units": np.array(list(seen), str), "votes": votes, "k": np.array(k)})

    def rows(self, day: Day) -> Ints:
        """The row of ``votes`` for each of the day's units."""
        return places_of(day.grid.unit_ids, self.arrays["units"])

    def predict(self, day: Day, levels: Ints) -> Ints:
        """1, 0, or -1 to abstain, shaped (periods, units). The day's own statuses get no vote."""
        votes = self.arrays["votes"][self.rows(day), levels].astype(np.int64)
        return np.where(day.status == FREE, votes, FREE)


def _pooled(counts: Floats) -> Floats:
    """Examples that every unit is given, one at each level, from what all units did there.

    Offers change, so a unit often meets a level that it has not met before. Where the units did not
    all do the same, the example is half on and half off, which makes a unanimous vote abstain.
    """
    on = np.divide(counts[:, 1], counts.sum(axis=1), out=np.full(LEVELS, 0.5), where=counts.any(1))
    on = np.where(np.maximum(on, 1 - on) >= _POOLED_PURITY, on.round(), on)
    return np.column_stack([1 - on, on])


def _neighbours_on(counts: Floats, k: int) -> Floats:
    """Per unit and level, the part of the k nearest examples that are on. Ties all count."""
    distance = np.abs(np.subtract.outer(np.arange(LEVELS), np.arange(LEVELS)))
    fractions = np.full(counts.shape[:2], 0.5)
    for radius in reversed(range(LEVELS)):
        near = (distance <= radius) @ counts
        np.divide(near[..., 1], near.sum(axis=2), out=fractions, where=near.sum(axis=2) > k - 1e-9)
    return fractions


def _estimated(estimator: Estimator, counts: Floats) -> Floats:
    level, is_on = np.divmod(
        np.repeat(np.arange(counts.size), np.ceil(counts).astype(int).ravel()), 2
    )
    if len(set(is_on.tolist())) < 2:
        return np.full(LEVELS, is_on[0] if len(is_on) else 0.5)
    return chance_on(estimator.fitted(level[:, None], is_on), np.arange(LEVELS)[:, None])


def _by_network(training: Training, counts: Floats, log: Path) -> Floats:
    """A row is a unit at a level: the level from -1 to 1, and then the unit, one-hot."""
    from ucml.learning.predictors.status_network import StatusNetwork, fit_status_network

    unit, level = np.divmod(np.arange(len(counts) * LEVELS), LEVELS)
    x = np.column_stack([2 * level / (LEVELS - 1) - 1, unit[:, None] == np.arange(len(counts))])
    off, on = counts.reshape(-1, 2).T
    if not (met := off + on > 0).any():
        return np.full(counts.shape[:2], 0.5)
    # The rows are a table of counts, with none to spare. The unit filter is their test.
    rows, share = np.arange(met.sum()), on[met] / (off + on)[met]
    fitted = fit_status_network(x[met], share[:, None], training, log, (rows, rows))
    return StatusNetwork(training.classifier, fitted)(x).reshape(counts.shape[:2])
