"""A later step need not repeat an earlier step's keys, but must not contradict them."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from ucml.cli import day_history
from ucml.cli.config import defaults
from ucml.cli.inputs import columns_of, grid_of, require_outages
from ucml.cli.own_classes import LIGHTNING
from ucml.cli.schema import Pipeline
from ucml.errors import InputError, UcmlWarning
from ucml.formats.grid_arrays import first_difference, require_same
from ucml.formats.store import Store
from ucml.formats.tables.loads import read_loads
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.order import loads_fingerprint
from ucml.learning.days.order import DayOrder
from ucml.learning.days.sampling import Variation
from ucml.learning.model import Model


class StoredSettings:
    """Compares the keys of this command with those that the dataset and the model were made by."""

    def __init__(self, config: Pipeline, typed: Collection[str]) -> None:
        self._config, self._typed = config, typed
        self._as_given = asdict(config)
        self.values = asdict(config)  # with what earlier steps stored in place of the defaults

    def is_given(self, key: str) -> bool:
        """Typed, alone or with its group, or else set by a config file."""
        if key == "dataset.seed":  # by default it follows seed=, which a later step may change
            return key in self._typed
        is_typed = key in self._typed or key.partition(".")[0] in self._typed
        return is_typed or _at(self._as_given, key) != _at(self._usual, key)

    def use_day_defaults(self) -> None:
        day_history.use_day_defaults(self._config, self.is_given)
        self.values = asdict(self._config)

    def use_draws_of(self, store: Store) -> None:
        """If that holds drawn days from before version 3. The order shares these settings."""
        with suppress(InputError):
            manifest = store.read_manifest()
            if manifest["version"] < 3 and "variation" in manifest["recipe"]:
                day_history.use_stored_draws(self._config, self.is_given, manifest["recipe"])
                self.values |= {
                    g: asdict(getattr(self._config, g)) for g in ("sampler", "variation")
                }

    @cached_property
    def day_order(self) -> DayOrder:
        order = day_history.order_of(self._config, self.is_given)
        self.values["dataset"]["samples"] = order.samples
        return order

    def warn_of_unused(self) -> None:
        config, unused = self._config, {}
        varying = [f"variation.{key}" for key in asdict(config.variation)]
        if config.days is not None:
            unused = dict.fromkeys(("method", "load_range"), "with days=")
            if self.day_order.samples == len(self.day_order.history.names):
                varying += [f"sampler.{key}" for key in asdict(config.sampler)]
                unused |= dict.fromkeys(varying, "unless dataset.samples asks for more days")
        elif config.loads is not None:
            drawing = ["dataset.samples", *(f"sampler.{key}" for key in asdict(config.sampler))]
            unused = dict.fromkeys(drawing, "with loads=, all of which are used")
        if config.days is None and config.case is not None:
            unused |= dict.fromkeys(varying, "without days=")
        if config.calibration.rule != "conformal" and "calibration.coverage" in self._typed:
            unused["calibration.coverage"] = "without calibration=conformal"
        for key, when in unused.items():
            if key in self._typed:
                warnings.warn(f"{key} has no effect {when}", UcmlWarning, stacklevel=2)

    def require_dataset(self, dataset: Dataset, solves: bool) -> None:
        """``solves`` is for a step that has its own use for ``mip_gap`` and ``time_limit``."""
        stored = dict(dataset.manifest["recipe"])
        {"period": self._require_periods, "day": self._require_days}[dataset.horizon](dataset)
        if "loads" in stored:
            stored["dataset"] = {k: v for k, v in stored["dataset"].items() if k != "samples"}
        if "variation" in stored:
            stored["variation"] = asdict(Variation(**stored["variation"]))
        names = ("dataset", "sampler", "variation") + ("mip_gap", "time_limit") * (not solves)
        where = dataset.store.folder
        self._require({name: stored[name] for name in names if name in stored}, where, "dataset")

    def _require_days(self, dataset: Dataset) -> None:
        config, where = self._config, dataset.store.folder
        stored = dataset.manifest["recipe"].get("schedules")
        self.use_day_defaults()
        if config.days is None:
            for key in (
                "case",
                "loads",
                "contingencies",
                "emergency_factor",
                *day_history.DAY_KEYS,
            ):
                if getattr(config, key) is not None:
                    raise InputError(f"{where} holds its own days, so {key}= needs days= too")
        elif self.day_order.content != dataset.manifest["recipe"]["days"]:
            raise InputError(f"{where} was not made from these days, read with these keys")
        elif config.schedules is not None and self.day_order.schedules_content != stored:
            raise InputError(f"{where} was not made from the schedules in {config.schedules}")

    def _require_periods(self, dataset: Dataset) -> None:
        config, grid, where = self._config, dataset.grid, dataset.store.folder
        stored = dataset.manifest["recipe"]
        for key in ("days", *day_history.DAY_KEYS):
            if getattr(config, key) is not None:
                raise InputError(f"{where} holds single periods, which {key}= does not go with")
        if config.case is not None:
            given = grid_of(config)
            if config.costs is None and first_difference(grid, given) is not None:
                linear = grid_of(config, "linear")
                given = linear if first_difference(grid, linear) is None else given
            require_same(grid, given, where)
        elif config.costs == "linear":
            curves = grid.cost_curves()
            if not np.allclose(curves.cost, curves.slopes[:, :1] * curves.mw):
                raise InputError(f"{where} holds another dataset: its costs are not linear")
        require_outages(grid, config, where)
        if config.loads is not None:
            history = read_loads(config.loads, grid, columns=columns_of(config))
            if loads_fingerprint(history) != stored.get("loads"):
                raise InputError(f"{where} was not made from the loads in {config.loads}")

    def require_model(self, model: Model, is_calibrated: bool) -> None:
        stored = model.recipe()
        if is_calibrated and "calibration" in model.manifest:
            stored["calibration"] = model.manifest["calibration"]["recipe"]
        self._require(stored, model.store.folder, "model")

    @cached_property
    def _usual(self) -> dict[str, Any]:
        return defaults("pipeline")

    def _require(self, stored: dict[str, Any], where: object, what: str) -> None:
        changes = []
        for name, part in stored.items():
            is_by_key = isinstance(part, dict) and name not in LIGHTNING
            keys = [f"{name}.{key}" for key in part] if is_by_key else [name]
            for key in keys:
                was, now = _at(stored, key), _at(self.values, key)
                if was != now and self.is_given(key):
                    changes.append(f"{key} was {was} and is now {now}")
            self.values[name] = self.values[name] | part if is_by_key else part
        if changes:
            raise InputError(f"{where} holds another {what}: {'; '.join(changes)}")


def _at(values: dict[str, Any], key: str) -> Any:
    group, _, name = key.partition(".")
    return values[group].get(name) if name else values[group]
