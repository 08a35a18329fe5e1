"""What solving returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.formats.result_columns import flow_columns, html_summary, unit_columns
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "time_limit", "unknown"]


class Relaxation(NamedTuple):
    """The optimum with ``0 <= u <= 1``, and how it changes with the load."""

    cost: float
    energy_price: Floats  # per island, at its first bus
    limits: Limits  # those with a shadow price
    shadow_price: Floats

    def nodal_prices(self, grid: Grid) -> Floats:
        congestion = self.shadow_price @ self.limits.rows(grid, np.arange(len(grid.buses)))
        return (self.energy_price[grid.network.island] - congestion) * grid.buses.in_service


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A schedule whose flows were checked on every line, or the reason why there is none.

    ``status`` is ``"optimal"`` (within ``mip_gap``) or ``"feasible"`` (``gap`` bounds the loss)
    with a schedule, and ``"infeasible"``, ``"time_limit"`` or ``"unknown"`` without one.
    """

    grid: Grid
    status: Status
    seconds: float
    cost: float = math.nan
    gap: float = math.nan  # (cost - proven lower bound) / |cost|
    dispatch: Floats | None = None  # MW per unit row
    commitment: Ints | None = None  # 1 on, 0 off, per unit row
    flow: Floats | None = None  # MW from -> to per branch row
    reason: str = ""  # why there is no schedule
    limits_used: int = 0  # in the last model
    limits_added: int = 0  # of those, the ones that a flow check brought in
    released: bool = False  # fixed units were set free, because holding them was infeasible
    out_of_range: bool = False  # a Screener met a load unlike those it was trained on
    _relaxation: Relaxation | None = None

    @property
    def guarantee(self) -> str | None:
        """``"optimal"``, ``"feasible"``, or None without a schedule."""
        return self.status if self.dispatch is not None else None

    def to_frame(self) -> "pd.DataFrame":
        """A row per unit: unit, bus, on, dispatch_mw. Empty without a schedule."""
        import pandas as pd

        return pd.DataFrame(unit_columns(self.grid, self.commitment, self.dispatch))

    def flow_frame(self) -> "pd.DataFrame":
        """A row per branch: branch, from_bus, to_bus, flow_mw, limit_mw."""
        import pandas as pd

        return pd.DataFrame(flow_columns(self.grid, self.flow))

    def __repr__(self) -> str:
        outcome = self.reason or f"cost {self.cost:,.2f}, gap {self.gap:.1e}"
        return f"Solution({self.grid.name}: {self.status}, {outcome}; {self.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
