"""Predict a day's multipliers, period by period, and how far its cost will pass their bound."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day_prices import Multipliers
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.limits import exist
from ucml.learning.days.examples import Example
from ucml.learning.days.features import Describer, Features, Outline, Seen
from ucml.learning.predictors.regression import fit_regression, open_regression
from ucml.learning.predictors.scaling import Scaling
from ucml.learning.settings import RegressorSettings, Training

_MOST_ROWS = 400
_LEAST_DUAL = 0.1  # of the row's mean dual when it binds; a row predicted less is left out
_MOST_DEVIATIONS = 4.0  # inputs are clipped, so that a new day's prices stay near those seen
_GAP_UNIT = 1e-3
_MOST_COMPRESSED = 20.0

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
        training: Training,
        examples: Callable[[], Iterable[Example]],
        log: Path,
    ) -> "PriceModel":
        settings = training.regressor
        rows, widths = _layout(grid, examples())
        keys, units = np.array([k for k, _ in rows], np.int64), np.array([u for _, u in rows], str)
        describe = Describer(grid, settings.features, np.unique(keys))
        inputs, targets, outlines = [], [], []
        for example in examples():
            inputs.append((features := describe(example.day)).x)
            targets.append(_targets(example, features, rows, widths, settings.scaled))
            outlines.append(Outline.of(example.day, features))
        x, y = np.vstack(inputs), np.vstack(targets)
        scaling, duals = Scaling.fit(x), y[:, sum(widths) : -1]
        centre, spread = y.mean(axis=0), y.std(axis=0)
        if not settings.scaled:
            scaling, centre, spread = Scaling.none(x), 0 * centre, 1 + 0 * spread
        arrays = {
            "keys": keys,
            "units": units,
            "widths": np.array(widths),
            "least_dual": _LEAST_DUAL * duals.sum(axis=0) / (duals > 0).sum(axis=0),
            "target": np.array([centre, spread]),
            **prefixed("scaling", scaling._asdict()),
            **prefixed("seen", Seen.of(outlines)._asdict()),
        }
        x = _inputs(scaling, x, settings.scaled)
        y = (y - centre) / np.where(spread > 1e-12, spread, np.inf)
        # The periods of one day are much alike, so whole days are held out.
        day = np.repeat(np.arange(len(inputs)), [len(part) for part in inputs])
        is_held = day % 5 == min(2, len(inputs) - 1)
        split = (np.flatnonzero(~is_held), np.flatnonzero(is_held)) if len(inputs) > 1 else None
        fitted = fit_regression(x, y, training, log, split)
        return cls(grid, settings, training.seed, arrays | fitted)

    def predict(self, day: Day) -> PriceGuess:
        arrays, features = self.arrays, self._describe(day)
        centre, spread = arrays["target"]
        scaled = self.settings.scaled
        x = _inputs(Scaling(**section("scaling", arrays)), features.x, scaled)
        y = np.nan_to_num(centre + spread * self._regression(x))
        prices, gap = _expanded(y, features.scale, scaled)
        ends = np.cumsum([*arrays["widths"], len(arrays["keys"])])
        energy, reserve, storage, duals = np.split(prices, ends[:-1], axis=1)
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
        is_in_range = Seen(**section("seen", arrays)).holds(Outline.of(day, features))
        return PriceGuess(multipliers, max(gap, 0.0), is_in_range)

    @cached_property
    def _describe(self) -> Describer:
        return Describer(self.grid, self.settings.features, np.unique(self.arrays["keys"]))

    @cached_property
    def _regression(self) -> Callable[[Floats], Floats]:
        return open_regression(self.settings, self.seed, self.arrays)


def places_of(names: np.ndarray, among: np.ndarray) -> Ints:
    """Where each name stands, or -1. Units are matched by name, as a day may lack some."""
    known = {str(name): place for place, name in enumerate(among.tolist())}
    return np.array([known.get(str(name), -1) for name in names.tolist()], np.int64)


def _inputs(scaling: Scaling, x: Floats, scaled: bool) -> Floats:
    return scaling.apply(x).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS) if scaled else x


def _compressed(prices: Floats, gap: float, scale: float, scaled: bool) -> Floats:
    """Prices near a penalty would swamp the others, so each is compressed by arcsinh."""
    gaps = np.full((len(prices), 1), gap)
    if not scaled:
        return np.hstack([prices, gaps])
    return np.arcsinh(np.hstack([prices / scale, gaps / _GAP_UNIT]))


def _expanded(y: Floats, scale: float, scaled: bool) -> tuple[Floats, float]:
    """The inverse of `_compressed`, kept within what the solver's arithmetic can bear."""
    if not scaled:
        most = scale * np.sinh(_MOST_COMPRESSED)
        y = y.clip(-most, most)
        return y[:, :-1], float(y[:, -1].mean())
    y = y.clip(-_MOST_COMPRESSED, _MOST_COMPRESSED)
    return scale * np.sinh(y[:, :-1]), _GAP_UNIT * float(np.sinh(y[:, -1].mean()))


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


def _targets(
    example: Example, features: Features, rows: list[_Row], widths: list[int], scaled: bool
) -> Floats:
    periods, (energy, reserve, storage) = example.day.periods, _prices(example)
    given = zip((energy - features.merit_price[:, None], reserve, storage), widths, strict=True)
    parts = [p if p.shape[1] == width else np.zeros((periods, width)) for p, width in given]
    duals, column = np.zeros((periods, len(rows))), {row: k for k, row in enumerate(rows)}
    for row, period, dual in _priced_rows(example):
        if row in column:
            duals[period, column[row]] = dual
    gap = np.nan_to_num((example.cost - example.bound) / (abs(example.bound) or 1))
    return _compressed(np.hstack([*parts, duals]), gap, features.scale, scaled)
