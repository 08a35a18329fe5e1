"""`ucml.assess_risk`: screen the draws' range once, and then dispatch them in batches."""

import time
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ucml import progress
from ucml.arrays import Floats, Ints, as_count, as_flag, as_number
from ucml.commitment.day_solution import DaySolution
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.parallel import Workers, in_threads
from ucml.realtime.draws import Draws, given_loads
from ucml.realtime.fleet import QUICK_HOURS
from ucml.realtime.flow_range import FlowRange
from ucml.realtime.history import past_errors
from ucml.realtime.operation import Operation
from ucml.realtime.plan import checked_plan
from ucml.realtime.risk import Risk
from ucml.realtime.tally import Tally, tally

_DRAWS, _MOST_DRAWS = 1000, 10_000_000
_ERRORS = {"load_error": 0.02, "bus_error": 0.03, "wind_error": 0.2}
_SAMPLE = 12  # draws that show the range of the flows
_BATCH, _BATCH_ENTRIES = 100, 4_000_000  # at most so many draws, and loads in them


def assess_risk(
    solution: DaySolution,
    loads: Any = None,
    *,
    draws: int | None = None,
    seed: int = 0,
    load_error: float | None = None,
    bus_error: float | None = None,
    wind_error: float | None = None,
    history: Any = None,
    forced_outages: bool = True,
    quick_start: Any = QUICK_HOURS,
    workers: int = 1,
    scheduler: str | None = None,
) -> Risk:
    """Dispatch one plan against many draws, each as `ucml.redispatch` would.

    Parameters
    ----------
    solution : DaySolution
        The plan.
    loads : (draws, periods, bus rows), optional
        MW. These are then the draws, and nothing is random.
    draws : int, optional
        How many: 1,000 by default, or all that ``loads`` or ``history`` has.
    seed : int
        A draw depends on this and its own number alone.
    load_error, bus_error, wind_error : float, optional
        Standard deviations, as fractions of the forecast: of all loads together (0.02), of each
        bus on top of that (0.03), and of each wind unit (0.2).
    history : (forecasts, actuals), optional
        Two long Days, or two tables of loads. Each past day's errors make a draw.
    forced_outages : bool
        Draw trips from the day's ``mttf`` and ``mttr``, if it has them.
    quick_start : float, or a list of units
        As for `ucml.redispatch`.
    workers : int
        Threads. The result does not depend on it.
    scheduler : str, optional
        The address of a Dask cluster to use instead.

    Returns
    -------
    Risk

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> risk = ucml.assess_risk(ucml.solve_day(day), draws=20, seed=1)
    >>> list(risk.to_frame().columns[:3]), len(risk.to_frame())
    (['cost', 'shed_mwh', 'overload_mwh'], 20)
    """
    started, workers = time.perf_counter(), as_count(workers, "workers")
    job = Job(checked_plan(solution), quick_start, Draws(0), [])
    operation = job.operation
    errors = {"load_error": load_error, "bus_error": bus_error, "wind_error": wind_error}
    source = _draws(operation.day, loads, history, draws, errors)
    job.draws = replace(
        source,
        seed=as_count(seed, "seed", 0),
        forced_outages=as_flag(forced_outages, "forced_outages") and loads is None,
    )
    job.screens = operation.screened(*_sampled_flows(operation, job.draws))
    size = int(np.clip(_BATCH_ENTRIES // operation.day.load.size, 1, _BATCH))
    batches = [
        range(first, min(first + size, source.count)) for first in range(0, source.count, size)
    ]
    if scheduler is None:
        parts = in_threads(partial(_dispatched, job), batches, workers)
    else:
        parts = Workers(scheduler=scheduler).map(_dispatched, job, batches)
    total = None
    with progress.task("draws", source.count) as advance:
        for part in parts:
            total = part if total is None else total + part
            advance(len(part.draws))
    assert total is not None
    kept = sum(len(screen.outage) for screen in job.screens)
    return Risk(operation.plan.solution, time.perf_counter() - started, kept, job.draws, total)


@dataclass
class Job:
    """All that a batch needs. A worker on a cluster makes the operation again."""

    solution: DaySolution
    quick_start: Any
    draws: Draws
    screens: list[FlowRange]

    @cached_property
    def operation(self) -> Operation:
        return Operation(self.solution, self.solution.day, self.quick_start)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _dispatched(job: Job, numbers: range) -> Tally:
    operation = job.operation
    return tally(operation, job.draws.actuals(operation.day, np.array(numbers)), job.screens)


def _sampled_flows(operation: Operation, draws: Draws) -> tuple[Floats, Floats]:
    """The least and greatest per period, in the plan and a few draws dispatched without outages."""
    numbers: Ints = np.arange(min(_SAMPLE, draws.count))
    low, high = operation.plan.held("flow"), operation.plan.held("flow")
    if len(operation.day.grid.outages):
        steps = operation.run(draws.actuals(operation.day, numbers), operation.screened(None, None))
        for t, step in enumerate(steps):
            low[t] = np.minimum(low[t], step.dispatch.flow.min(axis=0))
            high[t] = np.maximum(high[t], step.dispatch.flow.max(axis=0))
    return low, high


def _draws(day: Day, loads: Any, history: Any, count: int | None, errors: dict[str, Any]) -> Draws:
    given = {
        name: as_number(value, name, 0, 1) for name, value in errors.items() if value is not None
    }
    count = None if count is None else as_count(count, "draws")
    if loads is None and history is None:
        if count and count > _MOST_DRAWS:
            raise InputError(f"draws is {count:,}, but at most {_MOST_DRAWS:,} are made")
        sizes: dict[str, Any] = _ERRORS | given
        return Draws(count or _DRAWS, **sizes)
    name = "history" if loads is None else "loads"
    if others := [*given, *["history"] * (loads is not None and history is not None)]:
        raise InputError(f"{others[0]} does not go with {name}, which makes the draws")
    if loads is None:
        draws = Draws(len((past := past_errors(day, history)).load_ratio), past=past)
    else:
        draws = Draws(len(load := given_loads(day, loads)), given=load)
    if count and count > draws.count:
        raise InputError(f"draws is {count:,}, but {name} has only {draws.count:,}")
    return replace(draws, count=count or draws.count)
