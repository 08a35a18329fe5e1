"""A calibrated model of days at work: what `Screener` does with a `Day`."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Ints, as_count
from ucml.commitment.day_prices import DayPrices, Multipliers, WarmStart
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.holding import Held, guided, hold
from ucml.commitment.screen_day import screen_at, screen_day, screen_held, with_start
from ucml.commitment.solve_day import solve_from
from ucml.errors import InfeasibleError, UcmlWarning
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
from ucml.learning.days.their_cost import cost_features
from ucml.screening.day_result import DayScreening


class Uses(NamedTuple):
    """Which predictions a solve starts from."""

    prices: bool = True
    limits: bool = True
    statuses: bool = True

    @classmethod
    def of(cls, cuts: str) -> "Uses":
        return cls(cuts != "none", cuts != "none", cuts in ("both", "commitment"))


class _Plan(NamedTuple):
    """A day's predictions, and the work behind them that a screening goes on from."""

    cuts: Cuts
    free: DayPrices
    held: Held | None  # if the statuses had to be held to predict the cost
    start: DaySolution | None  # with them, and with a guess at the others


@dataclass(eq=False)
class DayModel:
    predictors: DayPredictors
    epsilon: float
    passed: Bools  # per row of the statuses' votes: never wrong on the calibration days
    passed_by_hour: Bools | None = (
        None  # the same for the user's own schedules, if it learned those
    )
    breaches: int = 0  # how many of those do not fit the day's rules
    _check: FlowCheck | None = None  # of the last day solved, whose LODF serve the next

    @property
    def grid(self) -> Grid:
        return self.predictors.prices.grid

    def summary(self) -> str:
        rows = counted(len(np.unique(self.predictors.prices.arrays["keys"])), "limit")
        by_hour = self.passed_by_hour
        passed = self.passed if by_hour is None else np.asarray(by_hour.any(axis=1))
        units = f"{passed[:-1].sum():,} of {counted(len(passed) - 1, 'unit')}"
        return f"days, ε {fine_percent(self.epsilon)}, {rows} priced, {units} predicted"

    def predict(self, day: Day) -> Cuts:
        plan = self._plan(day)
        return Cuts(None, np.array(as_day(day).status), None, True) if plan is None else plan.cuts

    def screen(self, day: Day, has_cost_cut: bool, holds_statuses: bool) -> DayScreening:
        """The paper's S5, S6 or S7. A day out of range gets no cuts."""
        started = time.perf_counter()
        if not (has_cost_cut or holds_statuses):
            self._checked(day)
            return screen_day(day)
        if self.breaches:
            warnings.warn(
                f"{counted(self.breaches, 'schedule')} that this model learned from broke a rule "
                "of the day or cost less than its bound, so the cuts may not hold for the model "
                "that made them; give its answer to check_flows",
                UcmlWarning,
                stacklevel=3,
            )
        plan = self._plan(day)
        screening = (
            screen_day(day) if plan is None else self._screen(plan, has_cost_cut, holds_statuses)
        )
        return replace(screening, seconds=time.perf_counter() - started)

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
            if fix_units and self.passed_by_hour is not None:
                statuses = self._their_statuses(free := forecast.prices.converged())[0]
                statuses = np.where(free.nearest(statuses) == statuses, statuses, FREE)
            else:
                statuses = self._statuses(day, forecast)
            held[:] = np.where(forecast.prices.status == FREE, statuses, FREE)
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

    def _plan(self, day: Day) -> _Plan | None:
        guess = self.predictors.prices.predict(day := self._checked(day))
        if not guess.is_in_range:
            return None
        check = self._check = FlowCheck(day, earlier=self._check)
        forecast = Forecast(DayPrices.of(day, guess.multipliers, check))
        free = forecast.prices.converged()
        if free.bound == np.inf:
            raise InfeasibleError(f"{day.grid.name}: the day has no schedule; solving it says why")
        held, start, theirs = None, None, self.predictors.theirs
        if theirs is None:
            cost, statuses = cost_from(free.bound, guess.gap), self._statuses(day, forecast)
        else:
            votes, guesses = self._their_statuses(free)
            held = hold(free, votes, check)
            start = guided(held, guesses, check)
            cost = theirs.cost.predict(cost_features(free.bound, held, start), held.prices.bound)
            statuses = held.status
        cuts = Cuts(float(cost + self.epsilon * abs(cost)), statuses, cost, False, free.bound)
        return _Plan(cuts, free, held, start)

    def _screen(self, plan: _Plan, has_cost_cut: bool, holds_statuses: bool) -> DayScreening:
        (cuts, free, held, start), day = plan, plan.free.day
        assert cuts.cost_bound is not None
        if holds_statuses:
            held = held or hold(
                free, np.where(free.status == FREE, cuts.commitment, FREE), self._check
            )
            # Holding statuses may cost something, and the bound must leave some schedule.
            bound = float(np.fmax(cuts.cost_bound, held.schedule.cost))
            screening = screen_held(held, bound if has_cost_cut else None)
        else:
            try:
                screening = screen_at(free.holding(day.status).converged(), cuts.cost_bound)
            except InfeasibleError:  # the bound is proven too low
                return screen_day(day)
        # With no status held, any schedule that keeps the proven ones will do for a start.
        held = held or hold(free, screening.commitment, self._check)
        theirs = self.predictors.theirs
        keys = theirs.arrays["keys"] if theirs else self.predictors.prices.arrays["keys"]
        return with_start(screening, [start or held.schedule, held.schedule], keys)

    def _their_statuses(self, free: DayPrices) -> tuple[Ints, Ints]:
        theirs, seen = self.predictors.theirs, self.predictors.prices.arrays["seen.load"]
        assert theirs is not None and self.passed_by_hour is not None
        return theirs.statuses(free, self.passed_by_hour, seen)

    def _statuses(self, day: Day, forecast: Forecast) -> Ints:
        passed = self.passed[self.predictors.statuses.rows(day)]
        return np.where(
            passed & (day.status == FREE), self.predictors.votes(day, forecast), day.status
        )


def _only(multipliers: Multipliers, uses: Uses) -> Multipliers:
    multipliers = multipliers if uses.prices else multipliers.without_prices()
    return multipliers if uses.limits else multipliers.without_limits()
