"""The grid: its tables, costs and contingencies."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Bools, Floats, Ints, as_floats, as_number
from ucml.errors import InputError, UcmlWarning, printable
from ucml.instance import contingencies as outage_lists
from ucml.instance.costs import CostCurves
from ucml.instance.frozen import frozen
from ucml.instance.magnitudes import cost_fault, power_fault
from ucml.instance.network import Network
from ucml.instance.ptdf import tables_from_ptdf
from ucml.instance.tables import Branches, Buses, DcLines, Units

Contingencies = str | Sequence[int | str] | np.ndarray | None


def _no_branches() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A power system for DC unit commitment. It never changes; its methods return copies.

    Get one from `ucml.load_case`, `ucml.from_pandapower`, `ucml.from_pypsa` or `Grid.from_ptdf`.
    Every array has an entry per row of the source, in or out of service.

    Attributes
    ----------
    name : str
    buses, branches, units, dc_lines
        Tables with a read-only array per column, in MW and radians: see `ucml.instance.tables`.
    costs : CostCurves or None
        Each unit's cost per hour when on. If None, ``why_no_costs`` says why.
    outages, skipped_outages : (outages,) int
        Positions of the branches that are lost one at a time, and of those left out because
        losing them splits an island.
    emergency_factor : float
        Multiplies the post-outage ratings.
    angle_limits : bool
        Whether the branches' angle limits are enforced. They hold with nothing lost.
    omissions : tuple of str
        What the source holds and the model leaves out, a sentence for each.

    Examples
    --------
    >>> import ucml
    >>> grid = ucml.load_case("5_pjm")
    >>> grid.bus_ids.tolist(), grid.load.tolist()
    ([1, 2, 3, 4, 5], [0.0, 300.0, 300.0, 400.0, 0.0])
    >>> grid.units.p_max.tolist()
    [40.0, 170.0, 520.0, 200.0, 600.0]
    """

    name: str
    buses: Buses
    branches: Branches
    units: Units
    costs: CostCurves | None
    why_no_costs: str = "the grid has no cost data"
    ptdf: Floats | None = None  # stands in for the branches' ends and reactances
    outages: Ints = field(default_factory=_no_branches)
    skipped_outages: Ints = field(default_factory=_no_branches)
    emergency_factor: float = 1.0
    switching_costs: Floats | None = None  # (units, 2): a start and a stop; only a day pays them
    dc_lines: DcLines = field(default_factory=DcLines.none)
    angle_limits: bool = False
    omissions: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("ptdf", "outages", "skipped_outages", "switching_costs"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    @classmethod
    def from_ptdf(
        cls,
        ptdf: ArrayLike,
        limits: ArrayLike,
        unit_buses: ArrayLike,
        p_min: ArrayLike,
        p_max: ArrayLike,
        costs: ArrayLike,
        load: ArrayLike,
    ) -> Self:
        """Build a connected grid from its PTDF alone. It cannot have contingencies.

        Parameters
        ----------
        ptdf : (branches, buses)
            MW of flow per MW injected, for any choice of slack.
        limits : (branches,)
            MW in either direction; 0 or ``inf`` means unlimited.
        unit_buses : (units,)
            Each unit's 0-based column of ``ptdf``.
        p_min, p_max, costs : (units,)
            MW when on, which may be infinite, and cost per MWh.
        load : (buses,)
            MW.

        Returns
        -------
        Grid
            Its buses are numbered from 0, and its branches and units from 1.

        Examples
        --------
        >>> import ucml
        >>> ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, 0], [200, 200], [10, 50], [0, 100])
        Grid(ptdf: 2 buses, 1 branches, 2 units)
        """
        buses, branches, units, curves, matrix = tables_from_ptdf(
            ptdf, limits, unit_buses, p_min, p_max, costs, load
        )
        return cls("ptdf", buses, branches, units, curves, ptdf=matrix)

    @property
    def bus_ids(self) -> np.ndarray:
        """The source's number or name for each bus row."""
        return self.buses.ids

    @property
    def branch_ids(self) -> np.ndarray:
        """Each branch's 1-based row, or its name in the source."""
        return self.branches.ids

    @property
    def unit_ids(self) -> np.ndarray:
        """Each unit's 1-based row, or its name in the source."""
        return self.units.ids

    @property
    def load(self) -> Floats:
        """The case's own load in MW, per bus row."""
        return self.buses.load

    @cached_property
    def network(self) -> Network:
        """The factorised DC power flow, which gives the PTDF and the LODF."""
        if self.ptdf is not None:
            return Network.from_ptdf(self.ptdf)
        try:
            return Network.from_branches(self.buses, self.branches)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    @cached_property
    def flow_limits(self) -> Floats:
        """MW allowed from -> to and to -> from with nothing lost, shaped (2, branches)."""
        limits = np.tile(np.where(self.branches.in_service, self.branches.rating, np.inf), (2, 1))
        return np.minimum(limits, self.branches.angle_flows) if self.angle_limits else limits

    @cached_property
    def rated(self) -> Ints:
        """Positions of the branches that have a limit with nothing lost."""
        return np.flatnonzero(np.isfinite(self.flow_limits).any(axis=0))

    @cached_property
    def emergency_rating(self) -> Floats:
        """MW per branch after an outage; inf where nothing limits it."""
        rating = self.branches.emergency_rating * self.emergency_factor
        return np.where(self.branches.in_service, rating, np.inf)

    @cached_property
    def limit_count(self) -> int:
        """How many upper and lower flow limits there are, before and after each outage."""
        monitored = np.isfinite(self.emergency_rating)
        lost_whole = monitored & (self.branches.circuits == 1)
        after = len(self.outages) * monitored.sum() - lost_whole[self.outages].sum()
        return int(np.isfinite(self.flow_limits).sum() + 2 * after)

    def with_contingencies(
        self, contingencies: Contingencies, emergency_factor: float | None = None
    ) -> Self:
        """This grid with these outages. An argument that is None keeps what the grid has.

        Parameters
        ----------
        contingencies : "n-1", "none", or branches by 1-based row or by name
            Each is lost in turn. Of a branch with parallel circuits, one is lost.
        emergency_factor : float, optional
            Multiplies the post-outage ratings.

        Returns
        -------
        Grid

        Examples
        --------
        >>> import ucml
        >>> grid = ucml.load_case("5_pjm")
        >>> grid.limit_count, grid.with_contingencies("n-1").limit_count
        (12, 72)
        """
        changes: dict[str, Any] = {}
        if contingencies is not None:
            changes["outages"], changes["skipped_outages"] = outage_lists.select(
                contingencies, self.branches, len(self.buses), has_topology=self.ptdf is None
            )
        if emergency_factor is not None:
            changes["emergency_factor"] = as_number(emergency_factor, "emergency_factor", 1e-6)
        if not changes:
            return self
        grid = self.on_same_network(**changes)
        if contingencies is not None:
            grid.__dict__["_has_stale_outages"] = False
        if emergency_factor not in (None, 1) and not len(grid.outages) + len(grid.skipped_outages):
            message = "emergency_factor has no effect without contingencies"
            warnings.warn(message, UcmlWarning, stacklevel=3)
        return grid

    def with_ratings(self, rating: Floats, emergency_rating: Floats) -> Self:
        """This grid with other ratings. The factorisation is reused.

        Parameters
        ----------
        rating, emergency_rating : (branch rows,)
            MW with nothing lost and after an outage; ``inf`` for no limit.

        Returns
        -------
        Grid

        Examples
        --------
        >>> import ucml
        >>> grid = ucml.load_case("5_pjm")
        >>> half = grid.branches.rating / 2
        >>> grid.with_ratings(half, half).flow_limits[0].tolist()
        [200.0, 213.0, 213.0, 213.0, 213.0, 120.0]
        """
        branches = replace(self.branches, rating=rating, emergency_rating=emergency_rating)
        return self.on_same_network(branches=branches)

    def on_same_network(self, **changes: Any) -> Self:
        """This grid with fields changed that the power flow does not depend on."""
        grid = replace(self, **changes)
        grid.__dict__["network"] = self.network
        if "_has_stale_outages" in self.__dict__ and "outages" not in changes:
            grid.__dict__["_has_stale_outages"] = self._has_stale_outages
        return grid

    def without(self, is_out: Bools) -> Self:
        """This grid with these branches out of service, and the contingencies that remain."""
        if not (is_out & self.branches.in_service).any():
            return self
        branches = replace(self.branches, in_service=self.branches.in_service & ~is_out)
        outages, skipped = self._outages_on(branches)
        return replace(self, branches=branches, outages=outages, skipped_outages=skipped)

    def _outages_on(self, branches: Branches) -> tuple[Ints, Ints]:
        wanted = np.isin(np.arange(len(branches)), np.r_[self.outages, self.skipped_outages])
        return outage_lists.divided(wanted & branches.in_service, branches, len(self.buses))

    @cached_property
    def _has_stale_outages(self) -> bool:
        lists = zip(
            self._outages_on(self.branches), (self.outages, self.skipped_outages), strict=True
        )
        return not all(np.array_equal(right, np.sort(listed)) for right, listed in lists)

    @cached_property
    def _service_fault(self) -> str:
        is_served, lines = self.buses.in_service, self.branches
        for what, table, is_connected in (
            ("unit", self.units, is_served[self.units.bus]),
            ("branch", lines, is_served[lines.from_bus] & is_served[lines.to_bus]),
        ):
            for name in table.ids[table.in_service & ~is_connected][:1]:
                return f"{what} {name} is in service at a bus that is not; take it out as well"
        return ""

    def cost_curves(self) -> CostCurves:
        """The units' costs.

        Returns
        -------
        CostCurves
            ``mw`` and ``cost`` per hour at each curve's points, shaped (unit rows, points).

        Raises
        ------
        InputError
            If the grid has no usable costs.

        Examples
        --------
        >>> import ucml
        >>> grid = ucml.load_case("5_pjm")
        >>> grid.cost_curves().slopes[:, 0].tolist()
        [14.0, 15.0, 30.0, 40.0, 10.0]
        """
        if self.costs is None:
            raise InputError(f"{self.name}: {self.why_no_costs}")
        if self._cost_fault:
            raise InputError(f"{self.name}: {self._cost_fault}")
        return self.costs

    @cached_property
    def _cost_fault(self) -> str:
        return "" if self.costs is None else cost_fault(self.units, self.costs.mw, self.costs.cost)

    @cached_property
    def _power_fault(self) -> str:
        return power_fault(self.buses, self.units)

    def withdrawal(self, load: Floats) -> Floats:
        """MW taken at each bus row in service: this load, in MW per bus row, and the shunt."""
        return (load + self.buses.shunt) * self.buses.in_service

    def flows(self, dispatch: Floats, load: Floats, transfer: Floats | None = None) -> Floats:
        """The DC power flow with nothing lost. Each island's first bus takes any imbalance.

        Parameters
        ----------
        dispatch : (unit rows,)
            MW.
        load : (bus rows,)
            MW.
        transfer : (DC lines,), optional
            MW sent over each DC line.

        Returns
        -------
        (branch rows,) float
            MW from -> to.

        Examples
        --------
        >>> import ucml
        >>> grid = ucml.load_case("5_pjm")
        >>> grid.flows([40, 170, 320, 0, 470], grid.load).round().tolist()
        [251.0, 187.0, -229.0, -49.0, -29.0, -241.0]
        """
        supply = np.bincount(self.units.bus, dispatch, len(self.buses)).astype(float)
        if transfer is not None:
            supply = supply + self.dc_lines.injection(transfer, len(self.buses))
        return self.network.flows(supply - self.withdrawal(load))

    def checked_commitment(self, commitment: ArrayLike | None) -> Ints:
        """A status per unit row: 1 on, 0 off, -1 free. Some units have only one to take."""
        settled = np.where(self.units.in_service, np.where(self.units.must_run, 1, -1), 0)
        if commitment is None:
            return settled
        if hasattr(commitment, "keys"):
            commitment = self._by_unit(commitment)
        status = as_floats(commitment, "commitment")
        if status.shape != (len(self.units),):
            raise InputError(
                f"commitment has shape {status.shape}, but {self.name} has {len(self.units)} "
                "unit rows, counting those out of service"
            )
        for wrong, cause in (
            ((status != 1) & (status != 0) & (status != -1), "use 1 on, 0 off, -1 free"),
            ((status == 1) & ~self.units.in_service, "it is out of service"),
            ((status == 0) & self.units.always_on, "it must run"),
        ):
            if wrong.any():
                unit = wrong.argmax()
                raise InputError(
                    f"commitment is {status[unit]:g} for unit {self.unit_ids[unit]}: {cause}"
                )
        return np.where(settled < 0, status, settled).astype(np.int64)

    def _by_unit(self, statuses: Any) -> list[Any]:
        """From a dict or a Series by unit. One numbered from 0, as pandas does, is by row."""
        given = {str(unit): status for unit, status in statuses.items()}
        names = [str(unit) for unit in self.unit_ids.tolist()]
        if given.keys() - names and list(given) == [str(row) for row in range(len(names))]:
            return list(given.values())
        if unknown := given.keys() - names:
            raise InputError(f"commitment: {self.name} has no unit {min(unknown)}")
        if len(given) < len(statuses):
            raise InputError("commitment names some unit twice")
        return [given.get(name, -1) for name in names]

    def __getstate__(self) -> dict[str, Any]:
        # Workers rebuild what is cached.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __repr__(self) -> str:
        outages = f", {len(self.outages)} outages" if len(self.outages) else ""
        return printable(
            f"Grid({self.name}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.units)} units{outages})"
        )


def as_grid(value: Any) -> Grid:
    """A caller's grid, checked to be one and to have power of a size that the solvers handle."""
    if not isinstance(value, Grid):
        raise InputError(f"grid must be a Grid, as from ucml.load_case, not {type(value).__name__}")
    if value._power_fault:
        raise InputError(f"{value.name}: {value._power_fault}")
    try:
        return with_valid_outages(value)
    except InputError as error:
        raise InputError(f"{value.name}: {error}") from None


def with_valid_outages(grid: Grid) -> Grid:
    """A branch taken out by hand is no contingency any more, and may have made others bridges."""
    if grid._service_fault:
        raise InputError(grid._service_fault)
    if not grid._has_stale_outages:
        return grid
    outages, skipped = grid._outages_on(grid.branches)
    return grid.on_same_network(outages=outages, skipped_outages=skipped)
