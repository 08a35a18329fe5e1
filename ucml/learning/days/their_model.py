"""What the user's past schedules teach: their statuses, their cost and the limits they meet."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucml import progress
from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day_prices import DayPrices
from ucml.commitment.holding import guided, hold
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.status import FREE
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.examples import examples
from ucml.learning.days.hourly_statuses import (
    HOURS,
    LEVELS,
    Query,
    neighbours_for,
    votes_from,
)
from ucml.learning.days.prices import PriceModel, places_of
from ucml.learning.days.their_cost import CostModel, cost_features
from ucml.learning.settings import CalibrationSettings, Training

_FOLDS = 10
_MOST_HABITS = 60  # the latest days whose departures from the regrets are kept


class _Past(NamedTuple):
    query: Query
    units: np.ndarray
    commitment: Ints
    cost: float


@dataclass(frozen=True, eq=False)
class TheirModel:
    """Tables have a row per unit, and a last row for a unit that was never seen."""

    training: Training
    arrays: Arrays
    cost: CostModel

    @classmethod
    def fit(
        cls, dataset: Dataset, training: Training, prices: PriceModel, log: Path
    ) -> "TheirModel":
        """Each training day is also predicted from the others alone, as a new day would be."""
        past, keys = _read(dataset, "training", training, prices)
        units = np.array([*dict.fromkeys(str(u) for day in past for u in day.units.tolist())], str)
        rows = [places_of(day.units, units) for day in past]
        folds, k = min(len(past), _FOLDS), neighbours_for(len(past), training)
        counts = np.zeros((folds, len(units) + 1, HOURS, LEVELS, 2), np.float32)
        for n, day in enumerate(past):
            day.query.tally(counts[n % folds], rows[n], day.commitment)
        tables = [votes_from(counts.sum(axis=0) - own, k, training) for own in counts]
        votes = [day.query.answers(tables[n % folds], rows[n]) for n, day in enumerate(past)]
        wrong = _misses(past, rows, votes, len(units) + 1)
        habits = _habits(past, rows, len(units) + 1, training)
        arrays: dict[str, Any] = {
            "units": units,
            "k": np.array(k),
            "votes": votes_from(counts.sum(axis=0), k, training),
            "passed": ~wrong.any(axis=0),
            "habits": habits[-_MOST_HABITS:],
            "keys": keys,
        }
        others = [np.delete(habits, n, axis=0)[-_MOST_HABITS:] for n in range(len(past))]
        plans = _plans(dataset, "training", prices, past, rows, votes, wrong, others)
        x, bounds = map(np.array, zip(*plans, strict=True))
        costs = np.array([day.cost for day in past])
        return cls(training, arrays, CostModel.fit(training, x, bounds, costs, log / "cost"))

    def calibrate(
        self, dataset: Dataset, prices: PriceModel, settings: CalibrationSettings
    ) -> Arrays:
        """ε, and the filter by unit and hour. No day is judged by a filter that it has shaped."""
        past = _read(dataset, "calibration", self.training, prices)[0]
        rows = [places_of(day.units, self.arrays["units"]) for day in past]
        passed = self.arrays["passed"]
        votes = [self._votes(day.query, own, passed) for day, own in zip(past, rows, strict=True)]
        wrong = _misses(past, rows, votes, len(passed))
        habits = [self.arrays["habits"]] * len(past)
        plans = _plans(dataset, "calibration", prices, past, rows, votes, wrong, habits)
        predicted = np.array([self.cost.predict(*plan) for plan in plans])
        shortfalls = ([day.cost for day in past] - predicted) / np.abs(predicted).clip(min=1e-9)
        return {
            "epsilon": np.array(self.cost.epsilon(shortfalls, settings)),
            "passed_by_hour": passed & ~wrong.any(axis=0),
        }

    def statuses(self, free: DayPrices, passed: Bools, load_range: Floats) -> tuple[Ints, Ints]:
        """The statuses that pass the filter, and a guess at some more, for a start."""
        query = Query.of(free, self.training.classifier.features, load_range)
        rows = places_of(free.day.grid.unit_ids, self.arrays["units"])
        votes = self._votes(query, rows, passed)
        return votes, _cheapest(self.arrays["habits"], votes, free, query, rows)

    def to_arrays(self) -> Arrays:
        return prefixed("theirs", self.arrays) | prefixed("cost", self.cost.arrays)

    @classmethod
    def from_arrays(cls, training: Training, arrays: Arrays) -> "TheirModel | None":
        if not (own := section("theirs", arrays)):
            return None
        return cls(training, own, CostModel(training, section("cost", arrays)))

    def _votes(self, query: Query, rows: Ints, passed: Bools) -> Ints:
        votes = query.answers(self.arrays["votes"], rows).astype(np.int64)
        return np.where(passed[rows, query.hour[:, None]], votes, FREE)


def _priced(day: Day, prices: PriceModel, check: FlowCheck) -> DayPrices:
    return DayPrices.of(day, prices.predict(day).multipliers, check).converged()


def _read(
    dataset: Dataset, split: str, training: Training, prices: PriceModel
) -> tuple[list[_Past], Ints]:
    """A split's days as the KNNs see them, and the limits that its schedules meet."""
    past, keys, features = [], [], training.classifier.features
    with progress.task("regrets", dataset.size(split)) as advance:
        for example in examples(dataset, split):
            assert example.theirs is not None
            free = _priced(example.day, prices, FlowCheck(example.day))
            query = Query.of(free, features, prices.arrays["seen.load"])
            past.append(_Past(query, example.day.grid.unit_ids, example.commitment, example.cost))
            keys.append(example.theirs.keys)
            advance(1)
    return past, np.unique(np.concatenate(keys))


def _misses(past: list[_Past], rows: list[Ints], votes: list[Ints], units: int) -> Bools:
    """Per day, unit and hour: whether a vote was wrong."""
    wrong = np.zeros((len(past), units, HOURS), bool)
    for n, day in enumerate(past):
        t, g = np.nonzero(votes[n] == 1 - day.commitment)
        wrong[n, rows[n][g], day.query.hour[t]] = True
    return wrong


def _plans(
    dataset: Dataset,
    split: str,
    prices: PriceModel,
    past: list[_Past],
    rows: list[Ints],
    votes: list[Ints],
    wrong: Bools,
    habits: list[Ints],
) -> Iterator[tuple[Floats, float]]:
    """Each day's cost features and bound, with those votes held that the other days pass."""
    misses = wrong.sum(axis=0)
    with progress.task("holding statuses", len(past)) as advance:
        for n, example in enumerate(examples(dataset, split)):
            passed = (misses == wrong[n])[rows[n], past[n].query.hour[:, None]]
            free = _priced(example.day, prices, check := FlowCheck(example.day))
            held = hold(free, wanted := np.where(passed, votes[n], FREE), check)
            start = guided(held, _cheapest(habits[n], wanted, free, past[n].query, rows[n]), check)
            yield cost_features(free.bound, held, start), held.prices.bound
            advance(1)


def _habits(past: list[_Past], rows: list[Ints], units: int, training: Training) -> Ints:
    """Per day, unit and hour: its status, where some day took that status against the regret."""
    statuses = np.full((len(past), units, HOURS), FREE, np.int8)
    is_ruled = np.zeros((units, HOURS, 2), bool)
    for n, day in enumerate(past):
        hours, first = np.unique(day.query.hour, return_index=True)
        statuses[n, rows[n], hours[:, None]] = day.commitment[first]
        if training.classifier.features == "margins":
            t, g = np.nonzero(day.query.surprises(day.commitment))
            is_ruled[rows[n][g], day.query.hour[t], day.commitment[t, g]] = True
    return np.where(np.where(statuses == 1, is_ruled[..., 1], is_ruled[..., 0]), statuses, FREE)


def _cheapest(habits: Ints, votes: Ints, free: DayPrices, query: Query, rows: Ints) -> Ints:
    """Of the past days' habits, those nearest to the votes, and then cheapest at today's regrets.

    Which units meet a rule may change by the day, and only one day's whole choice is sure to do so.
    """
    if not len(habits):
        return np.full(query.level.shape, FREE)
    habits = np.where(query.is_asked, habits[:, rows, query.hour[:, None]], FREE)
    regret = np.nan_to_num(free.signed_regrets, posinf=0, neginf=0)
    loss = np.select([habits == 1, habits == 0], [-regret, regret], 0.0).clip(min=0)
    clashes = (habits == 1 - votes).sum(axis=(1, 2))
    return habits[np.lexsort((loss.sum(axis=(1, 2)), clashes))[0]].astype(np.int64)
