"""A plan, laid over the periods in which it is carried out."""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day_schedule import or_zeros
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.schedule_cost import COST_PARTS, cost_parts
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.finer import finer, parts_in, time_of

# Leaving a firm band costs this part of the penalty for shedding, or more where prices are high.
_FIRM_OF_PENALTY, _FIRM_OF_PRICE = 0.5, 2.0
_PENALTIES = [COST_PARTS.index(name) for name in ("shed", "spill", "overload", "constraints")]


class Plan:
    """Arrays have a row for each real-time period of the whole plan, which may outlast the day."""

    def __init__(self, solution: DaySolution, day: Day) -> None:
        self.solution = solution = replace(solution, day=as_day(solution.day))
        self.parts = parts = _parts(solution.day, day)
        self.forecast = forecast = as_day(finer(solution.day, parts))
        self.on, self.mw = self.held("commitment") > 0, self.held("dispatch")
        self.price = np.nan_to_num(self.spread(or_zeros(solution, "price"))) * day.hours
        self.penalties = (
            self.spread(cost_parts(solution.day, solution)[:, _PENALTIES].sum(axis=1)) / parts
        )
        self._shedding = forecast.penalties.shed

    def held(self, name: str) -> Floats:
        return self.spread(or_zeros(self.solution, name))

    def spread(self, by_period: np.ndarray) -> np.ndarray:
        return np.repeat(by_period, self.parts, axis=0)

    def firm_price(self, buses: Ints) -> Floats:
        """Per MW and period: dearer than any ordinary dispatch, and cheaper than shedding."""
        usual = _FIRM_OF_PRICE * np.abs(self.price[:, buses])
        return np.maximum(_FIRM_OF_PENALTY * self._shedding[:, None], usual)

    def limits(self, t: int) -> Ints:
        """The keys of those that have a price."""
        priced = self.solution.limit_prices
        return (
            np.zeros(0, np.int64)
            if priced is None
            else priced.key[priced.period == t // self.parts]
        )


def checked_plan(solution: object) -> DaySolution:
    if not isinstance(solution, DaySolution):
        raise InputError(f"solution must come from ucml.solve_day, not {type(solution).__name__}")
    if solution.dispatch is None:
        raise InputError(f"solution has no schedule to follow: its status is {solution.status}")
    return solution


def _parts(planned: Day, day: Day) -> int:
    """How many of the day's periods make one of the plan's. Both must be of one system."""
    for what, mine, theirs in (
        ("buses", day.grid.bus_ids, planned.grid.bus_ids),
        ("branches", day.grid.branch_ids, planned.grid.branch_ids),
        ("units", day.grid.unit_ids, planned.grid.unit_ids),
        ("storage units", day.storage.ids, planned.storage.ids),
        ("DC lines", day.grid.dc_lines.ids, planned.grid.dc_lines.ids),
    ):
        if [*map(str, mine)] != [*map(str, theirs)]:
            raise InputError(f"the actual day's {what} are not the plan's, in the plan's order")
    parts = parts_in(planned, day.step_minutes, "the actual day's")
    times = time_of(day.labels[0]), time_of(planned.labels[0])
    if None not in times and times[0] != times[1]:
        raise InputError(
            f"the actual day begins at {day.labels[0]}, but the plan at {planned.labels[0]}"
        )
    if day.periods > parts * planned.periods:
        raise InputError(
            f"the actual day lasts {day.periods * day.hours:g} hours, but the plan only "
            f"{planned.periods * planned.hours:g}"
        )
    return parts
