"""A seeded 24-hour day from a single-period case, which has no unit data or load shape."""

from dataclasses import replace

import numpy as np

from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.reserves import Reserve
from ucml.instance.rules import Rules

_HOURS = 24
_RESERVE = 0.05  # of the load
_NOISE = 0.02  # per bus and hour
_POINTS = 4


def synthetic_day(grid: Grid, peak: float, seed: int) -> Day:
    """``peak`` is the evening's load as a fraction of the case's. Larger units are slower.

    Every unit that can produce gets a minimum output, a no-load cost, ramps, minimum times, and a
    warm and a cold start-up cost. The day begins in whichever state suits it.
    """
    rng, units, curves = np.random.default_rng(seed), grid.units, grid.cost_curves()
    count, high = len(units), units.p_max
    is_plant = units.in_service & (high > 0) & (units.p_min >= 0)
    turndown = rng.uniform(0.2, 0.4, count)
    low = np.where(is_plant, np.maximum(units.p_min, turndown * high), units.p_min)
    mw = np.linspace(low, high, _POINTS)
    full_hour = is_plant * high * (curves.at(high)[is_plant].sum() / high[is_plant].sum())
    cost = np.array([curves.at(point) for point in mw]) + rng.uniform(0.05, 0.15, count) * full_hour

    size = np.searchsorted(np.quantile(high[is_plant], [1 / 3, 2 / 3]), high)
    ramp = high * np.array([0.8, 0.5, 0.3])[size] * rng.uniform(0.8, 1.2, count)
    hours = np.array([1, 3, 6])[size] + rng.integers(0, 3, count)
    warm = rng.uniform(0.3, 1.0, count) * full_hour
    rules = [
        {
            **dict.fromkeys(("ramp_up", "ramp_down"), ramp[g]),
            **dict.fromkeys(("startup_limit", "shutdown_limit"), max(low[g], ramp[g])),
            **dict.fromkeys(("min_up", "min_down"), hours[g]),
            "startup_delays": [hours[g], hours[g] + 4],
            "startup_costs": [warm[g], 1.5 * warm[g]],
        }
        if is_plant[g]
        else {}
        for g in range(count)
    ]

    noise = 1 + _NOISE * rng.standard_normal((_HOURS, len(grid.buses)))
    load = peak * _daily_shape()[:, None] * grid.load * noise
    return Day(
        grid=replace(grid, units=replace(units, p_min=low), costs=None),
        labels=[f"{hour:02}:00" for hour in range(_HOURS)],
        load=load,
        curve_mw=np.tile(mw.T, (_HOURS, 1, 1)),
        curve_cost=np.tile(cost.T, (_HOURS, 1, 1)),
        status=np.tile(grid.checked_commitment(None), (_HOURS, 1)),
        rules=Rules.of(rules),
        reserves=(
            Reserve("spinning", _RESERVE * load.sum(axis=1), np.tile(is_plant, (_HOURS, 1))),
        ),
    )


def _daily_shape() -> np.ndarray:
    """A night at about two thirds of the peak, a late-morning hump and an evening peak of 1."""
    hour = np.arange(_HOURS)
    shape = (
        0.66 + 0.26 * np.exp(-(((hour - 11) / 4) ** 2)) + 0.33 * np.exp(-(((hour - 19) / 3) ** 2))
    )
    return shape / shape.max()
