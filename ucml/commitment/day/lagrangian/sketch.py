"""A rough first commitment, for a day on which a dive takes seconds."""

from dataclasses import replace

import numpy as np

from ucml.commitment.day.lagrangian.dual import EXACT, unit_prices
from ucml.commitment.day.lagrangian.pricing import Climb, Node, PriceFinder
from ucml.commitment.day.lagrangian.rounding import rounded, undecided
from ucml.instance.status import ON

_LEAF = Climb(0.05, 1e-4, steps=8, rounds=3)
_THRESHOLD = 0.25  # a unit too many costs less than one too few
_GOOD_ENOUGH = 0.012  # of the cost, above the value of the prices
_MOST_MENDS, _UNITS_PER_MEND = 3, 3


def sketch(pricing: PriceFinder, node: Node) -> Node:
    """Round every status at once. While that is dear, run the units longer that would gain most."""
    allowed = node.dual.status
    enough = node.point.value + _GOOD_ENOUGH * pricing.size_of(node)
    status = rounded(node, undecided(node), _THRESHOLD, is_last=True)
    best = leaf = pricing.solve(node, status, _LEAF, pricing.ceiling)
    for _ in range(_MOST_MENDS):
        if not enough < leaf.point.value < pricing.ceiling:
            break
        prices = unit_prices(leaf.dual.relaxation, leaf.point.duals)
        longer = replace(leaf.dual, status=np.where(status == ON, ON, allowed)).respond(
            prices, EXACT
        )
        units = np.argsort(longer.value - leaf.dual.respond(prices, EXACT).value)[:_UNITS_PER_MEND]
        status = status.copy()
        status[units] = longer.on.T[units].round()
        leaf = pricing.solve(node, status, _LEAF, pricing.ceiling)
        best = min(best, leaf, key=lambda each: each.point.value)
    return best
