"""Make predicted statuses safe to hold: they obey the day's rules, and cause no penalty."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.constraint_generation import generate_constraints
from ucml.commitment.day.formulation.system import Formulation
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.day_prices import DayPrices, WarmStart
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import Goal, checked_goal
from ucml.commitment.schedule_cost import period_costs
from ucml.commitment.solve_day import solve_from
from ucml.errors import InfeasibleError, UcmlWarning
from ucml.instance.day import Day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.status import FREE, ON
from ucml.solver.linear import Linear
from ucml.solver.milp_run import run_milp
from ucml.solver.program import put, values

_GAP, _SECONDS = 1e-3, 60.0  # of each solve here. They only decide how good the start is
_ROUGH_GAP = 5e-3
_NODES = 200  # of HiGHS, in the search for the fewest statuses to release
_MW, _SHED_MW = 1e-6, 1e-4


class Held(NamedTuple):
    status: Ints  # (periods, units): the day's own, and the predicted ones that are kept
    predicted: Bools  # where they are predicted
    released: int  # how many predicted ones are not kept
    schedule: DaySolution  # with those statuses; it has none only if the time ran out
    prices: DayPrices  # with them held


def hold(prices: DayPrices, wanted: Ints, check: FlowCheck | None = None) -> Held:
    """Keep as many of the wanted statuses as can be. ``prices`` are the free day's."""
    day = prices.day
    wanted = np.where(day.status == FREE, wanted, FREE)
    kept = np.where(prices.holding(day.status).nearest(wanted) == wanted, wanted, FREE)
    schedule, found = quick_schedule(day, kept, prices, check)
    if schedule.status == "infeasible":
        raise InfeasibleError(f"{day.grid.name}: the day has no schedule: {schedule.reason}")
    if schedule.commitment is None:
        kept[:] = FREE
    elif not _keeps(schedule, kept) or _penalties(schedule):
        kept, schedule = _released(prices, kept, schedule, check)
    status = np.where(kept == FREE, day.status, kept)
    at = (found or prices).holding(status).converged()
    return Held(status, kept != FREE, int((kept != wanted).sum()), schedule, at)


def guided(held: Held, guesses: Ints, check: FlowCheck | None = None) -> DaySolution:
    """A schedule that keeps the held statuses, and also these if it can."""
    guesses = np.where(held.prices.nearest(guesses) == guesses, guesses, FREE)
    if held.schedule.commitment is None or _keeps(held.schedule, guesses):
        return held.schedule
    status = np.where(held.status == FREE, guesses, held.status)
    found = quick_schedule(held.prices.day, status, held.prices, check)[0]
    return (
        found
        if _keeps(found, held.status) and _is_no_worse(found, held.schedule)
        else held.schedule
    )


def quick_schedule(
    day: Day, status: Ints, prices: DayPrices | None = None, check: FlowCheck | None = None
) -> tuple[DaySolution, DayPrices | None]:
    """A dive's schedule with these statuses, or the free day's if that fails or sheds load."""
    multipliers = None if prices is None else prices.multipliers
    return _solved(day, WarmStart(multipliers, status, is_final=True), _GAP, check)


def _released(
    prices: DayPrices, wanted: Ints, dived: DaySolution, check: FlowCheck | None
) -> tuple[Ints, DaySolution]:
    """The statuses to keep and a schedule with them, after a dive that failed or paid penalties."""
    day, warm = prices.day, WarmStart(prices.multipliers)

    def searched(status: Ints, start: Ints | None = None) -> DaySolution:
        held = replace(day, status=np.where(status == FREE, day.status, status))
        found = _solved(held, warm._replace(commitment=start), _ROUGH_GAP, check)[0]
        return replace(found, day=day, bound=-np.inf)

    free = dived
    if _keeps(dived, wanted):
        best = searched(wanted, dived.commitment)  # the dive alone may be to blame
        if _keeps(best, wanted) and not _penalties(best):
            return wanted, best
        free = _solved(day, warm, _GAP, check)[0]
        if free.commitment is None:
            return wanted, dived
        if _keeps(best, wanted) and _is_no_worse(best, free):
            return wanted, best
    nearest = _nearest_schedule(day, wanted, free, check)
    kept = np.where(nearest == wanted, wanted, FREE)
    for status in (kept, nearest):  # the cheapest schedule may shed to save a start
        if _keeps(best := searched(status, nearest), kept) and _is_no_worse(best, free):
            return kept, best
    return np.where(free.commitment == wanted, wanted, FREE), free


def _solved(
    day: Day, start: WarmStart, gap: float, check: FlowCheck | None
) -> tuple[DaySolution, DayPrices | None]:
    with warnings.catch_warnings(action="ignore", category=UcmlWarning):  # it is only a start
        return solve_from(day, checked_goal(gap, _SECONDS), 1, start, check)


def _keeps(schedule: DaySolution, status: Ints) -> bool:
    return schedule.commitment is not None and not (schedule.commitment == 1 - status).any()


def _penalties(schedule: DaySolution) -> float:
    """What it pays for shed load, overloads and missing reserve."""
    unpaid = replace(schedule, shed=None, overload=None, shortfall=None)
    return float((period_costs(schedule.day, schedule) - period_costs(schedule.day, unpaid)).sum())


def _is_no_worse(schedule: DaySolution, other: DaySolution) -> bool:
    """It sheds no more, and its other penalties are the same to within the gap."""
    sheds_more = np.sum(schedule.shed) > np.sum(other.shed) + _SHED_MW  # type: ignore[arg-type]
    return not sheds_more and _penalties(schedule) <= _penalties(other) + _GAP * abs(other.cost)


def _nearest_schedule(day: Day, wanted: Ints, free: DaySolution, check: FlowCheck | None) -> Ints:
    """The statuses that shed, overload and miss no more than the free schedule, by a MILP.

    They depart from the fewest wanted ones, among those that the free schedule departs from.
    """
    assert free.commitment is not None and free.shed is not None
    commitment, shed = free.commitment, free.shed.sum()
    status = np.where(commitment == wanted, wanted, day.status)
    formulation, limits = Formulation(day, status), WorkingLimits(day, check=check)
    on, goal = formulation.units.on, checked_goal(0, _SECONDS)
    model = limits.reduced(formulation)

    def solve() -> Floats | None:
        nonlocal model
        model = limits.reduced(formulation)
        total = model.program.rows("shed", np.ones(1, bool), upper=shed + _MW)
        for columns in (model.shed, model.any_shed):
            model.program.add(total, 1.0, columns)
        milp = model.program.linear()
        cost, upper, start = 0 * milp.cost, milp.upper.copy(), 0 * milp.cost
        put(cost, on, np.where(wanted == FREE, 0, np.where(wanted == ON, -1, 1)))
        put(upper, model.overload, np.asarray(free.overload) + _MW)
        for columns, mw in zip(formulation.shortfall, np.asarray(free.shortfall), strict=True):
            put(upper, columns, mw + _MW)
        put(start, on, commitment)
        return _best_point(milp._replace(cost=cost, upper=upper, offset=0.0), goal, start)

    x = generate_constraints(
        solve, lambda x: limits.add_violated(model, x, limits.flows(model, x)), goal
    )
    return commitment if x is None else values(x, on).round().astype(np.int64)


def _best_point(milp: Linear, goal: Goal, start: Floats) -> Floats | None:
    points = [outcome.x for outcome in run_milp(milp, goal.deadline, 0.0, start, _NODES)]
    return next((x for x in reversed(points) if x is not None), None)
