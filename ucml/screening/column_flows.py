"""The flows that the region's columns cause: at a point, and per MW as the row of a limit.

Where the PTDF of the candidate limits' branches is small it is held whole. Otherwise each row is
a sparse solve, of which the recent ones are cached, and each point is a power flow.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled_inner
from ucml.instance.factors import Factors, flows_of, row_of
from ucml.instance.limits import Limits
from ucml.screening.region import Region

_CACHE_ENTRIES = 2_000_000
_WHOLE_ENTRIES = 500_000
_SPARSE_COST = 16  # of an entry of the factors, in entries of the PTDF


class ColumnFlows(NamedTuple):
    """One thread's work space."""

    bus: Ints
    factors: Factors
    flows: Floats  # MW per branch at ``point``; true at least for the limits' branches
    point: Floats
    slot: Ints  # per branch, its one possible place in ``ptdf``
    cached: Ints  # per place, the branch that it holds
    ptdf: Floats  # (places, columns)
    transposed: Floats  # (columns, places) if the PTDF is held whole, else empty
    change: Floats  # work space, per place
    moved: Ints  # and per column


def new_column_flows(region: Region, limits: Limits) -> ColumnFlows:
    network, columns, count = region.grid.network, len(region.bus), len(region.base_flow)
    is_used = np.zeros(count, dtype=bool)
    is_used[limits.branch] = is_used[limits.outage[limits.outage >= 0]] = True
    cached, slot = np.flatnonzero(is_used), is_used.cumsum() - 1
    if len(cached) * columns <= _WHOLE_ENTRIES:
        ptdf = network.ptdf(cached, region.bus)
        transposed = np.ascontiguousarray(ptdf.T)
    else:
        places = max(1, min(len(cached), _CACHE_ENTRIES // columns))
        cached, slot = np.full(places, -1), slot % places
        ptdf, transposed = np.empty((places, columns)), np.empty((0, 0))
    flows, point, change = np.zeros(count), np.zeros(columns), np.empty(len(cached))
    moved = np.empty(columns, dtype=np.int64)
    return ColumnFlows(
        region.bus, network.factors, flows, point, slot, cached, ptdf, transposed, change, moved
    )


@compiled_inner
def move_to(state: ColumnFlows, x: Floats) -> None:
    """Bring ``flows`` up to date. Successive points mostly differ in a few columns."""
    point, transposed, change, moved = state.point, state.transposed, state.change, state.moved
    count = 0
    for j in range(len(x)):
        moved[count] = j
        count += x[j] != point[j]
    if not len(transposed) or count * len(change) > _SPARSE_COST * len(state.factors.steps.value):
        flows_of(state.factors, state.bus, x, state.flows)
    else:
        change[:] = 0.0
        for k in range(0, count, 2):  # two columns at a time halves the writing
            i, j = moved[k], moved[min(k + 1, count - 1)]
            step, other_step = x[i] - point[i], (x[j] - point[j]) * (j != i)
            one, other = transposed[i], transposed[j]
            for place in range(len(change)):
                change[place] += step * one[place] + other_step * other[place]
        for place in range(len(change)):
            state.flows[state.cached[place]] += change[place]
    for j in range(len(x)):
        point[j] = x[j]


@compiled_inner
def write_row(state: ColumnFlows, limits: Limits, i: int, sign: float, row: Floats) -> None:
    """``sign`` times limit i's loading per MW of each column."""
    row[:] = 0.0
    sign *= limits.sign[i]
    for branch, weight in ((limits.branch[i], sign), (limits.outage[i], sign * limits.lodf[i])):
        if branch >= 0:
            place = state.slot[branch]
            ptdf = state.ptdf[place]
            if state.cached[place] != branch:
                state.cached[place] = branch
                row_of(state.factors, branch, state.bus, ptdf)
            for j in range(len(row)):
                row[j] += weight * ptdf[j]
