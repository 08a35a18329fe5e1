"""Place buses in the plane from the branches alone, since case files hold no coordinates.

Distances on the page follow hops in the network. Multidimensional scaling gives a start, and stress
majorisation refines it. Both measure hops from a few pivot buses only, which is what lets them
reach the largest grids. A place is a complex number.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from ucml.arrays import Floats, Ints

_PIVOT_PAIRS = 200_000  # pivots times buses, which sets the work of a round
_FEWEST_PIVOTS = 30
_ROUNDS = 80
_BUSIEST_BUS = 30  # the pairs of neighbours of a bus with more branches are too many
_ISLAND_GAP = 1.5  # hops


def place_buses(buses: int, from_bus: Ints, to_bus: Ints) -> np.ndarray:
    """A place per bus, in hops. Islands stand side by side, the largest first."""
    ends = np.r_[from_bus, to_bus], np.r_[to_bus, from_bus]
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(buses, buses))
    _, island = connected_components(graph, directed=False)
    members = np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1])
    members.sort(key=len, reverse=True)
    shapes = [_place_island(graph[m][:, m]) if len(m) > 1 else np.zeros(1) for m in members]
    places = np.zeros(buses, dtype=complex)
    places[np.concatenate(members)] = np.concatenate(_in_rows(shapes))
    return places


def _place_island(graph: sparse.csr_matrix) -> np.ndarray:
    buses = graph.shape[0]
    pivots, hops = _pivots(graph, min(buses, max(_FEWEST_PIVOTS, _PIVOT_PAIRS // buses)))
    # A pivot stands for the buses that are nearest to it.
    stands_for = np.bincount(hops.argmin(axis=0), minlength=len(pivots))[:, None]
    pivot_weight = np.where(hops > 2, stands_for / hops.clip(min=1) ** 2, 0)
    bus, other, near_hops = _near_pairs(graph)
    total = pivot_weight.sum(axis=0) + np.bincount(bus, near_hops**-2, buses)
    places = _start(hops, pivots)
    for _ in range(_ROUNDS):
        pull = (pivot_weight * _wanted(places, places[pivots, None], hops)).sum(axis=0)
        np.add.at(pull, bus, _wanted(places[bus], places[other], near_hops) / near_hops**2)
        places += 0.9 * (pull / total - places)  # a full step would swing two buses to and fro
    return places


def _wanted(place: np.ndarray, other: np.ndarray, hops: Floats) -> np.ndarray:
    """The nearest place that is this many hops from the other."""
    away = place - other
    return other + away * (hops / np.abs(away).clip(min=1e-9))


def _pivots(graph: sparse.csr_matrix, count: int) -> tuple[Ints, Floats]:
    """Buses picked far apart, and the hops from each to every bus."""
    pivots, hops, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(nearest.argmax())
        hops.append(shortest_path(graph, "D", unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.array(hops)


def _near_pairs(graph: sparse.csr_matrix) -> tuple[Ints, Ints, Floats]:
    """The pairs that are one or two hops apart, and which."""
    through = graph[graph.getnnz(axis=1) <= _BUSIEST_BUS]
    pairs = (2.0 * (graph > 0)).maximum(1.0 * (through.T @ through > 0)).tocoo()
    apart = pairs.row != pairs.col
    return pairs.row[apart], pairs.col[apart], 3 - pairs.data[apart]


def _start(hops: Floats, pivots: Ints) -> np.ndarray:
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    places = np.sqrt(spread[0]) * axes[0] + 1j * np.sqrt(spread[1]) * axes[1]
    places *= hops.sum() / np.abs(places - places[pivots, None]).sum()
    # Buses with the same neighbours start in one spot, and would never part.
    return places + np.random.default_rng(0).normal(0, 0.1, (len(places), 2)) @ [1, 1j]


def _in_rows(shapes: list[np.ndarray]) -> list[np.ndarray]:
    """The shapes moved so that none overlaps another, in rows from the top left."""
    sizes = [(np.ptp(s.real) + _ISLAND_GAP, np.ptp(s.imag) + _ISLAND_GAP) for s in shapes]
    row_width = 1.4 * np.sqrt(sum(width * height for width, height in sizes))
    moved, left, top, row_height = [], 0.0, 0.0, 0.0
    for shape, (width, height) in zip(shapes, sizes, strict=True):
        if left > row_width:
            left, top, row_height = 0.0, top - row_height, 0.0
        moved.append(shape + complex(left - shape.real.min(), top - shape.imag.max()))
        left, row_height = left + width, max(row_height, height)
    return moved
