"""A calibrated model of days at work: what `Screener` does with a `Day`."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Ints, as_count
from ucml.commitment.day_prices import DayPrices, Multipliers, WarmStart
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.screen_day import screen_day, screen_within
from ucml.commitment.solve_day import solve_from
from ucml.errors import InfeasibleError
from ucml.formats.wording import counted, fine_percent
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.grid import Grid
from ucml.instance.status import FREE
from ucml.learning.cuts import Cuts
from ucml.learning.days.forecast import Forecast, cost_from
from ucml.learning.days.network_identity import require_same_network
from ucml.learning.days.predictors import DayPredictors
from ucml.screening.day_result import DayScreening


class Uses(NamedTuple):
    """Which predictions a solve starts from."""

    prices: bool = True
    limits: bool = True
    statuses: bool = True

    @classmethod
    def of(cls, cuts: str) -> "Uses":
        return cls(cuts != "none", cuts != "none", cuts in ("both", "commitment"))


@dataclass(eq=False)
class DayModel:
    predictors: DayPredictors
    epsilon: float
    passed: Bools  # per row of the statuses' votes: never wrong on the calibration days
    _check: FlowCheck | None = None  # of the last day solved, whose LODF serve the next

    @property
    def grid(self) -> Grid:
        return self.predictors.prices.grid

    def summary(self) -> str:
        rows = counted(len(np.unique(self.predictors.prices.arrays["keys"])), "limit")
        units = f"{self.passed[:-1].sum():,} of {counted(len(self.passed) - 1, 'unit')}"
        return f"days, ε {fine_percent(self.epsilon)}, {rows} priced, {units} predicted"

    def predict(self, day: Day) -> Cuts:
        return self._predict(day)[0]

    def screen(self, day: Day, cuts: str) -> DayScreening:
        """The statuses in the result are those that the cost bound proves, and no KNN's."""
        if cuts == "none":
            self._checked(day)
            return screen_day(day)
        predicted, multipliers = self._predict(day)
        if predicted.cost_bound is None:
            return screen_day(day)
        try:
            return screen_within(day, predicted.cost_bound, guess=multipliers)
        except InfeasibleError:  # the bound is proven too low
            return screen_day(day)

    def solve(
        self,
        day: Day,
        mip_gap: float,
        uses: Uses,
        fix_units: bool = False,
        time_limit: float | None = None,
        workers: int = 1,
    ) -> DaySolution:
        goal, workers = checked_goal(mip_gap, time_limit), as_count(workers, "workers")
        day = self._checked(day)
        check = FlowCheck(day, workers, self._check)
        guess, self._check = self.predictors.prices.predict(day), check
        held = np.full(day.status.shape, FREE)

        def start(prices_at: Callable[[Multipliers], DayPrices]) -> WarmStart:
            if not (guess.is_in_range and any(uses)):
                return WarmStart()
            multipliers = _only(guess.multipliers, uses)
            if not uses.statuses:
                return WarmStart(multipliers)
            forecast = Forecast(prices_at(multipliers))
            held[:] = np.where(forecast.prices.status == FREE, self._statuses(day, forecast), FREE)
            return forecast.prices.warm_start(held, fix_units)

        solution = solve_from(day, goal, workers, start, check)[0]
        found = solution.commitment
        released = fix_units and found is not None and bool((found == 1 - held).any())
        return replace(solution, out_of_range=not guess.is_in_range, released=released)

    def _checked(self, day: Day) -> Day:
        """The day on the model's own factorisation of the network."""
        day = as_day(day)
        require_same_network(self.grid, day.grid, "the model")
        own = {field.name: getattr(day.grid, field.name) for field in fields(Grid)}
        return as_day(replace(day, grid=self.grid.on_same_network(**own)))

    def _predict(self, day: Day) -> tuple[Cuts, Multipliers | None]:
        guess = self.predictors.prices.predict(day := self._checked(day))
        if not guess.is_in_range:
            return Cuts(None, np.array(day.status), None, True), None
        forecast = Forecast.of(day, guess.multipliers)
        bound, multipliers = forecast.converged()
        if bound == np.inf:
            raise InfeasibleError(f"{day.grid.name}: the day has no schedule; solving it says why")
        cost, statuses = cost_from(bound, guess.gap), self._statuses(day, forecast)
        return Cuts(
            float(cost + self.epsilon * abs(cost)), statuses, cost, False, bound
        ), multipliers

    def _statuses(self, day: Day, forecast: Forecast) -> Ints:
        passed = self.passed[self.predictors.statuses.rows(day)]
        return np.where(
            passed & (day.status == FREE), self.predictors.votes(day, forecast), day.status
        )


def _only(multipliers: Multipliers, uses: Uses) -> Multipliers:
    multipliers = multipliers if uses.prices else multipliers.without_prices()
    return multipliers if uses.limits else multipliers.without_limits()
