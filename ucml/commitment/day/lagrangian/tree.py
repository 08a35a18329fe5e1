"""Branch and bound on the statuses, with a Lagrangian bound at each node."""

import heapq
import math
from itertools import count

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day.dominance import interchangeable
from ucml.commitment.day.lagrangian.dual import Dual
from ucml.commitment.day.lagrangian.pricing import Climb, Node, PriceFinder
from ucml.commitment.day.lagrangian.rounding import is_open
from ucml.instance.status import OFF, ON

_ROOT = Climb(smoothing=0.003, tolerance=3e-6, steps=30, rounds=12)
_NODE = Climb(smoothing=0.003, tolerance=3e-6, steps=10, rounds=2)
_NEARLY = 0.9  # of a unit's greatest doubt: it is split in the middle of these periods


class Tree:
    """Its leaves cover every schedule, so the least of their bounds holds for the day."""

    def __init__(self, pricing: PriceFinder, root: Node) -> None:
        self._pricing, self._order = pricing, count()
        root = self.root = pricing.solve(root, root.dual.status, _ROOT, pricing.ceiling)
        self._open: list[tuple[float, int, Dual, Floats]] = []
        self._push(pricing.bound(root, root.dual.status), root)
        self._kind = interchangeable(pricing.base.day)
        self._closed = math.inf  # the least bound of the leaves that will not be split

    @property
    def bound(self) -> float:
        return min(self._open[0][0] if self._open else math.inf, self._closed)

    @property
    def can_rise(self) -> bool:
        return bool(self._open) and self._open[0][0] < self._closed

    def lowest(self) -> Node:
        _, _, dual, duals = self._open[0]
        return Node(dual, dual.at(duals))

    def branch(self, target: float) -> None:
        """Split the lowest node on one status. A child whose bound reaches the target is closed."""
        pricing, node, bound = self._pricing, self.lowest(), heapq.heappop(self._open)[0]
        on = node.point.response.on
        doubt = np.minimum(on, 1 - on) * is_open(on)
        if not doubt.any():
            self._closed = min(self._closed, bound)
            return
        units = pricing.base.units
        unit = (doubt.max(axis=0) * units.size * np.sqrt((doubt > 0).sum(axis=0))).argmax()
        most = np.flatnonzero(doubt[:, unit] > _NEARLY * doubt[:, unit].max())
        # If one of some identical units is on, it may as well be this one (orbital branching).
        twins = np.flatnonzero(self._kind == self._kind[unit])
        twins = twins[(node.dual.status[twins] == node.dual.status[unit]).all(axis=1)]
        for value in (OFF, ON):
            status = node.dual.status.copy()
            status[twins if value == OFF else unit, most[len(most) // 2]] = value
            child = pricing.solve(node, status, _NODE, target)
            least = max(pricing.bound(child, status), bound)
            if least >= target:
                self._closed = min(self._closed, least)
            else:
                self._push(least, child)

    def _push(self, bound: float, node: Node) -> None:
        heapq.heappush(self._open, (bound, next(self._order), node.dual, node.point.duals))
