"""What solving returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.formats.result_columns import flow_columns, html_summary, unit_columns
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "time_limit", "unknown"]


class RelaxedPeriod(NamedTuple):
    """The optimum with ``0 <= u <= 1``, and how it changes with the load."""

    cost: float
    energy_price: Floats  # per island, at its first bus
    limits: Limits  # those with a shadow price
    shadow_price: Floats

    def nodal_prices(self, grid: Grid) -> Floats:
        """Per MWh at each bus row."""
        congestion = self.shadow_price @ self.limits.rows(grid, np.arange(len(grid.buses)))
        return (self.energy_price[grid.network.island] - congestion) * grid.buses.in_service


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A schedule whose flows were checked on every line, or the reason why there is none.

    Attributes
    ----------
    status : str
        ``"optimal"`` (within ``mip_gap``) or ``"feasible"`` (``gap`` bounds the loss) with a
        schedule, and ``"infeasible"``, ``"time_limit"`` or ``"unknown"`` without one.
    cost, bound : float
        Per hour. It is proven that no schedule costs less than ``bound``.
    gap : float
        ``(cost - bound) / abs(cost)``.
    dispatch, commitment : (unit rows,) or None
        MW, and 1 for on or 0 for off.
    flow : (branch rows,) or None
        MW from the first bus to the second.
    transfer : (DC lines,) or None
        MW sent.
    reason : str
        Why there is no schedule.
    limits_used, limits_added : int
        The limits in the last model, and those of them that a flow check brought in.
    released : bool
        Fixed units were set free, because holding them was infeasible.
    out_of_range : bool
        A `Screener` met a load unlike those that it was trained on.

    Examples
    --------
    >>> import ucml
    >>> solution = ucml.solve(ucml.load_case("5_pjm"))
    >>> solution.status, round(solution.cost), round(solution.bound)
    ('optimal', 17480, 17480)
    """

    grid: Grid
    status: Status
    seconds: float
    cost: float = math.nan
    gap: float = math.nan
    dispatch: Floats | None = None
    commitment: Ints | None = None
    flow: Floats | None = None
    reason: str = ""
    limits_used: int = 0
    limits_added: int = 0
    released: bool = False
    out_of_range: bool = False
    _relaxation: RelaxedPeriod | None = None
    bound: float = -math.inf
    transfer: Floats | None = None
    _find_prices: Callable[[], RelaxedPeriod] | None = None

    @property
    def guarantee(self) -> str | None:
        """``"optimal"``, ``"feasible"``, or None without a schedule."""
        return self.status if self.dispatch is not None else None

    @cached_property
    def price(self) -> Floats | None:
        """The cost of one more MWh at each bus row, with the statuses held; None with no schedule.

        It takes one more LP, on first use. A bus out of service has a price of 0.

        Examples
        --------
        >>> import ucml
        >>> ucml.solve(ucml.load_case("5_pjm")).price.round(2).tolist()
        [16.98, 26.38, 30.0, 39.94, 10.0]
        """
        return None if self._find_prices is None else self._find_prices().nodal_prices(self.grid)

    def to_frame(self) -> "pd.DataFrame":
        """The schedule as a table.

        Returns
        -------
        DataFrame
            A row per unit: unit, bus, on, dispatch_mw. Empty without a schedule.

        Examples
        --------
        >>> import ucml
        >>> ucml.solve(ucml.load_case("5_pjm")).to_frame()["on"].tolist()
        [1, 1, 1, 0, 1]
        """
        import pandas as pd

        return pd.DataFrame(unit_columns(self.grid, self.commitment, self.dispatch))

    def flow_frame(self) -> "pd.DataFrame":
        """The flows as a table.

        Returns
        -------
        DataFrame
            A row per branch: branch, from_bus, to_bus, flow_mw, limit_mw.

        Examples
        --------
        >>> import ucml
        >>> last = ucml.solve(ucml.load_case("5_pjm")).flow_frame().iloc[-1]
        >>> round(last["flow_mw"]), round(last["limit_mw"])
        (-240, 240)
        """
        import pandas as pd

        return pd.DataFrame(flow_columns(self.grid, self.flow))

    def __repr__(self) -> str:
        outcome = self.reason or f"cost {self.cost:,.2f}, gap {self.gap:.1e}"
        return f"Solution({self.grid.name}: {self.status}, {outcome}; {self.seconds:.3g} s)"

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
