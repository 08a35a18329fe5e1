"""Islands, and the branches that hold them together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ucml.arrays import Bools, Ints


def components(buses: int, from_bus: Ints, to_bus: Ints) -> Ints:
    """A label per bus, shared by the buses that these branches connect."""
    graph = sparse.csr_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(buses, buses))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def bridges(buses: int, from_bus: Ints, to_bus: Ints) -> Bools:
    """Whether each branch lies on no loop, so that losing it splits an island."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(buses)]
    for branch, (a, b) in enumerate(zip(from_bus.tolist(), to_bus.tolist(), strict=True)):
        neighbours[a].append((b, branch))
        neighbours[b].append((a, branch))
    depth, highest = [-1] * buses, [0] * buses
    found = np.zeros(len(from_bus), dtype=bool)
    for root in range(buses):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            bus, entry, rest = path[-1]
            for other, branch in rest:
                if depth[other] < 0:
                    depth[other] = highest[other] = len(path)
                    path.append((other, branch, iter(neighbours[other])))
                    break
                if branch != entry:
                    highest[bus] = min(highest[bus], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    found[entry] = highest[bus] > depth[parent]
                    highest[parent] = min(highest[parent], highest[bus])
    return found
