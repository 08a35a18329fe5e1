"""`ucml.optimize_pypsa`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools
from ucml.errors import InputError
from ucml.instance.limits import OVERLOAD_MW
from ucml.interop import pypsa_ranges
from ucml.interop.pypsa_screen import kept_limits
from ucml.interop.pypsa_tables import BRANCH_KINDS, check_network


def optimize_pypsa(network: Any, snapshots: Any = None, **kwargs: Any) -> tuple[str, str]:
    """Run ``network.optimize`` without the line and transformer limits that cannot bind.

    Each snapshot is screened on its own. The solution is then checked against every limit that
    was left out; one that is violated goes back in, and the network is optimised again.

    Parameters
    ----------
    snapshots, **kwargs
        As for ``network.optimize``.

    Returns
    -------
    status, condition
        As from ``network.optimize``, which also writes the results to the network.

    Raises
    ------
    InputError
        For extendable branches, transmission losses, investment periods and scenarios.
    """
    check_network(network, (*pypsa_ranges.KINDS, "GlobalConstraint"), "ucml does not model it")
    for option in ("transmission_losses", "multi_investment_periods"):
        if kwargs.get(option):
            raise InputError(f"{option} is set, but ucml screens one lossless grid")
    theirs = kwargs.pop("extra_functionality", None)
    kept: dict[str, Bools] = {}
    reduced: list[_Reduced] = []

    def reduce(network: Any, snapshots: pd.Index) -> None:
        # The caller's changes come first, so that the check is against the limits they leave.
        if theirs is not None:
            theirs(network, snapshots)
        if not kept:
            kept.update(kept_limits(network, snapshots))
        reduced[:] = _leave_out(network, kept)

    while True:
        status, condition = network.optimize(snapshots, extra_functionality=reduce, **kwargs)
        if status == "ok":
            needed = [limits.violated() for limits in reduced]
        elif "unbounded" in condition:
            needed = [limits.absent for limits in reduced]
        else:
            needed = []
        if not any(marks.any() for marks in needed):
            return status, condition
        for limits, marks in zip(reduced, needed, strict=True):
            kept[limits.side][:, limits.branches] |= marks


@dataclass(frozen=True)
class _Reduced:
    """One side of one kind of branch, as the model had it before any limit was left out."""

    side: str
    branches: np.ndarray  # positions among all branches
    lhs: Any
    rhs: Any
    absent: Bools  # (snapshots, branches)

    def violated(self) -> Bools:
        excess = _by_snapshot(self.lhs.solution - self.rhs)
        return self.absent & ((excess if self.side == "upper" else -excess) > OVERLOAD_MW)


def _by_snapshot(array: Any) -> np.ndarray:
    return np.asarray(array.transpose("snapshot", "name"))


def _leave_out(network: Any, kept: dict[str, Bools]) -> list[_Reduced]:
    """Replace PyPSA's limit constraints by ones of the same name with only the kept rows."""
    model, first, reduced = network.model, 0, []
    for kind in BRANCH_KINDS:
        names = network.c[kind].static.index
        for side, keep in kept.items():
            label = f"{kind}-fix-s-{side}"
            if label not in model.constraints:
                continue
            full = model.constraints[label]
            lhs, sign, rhs = full.lhs, full.sign, full.rhs
            present = (full.labels >= 0).transpose("snapshot", "name")
            branches = first + names.get_indexer(present.indexes["name"])
            mask = present & keep[:, branches]
            model.remove_constraints(label)
            model.add_constraints(lhs, sign, rhs, name=label, mask=mask)
            reduced.append(_Reduced(side, branches, lhs, rhs, _by_snapshot(present & ~mask)))
        first += len(names)
    return reduced
