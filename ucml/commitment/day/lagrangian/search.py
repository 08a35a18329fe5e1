"""The default way to solve a day. Each step is taken only if the gap is still open."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.baselines import full, is_small
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.formulation.system import ReducedDay
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.closing import Closing
from ucml.commitment.day.lagrangian.diver import Diver
from ucml.commitment.day.lagrangian.mending import commitment_of
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.day.lagrangian.pricing import Node, PriceFinder
from ucml.commitment.day.lagrangian.regrets import status_regrets
from ucml.commitment.day.lagrangian.sketch import sketch
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.tree import Tree
from ucml.commitment.day.milp import DayMilp
from ucml.instance.status import FREE

_RELEASES = 3  # how often guessed statuses are freed and the prices found again
_CORE_NODES = 300  # of HiGHS, in the search near a schedule
_CORE_GAP = 0.25  # of the goal's gap, in that search
_SLOW = 4e5  # work: once the prices have taken more, a rough schedule is made from them


class WarmStart(NamedTuple):
    """Guesses, from yesterday or from a model. A wrong one costs time, never the answer."""

    multipliers: Multipliers | None = None
    commitment: Ints | None = None  # (periods, units): statuses to try first, -1 where unknown
    is_final: bool = False  # stop at a schedule that keeps them and sheds no load, whatever its gap
    node: Node | None = None  # a point that this search has reached, in place of multipliers


class DaySearch:
    def __init__(self, incumbent: Incumbent, threads: Threads) -> None:
        self.incumbent, limits = incumbent, incumbent.limits
        self.pricing = PriceFinder(Base(limits.pool, limits.check), incumbent.goal, threads)
        self.status = np.array(held_statuses(incumbent.day).T, order="C")
        self.root: Node | None = None
        self._diver = Diver(incumbent, self.pricing, self.status)

    def run(self, start: WarmStart) -> None:
        incumbent, pricing = self.incumbent, self.pricing
        node = start.node or pricing.first(self.status, start.multipliers)
        is_warm = start.multipliers is not None or start.node is not None
        if start.commitment is not None:
            if (start.commitment != FREE).all():
                leaf = pricing.polish(node, np.array(start.commitment.T, order="C"), False)
                if leaf.point.value < pricing.ceiling:
                    incumbent.offer(start.commitment, commitment_of(node := leaf)[1])
            held = np.where(self.status == FREE, start.commitment.T, self.status)
            restricted = self._restricted(node, np.ascontiguousarray(held), start.is_final)
            if restricted.point.value < pricing.ceiling:
                self._take_root(restricted)
                self._diver.dive(restricted, start.is_final)
                node, is_warm = restricted, True
            # On a soft day, statuses that leave too little capacity shed load rather than fail.
            serves_load = incumbent.schedule is not None and not incumbent.schedule.shed.any()
            if incumbent.is_over or (start.is_final and serves_load):
                return
        root = self._converged(node, is_warm)
        if not incumbent.is_over:
            self._diver.dive(root)
        if not incumbent.is_over and is_small(incumbent.day):
            full(incumbent)
            return
        if not incumbent.is_over:
            self._close_gap(root)

    def _converged(self, node: Node, is_warm: bool) -> Node:
        incumbent, pricing = self.incumbent, self.pricing
        is_sketched = incumbent.schedule is not None
        for root in pricing.converging(node, self.status, is_warm):
            if pricing.threads.work > _SLOW and not is_sketched:
                self._take_root(root)
                if is_sketched := not incumbent.is_over:
                    self._diver.offer(sketch(pricing, root), enough=pricing.ceiling)
        if root is not self.root:
            self._take_root(root)
        return root

    def _restricted(self, node: Node, held: Ints, is_final: bool) -> Node:
        """Prices with guessed statuses held. A unit that would leave its own is freed."""
        for _ in range(_RELEASES):
            node = self.pricing.polish(node, held, not is_final)
            if is_final or node.point.value >= self.pricing.ceiling:
                break
            on = replace(node.dual, status=self.status).at(node.point.duals).response.on.T
            leaves = ((held != FREE) & (np.abs(on - held) > 0.5)).any(axis=1)
            if not leaves.any():
                break
            held = np.where(leaves[:, None], self.status, held)
        return node

    def _take_root(self, node: Node) -> None:
        self.root = node
        self.incumbent.raise_bound(self.pricing.bound(node, self.status))

    def _close_gap(self, root: Node) -> None:
        """Branch and dive while that pays. HiGHS then looks near the schedule, and everywhere."""
        incumbent, self.pricing.rounds_up = self.incumbent, True
        tree = Tree(self.pricing, root, min(incumbent.target, self.pricing.ceiling))
        incumbent.raise_bound(tree.bound)
        if not incumbent.is_over:
            self.pricing.threads.search_in_pair(Closing(self._diver, tree).search)
        if not incumbent.is_over:
            self._solve_milps(self.pricing.sharpen(tree.root))
        self.pricing.rounds_up = False  # the regrets that screening takes know nothing of covers

    def _solve_milps(self, root: Node) -> None:
        incumbent, gap = self.incumbent, self.incumbent.goal.mip_gap
        incumbent.raise_bound(self.pricing.bound(root, self.status))
        self._milp(root, self._core(root), -math.inf).close_gap(_CORE_GAP * gap, _CORE_NODES)
        if not incumbent.is_over:
            self._milp(root, *self._proven(root)).close_gap(gap)

    def _core(self, root: Node) -> Ints:
        """The statuses on which the prices agree with the best schedule."""
        on, best = root.point.response.on, self.incumbent.schedule
        near = on.round() if best is None else best.commitment
        return np.where(np.abs(on - near) < 1e-6, near, self.status.T).astype(np.int64)

    def _milp(self, root: Node, status: Ints, floor: float) -> DayMilp:
        """With the root's limits and cuts."""
        relaxation = root.dual.relaxation
        self.incumbent.limits.add(relaxation.limits_behind())

        def tighten(reduced: ReducedDay) -> None:
            base, keys = relaxation.base, relaxation.keys
            cuts = base.unit_bounds.bounds.cuts.take(keys[base.unit_bounds])
            reduced.add_output_bounds(base.pool, cuts)
            base.covers.write(keys[base.covers], reduced)

        price = relaxation.bus_prices(root.point.duals)
        return DayMilp(self.incumbent, status, floor, tighten, price)

    def _proven(self, root: Node) -> tuple[Ints, float]:
        """The statuses that any schedule under the target shares, and the bound on all others."""
        incumbent = self.incumbent
        if incumbent.schedule is None:
            return self.status.T, math.inf
        bound, (off, on) = status_regrets(root, self.status, incumbent.goal.deadline)
        best = incumbent.schedule.commitment
        other = bound + np.where(best, off, on)
        is_proven = other >= incumbent.target
        return np.where(is_proven, best, self.status.T), other.min(where=is_proven, initial=np.inf)
