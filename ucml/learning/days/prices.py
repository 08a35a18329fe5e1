"""Predict a day's multipliers, period by period, and how far its cost will pass their bound."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day_prices import Multipliers
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.limits import exist
from ucml.learning.days.examples import Example
from ucml.learning.days.features import Describer, Features, Outline, Seen
from ucml.learning.predictors import plugins
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import RegressorSettings

_MOST_ROWS = 400
_LEAST_DUAL = 0.1  # of the row's mean dual when it binds; a row predicted less is left out
_MOST_DEVIATIONS = 4.0  # inputs are clipped, so that a new day's prices stay near those seen
_GAP_UNIT = 1e-3

_Row = tuple[int, str]  # a limit's key, and the unit whose output it bounds, or "" for itself


class PriceGuess(NamedTuple):
    multipliers: Multipliers
    gap: float  # (cost - bound) / |bound|
    is_in_range: bool


@dataclass(frozen=True, eq=False)
class PriceModel:
    """Its outputs are the energy, reserve and storage prices, a dual per row, and the gap."""

    grid: Grid
    settings: RegressorSettings
    seed: int
    arrays: Arrays

    @classmethod
    def fit(
        cls,
        grid: Grid,
        settings: RegressorSettings,
        seed: int,
        examples: Callable[[], Iterable[Example]],
        log: Path,
    ) -> "PriceModel":
        rows, widths = _layout(grid, examples())
        keys, units = np.array([k for k, _ in rows], np.int64), np.array([u for _, u in rows], str)
        describe = Describer(grid, settings.features, np.unique(keys))
        inputs, targets, outlines = [], [], []
        for example in examples():
            inputs.append((features := describe(example.day)).x)
            targets.append(_targets(example, features, rows, widths))
            outlines.append(Outline.of(example.day, features))
        x, y = np.vstack(inputs), np.vstack(targets)
        scaling, duals = Scaling.fit(x), y[:, sum(widths) : -1]
        centre, spread = y.mean(axis=0), y.std(axis=0)
        arrays = {
            "keys": keys,
            "units": units,
            "widths": np.array(widths),
            "least_dual": _LEAST_DUAL * duals.sum(axis=0) / (duals > 0).sum(axis=0),
            "target": np.array([centre, spread]),
            **prefixed("scaling", scaling._asdict()),
            **prefixed("seen", Seen.of(outlines)._asdict()),
        }
        x, y = _scaled(scaling, x), (y - centre) / np.where(spread > 1e-12, spread, np.inf)
        if settings.estimator is not None:
            return cls(grid, settings, seed, arrays | {"x": x, "y": y, "curve": np.zeros((0, 2))})
        from ucml.learning.predictors.network import fit_network

        # The periods of one day are much alike, so whole days are held out.
        day = np.repeat(np.arange(len(inputs)), [len(part) for part in inputs])
        held = np.flatnonzero(day % 5 == min(2, len(inputs) - 1)) if len(inputs) > 1 else None
        weights, curve = fit_network(x, y, settings, seed, log, held)
        return cls(grid, settings, seed, arrays | prefixed("layers", weights) | {"curve": curve})

    def predict(self, day: Day) -> PriceGuess:
        arrays, features = self.arrays, self._describe(day)
        centre, spread = arrays["target"]
        y = np.nan_to_num(centre + spread * self._outputs(features.x)).clip(-20, 20)
        ends = np.cumsum([*arrays["widths"], len(arrays["keys"])])
        energy, reserve, storage, duals, _ = np.split(features.scale * np.sinh(y), ends, axis=1)
        unit = places_of(arrays["units"], day.grid.unit_ids)
        is_there = (unit >= 0) | (arrays["units"] == "")
        period, row = np.nonzero((y[:, ends[2] : -1] > arrays["least_dual"]) & is_there)
        multipliers = Multipliers(
            energy + features.merit_price[:, None],
            reserve.clip(min=0),
            storage,
            period,
            arrays["keys"][row],
            unit[row],
            duals[period, row],
        )
        gap = _GAP_UNIT * max(float(np.sinh(y[:, -1].mean())), 0.0)
        is_in_range = Seen(**section("seen", arrays)).holds(Outline.of(day, features))
        return PriceGuess(multipliers, gap, is_in_range)

    def _outputs(self, x: Floats) -> Floats:
        x = _scaled(Scaling(**section("scaling", self.arrays)), x)
        if self.settings.estimator is not None:
            return np.column_stack([estimator.predict(x) for estimator in self._estimators])
        layers = section("layers", self.arrays)
        for k in range(len(layers) // 2):
            x = (x.clip(min=0) if k else x) @ layers[f"{k}.weight"].T + layers[f"{k}.bias"]
        return x

    @cached_property
    def _describe(self) -> Describer:
        return Describer(self.grid, self.settings.features, np.unique(self.arrays["keys"]))

    @cached_property
    def _estimators(self) -> list[Any]:
        name, params, x = str(self.settings.estimator), self.settings.params, self.arrays["x"]
        return [plugins.fitted(name, params, self.seed, x, y) for y in self.arrays["y"].T]


def places_of(names: np.ndarray, among: np.ndarray) -> Ints:
    """Where each name stands, or -1. Units are matched by name, as a day may lack some."""
    known = {str(name): place for place, name in enumerate(among.tolist())}
    return np.array([known.get(str(name), -1) for name in names.tolist()], np.int64)


def _scaled(scaling: Scaling, x: Floats) -> Floats:
    return scaling.apply(x).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _prices(example: Example) -> tuple[Floats, Floats, Floats]:
    return example.multipliers.energy, example.multipliers.reserve, example.multipliers.storage


def _priced_rows(example: Example) -> list[tuple[_Row, int, float]]:
    names = [*map(str, example.day.grid.unit_ids.tolist()), ""]
    rows = example.multipliers
    entries = zip(*(a.tolist() for a in (rows.period, rows.key, rows.unit, rows.dual)), strict=True)
    return [((key, names[unit]), period, dual) for period, key, unit, dual in entries if dual > 0]


def _layout(grid: Grid, examples: Iterable[Example]) -> tuple[list[_Row], list[int]]:
    """The rows that bound most often, and how many prices of each other kind the last day has."""
    counts: Counter[_Row] = Counter()
    for example in examples:
        counts.update(row for row, _, _ in _priced_rows(example))
        widths = [prices.shape[1] for prices in _prices(example)]
    rows = sorted(row for row, _ in counts.most_common(_MOST_ROWS))
    fits = exist(grid, np.array([key for key, _ in rows], np.int64))
    return [row for row, is_kept in zip(rows, fits, strict=True) if is_kept], widths


def _targets(example: Example, features: Features, rows: list[_Row], widths: list[int]) -> Floats:
    """Prices near a penalty would swamp the others, so each is compressed by arcsinh."""
    periods, (energy, reserve, storage) = example.day.periods, _prices(example)
    given = zip((energy - features.merit_price[:, None], reserve, storage), widths, strict=True)
    parts = [p if p.shape[1] == width else np.zeros((periods, width)) for p, width in given]
    duals, column = np.zeros((periods, len(rows))), {row: k for k, row in enumerate(rows)}
    for row, period, dual in _priced_rows(example):
        if row in column:
            duals[period, column[row]] = dual
    gap = np.nan_to_num((example.cost - example.bound) / (abs(example.bound) or 1)) / _GAP_UNIT
    prices = np.hstack([*parts, duals]) / features.scale
    return np.arcsinh(np.column_stack([prices, np.full(periods, gap)]))
