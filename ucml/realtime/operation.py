"""Carry out a plan one period at a time, in several draws at once. No period sees a later one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.real_time_day import in_real_time
from ucml.compiled import compiled
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.status import OFF
from ucml.realtime.constraints import Constraints
from ucml.realtime.fleet import Fleet, FleetState, quick_units
from ucml.realtime.flow_range import FlowRange, range_around, screened
from ucml.realtime.lines import lines_by_period
from ucml.realtime.offers import Offers, blank_offers
from ucml.realtime.period_lp import Dispatch, Period, blank_dispatch, new_work
from ucml.realtime.plan import Plan
from ucml.realtime.quick_start import call_units
from ucml.realtime.solve_period import solve_period
from ucml.realtime.stores import Stores


class Actuals(NamedTuple):
    """How each of several draws differs from the day. The first axes are draws and periods."""

    load: Floats  # MW per bus
    units: Ints  # those whose range is drawn
    p_min: Floats  # MW for each of them
    p_max: Floats
    is_out: Bools | None = None  # per unit row

    @classmethod
    def of_loads(cls, load: Floats) -> "Actuals":
        none = np.zeros((*load.shape[:2], 0))
        return cls(np.array(load, order="C"), np.zeros(0, np.int64), none, none)


class Step(NamedTuple):
    """What happened in a period, with a row per draw. The next period writes over it."""

    dispatch: Dispatch
    offers: Offers
    on: Bools
    level: Floats
    excess: Floats  # per constraint
    cost: Floats


class Operation:
    """``day`` is as it is in real time. A draw changes only its loads, profiles and outages."""

    def __init__(self, solution: DaySolution, day: Day, quick_start: Any) -> None:
        day = as_day(day)
        self.plan = plan = Plan(solution, day)
        # An outage may erase a unit's initial output so that it can stop, which would be foresight.
        given, planned = day.rules.initial_mw, plan.forecast.rules.initial_mw
        rules = replace(day.rules, initial_mw=np.where(np.isnan(given), planned, given))
        self.day = day = as_day(in_real_time(replace(day, rules=rules)))
        self.fleet = Fleet(plan, day, quick_units(plan.solution.day, quick_start))
        sizes = [0, len(day.rules), len(day.storage), len(day.grid.dc_lines), len(day.constraints)]
        edges = np.cumsum(sizes).tolist()
        self.units, self.storage, self.dc_lines, self.constraints = map(slice, edges, edges[1:])

    def screened(self, low: Floats | None, high: Floats | None) -> list[FlowRange]:
        """For each topology, around these flows per period. With none, outages are not checked."""
        day, screens = self.day, []
        for periods, grid in day.topologies:
            if day.ratings is not None:
                grid = grid.with_ratings(*(each[periods].min(axis=0) for each in day.ratings))
            largest = None
            if low is not None and high is not None:
                largest = range_around(grid, low[periods].min(axis=0), high[periods].max(axis=0))
            screens.append(screened(grid, largest))
        return screens

    def run(self, actuals: Actuals, screens: list[FlowRange]) -> Iterator[Step]:
        run = _Run(self, actuals, screens)
        return map(run.step, range(self.day.periods))


class _Run:
    def __init__(self, operation: Operation, actuals: Actuals, screens: list[FlowRange]) -> None:
        day, plan, columns = operation.day, operation.plan, operation.constraints.stop
        self._operation, self._actuals, self._day, self._plan = operation, actuals, day, plan
        self._lines, self._draws = lines_by_period(day, screens), np.arange(len(actuals.load))
        self._offers = offers = blank_offers(
            len(self._draws), columns, max(day.curve_mw.shape[2], 3)
        )
        self._fleet = FleetState(operation.fleet, offers.part(operation.units))
        self._stores = Stores(plan, day, offers.part(operation.storage))
        self._constraints = Constraints(plan, day, offers.part(operation.constraints), columns)
        _offer_dc_lines(day, offers.part(operation.dc_lines))
        self._worst_error = np.zeros(len(self._draws))
        self._withdrawal = np.zeros(actuals.load[:, 0].shape)
        self._period = self._period_at(0)
        self._out, self._work = blank_dispatch(self._period), new_work(self._period)

    def step(self, t: int) -> Step:
        operation, out, fleet = self._operation, self._out, self._fleet
        units = self._units_at(t)
        error = self._loads_at(t) + self._error_at(t, *units)
        # The firm bands give way by as much as the forecast has been wrong.
        self._t, self._worst_error = t, np.maximum(self._worst_error, error)
        fleet.begin(t, *units, self._worst_error)
        self._stores.begin(t, self._worst_error)
        self._constraints.begin(t, error)
        self._period = self._period_at(t)
        solve_period(self._period, self._draws, out, self._work)
        call_units(fleet, out, self._solve_again, self._surprise, self._worth)
        values = out.x[:, operation.constraints]
        excess, cost = self._constraints.excess(t, values), out.cost + self._penalties()
        self._constraints.end(t, values)
        self._stores.end(t, out.x[:, operation.storage])
        cost += fleet.end(out.x[:, operation.units])
        return Step(out, self._offers, fleet.on, self._stores.level, excess, cost)

    def _units_at(self, t: int) -> tuple[Floats, Floats, Ints]:
        """Their ranges and held statuses, with a row per draw where the draws differ."""
        day, actuals = self._day, self._actuals
        p_min, p_max, status = day.p_min[t], day.p_max[t], day.status[t]
        if len(actuals.units):
            p_min, p_max = (np.tile(mw, (len(self._draws), 1)) for mw in (p_min, p_max))
            p_min[:, actuals.units] = actuals.p_min[:, t]
            p_max[:, actuals.units] = actuals.p_max[:, t]
        return (
            p_min,
            p_max,
            status if actuals.is_out is None else np.where(actuals.is_out[:, t], OFF, status),
        )

    def _loads_at(self, t: int) -> Floats:
        """Set the withdrawals. Returns the MW by which the forecast is wrong, at all buses."""
        day, withdrawal = self._day, self._withdrawal
        is_served = day.grid.buses.in_service.astype(float)
        rest = day.withdrawal[t] - day.load[t] * is_served
        forecast = self._plan.forecast.load[t].copy()
        return _write_withdrawal(self._actuals.load, t, is_served, rest, forecast, withdrawal)

    def _error_at(self, t: int, p_min: Floats, p_max: Floats, status: Ints) -> Floats:
        """MW by which the units and branches differ from the plan's."""
        plan, forecast = self._plan, self._plan.forecast
        moved = np.maximum(np.abs(p_min - forecast.p_min[t]), np.abs(p_max - forecast.p_max[t]))
        error = np.where(status == OFF, np.abs(plan.mw[t]), moved) @ plan.on[t]
        flow = np.abs(np.asarray(plan.solution.flow)[t // plan.parts])
        return error + flow[~self._day.grids[t].branches.in_service].sum()

    def _period_at(self, t: int) -> Period:
        day, constraints = self._day, self._constraints
        return Period(
            *(self._lines[t], self._offers, self._withdrawal, float(day.penalties.shed[t])),
            *(constraints.on_columns, constraints.on_buses(t)),
            *(constraints.constant(t, self._fleet.on), self._plan.limits(t)),
        )

    def _solve_again(self, draws: Ints) -> None:
        self._fleet.write_bounds(draws)
        self._period.constant[draws] = self._constraints.constant(self._t, self._fleet.on[draws])
        solve_period(self._period, draws, self._out, self._work)

    def _penalties(self) -> Floats:
        values = self._out.x[:, self._operation.constraints]
        return self._out.penalties + self._constraints.penalties(self._t, values)

    def _surprise(self) -> Floats:
        return self._penalties() - self._plan.penalties[self._t]

    def _worth(self, draws: Ints, units: Ints) -> tuple[Floats, Floats]:
        premium, constraints = self._out.premium[draws], self._constraints
        price = self._out.price[draws, self._day.grid.units.bus[units]]
        price += (premium * constraints.on_columns.T[units]).sum(axis=1)
        return price, (premium * constraints.on_statuses.T[units]).sum(axis=1)


@compiled
def _write_withdrawal(
    loads: Floats, t: int, is_served: Floats, rest: Floats, forecast: Floats, withdrawal: Floats
) -> Floats:
    errors = np.zeros(len(loads))
    for d in range(len(loads)):
        load, own, error = loads[d, t], withdrawal[d], 0.0
        for bus in range(len(load)):
            own[bus] = load[bus] * is_served[bus] + rest[bus]
            error += abs(load[bus] - forecast[bus]) * is_served[bus]
        errors[d] = error
    return errors


def _offer_dc_lines(day: Day, offers: Offers) -> None:
    lines = day.grid.dc_lines
    offers.bus[:] = lines.from_bus, lines.to_bus
    offers.factor[0], offers.factor[1] = -1.0, lines.efficiency
    offers.slope[:] = lines.price[:, None] * day.hours
    offers.low[:], offers.high[:] = lines.p_min, lines.p_max
