"""Dive from a node, and have the leaves that are worth it dispatched."""

import math

from ucml.arrays import Ints
from ucml.commitment.day.baselines import is_small
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.lagrangian.dive import CAREFUL, QUICK, Pace, dive
from ucml.commitment.day.lagrangian.mending import commitment_of, offer_mended
from ucml.commitment.day.lagrangian.pricing import Node, PriceFinder
from ucml.commitment.day.repair import repair
from ucml.commitment.goal import relative_gap

_LOOSEST, _FINEST = 1e-3, 1e-5  # the loss that matters to a dive, beyond the goal's
_CARE = 0.4  # of that, once there is a schedule to beat
_MOST_BIAS = 0.3  # of the goal's gap
_DISPATCH_WORK = 5  # per unit and period


class Diver:
    def __init__(self, incumbent: Incumbent, pricing: PriceFinder, status: Ints) -> None:
        self.incumbent, self.pricing, self._status = incumbent, pricing, status
        self._bias = 0.0  # by which the best schedule's leaf fell short of its cost

    @property
    def cutoff(self) -> float:
        """A leaf of this value is unlikely to give a better schedule."""
        return min(self.pricing.ceiling, self.incumbent.cost - self._bias)

    def dive(self, node: Node, is_final: bool = False) -> None:
        """If the node's statuses are final, a schedule near the node's own value will do."""
        allowance = self._loss * self.pricing.size_of(node)
        self._dive(node, QUICK, allowance, node.point.value + allowance if is_final else -math.inf)

    def improve(self, node: Node) -> None:
        """A slower dive, for when there is a schedule to beat."""
        self._dive(node, CAREFUL, _CARE * self._loss * self.pricing.size_of(node), -math.inf)

    @property
    def _loss(self) -> float:
        """Dives take more care as the gap closes."""
        left = min(relative_gap(self.incumbent.cost, self.incumbent.bound) / 2, _LOOSEST)
        return min(max(self.incumbent.goal.mip_gap, left, _FINEST), 1.0)

    def _dive(self, node: Node, pace: Pace, allowance: float, enough: float) -> None:
        incumbent, goal, best = self.incumbent, self.incumbent.goal, None
        for best in dive(self.pricing, node, pace, allowance, self.cutoff):
            if best.point.value <= enough or goal.is_met(best.point.value, incumbent.bound):
                self.offer(best)
                if incumbent.is_over or incumbent.cost <= enough:
                    return
        if best is not None and best.point.value < self.cutoff:
            self.offer(best)
            if incumbent.schedule is None and not incumbent.is_over and not is_small(incumbent.day):
                repair(incumbent, *commitment_of(best))

    def offer(self, leaf: Node, enough: float = -math.inf) -> None:
        incumbent, before = self.incumbent, self.incumbent.cost
        incumbent.limits.add(leaf.dual.relaxation.limits_behind(leaf.point.duals))
        offer_mended(incumbent, leaf, self._status.T, self.pricing.price_scale, enough)
        self.pricing.threads.count(_DISPATCH_WORK * self._status.size)
        if incumbent.cost < before:
            most = _MOST_BIAS * incumbent.goal.mip_gap * abs(incumbent.cost)
            self._bias = min(max(incumbent.cost - leaf.point.value, 0.0), most)
