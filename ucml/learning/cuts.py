"""What a Screener predicts, and the ways in which it can start a solve."""

from dataclasses import dataclass
from typing import Any

CHOICES = ("none", "cost", "commitment", "both")
NO_MODEL, NEARBY_LIMITS, NEARBY_SCHEDULES = "no_model", "nearby_limits", "nearby_schedules"
STARTS = {
    NO_MODEL: "nothing, as with no model",
    NEARBY_LIMITS: "the limits that bound for nearby loads",
    NEARBY_SCHEDULES: "the limits and schedules of nearby loads",
    "none": "the limits that the certificates keep",
    "cost": "the limits that the cost cut leaves",
    "commitment": "the limits that the commitment cut leaves",
    "both": "the limits that both cuts leave",
}


@dataclass(frozen=True, eq=False)
class Cuts:
    """What is predicted for a load or a day. A `Screener` gives these, and so can your own model.

    Attributes
    ----------
    cost_bound : float, optional
        The optimum costs no more, per hour or for the whole day.
    commitment : int per unit row, or (periods, unit rows) for a day, optional
        1 on, 0 off, -1 free. Your own may be anything that `ucml.dispatch` takes.
    cost : float, optional
        The prediction behind the bound.
    out_of_range : bool
        The problem is unlike those learned from, and gets no cuts.
    bound : float, optional
        For a day, proven: no schedule costs less.
    limits : DataFrame or screening, optional
        The line limits to keep: branch, side, and any outage and period. Without them,
        `ucml.evaluate` keeps those that screening under the other two cuts leaves.

    Examples
    --------
    >>> import ucml
    >>> cuts = ucml.Cuts(commitment=[1, 1, -1, -1], cost_bound=20_000)
    >>> grid = ucml.load_case("data/five_bus.m")
    >>> ucml.screen(grid, cost_bound=cuts.cost_bound, commitment=cuts.commitment).guarantee
    'conditional'
    """

    cost_bound: float | None = None
    commitment: Any = None
    cost: float | None = None
    out_of_range: bool = False
    bound: float | None = None
    limits: Any = None
