"""Put cuts to the test on one sample: hold their statuses, screen under them, start from them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Ints, as_number
from ucml.changes.names import rows_named
from ucml.commitment.day_prices import DayPrices, WarmStart, unpriced
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.given_commitment import as_commitment, broken_rules, in_short
from ucml.commitment.goal import Goal
from ucml.commitment.holding import hold
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.period.rounds import Start, solve_free, solve_held
from ucml.commitment.screen_day import screen_day, screen_held
from ucml.commitment.solution import Solution
from ucml.commitment.solve_day import solve_from
from ucml.errors import InfeasibleError, InputError
from ucml.formats.tables.loads import as_load
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.grid import Grid
from ucml.instance.limits import exist, from_keys, no_limits
from ucml.instance.status import FREE
from ucml.learning.cuts import Cuts
from ucml.learning.samples.limit_names import as_limit_frame
from ucml.screening.day_result import DayScreening
from ucml.screening.limit_frames import keys_in
from ucml.screening.result import Screening
from ucml.screening.screen import screen

_MOST_AT_START = 5000  # more limits than these would only weigh a solve down


class Named(NamedTuple):
    """Limits, each in one period."""

    period: Ints
    key: Ints


class Checked(NamedTuple):
    """`Cuts` in the problem's own shapes."""

    status: Ints  # as predicted, and -1 elsewhere
    cost_bound: float | None
    limits: Named | None


class DayTrial:
    def __init__(self, day: Day) -> None:
        self.day = as_day(day)
        self.grid, self.is_open = self.day.grid, self.day.status == FREE
        self.limit_count = self.day.limit_count

    def checked(self, cuts: object) -> Checked:
        cuts, day = as_cuts(cuts), self.day
        status = np.full(day.status.shape, FREE)
        if cuts.commitment is not None:
            status = as_commitment(day, cuts.commitment, "commitment")
        if cuts.limits is None:
            return Checked(status, cuts.cost_bound, None)
        frame = as_limit_frame(cuts.limits)
        keys = keys_in(day.grid, frame)
        if "period" in frame:
            period = rows_named(frame["period"], np.array(day.labels), "period")
        else:
            period, keys = np.arange(day.periods).repeat(len(keys)), np.tile(keys, day.periods)
        return Checked(status, cuts.cost_bound, Named(*np.unique([period, keys], axis=1)))

    def solve(self, goal: Goal, cuts: Checked | None = None) -> DaySolution:
        """To a proven gap. The cuts only say where to start."""
        start = WarmStart()
        if cuts is not None and (cuts.status[self.is_open] != FREE).any():
            is_at_fault = np.zeros(len(self.day.rules), bool)
            is_at_fault[[fault.unit for fault in broken_rules(self.day, cuts.status)]] = True
            start = WarmStart(commitment=self._with_own(np.where(is_at_fault, FREE, cuts.status)))
        if cuts is not None and cuts.limits is not None and len(cuts.limits.key) <= _MOST_AT_START:
            start = start._replace(multipliers=unpriced(*cuts.limits))
        return solve_from(self.day, goal, 1, start)[0]

    def solve_held(self, goal: Goal, status: Ints) -> DaySolution:
        if faults := broken_rules(self.day, status):
            return DaySolution(self.day, "infeasible", 0.0, reason=in_short(faults))
        held = self._with_own(status)
        return solve_from(replace(self.day, status=held), goal, 1, WarmStart(commitment=held))[0]

    def screen(self, cuts: Checked) -> DayScreening:
        """As a `Screener` does, it releases the statuses that the day's rules forbid."""
        if (cuts.status == FREE).all():
            return screen_day(self.day, cuts.cost_bound)
        return screen_held(hold(DayPrices.of(self.day).converged(), cuts.status), cuts.cost_bound)

    def kept(self, cuts: Checked) -> Named:
        """Under the cuts just as they were predicted."""
        if faults := broken_rules(self.day, cuts.status):
            raise InfeasibleError(in_short(faults))
        found = screen_day(replace(self.day, status=self._with_own(cuts.status)), cuts.cost_bound)
        keys = [period.limits.keys for period in found.periods]
        return Named(np.arange(len(keys)).repeat([*map(len, keys)]), np.concatenate(keys))

    def _with_own(self, status: Ints) -> Ints:
        return np.where(status == FREE, self.day.status, status)


class PeriodTrial:
    def __init__(self, grid: Grid, load: object) -> None:
        self.grid, self.load = grid, as_load(grid, load)
        self.is_open, self.limit_count = grid.units.in_service, grid.limit_count

    def checked(self, cuts: object) -> Checked:
        cuts = as_cuts(cuts)
        status = np.where(self.is_open, self.grid.checked_commitment(cuts.commitment), FREE)
        if cuts.limits is None:
            return Checked(status, cuts.cost_bound, None)
        keys = np.unique(keys_in(self.grid, as_limit_frame(cuts.limits)))
        keys = keys[exist(self.grid, keys)]
        return Checked(status, cuts.cost_bound, Named(np.zeros_like(keys), keys))

    def solve(self, goal: Goal, cuts: Checked | None = None) -> Solution:
        """To a proven gap. The cuts only say where to start."""
        limits = no_limits()
        if cuts is not None and cuts.limits is not None and len(cuts.limits.key) <= _MOST_AT_START:
            limits = from_keys(self.grid, cuts.limits.key)
        uc = ReducedUc(self.grid, self.load, limits)
        if cuts is None or (not limits.size and (cuts.status == FREE).all()):
            return solve_free(uc, goal)
        return solve_free(uc, goal, Start(uc.fleet.by_column(cuts.status)))

    def solve_held(self, goal: Goal, status: Ints) -> Solution:
        uc = ReducedUc(self.grid, self.load, no_limits())
        solution = solve_held(uc, goal, uc.fleet.by_column(status))
        if solution.released:
            return Solution(self.grid, "infeasible", 0.0, reason="the statuses have no dispatch")
        return solution

    def screen(self, cuts: Checked) -> Screening:
        status = None if (cuts.status == FREE).all() else cuts.status
        return screen(self.grid, self.load, cost_bound=cuts.cost_bound, commitment=status)

    def kept(self, cuts: Checked) -> Named:
        keys = self.screen(cuts).limits.keys
        return Named(np.zeros_like(keys), keys)


Trial = DayTrial | PeriodTrial


def trial_of(grid: Grid, problem: object) -> Trial:
    return DayTrial(problem) if isinstance(problem, Day) else PeriodTrial(grid, problem)


def as_cuts(cuts: object) -> Cuts:
    """With arrays for tensors, and its costs checked. An infinite bound is no bound."""
    if not isinstance(cuts, Cuts):
        raise InputError(f"predict must return ucml.Cuts, not {type(cuts).__name__}")
    costs: dict[str, Any] = {name: _cost(cuts, name) for name in ("cost_bound", "cost")}
    return replace(cuts, commitment=_untensored(cuts.commitment), **costs)


def _cost(cuts: Cuts, name: str) -> float | None:
    value = _untensored(getattr(cuts, name))
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    is_none = value is None or (isinstance(value, float) and value == np.inf)
    return None if is_none else as_number(value, name)


def _untensored(value: Any) -> Any:
    return value.detach().cpu().numpy() if hasattr(value, "detach") else value
