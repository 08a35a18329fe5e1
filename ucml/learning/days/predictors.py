"""A day's two predictors together, as a model stores them."""

from dataclasses import dataclass
from pathlib import Path

from ucml import progress
from ucml.arrays import Ints
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.examples import examples
from ucml.learning.days.forecast import Forecast
from ucml.learning.days.hourly_statuses import require_classifier
from ucml.learning.days.prices import PriceModel
from ucml.learning.days.statuses import StatusModel, require_features
from ucml.learning.days.their_model import TheirModel
from ucml.learning.settings import Training


@dataclass(frozen=True, eq=False)
class DayPredictors:
    prices: PriceModel
    statuses: StatusModel
    features: str  # the classifier's
    theirs: TheirModel | None = None  # if the labels are the user's own schedules

    @classmethod
    def fit(cls, dataset: Dataset, training: Training, log: Path) -> "DayPredictors":
        """Only the training split is read."""
        classifier = training.classifier
        require_features(classifier)
        if is_theirs := "schedules" in dataset.manifest["recipe"]:
            require_classifier(training)
        prices = PriceModel.fit(dataset.grid, training, lambda: examples(dataset, "training"), log)
        with progress.task("regrets", dataset.size("training")) as advance:

            def levels(day: Day) -> Ints:
                forecast = Forecast.of(day, prices.predict(day).multipliers)
                advance(1)
                return forecast.levels(classifier.features, prices.arrays["seen.load"])

            days = ((e.day, levels(e.day), e.commitment) for e in examples(dataset, "training"))
            statuses = StatusModel.fit(training, days, log)
        theirs = TheirModel.fit(dataset, training, prices, log) if is_theirs else None
        return cls(prices, statuses, classifier.features, theirs)

    def votes(self, day: Day, forecast: Forecast) -> Ints:
        levels = forecast.levels(self.features, self.prices.arrays["seen.load"])
        return self.statuses.predict(day, levels)

    def to_arrays(self) -> Arrays:
        arrays = prefixed("prices", self.prices.arrays) | prefixed("statuses", self.statuses.arrays)
        return arrays | (self.theirs.to_arrays() if self.theirs else {})

    @classmethod
    def from_arrays(cls, grid: Grid, training: Training, arrays: Arrays) -> "DayPredictors":
        prices = PriceModel(grid, training.regressor, training.seed, section("prices", arrays))
        statuses = StatusModel(section("statuses", arrays))
        theirs = TheirModel.from_arrays(training, arrays)
        return cls(prices, statuses, training.classifier.features, theirs)
