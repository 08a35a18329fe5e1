"""A UC for one load that enforces only some of the limits."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.fleet import fleet_of
from ucml.errors import InputError
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, join
from ucml.instance.stand_ins import require_least_cost, sized_for

_MOST_ENTRIES = 200_000_000


class Answer(NamedTuple):
    """What a solver made of a reduced UC, per column of the fleet."""

    cost: float  # inf if no schedule was found
    bound: float  # inf if there is none
    dispatch: Floats
    status: Ints


class ReducedUc:
    """Minimise the cost subject to ``rows @ dispatch <= rhs``; the island balances are equal."""

    def __init__(self, grid: Grid, load: Floats, limits: Limits, rows: Floats | None = None):
        """``rows`` are the limits' rows over the fleet, for a caller that has them at hand."""
        require_least_cost(grid)
        grid = sized_for(grid, load)
        self.grid, self.load, self.fleet, self.limits = grid, load, fleet_of(grid), limits
        withdrawal = grid.withdrawal(load) + self.fleet.fixed_loss
        self.islands = grid.network.islands
        self._load_flow = grid.network.flows(-withdrawal)
        self.rows = np.concatenate(
            [self.fleet.balance, self._rows(limits) if rows is None else rows]
        )
        self.rhs = np.concatenate([grid.network.totals(withdrawal), self._rhs(limits)])

    def add(self, limits: Limits) -> None:
        """Enforce these limits too."""
        self.limits = join([self.limits, limits])
        self.rows = np.concatenate([self.rows, self._rows(limits)])
        self.rhs = np.concatenate([self.rhs, self._rhs(limits)])

    def flows(self, dispatch: Floats) -> Floats:
        """MW on every branch, by a power flow that owes nothing to the rows."""
        return self.grid.flows(self.per_row(dispatch), self.load, self.transfer(dispatch))

    def transfer(self, dispatch: Floats) -> Floats | None:
        """MW sent over each DC line; None if the grid has none."""
        return dispatch[len(self.fleet.units) :] if len(self.fleet.efficiency) else None

    def per_row(self, values: np.ndarray) -> np.ndarray:
        """Spread the units' part of a value per column over all unit rows."""
        spread = np.zeros(len(self.grid.units), dtype=values.dtype)
        spread[self.fleet.units] = values[: len(self.fleet.units)]
        return spread

    def _rows(self, limits: Limits) -> Floats:
        require_size(self.grid, limits.size)
        return self.fleet.rows(self.grid, limits)

    def _rhs(self, limits: Limits) -> Floats:
        return limits.rating - limits.loading(self._load_flow)


def require_size(grid: Grid, limit_count: int) -> None:
    """Refuse a model whose dense rows would not fit in memory."""
    if limit_count * len(grid.units) > _MOST_ENTRIES:
        raise InputError(
            f"{grid.name}: {limit_count:,} limits are too many for one model; "
            "use strategy=lp_first or lazy, which add limits as they are needed"
        )
