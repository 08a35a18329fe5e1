"""A day: a grid, a load per period, and the rules that couple the periods."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.constraints import Constraint
from ucml.instance.frozen import is_frozen
from ucml.instance.grid import Grid
from ucml.instance.reserves import Reserve, spinning_need
from ucml.instance.rules import Rules
from ucml.instance.status import OFF, ON
from ucml.instance.storage import Storage

if TYPE_CHECKING:
    import pandas as pd


class Penalties(NamedTuple):
    """What a soft day pays, per MW and period; inf for what its source makes hard."""

    shed: Floats  # (periods,)
    overload: Floats  # (periods, branches)


class Ratings(NamedTuple):
    """MW, (periods, branches), for a day on which ratings change; inf if unlimited."""

    normal: Floats
    emergency: Floats  # before the grid's emergency factor


# A day's optional figures per unit row. No schedule depends on them.
UNIT_RATES = ("co2", "mttf", "mttr")

# UnitCommitment.jl's defaults.
SHED_PENALTY, OVERLOAD_PENALTY = 1000.0, 5000.0
# Per MWh. It stands in for an infinite penalty, with which the solvers cannot work.
PROHIBITIVE_PENALTY = 1e6

Value = TypeVar("Value")


class _Derived(cached_property):
    def __get__(self, day: Any, owner: Any = None) -> Any:
        return super().__get__(day, owner) if day is None or day._is_frozen else self.func(day)


def _derived(function: Callable[["Day"], Value]) -> "cached_property[Value]":
    """A property that is cached only if nobody can write into the day."""
    return _Derived(function)


@dataclass(frozen=True, eq=False, repr=False)
class Day:
    """A unit commitment problem over coupled periods. Get one from `ucml.load_day`.

    A profiled unit or a price-sensitive load is a unit row of ``grid`` that is always on. The
    load's output is negative, and so is its cost.

    Every call takes the day as it is then, and checks it. A result keeps a read-only copy.

    Attributes
    ----------
    grid : Grid
    labels : list of str
        One per period, in order of time.
    step_minutes : float
        The length of a period. Costs, ramps and minimum times are stored per period.
    load : (periods, bus rows)
        MW.
    status : (periods, unit rows) int
        1 held on, 0 held off, -1 free.
    rules : Rules
        Each unit's ramps, minimum times, start-up costs and initial state.
    constraints : tuple of Constraint
        Those added by `with_constraint`.
    branch_out : (periods, branch rows) bool, or None
        Where a branch is out of service for a time.
    co2 : (unit rows,), or None
        Tonnes emitted per MWh, if the source has rates. They cost nothing.
    mttf, mttr : (unit rows,), or None
        Mean hours to a forced outage (inf for never) and to its repair, if the source has them.
    soft : bool
        Whether load may be shed, lines overloaded and reserve missed, at a penalty.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> day.labels[:2], day.load.shape, day.rules.min_up.tolist()
    (['night', 'morning'], (6, 5), [4, 2, 3, 1])
    >>> day.first(2).periods
    2
    """

    grid: Grid
    labels: list[str]  # per period
    load: Floats  # MW, (periods, buses)
    curve_mw: Floats  # (periods, units, points), from Pmin to Pmax; a short curve repeats its end
    curve_cost: Floats  # at those points, per period; convex
    status: Ints  # (periods, units): 1 held on, 0 held off, -1 free
    rules: Rules
    reserves: tuple[Reserve, ...] = ()
    soft_in_source: bool = False  # the source's format lets limits be broken at a price
    soft: bool = False  # load may be shed, lines overloaded and reserve missed, at a penalty
    given_penalties: Penalties | None = None  # None for the defaults, which are then per MWh
    step_minutes: float = 60.0  # costs and ramps are already per period
    storage: Storage = field(default_factory=Storage.none)
    # Where these are given, the grid holds each branch's least rating over the day.
    ratings: Ratings | None = None
    fuel: np.ndarray | None = None  # text per unit row, if the source has it; for reports only
    omissions: tuple[str, ...] = ()  # what the source holds and the model leaves out, in words

    branch_out: Bools | None = None
    constraints: tuple[Constraint, ...] = ()
    co2: Floats | None = None
    mttf: Floats | None = None
    mttr: Floats | None = None
    # The grid that the curves and ratings agree with. `replace` keeps it, so a change is noticed.
    made_for: Grid | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.made_for is None:
            object.__setattr__(self, "made_for", self.grid)

    @classmethod
    def from_frames(cls, **tables: Any) -> "Day":
        """Build a day from tables, whose columns docs/tables.md describes.

        Parameters
        ----------
        **tables : DataFrame or path
            ``buses``, ``units`` and ``loads``, and any others of those that `to_frames` gives.
            ``settings`` may also be a dict.

        Returns
        -------
        Day

        Examples
        --------
        >>> import pandas as pd, ucml
        >>> unit = {"unit": ["gas"], "bus": ["town"], "p_max_mw": [90], "cost_per_mwh": [40]}
        >>> day = ucml.Day.from_frames(
        ...     buses=pd.DataFrame({"bus": ["town"]}),
        ...     units=pd.DataFrame(unit),
        ...     loads=pd.DataFrame({"town": [50, 70]}),
        ... )
        >>> round(ucml.solve_day(day).cost)
        4800
        """
        from ucml.frames.day import from_frames

        return from_frames(tables)

    def to_frames(self) -> "dict[str, pd.DataFrame]":
        """All that this day holds, as the tables that `from_frames` takes.

        Returns
        -------
        dict of DataFrame
            A table that the day has no use for has columns and no rows.

        Examples
        --------
        >>> import ucml
        >>> frames = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv").to_frames()
        >>> frames["branches"]["rating_mw"] *= 2
        >>> ucml.Day.from_frames(**frames).periods
        6
        """
        from ucml.frames.day import to_frames

        return to_frames(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write those tables as CSV files, for a spreadsheet or for `ucml.load_day`.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. A day that was saved there is replaced.

        Examples
        --------
        >>> import tempfile, ucml
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv").save(folder)
        ...     ucml.load_day(folder).periods
        6
        """
        from ucml.frames.folder import save

        save(self, folder)

    def with_load(self, loads: Any, *, columns: Mapping[str, Any] | None = None) -> "Day":
        """This day with other loads. Its labels and its reserve requirements stay.

        Parameters
        ----------
        loads : array, DataFrame or path
            MW by period and bus row, or any table that `ucml.load_day` takes, for as many periods.
        columns : dict, optional
            As for `ucml.read_loads`.

        Returns
        -------
        Day

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> day.with_load(2 * day.load).load[0].tolist()
        [0.0, 48.0, 257.0, 36.0, 184.0]
        """
        from ucml.changes.load import with_load

        return with_load(self, loads, columns)

    def with_units(self, units: Any) -> "Day":
        """This day with other bounds, costs or rules for some units. All else about them stays.

        A new bound cuts the cost curve or runs it on, and moves the initial output and the start-up
        and shut-down limits into the new range. On a profile, ``p_max_mw`` is a cap.

        Parameters
        ----------
        units : dict, DataFrame or path
            For each unit's name, a dict by the columns of the units table; or such a table.

        Returns
        -------
        Day

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> print(day.with_units({1: {"p_max_mw": 150, "cost_factor": 1.2}}).p_max[0, 0])
        150.0
        """
        from ucml.changes.units import with_units

        return with_units(self, units)

    def with_outage(
        self, *, branch: Any = None, unit: Any = None, periods: Iterable[int] | None = None
    ) -> "Day":
        """This day with branches or units out of service for a time.

        A branch that is out carries nothing, and the contingencies apply to the grid without it.
        If that splits the grid, each part balances alone. A unit that is out is off. That overrides
        a duty to run, and an initial state from which it could not stop in time.

        Parameters
        ----------
        branch, unit : a name, or a list of names
            As results name them.
        periods : places from 0, optional
            All by default.

        Returns
        -------
        Day

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> ucml.solve_day(day.with_outage(branch=1, periods=range(2))).flow[:2, 0].tolist()
        [0.0, 0.0]
        """
        from ucml.changes.outage import with_outage

        return with_outage(self, branch, unit, periods)

    def with_constraint(
        self,
        name: str,
        *,
        output: Mapping[Any, float] | None = None,
        on: Mapping[Any, float] | None = None,
        flow: Mapping[Any, float] | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        periods: Iterable[int] | None = None,
        total: bool = False,
        penalty: float | None = None,
    ) -> "Day":
        """This day with a weighted sum of outputs, statuses and flows held between bounds.

        Parameters
        ----------
        name : str
        output, on, flow : dict, optional
            A weight by unit for its MW, by unit for its status, and by branch for its MW from -> to
            with nothing lost.
        lower, upper : a number, or one for each period, optional
        periods : places from 0, optional
            All by default.
        total : bool
            Bound the sum over the periods, in MWh or hours on, and not each period.
        penalty : float, optional
            Let it be broken at this cost per unit and hour, or per unit of a total. Without one it
            is hard, on a soft day too.

        Returns
        -------
        Day

        Examples
        --------
        >>> import ucml
        >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
        >>> capped = day.with_constraint("fuel", output={1: 1}, upper=500, total=True)
        >>> print(ucml.solve_day(capped).dispatch[:, 0].sum().round())
        500.0
        """
        from ucml.changes.constraint import with_constraint

        weights = {"output": output, "on": on, "flow": flow}
        bounds = {"lower": lower, "upper": upper, "penalty": penalty}
        return with_constraint(self, name, **weights, **bounds, periods=periods, total=total)

    @property
    def periods(self) -> int:
        """How many periods the day has."""
        return len(self.labels)

    @property
    def hours(self) -> float:
        """The length of a period."""
        return self.step_minutes / 60

    @property
    def p_min(self) -> Floats:
        """The least output in MW when on, (periods, units)."""
        return self.curve_mw[..., 0]

    @property
    def p_max(self) -> Floats:
        """The greatest output in MW when on, (periods, units)."""
        return self.curve_mw[..., -1]

    @property
    def limit_count(self) -> int:
        """Line limits over all periods and outages."""
        return sum(grid.limit_count for grid in self.grids)

    @_derived
    def topology(self) -> Ints:
        """Per period, a number for its set of branches that are out, from 0 in order of time."""
        if self.branch_out is None:
            return np.zeros(self.periods, np.int64)
        seen: dict[bytes, int] = {}
        return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in self.branch_out])

    @_derived
    def topologies(self) -> list[tuple[Ints, Grid]]:
        """For each of those numbers, its periods and its grid."""
        if self.branch_out is None:
            return [(np.arange(self.periods), self.grid)]
        topology = self.topology
        groups = [np.flatnonzero(topology == k) for k in range(topology.max() + 1)]
        return [(periods, self.grid.without(self.branch_out[periods[0]])) for periods in groups]

    @_derived
    def grids(self) -> list[Grid]:
        """The grid of each period, with that period's branches and ratings."""
        topologies = self.topologies
        grids = [topologies[k][1] for k in self.topology]
        if self.ratings is None:
            return grids
        return [grid.with_ratings(*pair) for grid, *pair in zip(grids, *self.ratings, strict=True)]

    @_derived
    def flow_limits(self) -> Floats:
        """MW allowed from -> to and to -> from with nothing lost: (2, periods, branches)."""
        return np.stack([grid.flow_limits for grid in self.grids], axis=1)

    @_derived
    def emergency_ratings(self) -> Floats:
        """MW allowed after an outage, (periods, branches)."""
        return np.array([grid.emergency_rating for grid in self.grids])

    @_derived
    def withdrawal(self) -> Floats:
        """MW that must be supplied, (periods, buses): loads, shunts and DC lines' fixed losses."""
        lines = self.grid.dc_lines
        losses = np.bincount(lines.to_bus, lines.loss, len(self.grid.buses))
        return self.grid.withdrawal(self.load) + losses

    @_derived
    def sheddable(self) -> Floats:
        """MW that may go unserved, (periods, buses)."""
        given = self.given_penalties
        is_priced = self.soft if given is None else self.soft & np.isfinite(given.shed)[:, None]
        return self.load.clip(min=0) * (self.grid.buses.in_service & is_priced)

    @_derived
    def corners(self) -> tuple[Floats, Floats]:
        """The cost curves, with each point inside a straight stretch moved to the stretch's end."""
        mw, cost = np.array(self.curve_mw, float), np.array(self.curve_cost, float)
        for k in range(mw.shape[2] - 2, 0, -1):
            left, right = mw[..., k] - mw[..., k - 1], mw[..., k + 1] - mw[..., k]
            before, after = cost[..., k] - cost[..., k - 1], cost[..., k + 1] - cost[..., k]
            straight = (np.abs(before * right - after * left) <= 1e-11 * np.abs(after * left)) & (
                left > 0
            )
            for points in (mw, cost):
                points[straight, k] = points[straight, k + 1]
        return mw, cost

    @_derived
    def penalties(self) -> Penalties:
        """The source's penalties or the defaults. They are paid only if the day is soft."""
        if self.given_penalties is not None:
            most = PROHIBITIVE_PENALTY * self.hours
            return Penalties._make(
                np.where(np.isinf(each), most, each) if np.isinf(each).any() else each
                for each in self.given_penalties
            )
        hours, shape = self.hours, (self.periods, len(self.grid.branches))
        shed = np.full(self.periods, SHED_PENALTY * hours)
        return Penalties(shed, np.broadcast_to(OVERLOAD_PENALTY * hours, shape))

    @property
    def shortfall_penalties(self) -> Floats:
        """Per MW and period, shaped (reserves, periods); inf where no shortfall is allowed."""
        penalties = np.full((len(self.reserves), self.periods), np.inf)
        for row, reserve in zip(penalties, self.reserves if self.soft else (), strict=False):
            row[:] = reserve.penalty
        return penalties

    @_derived
    def spinning_need(self) -> Floats:
        """MW per period that the units which are on must have to spare, if nothing falls short."""
        return spinning_need(self.reserves, self.periods)

    def output_range(self) -> tuple[Floats, Floats]:
        """Each unit's least and greatest output in each period, whichever status it may take."""
        low = np.where(self.status == ON, self.p_min, self.p_min.clip(max=0))
        high = np.where(self.status == ON, self.p_max, self.p_max.clip(min=0))
        return low * (self.status != OFF), high * (self.status != OFF)

    def supply_range(self) -> tuple[Floats, Floats]:
        """The least and greatest supply from units, storage, DC lines and shedding.

        Both are MW shaped (periods, buses), to be set against `withdrawal`.
        """
        low, high, lines = np.zeros(self.load.shape), np.array(self.sheddable), self.grid.dc_lines
        for buses, least, most in (
            (self.grid.units.bus, *self.output_range()),
            (self.storage.bus, -self.storage.max_charge, self.storage.max_discharge),
            (lines.from_bus, -lines.p_max, -lines.p_min),
            (lines.to_bus, lines.efficiency * lines.p_min, lines.efficiency * lines.p_max),
        ):
            shape = self.periods, len(buses)
            np.add.at(low.T, buses, np.broadcast_to(least, shape).T)
            np.add.at(high.T, buses, np.broadcast_to(most, shape).T)
        return low, high

    def extremes(self, total: Constraint) -> Floats:
        """The least and most that each period can add to a total, shaped (2, periods)."""
        may_be = np.array([self.status != ON, self.status != OFF])
        return total.extremes(*self.output_range(), may_be, self.hours)

    def during(self, periods: slice) -> Self:
        """These periods alone. The initial state stays as it is.

        A total is eased by all that the other periods could do for it.
        """
        per_period = ("labels", "load", "curve_mw", "curve_cost", "status")
        cut = {name: getattr(self, name)[periods] for name in per_period}
        for name in ("given_penalties", "ratings"):
            if (arrays := getattr(self, name)) is not None:
                cut[name] = type(arrays)(*(array[periods] for array in arrays))
        return replace(
            self,
            reserves=tuple(reserve.during(periods) for reserve in self.reserves),
            storage=self.storage.during(periods),
            branch_out=None if self.branch_out is None else self.branch_out[periods],
            constraints=tuple(
                each.within(periods, self.extremes(each) if each.total else None)
                for each in self.constraints
            ),
            **cut,
        )

    def first(self, periods: int) -> Self:
        """This day, cut short."""
        return self.during(slice(periods))

    @cached_property
    def _is_frozen(self) -> bool:
        return is_frozen(self)

    def __getstate__(self) -> dict[str, Any]:
        # A copy can be written into, so it keeps nothing that was cached.
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def __repr__(self) -> str:
        return f"Day({self.periods} periods on {self.grid!r})"
