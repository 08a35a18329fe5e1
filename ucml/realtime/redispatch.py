"""`ucml.redispatch`."""

import time
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.schedule_cost import period_costs
from ucml.commitment.validate import validate_day
from ucml.errors import UcmlError
from ucml.formats.files import listed
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.realtime.fleet import QUICK_HOURS
from ucml.realtime.operation import Actuals, Operation
from ucml.realtime.plan import checked_plan

_ROUNDING_MW = 1e-6


def redispatch(
    solution: DaySolution, actual_day: Day, *, quick_start: Any = QUICK_HOURS
) -> DaySolution:
    """Carry out a plan on what really happened, one period at a time and with no foresight.

    Parameters
    ----------
    solution : DaySolution
        The plan. Its statuses are kept and its reserves released. Units and storage are steered
        towards its later outputs, stops and levels.
    actual_day : Day
        The same system with the actual loads, profiles and outages, from the same moment on. It
        may end sooner than the plan, and its periods may be whole parts of the plan's. A unit that
        it holds off while the plan has it on has tripped.
    quick_start : float, or a list of units
        The units that may be called to avoid a penalty: by name, or those whose minimum up and
        down times are at most so many hours, and those that may hold non-spinning reserve. With 0
        there are none.

    Returns
    -------
    DaySolution
        Validated, with real-time prices and no bound. What cannot be met is in ``shed``, ``spill``
        and ``overload``, at the day's penalties. Its ``day`` is soft and has no reserves.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> plan = ucml.solve_day(day)
    >>> outcome = ucml.redispatch(plan, day.with_load(1.02 * day.load))
    >>> outcome.cost > plan.cost, ucml.validate_day(outcome.day, outcome)
    (True, [])
    """
    started = time.perf_counter()
    operation = Operation(checked_plan(solution), actual_day, quick_start)
    outcome = _as_solution(operation, _carried_out(operation))
    outcome = replace(outcome, cost=float(period_costs(outcome.day, outcome).sum()))
    if faults := validate_day(outcome.day, outcome):
        raise UcmlError(f"the real-time dispatch fails validation: {faults[0]}")
    return replace(outcome, seconds=time.perf_counter() - started)


def _carried_out(operation: Operation) -> dict[str, Any]:
    """Each figure of the periods' dispatches, as a list."""
    flow, rows = operation.plan.held("flow"), defaultdict(list)
    actuals = Actuals.of_loads(operation.day.load[None])
    for step in operation.run(actuals, operation.screened(flow, flow)):
        out = step.dispatch
        figures = out._asdict() | {"on": step.on, "level": step.level}
        for name in ("limit_key", "limit_price"):
            figures[name] = figures[name][:, : out.limit_count[0]]
        for name, figure in figures.items():
            rows[name].append(figure[0].copy())
    return rows


def _as_solution(operation: Operation, rows: dict[str, Any]) -> DaySolution:
    day, x, relief = operation.day, np.array(rows["x"]) + 0.0, np.array(rows["relief"])
    mw = x[:, operation.units]
    stored = x[:, operation.storage]
    penalty = day.penalties.shed[:, None]
    is_idle = (
        operation.fleet.is_idler & ~operation.plan.on[: day.periods] & (np.abs(mw) < _ROUNDING_MW)
    )
    # One more MW of load may be shed too.
    price = np.where(day.load < 0, rows["price"], np.minimum(rows["price"], penalty))
    scales = np.array([each.scale for each in day.constraints])
    limits = (np.concatenate(rows[name]) for name in ("limit_key", "limit_price"))
    priced = LimitPrices(np.arange(day.periods).repeat(rows["limit_count"]), *limits)
    return DaySolution(
        _with_levels_reached(day, np.array(rows["level"])),
        "feasible",
        0.0,
        dispatch=mw * ~is_idle,
        commitment=(np.array(rows["on"]) & ~is_idle).astype(np.int64),
        reserve=np.zeros((0, *mw.shape)),
        flow=np.array(rows["flow"]),
        shed=relief.clip(min=0),
        spill=(-relief).clip(min=0) + 0.0,
        overload=np.array(rows["overload"]),
        shortfall=np.zeros((0, day.periods)),
        price=np.where(day.grid.buses.in_service, price / day.hours + 0.0, np.nan),
        transfer=x[:, operation.dc_lines],
        charge=(-stored).clip(min=0) + 0.0,
        discharge=stored.clip(min=0),
        level=np.array(rows["level"]),
        reserve_price=np.zeros((0, day.periods)),
        constraint_price=(np.abs(rows["premium"]) / scales / day.hours).T,
        limit_prices=priced._replace(price=priced.price / day.hours),
        limits_used=len(priced.key),
    )


def _with_levels_reached(day: Day, level: np.ndarray) -> Day:
    """A bound on a level that the unit had no way to keep gives way, and the day says so."""
    storage = day.storage
    if not len(storage):
        return day
    missed = (np.abs(level - level.clip(storage.min_level, storage.max_level)) > _ROUNDING_MW).any(
        0
    )
    if not missed.any():
        return day
    low, high = np.minimum(storage.min_level, level), np.maximum(storage.max_level, level)
    words = f"The model leaves out the levels that {listed(storage.ids[missed])} could not reach."
    storage = replace(storage, min_level=low, max_level=high)
    return as_day(replace(day, storage=storage, omissions=(*day.omissions, words)))
