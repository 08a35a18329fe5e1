"""From prices to a commitment: hold the largest undecided units, find prices again, and repeat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.lagrangian.pricing import Climb, Node, PriceFinder
from ucml.commitment.day.lagrangian.rounding import rounded, undecided


class Pace(NamedTuple):
    """What one step of a dive holds, and how it then climbs."""

    capacity: float  # the part of what is undecided
    one_unit_in: int  # at least
    climb: Climb


QUICK = Pace(0.4, 6, Climb(0.01, 1e-5, steps=6, rounds=2))
CAREFUL = Pace(0.15, 10, Climb(0.01, 1e-5, steps=15, rounds=1))
# Parts of the allowance: what one step may cost unquestioned, and the least gain worth a step.
_JUMP, _GAIN = 0.15, 0.08
_EARLY = 2  # allowances by which a leaf may pass its node, if the dive could still go on
_USUAL_GAP = 1e-3  # the climbs are for this loss, and finer for a smaller one
_SETTLE = Climb(0.01, 1e-5 / 3, steps=20, rounds=4)
_CONFIRM = 10  # times the care, to see whether a node with nothing undecided stays so
_PATIENCE, _MOST_DOUBLINGS = 1e6, 8  # the allowance doubles with each such amount of work
_THRESHOLDS = 0.5, 0.001, 0.999, 0.25, 0.75  # tried in turn on a unit that is dear to round


def dive(
    pricing: PriceFinder, node: Node, pace: Pace, allowance: float, cutoff: float
) -> Iterator[Node]:
    """Yield ever cheaper nodes with every status held. ``allowance`` is the loss that matters."""
    fine, depth = min(allowance / (_USUAL_GAP * pricing.size_of(node)), 1.0), 0
    step, settle = (
        climb._replace(smoothing=climb.smoothing * fine**0.5, tolerance=climb.tolerance * fine)
        for climb in (pace.climb, _SETTLE)
    )
    usual, begun = allowance, pricing.threads.work
    while node.point.value < cutoff and pricing.goal.seconds_left > 0:
        order = undecided(node)
        allowance = usual * 2 ** min((pricing.threads.work - begun) / _PATIENCE, _MOST_DOUBLINGS)
        # Rounding all that is left is often good enough long before the dive would end.
        if depth % 2 or not len(order):
            most = min(cutoff, node.point.value + _EARLY * allowance if len(order) else np.inf)
            leaf = pricing.solve(node, rounded(node, order, 0.5, is_last=True), settle, most)
            if leaf.point.value < most:
                cutoff = leaf.point.value - _GAIN * allowance
                yield leaf
        if not len(order):
            node = pricing.solve(
                node,
                node.dual.status,
                settle._replace(tolerance=settle.tolerance / _CONFIRM),
                cutoff,
            )
            if not len(order := undecided(node)):
                return
        node = _step(pricing, node, order, pace._replace(climb=step), _JUMP * allowance, cutoff)
        depth += 1


def _step(
    pricing: PriceFinder, node: Node, order: Ints, pace: Pace, jump: float, cutoff: float
) -> Node:
    """Hold a batch of units. If that costs more than ``jump``, hold fewer, or round otherwise."""
    size, enough = pricing.base.units.size[order], node.point.value + jump
    count = int((size.cumsum() <= pace.capacity * size.sum()).sum())
    count = max(count, len(order) // pace.one_unit_in)
    while count > 1:
        child = pricing.solve(node, rounded(node, order[:count], 0.5), pace.climb, enough)
        if child.point.value <= enough:
            return child
        count = (count + 2) // 3
    children: dict[bytes, Node] = {}
    for threshold in _THRESHOLDS:
        status = rounded(node, order[:1], threshold)
        if (key := status[order[0]].tobytes()) not in children:
            children[key] = pricing.solve(node, status, pace.climb, cutoff)
            cutoff = min(cutoff, children[key].point.value)
            if cutoff <= enough:
                break
    return min(children.values(), key=lambda each: each.point.value)
