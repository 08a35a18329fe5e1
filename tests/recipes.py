"""Settings that train in a second."""

import gzip
import json
from pathlib import Path

from ucml.learning.datasets.order import Order
from ucml.learning.days.order import DayOrder
from ucml.learning.days.sampling import Variation
from ucml.learning.settings import (
    CalibrationSettings,
    ClassifierSettings,
    DatasetSettings,
    RegressorSettings,
    Sampler,
)

FIVE_BUS = Path(__file__).parents[1] / "data" / "five_bus.m"
FIVE_BUS_DAY = [f"{key}={FIVE_BUS.parent}/five_bus_{key}.csv" for key in ("loads", "units")]
FIVE_BUS_DAY += [f"case={FIVE_BUS}", "days=1", "workers=1"]
SAMPLER = Sampler(low=0.7, high=1.0, regions=3, regional=0.03, beta=0.05)
REGRESSOR = RegressorSettings("planes", [100, 50, 30], 8, 3, 64, 1e-3, None, {})
CLASSIFIER = ClassifierSettings("margins", None, 1.0, None, {})
CALIBRATION = CalibrationSettings("worst_case", 0.9, 0.5, 60)
QUICK = ("dataset.samples=100", "regressor.epochs=3", "evaluation.loads=3", "workers=1")
QUICK += ("evaluation.seconds=1e9",)  # else what is measured depends on how busy the machine is


def order(grid, samples, seed=0, sampler=SAMPLER, **more):
    return Order(grid, sampler, DatasetSettings(samples, seed, 0.2, 0.2), **more)


def day_order(history, samples):
    settings = DatasetSettings(samples, 0, 0.2, 0.2)
    return DayOrder(history, SAMPLER, Variation(0.1, 0.02, 0.05), settings, 1e-3, None)


def rewrite(file, change, target=None):
    """Change the content of a packed UnitCommitment.jl file."""
    content = json.loads(gzip.decompress(file.read_bytes()))
    change(content)
    (target or file).write_bytes(gzip.compress(json.dumps(content).encode()))
    return target or file


def shorten(file, hours):
    """Keep a few morning hours, with more load and less emergency rating, so that limits bind."""

    def cut(content):
        content["Parameters"]["Time horizon (h)"] = hours
        for entry in (*content["Buses"].values(), *content["Reserves"].values()):
            for key in entry.keys() & {"Load (MW)", "Amount (MW)"}:
                entry[key] = [1.25 * mw for mw in entry[key][5 : 5 + hours]]
        for line in content["Transmission lines"].values():
            if "Emergency flow limit (MW)" in line:
                line["Emergency flow limit (MW)"] /= 3

    rewrite(file, cut)
