"""What a Screener predicts."""

from dataclasses import dataclass

from ucml.arrays import Ints

CHOICES = ("none", "cost", "commitment", "both")


@dataclass(frozen=True, eq=False)
class Cuts:
    """The arguments of the same name for `ucml.screen`. A load out of range gets none."""

    cost_bound: float | None
    commitment: Ints  # per unit row: 1 on, 0 off, -1 free
    cost: float | None  # the prediction behind the bound
    out_of_range: bool
