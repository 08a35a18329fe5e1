"""A day: a grid, a load per period, and the rules that couple the periods."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules
from ucml.instance.status import OFF, ON
from ucml.instance.storage import Storage


class Reserve(NamedTuple):
    """A spinning reserve. A regional one is eligible only for the units of its region."""

    name: str
    amount: Floats  # MW per period
    eligible: Bools  # (periods, units)
    penalty: float = np.inf  # per MW and period of shortfall on a soft day; inf if it stays hard


class Penalties(NamedTuple):
    """What a soft day pays, per MW and period."""

    shed: Floats  # (periods,)
    overload: Floats  # (periods, branches)


class Ratings(NamedTuple):
    """MW, (periods, branches), for a day on which ratings change; inf if unlimited."""

    normal: Floats
    emergency: Floats  # before the grid's emergency factor


# UnitCommitment.jl's defaults.
SHED_PENALTY, OVERLOAD_PENALTY = 1000.0, 5000.0


@dataclass(frozen=True, eq=False, repr=False)
class Day:
    """A unit commitment problem over coupled periods. Get one from `ucml.load_day`.

    A profiled unit or a price-sensitive load is a unit row of ``grid`` that is always on. The
    load's output is negative, and so is its cost.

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

    @property
    def periods(self) -> int:
        """How many periods the day has."""
        return len(self.labels)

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

    @cached_property
    def grids(self) -> list[Grid]:
        """The grid of each period, with that period's ratings."""
        if self.ratings is None:
            return [self.grid] * self.periods
        return [self.grid.with_ratings(*pair) for pair in zip(*self.ratings, strict=True)]

    @cached_property
    def flow_limits(self) -> Floats:
        """MW allowed from -> to and to -> from with nothing lost: (2, periods, branches)."""
        return np.stack([grid.flow_limits for grid in self.grids], axis=1)

    @cached_property
    def emergency_ratings(self) -> Floats:
        """MW allowed after an outage, (periods, branches)."""
        return np.array([grid.emergency_rating for grid in self.grids])

    @cached_property
    def withdrawal(self) -> Floats:
        """MW that must be supplied, (periods, buses): loads, shunts and DC lines' fixed losses."""
        lines = self.grid.dc_lines
        losses = np.bincount(lines.to_bus, lines.loss, len(self.grid.buses))
        return self.grid.withdrawal(self.load) + losses

    @cached_property
    def sheddable(self) -> Floats:
        """MW that may go unserved, (periods, buses)."""
        return self.load.clip(min=0) * (self.grid.buses.in_service & self.soft)

    @cached_property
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

    @property
    def penalties(self) -> Penalties:
        """The source's penalties or the defaults. They are paid only if the day is soft."""
        if self.given_penalties is not None:
            return self.given_penalties
        hours, shape = self.step_minutes / 60, (self.periods, len(self.grid.branches))
        shed = np.full(self.periods, SHED_PENALTY * hours)
        return Penalties(shed, np.broadcast_to(OVERLOAD_PENALTY * hours, shape))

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

    def during(self, periods: slice) -> Self:
        """These periods alone. The initial state stays as it is."""
        per_period = ("labels", "load", "curve_mw", "curve_cost", "status")
        cut = {name: getattr(self, name)[periods] for name in per_period}
        for name in ("given_penalties", "ratings"):
            if (arrays := getattr(self, name)) is not None:
                cut[name] = type(arrays)(*(array[periods] for array in arrays))
        reserves = tuple(
            r._replace(amount=r.amount[periods], eligible=r.eligible[periods])
            for r in self.reserves
        )
        return replace(self, reserves=reserves, storage=self.storage.during(periods), **cut)

    def first(self, periods: int) -> Self:
        """This day, cut short."""
        return self.during(slice(periods))

    def __repr__(self) -> str:
        return f"Day({self.periods} periods on {self.grid!r})"
