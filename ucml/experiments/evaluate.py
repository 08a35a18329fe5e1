"""Measure a model on the test split. The result is the content of ``evaluation.json``."""

from dataclasses import asdict
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ucml.arrays import Floats
from ucml.experiments import accuracy, speed
from ucml.experiments.drift import coverage_in_parts
from ucml.experiments.schemes import Trial
from ucml.experiments.settings import Protocol
from ucml.formats.result_columns import limit_columns
from ucml.formats.store import VERSIONS
from ucml.formats.writing import plain
from ucml.instance.limits import from_keys
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import Model
from ucml.learning.screener import Screener

_MOST_LOADS = 2000  # for the count of kept limits


def evaluate(model: Model, dataset: Dataset, protocol: Protocol) -> dict[str, Any]:
    """Accuracy and speed on the test split, on one thread."""
    model.require_made_from(dataset)
    screener = Screener(model.calibrated)
    loads, costs, commitment = dataset.columns("test", "load", "cost", "commitment")
    options = {"mip_gap": protocol.mip_gap, "time_limit": protocol.time_limit}
    with threadpool_limits(1):
        cuts = [screener.predict(load) for load in loads]
        cost_bound = accuracy.cost_bound_table(cuts, costs)
        order, labels = dataset.in_time("test") or (np.arange(len(costs)), None)
        excess = accuracy.bound_excess(cuts, costs)
        expected = model.manifest["calibration"]["coverage"]
        cost_bound["parts"] = coverage_in_parts(excess[order], expected, labels)
        fixed_units = accuracy.fixed_unit_table(screener, cuts, loads, costs, commitment, options)
        kept_limits = _kept_limits(screener, dataset, loads[:_MOST_LOADS])
        if "loads" in dataset.manifest["recipe"]:
            # Only the first loads are timed, and a history's first are all of one day or week.
            shuffled = np.random.default_rng(0).permutation(len(costs))
            loads, costs = loads[shuffled], costs[shuffled]
        solves = speed.time_solves(screener, loads, protocol)
        baseline = "full" if "full" in solves else "lazy"
        box = load_box(model, protocol.load_range)
        figures = {
            "cost_bound": cost_bound,
            "fixed_units": fixed_units,
            "solve": speed.solve_table(solves, costs),
            "screen": speed.screening_table(screener, loads, protocol),
            "export": speed.export_table(screener, loads, protocol),
            "stages": _stages(model, screener, loads[:_MOST_LOADS]),
            "uc_before": baseline,
            "schemes": Trial(screener, loads, solves[baseline], box, protocol).table(),
            "kept_limits": kept_limits,
        }
    return with_head(figures, model, protocol)


def with_head(figures: dict[str, Any], model: Model, protocol: Protocol) -> dict[str, Any]:
    """The figures, after what they were measured on and how."""
    head = {"format": "ucml-evaluation", "version": VERSIONS["evaluation"]}
    head |= {"protocol": asdict(protocol), "model": model.fingerprint}
    return plain({**head, **model.describe(), **figures})


def load_box(model: Model, load_range: float | None) -> tuple[Floats, Floats]:
    """The range of S4: as asked, else all that the sampler can draw, else what the model saw."""
    nominal, sampler = model.grid.load, model.manifest["dataset"]["recipe"].get("sampler")
    if load_range is not None:
        return nominal.copy(), load_range * np.abs(nominal)
    low, high = model.predictors.load_range
    if sampler is not None:
        low = nominal * sampler["low"] * (1 - sampler["regional"]) * (1 - sampler["beta"])
        high = nominal * sampler["high"] * (1 + sampler["regional"]) * (1 + sampler["beta"])
    return (low + high) / 2, np.abs(high - low) / 2


def _stages(model: Model, screener: Screener, loads: Floats) -> dict[str, float]:
    """Mean limits left after each step of `Screener.screen`."""
    left = {"all limits": float(screener.grid.limit_count)}
    left["in the model's load range"] = model.calibrated.limits.size
    for name, cuts in (("certificates", "none"), ("cost cut", "cost"), ("commitment cut", "both")):
        left[name] = float(np.mean([screener.screen(load, cuts).kept for load in loads]))
    return left


def _kept_limits(screener: Screener, dataset: Dataset, loads: Floats) -> dict[str, Any]:
    """Columns: each limit ever kept with no cuts, how often, and how often it binds."""
    kept = {
        cuts: np.concatenate([screener.screen(load, cuts).limits.keys for load in loads])
        for cuts in ("none", "both")
    }
    keys, counts = np.unique(kept["none"], return_counts=True)
    with_cuts = np.searchsorted(np.sort(kept["both"]), [keys, keys + 1])
    binding_keys, binding = dataset.by_limit("test", "binding")
    times = dict(zip(binding_keys, (binding[: len(loads)] != 0).sum(axis=0), strict=True))
    limits = from_keys(screener.grid, keys)
    return {
        **limit_columns(screener.grid, limits),
        "branch_row": limits.branch + 1,
        "kept": counts / len(loads),
        "kept_with_cuts": (with_cuts[1] - with_cuts[0]) / len(loads),
        "binding": np.array([times.get(key, 0) for key in keys]) / len(loads),
    }
