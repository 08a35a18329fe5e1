"""`ucml.solve_days`, and what it returns."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucml import progress
from ucml.arrays import as_count
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.rolling.horizon import horizon_of
from ucml.commitment.rolling.roll import roll
from ucml.commitment.rolling.schedules import joined
from ucml.commitment.rolling.totals import Totals
from ucml.commitment.rolling.warm_start import Settings
from ucml.formats.files import PathLike
from ucml.formats.result_columns import html_summary
from ucml.formats.wording import counted
from ucml.formats.writing import locked
from ucml.instance.day import Day
from ucml.instance.day_check import as_day

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class RollingSolution:
    """What `ucml.solve_days` returns.

    Attributes
    ----------
    status : str
        ``"optimal"`` if every day, with its look-ahead, is within ``mip_gap`` of the optimum from
        the state it began in. ``"feasible"`` if some day ran out of time. Otherwise the status of
        the day without a schedule at which the run stopped.
    schedule : DaySolution or None
        The days that have a schedule, joined. It has their cost, but no bound: a solve that saw
        all the days at once could do better.
    reason : str
        Why the run stopped early, if it did.

    Examples
    --------
    >>> import numpy as np, ucml
    >>> grid = ucml.load_case("data/five_bus.m")
    >>> run = ucml.solve_days(ucml.load_day(grid, np.tile(grid.load, (48, 1))))
    >>> run.status, run.schedule.dispatch.shape
    ('optimal', (48, 4))
    """

    status: str
    schedule: DaySolution | None
    reason: str
    _rows: Sequence[Mapping[str, Any]]

    def to_frame(self) -> "pd.DataFrame":
        """A row per day.

        Returns
        -------
        DataFrame
            ``day`` from 1, its ``start``, ``status`` and ``cost``, and of the window that was
            solved for it ``window_cost``, ``window_bound``, ``gap`` and ``seconds``.

        Examples
        --------
        >>> import numpy as np, ucml
        >>> grid = ucml.load_case("data/five_bus.m")
        >>> run = ucml.solve_days(ucml.load_day(grid, np.tile(grid.load, (48, 1))))
        >>> run.to_frame()["status"].tolist()
        ['optimal', 'optimal']
        """
        import pandas as pd

        return pd.DataFrame(self._rows)

    def __repr__(self) -> str:
        cost = self.schedule.cost if self.schedule else 0
        outcome = self.reason or f"cost {cost:,.2f} over {counted(len(self._rows), 'day')}"
        return f"RollingSolution({self.status}, {outcome})"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())


def solve_days(
    day: Day,
    mip_gap: float = 1e-4,
    *,
    days: int | None = None,
    look_ahead: float = 12,
    strategy: str = "lp_first",
    time_limit: float | None = None,
    workers: int = 1,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> RollingSolution:
    """Solve a long horizon 24 hours at a time, each from the state that the last one left.

    Parameters
    ----------
    day : Day
        The whole horizon, from `ucml.load_day`.
    mip_gap, strategy, time_limit, workers
        As for `ucml.solve_day`, for each day with its look-ahead.
    days : int, optional
        How many days to solve; all by default. Later periods still serve as look-ahead.
    look_ahead : float
        Hours that are solved with each day, and then dropped.
    out : str or Path, optional
        A folder in which each day is stored as it ends. Days found there are not solved again.
    overwrite : bool
        Replace stored days that were solved for other data or settings, rather than refuse.

    Returns
    -------
    RollingSolution
        The joined schedule, validated across every midnight, and the figures of each day.

    Examples
    --------
    >>> import numpy as np, ucml
    >>> grid = ucml.load_case("data/five_bus.m")
    >>> week = ucml.load_day(grid, np.tile(grid.load, (168, 1)), "data/five_bus_units.csv")
    >>> schedule = ucml.solve_days(week, days=2).schedule
    >>> schedule.day.periods, ucml.validate_day(schedule.day, schedule)
    (48, [])
    """
    checked_goal(mip_gap, time_limit, strategy)
    settings, workers = Settings(mip_gap, strategy, time_limit), as_count(workers, "workers")
    horizon = horizon_of(day := as_day(day), days, look_ahead)
    folder = None if out is None else Path(out).expanduser()
    rows, parts = [], []
    with (
        nullcontext() if folder is None else locked(folder),
        progress.task("days", len(horizon.starts)) as advance,
    ):
        for rolled in roll(horizon, settings, workers, folder, overwrite):
            rows.append(rolled.row())
            parts += [rolled.kept] if rolled.kept else []
            advance(1)
    periods = sum(part.day.periods for part in parts)
    schedule = joined(as_day(Totals(day).closing(day.first(periods), 0)), parts) if parts else None
    return RollingSolution(overall_status(rows), schedule, rolled.why_stopped(), rows)


def overall_status(rows: Sequence[Mapping[str, Any]]) -> str:
    """That of the last day that is not optimal, if there is one."""
    return next((row["status"] for row in rows[::-1] if row["status"] != "optimal"), "optimal")
