"""What screening a day returns."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.formats.result_columns import by_period, frame_of, html_summary
from ucml.instance.day import Day
from ucml.instance.flow_check import DayLimits, in_periods
from ucml.instance.limits import join
from ucml.screening.limit_frames import limits_frame, limits_in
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
    predicted : bool array, (periods, unit rows), or None
        Where ``commitment`` holds a model's prediction. The other statuses, and the dropped limits,
        are then proven only for schedules that keep these.
    released : int
        How many predicted statuses were freed, because they broke a rule or left load unserved.
    start : int array, (periods, unit rows), or None
        The statuses of a checked schedule that keeps the predicted ones, to start a solver from.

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
    predicted: Bools | None = None
    released: int = 0
    start: Ints | None = None
    likely: tuple[Ints, ...] | None = None  # per period, the keys of the limits expected to bind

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

    def to_frame(self, lazy: bool = False) -> "pd.DataFrame":
        """The kept limits as a table, in the names of the user's files.

        Parameters
        ----------
        lazy : bool
            Only those that a model expects to bind, for a solver that adds the others as
            `ucml.check_flows` finds them broken.

        Returns
        -------
        pandas.DataFrame
            A row per kept limit: period, branch, from_bus, to_bus, side, limit_mw, and on a day
            with contingencies outage and lodf. It bounds ``flow[branch] + lodf * flow[outage]``.

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> sorted(ucml.screen_day(day).to_frame().branch.unique().tolist())
        [2, 3, 4]
        """
        limits = kept_limits(self, lazy)
        each = [limits.limits.take(limits.period == t) for t in range(self.day.periods)]
        return limits_frame(self.day, each)

    def with_limits(self, limits: "pd.DataFrame") -> Self:
        """This screening with more limits kept, and expected to bind.

        Parameters
        ----------
        limits : pandas.DataFrame
            From `ucml.check_flows`, or with its columns period, branch, side and any outage.

        Returns
        -------
        DayScreening

        Examples
        --------
        >>> import pandas as pd, ucml
        >>> screening = ucml.screen_day(ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv"))
        >>> more = pd.DataFrame({"period": ["night"], "branch": [2], "side": ["upper"]})
        >>> screening.with_limits(more).kept - screening.kept
        1
        """
        found, periods = limits_in(self.day, limits), []
        for t, period in enumerate(self.periods):
            new = found.limits.take(found.period == t).without(period.limits)
            periods.append(replace(period, limits=join([period.limits, new])))
        likely = self.likely and tuple(
            np.union1d(keys, found.limits.keys[found.period == t])
            for t, keys in enumerate(self.likely)
        )
        return replace(self, periods=tuple(periods), likely=likely)

    def without_statuses(self) -> Self:
        """This screening with only the day's own statuses, for a model that it made infeasible.

        Nothing proves then that the kept limits suffice, so give the answer to `ucml.check_flows`.

        Returns
        -------
        DayScreening

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> screening = ucml.screen_day(day, cost_bound=ucml.solve_day(day).cost)
        >>> len(screening.without_statuses().commitment_frame())
        0
        """
        freed = 0 if self.predicted is None else int(self.predicted.sum())
        status = np.array(self.day.status)
        return replace(self, commitment=status, predicted=None, released=self.released + freed)

    def commitment_frame(self) -> "pd.DataFrame":
        """The settled statuses as a table, in the names of the user's files.

        Returns
        -------
        pandas.DataFrame
            A row per settled status: period, unit, on (1 or 0), and basis. That is ``"given"``
            by the day, ``"predicted"`` by a model, or ``"proven"`` from the cost bound.

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> screening = ucml.screen_day(day, cost_bound=ucml.solve_day(day).cost)
        >>> list(screening.commitment_frame())
        ['period', 'unit', 'on', 'basis']
        """
        units = self.day.grid.unit_ids
        is_predicted = False if self.predicted is None else self.predicted
        basis = np.where(
            self.day.status >= 0, "given", np.where(is_predicted, "predicted", "proven")
        )
        parts = [
            {"unit": units[row >= 0], "on": row[row >= 0], "basis": own[row >= 0]}
            for row, own in zip(self.commitment, basis, strict=True)
        ]
        return frame_of(by_period(self.day.labels, parts))

    def __repr__(self) -> str:
        return (
            f"DayScreening({self.day.grid.name}: {self.kept:,} of {self.day.limit_count:,} limits "
            f"kept over {self.day.periods} periods, {self.guarantee}; {self.lp_count:,} LPs, "
            f"{self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())


def kept_limits(screening: DayScreening, lazy: bool) -> DayLimits:
    """All of them, or with ``lazy`` only the likely ones, if a model has named any."""
    limits = [period.limits for period in screening.periods]
    if lazy and screening.likely is not None:
        pairs = zip(limits, screening.likely, strict=True)
        limits = [own.take(np.isin(own.keys, keys)) for own, keys in pairs]
    return in_periods(limits)
