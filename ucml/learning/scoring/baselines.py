"""`ucml.baselines`: predictors that learn nothing, for a model to beat."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_prices import DayPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.schedule_cost import period_costs
from ucml.errors import InputError
from ucml.formats.store import array_fingerprint
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF, ON
from ucml.learning.cuts import Cuts
from ucml.learning.days.merit_order import merit_order
from ucml.learning.days.prices import places_of
from ucml.learning.samples.load_dataset import Splits
from ucml.learning.samples.readers import Reader
from ucml.learning.samples.sample import DaySample
from ucml.sources import load_day

_PRICE_SHIFT = 0.04  # of the usual price, up and down: a status that survives both is predicted


def baselines(data: Splits) -> dict[str, Callable[[Any], Cuts]]:
    """Three plain predictors of statuses and cost. `ucml.calibrate` makes cuts of them.

    Parameters
    ----------
    data : dataset
        From `ucml.load_dataset`.

    Returns
    -------
    dict of functions
        ``"yesterday"`` repeats the solution of the last real sample before this one, or with
        none of the last drawn one. ``"merit_order"`` runs the cheapest units, with no network and
        no ramps. ``"regrets"`` finds the prices, and keeps each status that stays the unit's best
        when they move 4% either way.

    Examples
    --------
    >>> import ucml
    >>> data = ucml.load_dataset("tests/stored/days_v3/dataset")
    >>> cuts = ucml.baselines(data)["regrets"](data.test[0].day)
    >>> cuts.commitment.shape, cuts.cost <= data.test[0].solution.cost + 1e-6
    ((6, 4), True)
    """
    if not isinstance(data, Splits):
        raise InputError(f"data must come from ucml.load_dataset, not {type(data).__name__}")

    def on_any(predict: Callable[[Day], Cuts]) -> Callable[[Any], Cuts]:
        def predict_load(load: Floats) -> Cuts:
            cuts = predict(load_day(data.grid, np.reshape(load, (1, -1))))
            return Cuts(commitment=cuts.commitment[0], cost=cuts.cost)

        return predict if data.horizon == "day" else predict_load

    return {
        "yesterday": _Yesterday(data.reader),
        "merit_order": on_any(_by_merit_order),
        "regrets": on_any(_by_regrets),
    }


def _by_merit_order(day: Day) -> Cuts:
    output = merit_order(day).output
    status = np.where(day.status == FREE, np.where(output > 0, ON, OFF), day.status)
    output = output.clip(day.p_min, day.p_max) * status
    schedule = DaySolution(
        replace(day, constraints=()), "unknown", 0.0, dispatch=output, commitment=status
    )
    return Cuts(commitment=status, cost=float(period_costs(schedule.day, schedule).sum()))


def _by_regrets(day: Day) -> Cuts:
    prices, units = DayPrices.of(day).converged(), np.arange(len(day.rules))
    low, high = (
        prices.statuses_at(sign * _PRICE_SHIFT * prices.usual_price, units).round().astype(np.int64)
        for sign in (-1, 1)
    )
    return Cuts(commitment=np.where(low == high, low, FREE), cost=prices.bound, bound=prices.bound)


class _Yesterday:
    """It knows a sample by its load. Any other problem comes after the last sample."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._before: dict[str, int | None] = {}
        today: int | None = None  # the latest real sample, from which any draws after it come
        yesterday = last = None
        for place in reader.order.tolist():
            if not reader.drawn[place]:
                yesterday, today = today, place
            before = last if yesterday is None else yesterday
            self._before.setdefault(_fingerprint(reader.load(place)), before)
            last = place
        self._latest = today if yesterday is not None else last

    def __call__(self, problem: Any) -> Cuts:
        load = problem.load if isinstance(problem, Day) else problem
        if (place := self._before.get(_fingerprint(load), self._latest)) is None:
            return Cuts()
        sample = self._reader.sample(place)
        status = np.asarray(sample.solution.commitment)
        if isinstance(sample, DaySample):
            unit = places_of(problem.grid.unit_ids, sample.grid.unit_ids)
            known = np.pad(status, ((0, problem.periods), (0, 1)), constant_values=FREE)
            status = np.where(
                problem.status == FREE, known[: problem.periods, unit], problem.status
            )
        return Cuts(commitment=status, cost=sample.solution.cost)


def _fingerprint(load: Any) -> str:
    return array_fingerprint({"load": np.asarray(load, float)})
