"""What a Screener predicts, and the ways in which it can start a solve."""

from dataclasses import dataclass

from ucml.arrays import Ints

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
    """The arguments of the same name for `ucml.screen`. A load out of range gets none.

    For a day, ``commitment`` is shaped (periods, unit rows) and the costs are the whole day's.
    """

    cost_bound: float | None
    commitment: Ints  # per unit row: 1 on, 0 off, -1 free
    cost: float | None  # the prediction behind the bound
    out_of_range: bool
    bound: float | None = None  # for a day, proven: no schedule costs less
