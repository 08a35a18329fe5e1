"""Each branch's largest flow after any one outage."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled
from ucml.instance.day import Day
from ucml.instance.limits import outage_blocks

_TIE_MW = 1e-7  # of outages that are this near, the first is named


def worst_flows(day: Day, flows: Floats) -> tuple[Floats, Ints]:
    """MW from -> to, and the outage, shaped like the flows. It is -1 if none adds to the flow."""
    worst, outage = np.array(flows, float), np.full(flows.shape, -1)
    for periods, grid in day.topologies:
        own = np.ascontiguousarray(flows[periods].T, float)
        most, cause, least_gain = own.copy(), np.full(own.shape, -1), np.zeros(len(own))
        # Large flows first, since their outages rule out most of the others.
        order = np.argsort(-np.abs(own[grid.outages]).max(axis=1).round(6), kind="stable")
        for block, lodf in outage_blocks(grid, grid.outages[order]):
            _raise_worst(own, block, lodf, most, cause, least_gain)
        worst[periods], outage[periods] = most.T, cause.T
    return worst, outage


@compiled
def _raise_worst(
    flows: Floats, outages: Ints, lodf: Floats, most: Floats, cause: Ints, least_gain: Floats
) -> None:
    """Arrays are by branch and period. ``least_gain`` is the least that outages add so far."""
    for k in range(len(outages)):
        lost, peak = flows[outages[k]], 0.0
        for t in range(len(lost)):
            peak = max(peak, abs(lost[t]))
        for b in range(len(flows)):
            if abs(lodf[k, b]) * peak > least_gain[b] + _TIE_MW:
                gain = np.inf
                for t in range(len(lost)):
                    after = flows[b, t] + lodf[k, b] * lost[t]
                    if abs(after) > abs(most[b, t]) + _TIE_MW:
                        most[b, t], cause[b, t] = after, outages[k]
                    gain = min(gain, abs(most[b, t]) - abs(flows[b, t]))
                least_gain[b] = gain
