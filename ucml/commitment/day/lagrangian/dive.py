"""From prices to a commitment: hold the largest undecided units, find prices again, and repeat."""

from collections.abc import Iterator

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.lagrangian.pricing import Effort, Priced, Pricing
from ucml.commitment.day.lagrangian.rounding import rounded, undecided

_BATCH = 0.4  # of the undecided capacity
# Parts of the allowance: what one step may cost unquestioned, and the least gain worth a step.
_JUMP, _GAIN = 0.15, 0.08


def dive(pricing: Pricing, node: Priced, allowance: float, cutoff: float) -> Iterator[Priced]:
    """Yield ever cheaper nodes with every status held. ``allowance`` is the loss that matters."""
    # Smoothing and tolerances follow the loss that matters, up to that of a 0.1% gap.
    fine = min(1e3 * allowance / pricing.size_of(node), 1.0)
    step, depth = Effort(0.01 * fine**0.5, 1e-5 * fine, steps=6, rounds=2), 0
    settle = Effort(step.smoothing, step.tolerance / 3, steps=20, rounds=4)
    while node.point.value < cutoff and pricing.goal.seconds_left > 0:
        order = undecided(node)
        # Rounding all that is left is often good enough long before the dive would end.
        if depth % 2 or not len(order):
            most = min(cutoff, node.point.value + 2 * allowance if len(order) else np.inf)
            leaf = pricing.solve(node, rounded(node, order, 0.5, is_last=True), settle, most)
            if leaf.point.value < most:
                cutoff = leaf.point.value - _GAIN * allowance
                yield leaf
        if not len(order):
            node = pricing.solve(
                node, node.dual.status, settle._replace(tolerance=step.tolerance / 30), cutoff
            )
            if not len(order := undecided(node)):
                return
        node, depth = _step(pricing, node, order, step, _JUMP * allowance, cutoff), depth + 1


def _step(
    pricing: Pricing, node: Priced, order: Ints, effort: Effort, jump: float, cutoff: float
) -> Priced:
    """Hold a batch of units. If that costs more than ``jump``, hold fewer, or round otherwise."""
    size, enough = pricing.base.units.size[order], node.point.value + jump
    count = max(int((size.cumsum() <= _BATCH * size.sum()).sum()), len(order) // 6)
    while count > 1:
        child = pricing.solve(node, rounded(node, order[:count], 0.5), effort, enough)
        if child.point.value <= enough:
            return child
        count = (count + 2) // 3
    children: dict[bytes, Priced] = {}
    for threshold in (0.5, 0.001, 0.999, 0.25, 0.75):
        status = rounded(node, order[:1], threshold)
        if (key := status[order[0]].tobytes()) not in children:
            children[key] = pricing.solve(node, status, effort, cutoff)
            cutoff = min(cutoff, children[key].point.value)
            if cutoff <= enough:
                break
    return min(children.values(), key=lambda each: each.point.value)
