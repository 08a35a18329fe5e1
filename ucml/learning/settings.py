"""What can be chosen about a dataset and a model. The values live in ``conf/``."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from ucml.arrays import as_count, as_number, one_of
from ucml.errors import InputError

MOST_SAMPLES = 10_000_000
FEWEST_SAMPLES = 10


@dataclass
class Sampler:
    """A draw is the case's load times three uniform factors: system, regional and per bus."""

    low: float  # range of the system level
    high: float
    regions: int
    regional: float  # each region varies by this fraction either way
    beta: float  # and each bus by this fraction

    def __post_init__(self) -> None:
        as_number(self.low, "sampler.low", 0)
        as_number(self.high, "sampler.high", self.low)
        as_count(self.regions, "sampler.regions")
        as_number(self.regional, "sampler.regional", 0, 1)
        as_number(self.beta, "sampler.beta", 0, 1)


@dataclass
class DatasetSettings:
    """How many loads to solve, and how to split them."""

    samples: int
    seed: int
    calibration_share: float
    test_share: float
    split: str | None = None  # time or random; None is by time if the loads have dates

    def __post_init__(self) -> None:
        as_count(self.samples, "dataset.samples", FEWEST_SAMPLES)
        if self.samples > MOST_SAMPLES:
            raise InputError(f"dataset.samples is {self.samples:,}; the limit is {MOST_SAMPLES:,}")
        as_count(self.seed, "dataset.seed", 0)
        as_number(self.calibration_share, "dataset.calibration_share", 0.01, 0.4)
        as_number(self.test_share, "dataset.test_share", 0.01, 0.4)
        if self.split is not None:
            one_of(self.split, "dataset.split", ("time", "random"))

    def split_sizes(self, samples: int) -> tuple[int, int, int]:
        """Training, calibration and test."""
        calibration = max(1, int(samples * self.calibration_share + 1e-9))
        test = max(1, int(samples * self.test_share + 1e-9))
        return samples - calibration - test, calibration, test


@dataclass
class RegressorSettings:
    """The predictor of the optimal cost."""

    features: str  # planes, flows or raw
    hidden: Any  # the layers' widths; a user's network may take it in any form
    epochs: int
    patience: int
    batch_size: int
    learning_rate: float
    estimator: str | None  # a torch module, or a class with fit and predict, in place of ours
    params: dict[str, Any]
    scaled: bool = True  # False gives the inputs and targets in their own units

    def __post_init__(self) -> None:
        one_of(self.features, "regressor.features", ("planes", "flows", "raw"))
        if self.estimator is None:
            if not isinstance(self.hidden, list):
                raise InputError(f"regressor.hidden must be a list such as [64], not {self.hidden}")
            for width in self.hidden:
                as_count(width, "regressor.hidden")
        if not isinstance(self.scaled, bool):
            raise InputError(f"regressor.scaled must be true or false, not {self.scaled!r}")
        for name in ("epochs", "patience", "batch_size"):
            as_count(getattr(self, name), f"regressor.{name}")
        as_number(self.learning_rate, "regressor.learning_rate", 1e-9, 1)
        _require_estimator("regressor", self.estimator, self.params)


@dataclass
class ClassifierSettings:
    """The predictor of each unit's status."""

    features: str  # margins, flows or raw
    k: int | None  # None: by cross-validation
    agreement: float  # abstain unless this fraction of the neighbours agrees
    estimator: str | None  # a torch module or a scikit-learn classifier, in place of the KNN
    params: dict[str, Any]

    def __post_init__(self) -> None:
        one_of(self.features, "classifier.features", ("margins", "flows", "raw"))
        if self.k is not None:
            as_count(self.k, "classifier.k")
        as_number(self.agreement, "classifier.agreement", 0.5, 1)
        _require_estimator("classifier", self.estimator, self.params)


@dataclass(frozen=True)
class Lightning:
    """How any network is trained. Each is a config group, in which ``_target_`` names a class."""

    trainer: dict[str, Any] = field(default_factory=lambda: {"accelerator": "cpu"})
    callbacks: dict[str, Any] = field(default_factory=dict)
    loss: dict[str, Any] = field(default_factory=lambda: {"_target_": "torch.nn.MSELoss"})
    optimizer: dict[str, Any] = field(default_factory=lambda: {"_target_": "torch.optim.Adam"})
    logger: dict[str, Any] = field(
        default_factory=lambda: {"_target_": "lightning.pytorch.loggers.CSVLogger"}
    )


@dataclass(frozen=True)
class Training:
    """All that decides what is learned from a dataset."""

    regressor: RegressorSettings
    classifier: ClassifierSettings
    seed: int
    lightning: Lightning = field(default_factory=Lightning)

    @property
    def plugins(self) -> list[str]:
        """The classes that a model trained so would import when it is loaded."""
        parts = [part for part in (self.regressor, self.classifier) if part.estimator]
        return [name for part in parts for name in (str(part.estimator), *targets(part.params))]

    def recipe(self) -> dict[str, Any]:
        """As a model's manifest stores it. The logger has no say in what is learned."""
        recipe = asdict(self)
        recipe |= recipe.pop("lightning")
        del recipe["logger"]
        return recipe

    @classmethod
    def from_recipe(cls, recipe: dict[str, Any]) -> "Training":
        """Before version 3 a recipe lacks the keys that now have defaults, and means those."""
        groups = {
            k: recipe[k] for k in ("trainer", "callbacks", "loss", "optimizer") if k in recipe
        }
        regressor = RegressorSettings(**recipe["regressor"])
        classifier = ClassifierSettings(**recipe["classifier"])
        return cls(regressor, classifier, recipe["seed"], Lightning(**groups))


def targets(spec: Any) -> Iterator[str]:
    """Every ``_target_`` in a config, at any depth."""
    if isinstance(spec, dict) and "_target_" in spec:
        yield str(spec["_target_"])
    if isinstance(spec, dict | list):
        for item in spec.values() if isinstance(spec, dict) else spec:
            yield from targets(item)


@dataclass
class CalibrationSettings:
    """How predictions become cuts."""

    rule: str  # worst_case or conformal
    coverage: float  # for conformal
    least_answered: float  # a unit must answer this fraction of the loads to pass the filter
    certificate_loads: int

    def __post_init__(self) -> None:
        one_of(self.rule, "calibration.rule", ("worst_case", "conformal"))
        as_number(self.coverage, "calibration.coverage", 0.5, 1 - 1e-9)
        as_number(self.least_answered, "calibration.least_answered", 0, 1)
        as_count(self.certificate_loads, "calibration.certificate_loads", 0)

    def rank(self, samples: int) -> int:
        """Which of this many sorted errors is ε, from 1. Coverage is rank / (samples + 1)."""
        if self.rule == "worst_case":
            return samples
        rank = math.ceil((samples + 1) * self.coverage - 1e-9)
        if rank > samples:
            needed = math.ceil(self.coverage / (1 - self.coverage) - 1e-9)
            raise InputError(
                f"calibration.coverage={self.coverage:g} needs {needed:,} calibration samples; "
                f"the {samples:,} here support at most {samples / (samples + 1):.4f}. "
                "Lower it, or raise dataset.samples"
            )
        return rank


def _require_estimator(group: str, estimator: str | None, params: dict[str, Any]) -> None:
    if not isinstance(params, dict) or not isinstance(estimator, str | None):
        raise InputError(f"{group}.estimator names a class, and {group}.params holds NAME: VALUE")
    if params and estimator is None:
        raise InputError(f"{group}.params are the arguments of {group}.estimator, which is not set")
