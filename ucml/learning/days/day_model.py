"""A calibrated model of days at work: what `Screener` does with a `Day`."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Ints, as_count
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.lagrangian.multipliers import Multipliers, multipliers_of
from ucml.commitment.lagrangian.search import Search, WarmStart
from ucml.commitment.screen_day import screen_day, screen_within
from ucml.commitment.solve_day import solve_from
from ucml.errors import InfeasibleError
from ucml.formats.wording import counted, fine_percent
from ucml.instance.day import Day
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


@dataclass(frozen=True, eq=False)
class DayModel:
    predictors: DayPredictors
    epsilon: float
    passed: Bools  # per row of the statuses' votes: never wrong on the calibration days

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
            return screen_day(self._checked(day))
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
        guess = self.predictors.prices.predict(self._checked(day))
        held = np.full(day.status.shape, FREE)

        def start(search: Search) -> WarmStart:
            if not (guess.is_in_range and any(uses)):
                return WarmStart()
            multipliers = _only(guess.multipliers, uses)
            if not uses.statuses:
                return WarmStart(multipliers)
            forecast = Forecast(search, multipliers)
            held[:] = np.where(search.status.T == FREE, self._statuses(day, forecast), FREE)
            dual, point = forecast.priced
            return WarmStart(multipliers_of(dual.relaxation, point.duals), held, fix_units)

        solution = solve_from(day, goal, workers, start)[0]
        found = solution.commitment
        released = fix_units and found is not None and bool((found == 1 - held).any())
        return replace(solution, out_of_range=not guess.is_in_range, released=released)

    def _checked(self, day: Day) -> Day:
        require_same_network(self.grid, day.grid, "the model")
        return day

    def _predict(self, day: Day) -> tuple[Cuts, Multipliers | None]:
        guess = self.predictors.prices.predict(self._checked(day))
        if not guess.is_in_range:
            return Cuts(None, np.array(day.status), None, True), None
        forecast = Forecast.of(day, guess.multipliers)
        bound, multipliers = forecast.converged()
        if bound == np.inf:
            raise InfeasibleError(f"{day.grid.name}: the day has no schedule; solving it says why")
        cost, statuses = cost_from(bound, guess.gap), self._statuses(day, forecast)
        return Cuts(cost + self.epsilon * abs(cost), statuses, cost, False, bound), multipliers

    def _statuses(self, day: Day, forecast: Forecast) -> Ints:
        passed = self.passed[self.predictors.statuses.rows(day)]
        return np.where(
            passed & (day.status == FREE), self.predictors.votes(day, forecast), day.status
        )


def _only(multipliers: Multipliers, uses: Uses) -> Multipliers:
    """Prices of the wrong shape count as not given."""
    prices = [array if uses.prices else array[:0] for array in multipliers[:3]]
    rows = [array if uses.limits else array[:0] for array in multipliers[3:]]
    return Multipliers(*prices, *rows)  # type: ignore[arg-type]
