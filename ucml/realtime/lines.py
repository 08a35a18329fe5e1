"""A period's network as the compiled dispatch sees it: limits by their keys, and their rows."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled_inner, compiled_part
from ucml.instance.day import Day
from ucml.instance.factors import Factors, coupling_of, flows_of, row_of
from ucml.realtime.flow_range import NO_OUTAGE, FlowRange, worst_after_outages

OVERLOAD_MW = 1e-5  # a flow may pass its limit by this much, for rounding
_CACHED_ROWS = 1021  # a prime, so that keys spread over the places
_NOISE = 1e-11


class Lines(NamedTuple):
    factors: Factors
    fixed_flow: Floats
    island: Ints
    islands: int
    buses: Ints  # 0, 1, 2 and so on
    screen: FlowRange
    cached_key: Ints  # rows that were needed before, each at a place that its key gives
    cached_row: Floats  # per MW injected at each bus, and last with nothing injected
    normal: Floats  # MW, (2, branches)
    emergency: Floats
    penalty: Floats  # per MW of overload


def lines_by_period(day: Day, screens: list[FlowRange]) -> list[Lines]:
    """``screens`` has one for each topology."""
    shared = [
        (
            *(network.factors, network.fixed_flow, network.island, network.islands),
            *(np.arange(len(grid.buses)), screen),
            *(np.full(_CACHED_ROWS, -1), np.empty((_CACHED_ROWS, len(grid.buses) + 1))),
        )
        for (_, grid), screen in zip(day.topologies, screens, strict=True)
        for network in [grid.network]
    ]
    own = day.flow_limits.swapaxes(0, 1), day.emergency_ratings, day.penalties.overload
    return [
        Lines._make([*shared[k], *(np.array(figures[t], order="C") for figures in own)])
        for t, k in enumerate(day.topology)
    ]


@compiled_inner
def parts_of(key: int) -> tuple[int, int, int]:
    """The branch, the outage and the side of one of `Limits.keys`."""
    return (key & 0xFFFFFFFF) >> 1, (key >> 32) - 1, key & 1


@compiled_inner
def rating_of(lines: Lines, key: int) -> float:
    """Inf for a limit that this period does not have."""
    branch, outage, side = parts_of(key)
    if outage == NO_OUTAGE:
        return lines.normal[side, branch]
    is_lost = outage == branch and np.isnan(lines.screen.own_lodf[branch])
    return lines.emergency[branch] if lines.screen.is_outage[outage] and not is_lost else np.inf


@compiled_part
def limit_row(lines: Lines, key: int) -> Floats:
    """The loading per MW injected at each bus, and last with nothing injected."""
    row = lines.cached_row[key % _CACHED_ROWS]
    if lines.cached_key[key % _CACHED_ROWS] == key:
        return row
    branch, outage, side = parts_of(key)
    row_of(lines.factors, branch, lines.buses, row)
    row[-1] = lines.fixed_flow[branch]
    if outage != NO_OUTAGE:
        coupling, lost = np.empty(len(lines.fixed_flow)), np.empty(len(row))
        coupling_of(lines.factors, outage, coupling)
        lodf = coupling[branch] * lines.screen.scale[outage]
        lodf = lines.screen.own_lodf[branch] if outage == branch else lodf
        row_of(lines.factors, outage, lines.buses, lost)
        lost[-1] = lines.fixed_flow[outage]
        for bus in range(len(row)):
            row[bus] += lodf * lost[bus]
    for bus in range(len(row)):
        row[bus] = (1 - 2 * side) * row[bus] if abs(row[bus]) > _NOISE else 0.0
    lines.cached_key[key % _CACHED_ROWS] = key
    return row


@compiled_part
def broken_limits(
    lines: Lines, injection: Floats, paid: Floats, flows: Floats, keys: Ints, excess: Floats
) -> tuple[int, int]:
    """Write the flows, and the worst limit of each branch that passes it by more than is paid.

    Returns how many there are, and how many branches are outside the screened range.
    """
    flows_of(lines.factors, lines.buses, injection, flows)
    worst, cause = np.empty((2, len(flows))), np.full((2, len(flows)), NO_OUTAGE)
    fixed_flow, normal, emergency = lines.fixed_flow, lines.normal, lines.emergency
    for b in range(len(flows)):
        flows[b] += fixed_flow[b]
    for allowed in worst:
        for b in range(len(flows)):
            allowed[b] = emergency[b] + paid[b] + OVERLOAD_MW
    outside, count = worst_after_outages(lines.screen, lines.factors, flows, worst, cause), 0
    for b in range(len(flows)):
        is_within = (flows[b] <= normal[0, b]) & (-flows[b] <= normal[1, b])
        if is_within & (cause[0, b] + cause[1, b] == 2 * NO_OUTAGE):
            continue
        most, key = paid[b] + OVERLOAD_MW, -1
        for side in range(2):
            over = (1 - 2 * side) * flows[b] - normal[side, b]
            if over > most:
                most, key = over, 2 * b + side
        for side in range(2):
            # An outage that changes nothing is not named.
            over, outage = worst[side, b] - emergency[b], cause[side, b]
            if outage != NO_OUTAGE and (key < 0 or over > most + OVERLOAD_MW / 10):
                most, key = over, ((outage + 1) << 32) + 2 * b + side
        if key >= 0:
            keys[count], excess[count] = key, most - paid[b]
            count += 1
    return count, outside
