"""`ucml.compare`, and the totals of a schedule that it and day.json share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ucml.commitment.day_solution import DaySolution
from ucml.commitment.rolling.solve_days import RollingSolution
from ucml.errors import InputError
from ucml.reports.day.timeline import Timeline, timeline_of

if TYPE_CHECKING:
    import pandas as pd

FAULTS = ("shed_mwh", "spill_mwh", "overload_mwh", "shortfall_mwh", "broken_constraints")
_MARKET = ("mean_price", "load_payment", "congestion_rent", "make_whole", "curtailed_mwh", "co2_t")


def compare(solutions: Mapping[Any, DaySolution | RollingSolution]) -> "pd.DataFrame":
    """Set the main figures of several schedules side by side.

    Parameters
    ----------
    solutions : dict of DaySolution or RollingSolution
        By name. The first is the base case.

    Returns
    -------
    DataFrame
        A row per name, which is the index. The columns are ``status``, ``shed_mwh``, ``spill_mwh``,
        ``overload_mwh``, ``shortfall_mwh``, ``broken_constraints``, ``cost``, ``cost_change`` from
        the first, ``gap``, ``mean_price``, ``load_payment``, ``congestion_rent``, ``make_whole``,
        ``curtailed_mwh`` and ``co2_t``. A change within the gaps may be the solver's doing.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
    >>> cases = {"base": day, "line out": day.with_outage(branch=1, periods=range(2))}
    >>> table = ucml.compare({name: ucml.solve_day(each) for name, each in cases.items()})
    >>> table.index.tolist(), table.status.tolist()
    (['base', 'line out'], ['optimal', 'optimal'])
    """
    if not isinstance(solutions, Mapping) or not solutions:
        raise InputError('solutions must be a dict by name, such as {"base": one, "other": two}')
    rows: dict[Any, dict[str, Any]] = {}
    for name, given in solutions.items():
        solution = schedule_of(given, f"solutions[{name!r}]")
        rows[name] = {"status": given.status}
        if solution is not None and solution.dispatch is not None:
            figures = totals(timeline_of(solution), solution.day.hours)
            rows[name] |= figures | {"cost": solution.cost, "gap": solution.gap}
    return side_by_side(rows)


def side_by_side(rows: Mapping[Any, Mapping[str, Any]]) -> "pd.DataFrame":
    """From each case's figures, named as in day.json."""
    import pandas as pd

    columns = ["status", *FAULTS, "cost", "cost_change", "gap", *_MARKET]
    index = pd.Index(list(rows), name="case", tupleize_cols=False)
    frame = pd.DataFrame(list(rows.values()), index, columns)
    frame = frame.astype(dict.fromkeys(columns[1:], float))
    return frame.assign(cost_change=frame.cost - frame.cost.iloc[0])


def schedule_of(given: object, name: str) -> DaySolution | None:
    if not isinstance(given, DaySolution | RollingSolution):
        kind = type(given).__name__
        raise InputError(f"{name} must come from ucml.solve_day or ucml.solve_days, not {kind}")
    return given.schedule if isinstance(given, RollingSolution) else given


def totals(timeline: Timeline | None, hours: float) -> dict[str, Any]:
    """What went wrong, and then the market's figures. All are None without a schedule."""
    if timeline is None:
        return dict.fromkeys((*FAULTS, *_MARKET))
    paid, served = timeline.payments[:, 0].sum(), hours * (timeline.load - timeline.shed).sum()
    figures = (
        hours * timeline.shed.sum(),
        hours * timeline.spill.sum(),
        hours * timeline.overload.sum(),
        hours * timeline.shortfall.sum(),
        int(timeline.constraint_excess.any(axis=0).sum()),
        paid / served if served > 0 else np.nan,
        paid,
        round(paid - timeline.payments[:, 1:].sum(), 6) + 0.0,
        timeline.settled("make_whole").sum(),
        hours * timeline.curtailed.sum(),
        timeline.settled("co2_t").sum(),
    )
    return dict(zip((*FAULTS, *_MARKET), figures, strict=True))
