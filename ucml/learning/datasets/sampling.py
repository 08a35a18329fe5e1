"""Draw loads around a grid's own."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ucml.arrays import Floats, Ints
from ucml.instance.grid import Grid
from ucml.learning.settings import Sampler


def regions_of(grid: Grid, count: int) -> Ints:
    """A region per bus: the nearest, in branches, of ``count`` buses picked far apart."""
    buses, live = len(grid.buses), grid.branches.in_service
    if grid.ptdf is not None:
        return np.arange(buses) * count // buses
    ends = grid.branches.from_bus[live], grid.branches.to_bus[live]
    graph = sparse.csr_matrix((np.ones(live.sum()), ends), shape=(buses, buses))
    region, nearest = np.zeros(buses, dtype=np.int64), np.where(grid.buses.in_service, np.inf, 0)
    for label in range(min(count, buses)):
        hops = shortest_path(graph, directed=False, unweighted=True, indices=nearest.argmax())
        region[hops < nearest] = label
        nearest = np.minimum(nearest, hops)
    return region


def draw(sampler: Sampler, nominal: Floats, regions: Ints, random: np.random.Generator) -> Floats:
    """One load, in MW per bus row."""
    level = random.uniform(sampler.low, sampler.high)
    regional = 1 + sampler.regional * random.uniform(-1, 1, regions.max() + 1)
    return (
        nominal
        * level
        * regional[regions]
        * (1 + sampler.beta * random.uniform(-1, 1, len(nominal)))
    )
