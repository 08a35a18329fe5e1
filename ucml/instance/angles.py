"""Warn of angle limits that a schedule breaks because they were not enforced."""

import warnings

import numpy as np

from ucml.arrays import Floats
from ucml.errors import UcmlWarning
from ucml.instance.grid import Grid

_ROUNDING_MW = 1e-4


class AngleWarning(UcmlWarning):
    """A class of its own, so that a batch can give one warning in place of one for each load."""


def warn_of_broken_angles(grid: Grid, flow: Floats | None) -> None:
    """``flow`` is MW per branch row, for one period or each of many; None with no schedule."""
    if flow is None or grid.angle_limits or not grid.branches.has_angle_limits:
        return
    branches, flows = grid.branches, np.atleast_2d(flow)
    upper, lower = branches.angle_flows
    excess = np.maximum(flows.max(axis=0) - upper, -flows.min(axis=0) - lower)
    broken = np.flatnonzero(excess > _ROUNDING_MW)
    if not len(broken):
        return
    worst = broken[(excess[broken] * np.abs(branches.reactance[broken])).argmax()]
    angles = flows[:, worst] * branches.reactance[worst] + branches.shift[worst]
    allowed = angles.clip(branches.angle_min[worst], branches.angle_max[worst])
    period = np.abs(angles - allowed).argmax()
    where = "1 branch" if len(broken) == 1 else f"{len(broken)} branches"
    warnings.warn(
        f"{grid.name}: the schedule breaks the angle limits of {where}: branch "
        f"{branches.ids[worst]} reaches {np.degrees(angles[period]):.1f} degrees where "
        f"{np.degrees(allowed[period]):.1f} are allowed. Load the case with angle_limits=True to "
        "enforce them",
        AngleWarning,
        stacklevel=3,
    )
