"""Describe each period of a day to the network, and tell a day unlike those seen."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.limits import from_keys
from ucml.learning.days.merit_order import merit_order

_LOAD_MARGIN = 0.25  # beyond the least and the greatest load of a period seen
_PRICE_FACTOR = 3.0
_MOVED_LOAD = 0.1  # of the load, beyond twice as much as was seen to move between buses


class Features(NamedTuple):
    x: Floats  # (periods, features)
    merit_price: Floats  # (periods,)
    scale: float  # the day's usual price, in which all prices are learned


@dataclass(frozen=True, eq=False)
class Describer:
    grid: Grid
    kind: str  # `RegressorSettings.features`
    keys: Ints  # of the limits whose flows are features

    def __call__(self, day: Day) -> Features:
        price, output = merit_order(day)
        scale = float(np.abs(price).mean() or np.abs(day.curve_cost).mean() / 100 or 1.0)
        if self.kind == "raw":
            return Features(np.array(day.load), 0 * price, scale)
        load, place = day.withdrawal.sum(axis=1), np.arange(day.periods)
        before, after = (place - 1).clip(min=0), (place + 1).clip(max=day.periods - 1)
        columns = [load, load[before] - load, load[after] - load, load - load.mean()]
        columns += [place == 0, place == place[-1], day.spinning_need]
        flows = -day.withdrawal @ self._ptdf.T
        if self.kind == "planes":
            columns += [np.arcsinh(p / scale) for p in (price, price[before], price[after])]
            flows += output @ self._ptdf[:, day.grid.units.bus].T
        merit_price = price * (self.kind == "planes")
        return Features(np.column_stack([*columns, flows]).astype(float), merit_price, scale)

    @cached_property
    def _ptdf(self) -> Floats:
        return from_keys(self.grid, self.keys).rows(self.grid, np.arange(len(self.grid.buses)))


class Outline(NamedTuple):
    """What is compared between a day and the days seen."""

    load: Floats  # MW: the least and the greatest of any period
    price: float  # the usual one, per MWh
    pattern: Floats  # each bus's part of the load

    @classmethod
    def of(cls, day: Day, features: Features) -> "Outline":
        total, by_bus = day.load.sum(axis=1), np.abs(day.load).sum(axis=0)
        price = features.scale * 60 / day.step_minutes
        return cls(np.array([total.min(), total.max()]), price, by_bus / (by_bus.sum() or 1))


class Seen(NamedTuple):
    """The range of the training days, with its margins."""

    load: Floats
    price: Floats
    pattern: Floats
    moved: Floats

    @classmethod
    def of(cls, days: list[Outline]) -> "Seen":
        loads, prices, patterns = map(np.array, zip(*days, strict=True))
        load, pattern = np.array([loads.min(), loads.max()]), patterns.mean(axis=0)
        return cls(
            load + _LOAD_MARGIN * np.abs(load) * [-1, 1],
            np.array([prices.min() / _PRICE_FACTOR, prices.max() * _PRICE_FACTOR]),
            pattern,
            np.array(np.abs(patterns - pattern).sum(axis=1).max() + _MOVED_LOAD),
        )

    def holds(self, day: Outline) -> bool:
        return bool(
            self.load[0] <= day.load[0] <= day.load[1] <= self.load[1]
            and self.price[0] <= day.price <= self.price[1]
            and np.abs(day.pattern - self.pattern).sum() / 2 <= self.moved
        )
