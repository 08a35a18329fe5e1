"""What screening a day returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ucml.arrays import Ints
from ucml.formats.result_columns import by_period, html_summary, limit_columns
from ucml.instance.day import Day
from ucml.screening.result import Screening

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DayScreening:
    """The limits that each period of a day has to keep, and the statuses that are settled.

    Attributes
    ----------
    day : Day
    periods : tuple of Screening
        The kept limits of each period.
    lp_count : int
    seconds : float
    guarantee : {"exact", "conditional"}
        ``"exact"`` if dropping the other limits changes no schedule. ``"conditional"`` if that
        holds among the schedules that cost at most ``cost_bound``.
    commitment : int array, (periods, unit rows)
        1 or 0 where all those schedules have the unit on or off, and -1 elsewhere. Without a cost
        bound these are only the statuses that the day itself holds.
    cost_bound : float or None

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
    >>> screening = ucml.screen_day(day)
    >>> screening.kept + screening.removed == day.limit_count
    True
    >>> [period.kept for period in screening.periods[:3]]
    [0, 1, 3]
    """

    day: Day
    periods: tuple[Screening, ...]
    lp_count: int
    seconds: float
    guarantee: Literal["exact", "conditional"] = "exact"
    commitment: Ints = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    cost_bound: float | None = None

    @property
    def kept(self) -> int:
        """How many limits are kept, over all periods and outages."""
        return sum(period.kept for period in self.periods)

    @property
    def removed(self) -> int:
        """How many limits were proven unable to bind."""
        return self.day.limit_count - self.kept

    @property
    def skipped_outages(self) -> list[Any]:
        """The requested outages that would split the grid, by branch row or name."""
        return self.periods[0].skipped_outages

    def to_frame(self) -> "pd.DataFrame":
        """The kept limits as a table, in the names of the user's files.

        Returns
        -------
        pandas.DataFrame
            A row per kept limit: period, branch, from_bus, to_bus, side, limit_mw, any outage.

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> sorted(ucml.screen_day(day).to_frame().branch.unique().tolist())
        [2, 3, 4]
        """
        parts = [limit_columns(self.day.grid, period.limits) for period in self.periods]
        return by_period(self.day.labels, parts)

    def commitment_frame(self) -> "pd.DataFrame":
        """The settled statuses as a table, in the names of the user's files.

        Returns
        -------
        pandas.DataFrame
            A row per settled status: period, unit, and on (1 or 0).

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> screening = ucml.screen_day(day, cost_bound=ucml.solve_day(day).cost)
        >>> list(screening.commitment_frame())
        ['period', 'unit', 'on']
        """
        units = self.day.grid.unit_ids
        parts = [{"unit": units[row >= 0], "on": row[row >= 0]} for row in self.commitment]
        return by_period(self.day.labels, parts)

    def __repr__(self) -> str:
        return (
            f"DayScreening({self.day.grid.name}: {self.kept:,} of {self.day.limit_count:,} limits "
            f"kept over {self.day.periods} periods, {self.guarantee}; {self.lp_count:,} LPs, "
            f"{self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
