"""Predict the statuses of the user's own solver: a KNN for each unit, on its regret and the hour.

The regret says what the unit would do under the day's rules alone. Where the user's schedules
depart from that, some rule of theirs is at work, and such rules often go by the hour. Regrets are
rounded to a few levels, so each unit's KNN is a table of hours and levels.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day_prices import DayPrices
from ucml.errors import InputError
from ucml.formats.schedules.periods import times_of
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF, ON
from ucml.learning.predictors import knn, plugins
from ucml.learning.predictors.estimators import Estimator, chance_on
from ucml.learning.settings import Training

HOURS = 24
_LEAST_K, _MOST_K, _K_PER_DAY = 3, 14, 0.7
# Regrets per MW of capacity, in hours at the usual price. Below the first, a status is so near a
# tie that any rule of the user's may tip it, and it is never held.
_EDGES = np.array([0.12, 0.3, 0.7, 1.5, 3.0, 6.0])
LEVELS, _TIE = 2 * len(_EDGES) + 1, len(_EDGES)
_HOUR = 2  # an hour is as far as so many levels
_FURTHEST = 10  # levels: no example further off counts as a neighbour
_FLEET_PURITY = 0.95


class Query(NamedTuple):
    """What the units' KNNs are asked about one day. Arrays are shaped (periods, units)."""

    hour: Ints  # (periods,)
    level: Ints
    is_asked: Bools  # not where the day settles the status, or being on costs nothing

    @classmethod
    def of(cls, prices: DayPrices, features: str, load_range: Floats) -> "Query":
        day = prices.day
        if features == "raw":  # the paper's feature
            least, most = load_range
            place = LEVELS * (day.load.sum(axis=1) - least) / (most - least or 1)
            level = np.broadcast_to(place.clip(0, LEVELS - 1)[:, None], day.status.shape)
        else:
            size = np.maximum(np.abs(day.p_min), np.abs(day.p_max)).clip(min=1e-6)
            regret = prices.signed_regrets / size * day.hours / prices.usual_price
            # Round figures put a regret right on an edge, where noise in the prices would decide.
            level = np.digitize(regret.round(3), np.r_[-_EDGES[::-1], _EDGES])
        return cls(hours_of(day), level.astype(np.int8), prices.status == FREE)

    def answers(self, table: Ints, rows: Ints) -> Ints:
        """From a table shaped (units, hours, levels), given the row of each of the day's units."""
        return np.where(self.is_asked, table[rows, self.hour[:, None], self.level], FREE)

    def tally(self, counts: Floats, rows: Ints, commitment: Ints) -> None:
        """Add a schedule's statuses to counts shaped (units, hours, levels, 2)."""
        t, g = np.nonzero(self.is_asked & (commitment != FREE))
        np.add.at(counts, (rows[g], self.hour[t], self.level[t, g], commitment[t, g]), 1)

    def surprises(self, commitment: Ints) -> Bools:
        """Where a schedule goes against a clear regret."""
        expected = np.select([self.level > _TIE, self.level < _TIE], [ON, OFF], FREE)
        return self.is_asked & (commitment == 1 - expected)


def hours_of(day: Day) -> Ints:
    """By the clock if the labels have one. Otherwise the day begins at midnight."""
    if times := times_of(day.labels):
        return np.array([time.hour for time in times])
    return (np.arange(day.periods) * day.hours + 1e-9).astype(np.int64) % HOURS


def require_classifier(training: Training) -> None:
    if (name := training.classifier.estimator) is not None and plugins.is_network(name):
        raise InputError(f"with schedules=, the classifier is the KNN or an estimator, not {name}")


def neighbours_for(days: int, training: Training) -> int:
    """By default, few enough that one hour of the past days can supply them all."""
    return training.classifier.k or min(max(round(_K_PER_DAY * days), _LEAST_K), _MOST_K)


def votes_from(counts: Floats, k: int, training: Training) -> Ints:
    """1, 0 or -1 to abstain, shaped (units, hours, levels)."""
    settings = training.classifier
    if settings.estimator is not None:
        estimator = Estimator(settings.estimator, settings.params, training.seed)
        votes = knn.vote(np.array([_estimated(estimator, c) for c in counts]), settings.agreement)
    else:
        near, is_interpolated = _neighbours(counts, k)
        total = near.sum(axis=3)
        fraction = np.divide(near[..., ON], total, out=np.full(total.shape, 0.5), where=total > 0)
        votes = knn.vote(fraction, settings.agreement)
        if settings.features == "margins":
            # Off at any regret seen so far says nothing of a day on which running pays better.
            is_backed = np.where(votes == ON, is_interpolated[..., ON], is_interpolated[..., OFF])
            votes = np.where((total == 0) | ((votes != FREE) & ~is_backed), _fleet(counts), votes)
    if settings.features == "margins":
        votes[..., _TIE] = FREE
    return votes.astype(np.int8)


def _neighbours(counts: Floats, k: int) -> tuple[Floats, Bools]:
    """For each unit, hour and level: how many of the k nearest examples are off and on.

    Ties all count. Also whether one is off at this level or a higher one, and whether one is on at
    this level or a lower one.
    """
    hour, level = np.divmod(np.arange(HOURS * LEVELS), LEVELS)
    apart, higher = np.abs(hour[:, None] - hour), level[:, None] - level
    distance = _HOUR * np.minimum(apart, HOURS - apart) + np.abs(higher)
    seen = np.moveaxis(counts, 3, 0).reshape(2, len(counts), -1).astype(np.float32)
    near, backing = np.zeros((2, *seen.shape), np.float32)
    for radius in range(_FURTHEST + 1):
        ring, is_short = distance == radius, near.sum(axis=0) < k
        near += is_short * (seen @ ring.astype(np.float32))
        for status, side in ((OFF, higher >= 0), (ON, higher <= 0)):
            backing[status] += is_short * (seen[status] @ (ring & side).astype(np.float32))
    near, backing = (np.moveaxis(a, 0, 2).reshape(counts.shape) for a in (near, backing))
    return near.astype(float), backing > 0


def _fleet(counts: Floats) -> Ints:
    """Per level, what nearly all units did there."""
    off, on = counts.sum(axis=(0, 1)).T
    share = np.divide(on, off + on, out=np.full(LEVELS, 0.5), where=off + on > 0)
    return knn.vote(share, _FLEET_PURITY)


def _estimated(estimator: Estimator, counts: Floats) -> Floats:
    """An estimator's features are the level, and the hour as a point on a circle."""
    hour, level = np.divmod(np.arange(HOURS * LEVELS), LEVELS)
    angle = 2 * np.pi * hour / HOURS
    radius = _HOUR * HOURS / (2 * np.pi)
    x = np.column_stack([level, radius * np.cos(angle), radius * np.sin(angle)])
    cell, is_on = np.divmod(np.repeat(np.arange(counts.size), counts.astype(int).ravel()), 2)
    if len(set(is_on.tolist())) < 2:
        return np.full((HOURS, LEVELS), is_on[0] if len(is_on) else 0.5)
    return chance_on(estimator.fitted(x[cell], is_on), x).reshape(HOURS, LEVELS)
