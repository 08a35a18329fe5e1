"""The closed form under a cost cut, for all the periods of a day at once.

For any multiplier ``nu >= 0`` on the cut, a flow is at most ``nu * budget`` plus what the columns
gain at ``ptdf - nu * price``. The balance is priced by taking each island's median column as its
slack bus, so one pass over the columns gives a bound, and a few passes a good one.
This is (21) and (22) in docs/formulation.md.
"""

from collections.abc import Sequence

import numpy as np

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.compiled import compiled, compiled_inner
from ucml.instance.grid import Grid
from ucml.screening.region import Region

_BLOCK = 256
_MOST_STEPS = 30
_NEGLIGIBLE_MW = 0.01


def flow_bounds(regions: Sequence[Region]) -> Floats:
    """Bounds on the flows from -> to and to -> from, shaped (periods, 2, branches)."""
    grid = regions[0].grid
    branches = np.flatnonzero(grid.branches.in_service)
    injections = np.array([region.injection for region in regions])
    largest = np.zeros((len(regions), 2, len(grid.branches)))
    with progress.task("closed form", len(branches)) as advance:
        for block in np.split(branches, range(_BLOCK, len(branches), _BLOCK)):
            ptdf = _centred_ptdf(grid, block)
            at_zero = injections @ ptdf.T + grid.network.fixed_flow[block]
            # Each period starts from the multipliers of the one before.
            nu = np.full((2, len(block)), 1e-3)
            for t, region in enumerate(regions):
                assert region.budget is not None
                added = _largest(ptdf, region.bus, region.width, region.price, region.budget, nu)
                largest[t][:, block] = added + np.array([at_zero[t], -at_zero[t]])
            advance(len(block))
    return largest


def _centred_ptdf(grid: Grid, branches: Ints) -> Floats:
    island, buses = grid.network.island, grid.units.bus
    ptdf = grid.network.ptdf(branches, np.arange(len(grid.buses)))
    for each in np.unique(island[buses]):
        at_units = ptdf[:, buses[island[buses] == each]]
        middle = at_units.shape[1] // 2
        ptdf -= np.partition(at_units, middle, axis=1)[:, [middle]] * (island == each)
    return ptdf


@compiled
def _largest(
    ptdf: Floats, bus: Ints, width: Floats, price: Floats, budget: float, nu: Floats
) -> Floats:
    """What the columns can add to each flow, per direction. Each ``nu`` moves to a better value."""
    added, row, spare = np.empty(nu.shape), np.empty(len(bus)), budget
    for j in range(len(bus)):
        spare -= min(price[j], 0.0) * width[j]
    for i in range(len(ptdf)):
        for j in range(len(bus)):
            row[j] = ptdf[i, np.uint64(bus[j])]
        for side in range(2):
            sign, at = 1.0 - 2.0 * side, nu[side, i]
            best, slope = _bound(row, sign, width, price, budget, at)
            # The bound is convex in nu, so go downhill by doubling or halving until it turns.
            factor = 2.0 if slope < 0 else 0.5
            for _ in range(_MOST_STEPS):
                if factor < 1 and at * spare < _NEGLIGIBLE_MW:
                    break
                bound, slope = _bound(row, sign, width, price, budget, at * factor)
                if bound < best:
                    best, at = bound, at * factor
                if bound > best or (slope < 0) != (factor > 1):
                    break
            added[side, i], nu[side, i] = best, at
    return added


@compiled_inner
def _bound(
    row: Floats, sign: float, width: Floats, price: Floats, budget: float, nu: float
) -> tuple[float, float]:
    """The bound at this multiplier, and its slope in the multiplier."""
    flow, spent = 0.0, 0.0
    for j in range(len(row)):
        taken = width[j] if sign * row[j] > nu * price[j] else 0.0
        flow += taken * row[j]
        spent += taken * price[j]
    return sign * flow + nu * (budget - spent), budget - spent
