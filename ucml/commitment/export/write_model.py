"""`ucml.write_model`."""

import os
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.formulation.system import Formulation, ReducedDay
from ucml.commitment.day.limit_pool import LimitPool
from ucml.commitment.day.output_bounds import OutputBounds
from ucml.commitment.export.names import Namer
from ucml.commitment.export.period_program import period_program
from ucml.commitment.export.start import completed, start_paths, write_start
from ucml.commitment.goal import checked_goal
from ucml.commitment.holding import quick_schedule
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.period.rounds import solve_held
from ucml.errors import InputError
from ucml.formats.tables.loads import as_load
from ucml.formats.writing import replacing
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import DayLimits, in_periods
from ucml.instance.frozen import frozen
from ucml.instance.grid import Grid
from ucml.instance.limits import no_limits
from ucml.instance.rules import Rules
from ucml.instance.stand_ins import require_least_cost, sized_for
from ucml.instance.status import FREE, OFF, ON
from ucml.screening.day_result import DayScreening, kept_limits
from ucml.screening.result import Screening
from ucml.solver.model_file import SUFFIXES, write_milp, written_columns
from ucml.solver.program import Program

_MOST_ENTRIES = 30_000_000  # in the limits' rows; about two gigabytes of text
_START_GAP = 1e-4


class ModelTooLargeError(InputError):
    """The kept limits would make too large a file."""


def write_model(
    problem: Day | Grid,
    screening: DayScreening | Screening,
    path: str | os.PathLike[str],
    load: Any = None,
    *,
    lazy: bool = False,
) -> None:
    """Write the reduced MILP as an MPS or LP file, for any solver.

    The model has the screening's kept limits and holds its statuses. Its objective is the whole
    cost. Columns and rows have the user's names, as in ``on(unit,period)``,
    ``output(unit,period)`` and ``limit(branch,side,outage,period)``.

    A starting schedule goes beside it: ``day.start.sol`` for HiGHS, SCIP and Gurobi, and
    ``day.start.mst`` for CPLEX. It is the screening's ``start``, or else one that ucml finds.

    Parameters
    ----------
    problem : Day or Grid
        A day, or a grid for a single period.
    screening : DayScreening or Screening
        From `ucml.screen_day` or `ucml.screen`, for this very problem.
    path : str or Path
        Ends in ``.mps`` or ``.lp``.
    load : array per bus row, or pandas Series by bus, optional
        MW, for a single period: any load within the screening's ``load_range``. The default is
        the load that was screened.
    lazy : bool
        For a day, write only the limits that a model expects to bind. The answer must then go to
        `ucml.check_flows`, and any limits that it gives to `DayScreening.with_limits`.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the screening is for another problem, or if its limits would make too large a file.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> screening = ucml.screen_day(day, cost_bound=ucml.solve_day(day).cost)
    >>> ucml.write_model(day, screening, "day.mps")
    >>> ucml.write_model(day.grid, ucml.screen(day.grid), "period.lp")
    """
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"path must end in .mps or .lp, not {path!r}")
    if isinstance(problem, Day) and isinstance(screening, DayScreening):
        if load is not None:
            raise InputError("load is for a single period; a day holds its own loads")
        day, status = as_day(problem), screening.commitment
        _require_same(day, screening.day, "day")
        limits, start = kept_limits(screening, lazy), screening.start
    elif isinstance(problem, Grid) and isinstance(screening, Screening):
        day = _one_period(problem, screening, load)
        status, limits, start = day.status, in_periods([screening.limits]), None
    else:
        given = f"{type(problem).__name__} and {type(screening).__name__}"
        raise InputError(
            f"give a Day and its DayScreening, or a Grid and its Screening, not {given}"
        )
    pool = LimitPool(day)
    _require_size(day, limits)
    is_cut_period = isinstance(problem, Grid) and (status == ON).any()
    program, on = (period_program if is_cut_period else _program)(pool, status, limits)
    namer = Namer(day, limits, pool.constraints, isinstance(problem, Day))
    columns = namer.names(program.column_blocks, program.width)
    rows = namer.names(program.row_blocks, program.height)
    milp, path = program.linear(), Path(path)
    with replacing(path) as file:
        write_milp(milp, columns, rows, path.suffix.lower(), file)
    for stale in start_paths(path).values():
        stale.unlink(missing_ok=True)
    start = _found_start(day, status, isinstance(problem, Day)) if start is None else start
    if start is not None and (x := completed(milp, on, start)) is not None:
        write_start(
            path, written_columns(columns), np.r_[x, 1.0], milp.offset + float(milp.cost @ x)
        )


def _found_start(day: Day, status: Ints, has_periods: bool) -> Ints | None:
    """None if there is no schedule, which the user's solver will then say."""
    if has_periods:
        return quick_schedule(replace(day, status=status), status)[0].commitment
    uc = ReducedUc(day.grid, day.load[0], no_limits())
    found = solve_held(uc, checked_goal(_START_GAP, None), uc.fleet.by_column(status[0]))
    return None if found.commitment is None else found.commitment[None]


def _require_size(day: Day, limits: DayLimits) -> None:
    entries = limits.size * (len(day.grid.units) + day.soft * len(day.grid.buses))
    if entries > _MOST_ENTRIES:
        raise ModelTooLargeError(
            f"{day.grid.name}: {limits.size:,} limits would make a model of {entries:,} entries, "
            f"and at most {_MOST_ENTRIES:,} are written; screen with a cost_bound near the optimum"
            ", or with a model and then write with lazy=True"
        )


def _program(pool: LimitPool, status: Ints, limits: DayLimits) -> tuple[Program, Ints]:
    """A day's model, and the columns of its open statuses."""
    day = pool.day
    places, bounds = pool.places(limits), OutputBounds(pool)
    bounds.extend(places)
    formulation = Formulation(day, status)
    reduced = ReducedDay(formulation, pool, places, np.ones(day.periods, bool))
    reduced.add_output_bounds(pool, bounds.cuts)
    program = reduced.program
    # The formulation turns what is settled into constants, but the user's solution should name it.
    program.columns("on", status != FREE, 0, status, status)
    program.columns("output", status == OFF, 0, 0, 0)
    if (status != FREE).all():
        output = program.columns("output", status != OFF, 0, *day.output_range())
        program.rows("output", status != OFF, [(-1, output), *formulation.units.output], 0, 0)
    return program, formulation.units.on


def _one_period(grid: Grid, screening: Screening, load: Any) -> Day:
    """The period as a day that pays for no start or stop."""
    if screening.infeasible or screening.load is None:
        raise InputError(screening.infeasible or "this screening is of one period of a day")
    # The screening may add outages to the grid, and a model's grid has a load of its own.
    for part in ("branches", "units", "costs", "dc_lines", "ptdf"):
        _require_same(getattr(grid, part), getattr(screening.grid, part), "grid")
    if not np.isin(grid.outages, screening.grid.outages).all():
        raise InputError("the grid has contingencies that the screening did not cover")
    load = screening.load if load is None else as_load(grid, load)
    excess = np.abs(load - screening.load) - screening.load_range * np.abs(screening.load)
    if excess.max() > 1e-9:
        bus = excess.argmax()
        raise InputError(
            f"the load at bus {grid.bus_ids[bus]} is {load[bus]:g} MW, but the screening is for "
            f"{screening.load[bus]:g} MW with load_range={screening.load_range:g}"
        )
    require_least_cost(screening.grid)
    grid = sized_for(screening.grid, load)
    curves, status = grid.cost_curves(), grid.checked_commitment(screening.commitment)
    rules = Rules.of([{}] * len(grid.units))
    return frozen(
        Day(grid, ["1"], load[None], curves.mw[None], curves.cost[None], status[None], rules)
    )


def _require_same(given: Any, screened: Any, what: str, where: str = "") -> None:
    """Limits dropped for one problem may bind in another, and no flow check follows here."""
    if given is screened:
        return
    if is_dataclass(given) and type(given) is type(screened):
        for name in (f.name for f in fields(given) if f.compare and f.name != "name"):
            _require_same(getattr(given, name), getattr(screened, name), what, name)
    elif isinstance(given, tuple) and isinstance(screened, tuple) and len(given) == len(screened):
        for pair in zip(given, screened, strict=True):
            _require_same(*pair, what, where)
    elif isinstance(given, tuple) or not _is_equal(given, screened):
        raise InputError(f"the screening is for another {what}: {where or 'the data'} differs")


def _is_equal(one: Any, other: Any) -> bool:
    one, other = np.asarray(one), np.asarray(other)
    return np.array_equal(one, other, equal_nan=one.dtype.kind == other.dtype.kind == "f")
