"""The outages that a caller lists for a PyPSA network, and the flow that each moves."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.instance import topology
from ucml.instance.network import Network
from ucml.instance.tables import Buses
from ucml.interop.names import listed, warn
from ucml.interop.pypsa.branches import BRANCH_KINDS, unrated_branches
from ucml.interop.pypsa.components import Component

_BLOCK = 128  # outages whose LODFs are held at once


def chosen_branches(network: Any, choice: Any) -> Bools:
    """Whether each line, and then each transformer, is among ``branch_outages``."""
    parts = [Component(network, kind, network.snapshots) for kind in BRANCH_KINDS]
    active = np.concatenate([part.active for part in parts])
    if isinstance(choice, str) and choice.lower() in ("n-1", "none"):
        return active & (choice.lower() == "n-1")
    if isinstance(choice, str) or not isinstance(choice, Iterable):
        raise InputError(f'branch_outages must be "n-1" or a list of branches, not {choice!r}')
    names = ((part.kind, name) for part in parts for name in part.ids.tolist())
    rows: dict[tuple[str, ...], int] = {name: row for row, name in enumerate(names)}
    wanted = [
        tuple(map(str, name)) if isinstance(name, tuple | list) else ("Line", str(name))
        for name in choice
    ]
    if unknown := [" ".join(name) for name in wanted if name not in rows]:
        raise InputError(
            f"branch_outages: the network has no {listed(unknown)}; a name alone means a line, "
            'and a transformer is ("Transformer", name)'
        )
    if inactive := [" ".join(name) for name in wanted if not active[rows[name]]]:
        raise InputError(f"branch_outages: {listed(inactive)} is not active")
    return np.isin(np.arange(len(active)), [rows[name] for name in wanted])


class Outages(NamedTuple):
    """As in PyPSA's own outages, a branch is lost whole, whatever its ``num_parallel``."""

    branch_ids: np.ndarray
    lost: Ints  # positions among the branches
    grid: Network

    @classmethod
    def of(cls, network: Any, chosen: Bools) -> Self:
        """The chosen branches, without those whose loss would split an island."""
        network.calculate_dependent_values()
        branches = unrated_branches(network, network, as_optimised=False)
        names = network.c["Bus"].static.index
        live, splits = branches.in_service, np.zeros(len(branches), dtype=bool)
        splits[live] = topology.bridges(len(names), branches.from_bus[live], branches.to_bus[live])
        cause = "its outage would split an island, so it is skipped"
        warn("branch", branches.ids, chosen & splits, cause)
        zeros = np.zeros(len(names))
        buses = Buses(names.to_numpy(str), zeros, zeros, zeros == 0)
        grid = Network.from_branches(buses, branches)
        return cls(branches.ids, np.flatnonzero(chosen & ~splits), grid)

    def worst(self, flows: Floats) -> tuple[Floats, Ints, Floats]:
        """The most MW that any outage adds to each flow, with that outage and its LODF.

        ``flows`` is shaped (snapshots, branches). Each result has a first axis more, for the
        directions from -> to and to -> from. Where no outage adds any flow, the outage is -1.
        """
        shape, every = (2, *flows.shape), np.arange(flows.shape[1])
        added, outage, lodf = np.zeros(shape), np.full(shape, -1), np.zeros(shape)
        for first in range(0, len(self.lost), _BLOCK):
            block = self.lost[first : first + _BLOCK]
            lodfs = np.ascontiguousarray(self.grid.lodf(block).T)
            lodfs[block, np.arange(len(block))] = 0
            for snapshot, flow in enumerate(flows):
                moved = lodfs * flow[block]
                for side, column in enumerate((moved.argmax(axis=1), moved.argmin(axis=1))):
                    mw = (1 - 2 * side) * moved[every, column]
                    worse = np.flatnonzero(mw > added[side, snapshot])
                    at = side, snapshot, worse
                    added[at], outage[at] = mw[worse], block[column[worse]]
                    lodf[at] = lodfs[worse, column[worse]]
        return added, outage, lodf
