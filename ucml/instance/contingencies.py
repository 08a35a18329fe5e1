"""Turn a caller's choice of contingencies into branch positions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.errors import InputError
from ucml.instance import topology
from ucml.instance.tables import Branches


def select(choice: Any, branches: Branches, buses: int, has_topology: bool) -> tuple[Ints, Ints]:
    """The outages to study, and those skipped because they split an island."""
    chosen = _chosen(choice, branches)
    if chosen.any() and not has_topology:
        raise InputError("contingencies need the branches' ends, which shift factors lack")
    return divided(chosen, branches, buses)


def divided(chosen: Bools, branches: Branches, buses: int) -> tuple[Ints, Ints]:
    """The chosen branches that lie on a loop, and those that do not."""
    splits = np.zeros(len(branches), dtype=bool)
    if chosen.any():
        live = branches.in_service
        splits[live] = topology.bridges(buses, branches.from_bus[live], branches.to_bus[live])
        splits &= branches.circuits == 1
    return np.flatnonzero(chosen & ~splits), np.flatnonzero(chosen & splits)


def _chosen(choice: Any, branches: Branches) -> Bools:
    if isinstance(choice, str) and choice.lower() in ("n-1", "none"):
        return branches.in_service & (choice.lower() == "n-1")
    if isinstance(choice, str) or not isinstance(choice, Iterable):
        raise InputError(f'contingencies must be "n-1", "none" or a list of branches: {choice!r}')
    positions = {str(name): row for row, name in enumerate(branches.ids.tolist())}
    chosen = np.zeros(len(branches), dtype=bool)
    for name in choice:
        row = positions.get(str(name))
        if row is None:
            known = " to ".join(map(str, [*branches.ids[:1], *branches.ids[-1:]]))
            raise InputError(f"contingencies: there is no branch {name}; they run from {known}")
        if not branches.in_service[row]:
            raise InputError(f"contingencies: branch {name} is already out of service")
        chosen[row] = True
    return chosen
