"""The default way to solve a day. Each step is taken only if the gap is still open."""

import math
from typing import NamedTuple

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day_milp import DayMilp
from ucml.commitment.dispatch import Guess
from ucml.commitment.dominance import held_statuses
from ucml.commitment.incumbent import Incumbent
from ucml.commitment.lagrangian.dive import dive
from ucml.commitment.lagrangian.dual import Threads, bus_prices
from ucml.commitment.lagrangian.multipliers import Multipliers
from ucml.commitment.lagrangian.pricing import Priced, Pricing
from ucml.commitment.lagrangian.regrets import status_regrets
from ucml.commitment.lagrangian.relaxation import Base
from ucml.commitment.output_bounds import Cuts
from ucml.instance.status import FREE


class WarmStart(NamedTuple):
    """Guesses, from yesterday or from a model. A wrong one costs time, never the answer."""

    multipliers: Multipliers | None = None
    commitment: Ints | None = None  # (periods, units): statuses to try first, -1 where unknown
    is_final: bool = False  # stop at any schedule that keeps those statuses, whatever its gap


class Search:
    def __init__(self, incumbent: Incumbent, threads: Threads) -> None:
        self.incumbent, limits = incumbent, incumbent.limits
        self.pricing = Pricing(Base(limits.pool), limits.check, incumbent.goal, threads)
        self.status = np.array(held_statuses(incumbent.day).T, order="C")
        self.root: Priced | None = None

    def run(self, start: WarmStart) -> None:
        incumbent, pricing = self.incumbent, self.pricing
        priced = pricing.first(self.status, start.multipliers)
        is_warm = start.multipliers is not None
        if start.commitment is not None:
            held = np.where(self.status == FREE, start.commitment.T, self.status)
            restricted = pricing.converge(priced, np.ascontiguousarray(held), is_warm)
            if restricted.point.value < pricing.ceiling:
                self._take_root(restricted)
                self._dive(restricted)
                priced, is_warm = restricted, True
            if incumbent.is_over or (start.is_final and incumbent.schedule):
                return
        self._take_root(root := pricing.converge(priced, self.status, is_warm))
        if not incumbent.is_over:
            self._dive(root)
        if not incumbent.is_over:
            self._take_root(root := pricing.sharpen(root))
        if not incumbent.is_over:
            self._solve_milps(root)

    def _take_root(self, priced: Priced) -> None:
        self.root = priced
        self.incumbent.raise_bound(self.pricing.bound(priced, self.status))

    def _dive(self, node: Priced) -> None:
        incumbent = self.incumbent
        allowance = np.clip(incumbent.goal.mip_gap, 1e-3, 1) * abs(node.point.value)
        leaf = dive(self.pricing, node, node.dual.status, allowance, self.pricing.ceiling)
        if leaf is not None:
            self._offer(leaf)

    def _offer(self, leaf: Priced) -> float:
        relaxation, point, limits = leaf.dual.relaxation, leaf.point, self.incumbent.limits
        limits.add(
            relaxation.places[point.duals[relaxation.base.size :][: len(relaxation.places)] > 0]
        )
        guess = Guess(point.response.output, bus_prices(relaxation, point.duals))
        return self.incumbent.offer(point.response.on.round().astype(np.int64), guess)

    def _solve_milps(self, root: Priced) -> None:
        incumbent, relaxation = self.incumbent, root.dual.relaxation
        gap, status = incumbent.goal.mip_gap, self.status.T
        incumbent.limits.add(relaxation.places)
        cuts = Cuts(*(a[relaxation.working.cuts] for a in relaxation.base.output_bounds.cuts))
        price, on = bus_prices(relaxation, root.point.duals), root.point.response.on
        rounded = (
            on.round().astype(np.int64)
            if incumbent.schedule is None
            else incumbent.schedule.commitment
        )
        core = np.where(np.abs(on - rounded) < 1e-6, rounded, status)
        DayMilp(incumbent, core, -math.inf, cuts, price).close_gap(gap / 4)
        if incumbent.is_over:
            return
        bound, regrets = status_regrets(root, self.status, incumbent.goal.deadline)
        proven, floor = status, math.inf
        if incumbent.schedule is not None:
            best = incumbent.schedule.commitment
            other = bound + np.where(best, regrets[0], regrets[1])
            is_proven = other >= incumbent.target
            proven, floor = (
                np.where(is_proven, best, status),
                other.min(where=is_proven, initial=np.inf),
            )
        DayMilp(incumbent, proven, floor, cuts, price).close_gap(gap)
