"""Settings that train in a second."""

from pathlib import Path

from ucml.learning.datasets.generate import Order
from ucml.learning.settings import (
    CalibrationSettings,
    ClassifierSettings,
    DatasetSettings,
    RegressorSettings,
    Sampler,
)

FIVE_BUS = Path(__file__).parents[1] / "data" / "five_bus.m"
SAMPLER = Sampler(low=0.7, high=1.0, regions=3, regional=0.03, beta=0.05)
REGRESSOR = RegressorSettings("planes", [100, 50, 30], 8, 3, 64, 1e-3, None, {})
CLASSIFIER = ClassifierSettings("margins", None, 1.0, None, {})
CALIBRATION = CalibrationSettings("worst_case", 0.9, 0.5, 60)
QUICK = ("dataset.samples=100", "regressor.epochs=3", "evaluation.loads=3", "workers=1")
QUICK += ("evaluation.seconds=1e9",)  # else what is measured depends on how busy the machine is


def order(grid, samples, seed=0, sampler=SAMPLER, **more):
    return Order(grid, sampler, DatasetSettings(samples, seed, 0.2, 0.2), **more)
