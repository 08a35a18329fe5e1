"""Screen a range of flows once, and then check any flows against every limit at little cost.

A post-outage flow is ``flow[branch] + lodf * flow[outage]``. While both flows are inside the range,
only a kept limit can be broken. A branch that is outside has all its limits checked, and all those
after its own outage. So a range that is wrong costs time, and nothing else.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled_inner, compiled_part
from ucml.instance.factors import Factors, coupling_of, couplings_of
from ucml.instance.grid import Grid
from ucml.instance.limits import join
from ucml.screening.closed_form import after_outages

NO_OUTAGE = -1
_TIE_MW = 1e-9  # of outages that are this near, the first counts as the worst
_BLOCK = 256
# The range is that of the sample, and this much more of its spread, its peak and the rating.
_MORE_SPREAD, _MORE_FLOW, _MORE_RATING, _MORE_MW = 0.25, 0.1, 0.03, 5.0


class FlowRange(NamedTuple):
    """For one topology. Side 0 is from -> to, and side 1 the other way."""

    largest: Floats  # MW, (2, branches)
    watched: Ints  # 2 * branch + side, for those with a kept limit
    first: Ints  # for each of them its first kept limit; and then the end
    outage: Ints  # per kept limit, those that can add most first
    lodf: Floats
    most_added: Floats  # MW
    is_outage: Bools  # per branch
    scale: Floats  # per branch: what turns its coupling with another into an LODF
    own_lodf: Floats  # per branch, after its own outage; NaN if nothing of it is left then


def range_around(grid: Grid, low: Floats, high: Floats) -> Floats:
    """With room for flows that a sample with these extremes has not shown."""
    room = _MORE_SPREAD * (high - low) + _MORE_FLOW * np.maximum(high, -low) + _MORE_MW
    room += _MORE_RATING * np.nan_to_num(grid.emergency_rating, posinf=0)
    return np.array([high + room, room - low])


def screened(grid: Grid, largest: Floats | None) -> FlowRange:
    """``grid`` has the least ratings of any period. With no range, outages are not checked."""
    count, outages, network = len(grid.branches), grid.outages, grid.network
    if largest is None or not len(outages):
        outages, largest = outages[:0], np.full((2, count), np.inf)
    kept = join(after_outages(grid, largest) if len(outages) else ())
    side = (kept.sign < 0).astype(np.int64)
    added = np.maximum(
        kept.lodf * largest[side, kept.outage], -kept.lodf * largest[1 - side, kept.outage]
    )
    order = np.lexsort((-added, 2 * kept.branch + side))
    watched, sizes = np.unique(2 * kept.branch + side, return_counts=True)
    limits = watched, np.r_[0, sizes.cumsum()], kept.outage[order], kept.lodf[order], added[order]
    scale, own = np.zeros(count), np.full(count, np.nan)
    for block in np.array_split(outages, len(outages) // _BLOCK + 1) if len(outages) else ():
        coupling = couplings_of(network.factors, block.copy())[np.arange(len(block)), block]
        scale[block], own[block] = network.lodf_scale(block, coupling)
    own[grid.branches.circuits == 1] = np.nan
    is_outage = np.isin(np.arange(count), outages)
    return FlowRange(largest, *limits, is_outage, scale, own)


@compiled_part
def worst_after_outages(
    screen: FlowRange, factors: Factors, flows: Floats, worst: Floats, cause: Ints
) -> int:
    """Raise ``worst`` to each loading that passes it, and name its outage in ``cause``.

    Both are shaped (2, branches). Returns how many branches are outside the range.
    """
    largest, watched, first, outage, lodf, most_added = screen[:6]
    for place in range(len(watched)):
        b, side = watched[place] >> 1, watched[place] & 1
        sign = 1.0 - 2.0 * side
        flow = sign * flows[b]
        for k in range(first[place], first[place + 1]):
            if flow + most_added[k] < worst[side, b] - _TIE_MW:
                break
            _offer(worst, cause, side, b, outage[k], flow + sign * lodf[k] * flows[outage[k]])
    forward, backward, outside = largest[0], largest[1], 0
    for b in range(len(flows)):
        outside += (flows[b] > forward[b]) | (-flows[b] > backward[b])
    if outside:
        coupling = np.empty(len(flows))
        for b in range(len(flows)):
            if flows[b] > largest[0, b] or -flows[b] > largest[1, b]:
                coupling_of(factors, b, coupling)
                _check_in_full(screen, flows, b, coupling, worst, cause)
    return outside


@compiled_inner
def _check_in_full(
    screen: FlowRange, flows: Floats, b: int, coupling: Floats, worst: Floats, cause: Ints
) -> None:
    """The coupling is symmetric, so it gives this branch's LODF both ways."""
    is_outage, scale = screen.is_outage, screen.scale
    for other in range(len(flows)):
        if is_outage[other]:
            lodf = screen.own_lodf[b] if other == b else coupling[other] * scale[other]
            after = flows[b] + lodf * flows[other]
            _offer(worst, cause, int(after < 0), b, other, abs(after))
        if is_outage[b] and other != b:
            after = flows[other] + coupling[other] * scale[b] * flows[b]
            _offer(worst, cause, int(after < 0), other, b, abs(after))


@compiled_inner
def _offer(worst: Floats, cause: Ints, side: int, b: int, outage: int, loading: float) -> None:
    tie = -_TIE_MW if outage < cause[side, b] else _TIE_MW
    if loading > worst[side, b] + tie:
        worst[side, b], cause[side, b] = loading, outage
