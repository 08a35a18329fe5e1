"""The relaxed UC on a few limits, as a function of a load's effects: its prices and their planes.

Prices are rows: a shadow price for each of the limits, and then each island's energy price.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.branching import search
from ucml.commitment.period.fleet import fleet_of
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.status import FREE, OFF, ON

_BISECTIONS = 6
_BLOCK_ENTRIES = 2_000_000


class Priced(NamedTuple):
    effect: Floats
    cost: float  # inf if infeasible, -inf if unknown
    prices: Floats  # if infeasible, the proof of it
    dispatch: Floats


class Pricing:
    def __init__(self, grid: Grid, limits: Limits) -> None:
        self.fleet, self._rating = fleet_of(grid), limits.rating
        shift_factors = limits.rows(grid, self.fleet.bus)
        self._rows = np.vstack([self.fleet.balance, shift_factors])
        self.to_units = np.vstack([-shift_factors, self.fleet.balance])
        self._free = np.full(len(self.fleet.units), FREE)

    def relax(self, effect: Floats, held: Ints | None = None) -> Priced:
        count, islands = len(self._rating), len(self.fleet.balance)
        rhs = np.concatenate([effect[count:], self._rating - effect[:count]])
        held = self._free if held is None else held
        found = search(self._rows, rhs, islands, self.fleet.curves, held, held, 0.0, 1)
        duals, cost = found.root_multipliers, found.root_bound
        prices = np.concatenate([duals[islands:], -duals[:islands]])
        return Priced(effect, cost, prices, found.root_dispatch)

    def last_feasible(self, start: Floats, step: Floats) -> Priced | None:
        """The effect a step away, or as far along the step as is feasible."""
        best, low, high, share = None, 0.0, 1.0, 1.0
        for _ in range(_BISECTIONS):
            tried = self.relax(start + share * step)
            if math.isfinite(tried.cost):
                best, low = tried, share
            else:
                high = share
            if low == 1:
                break
            share = (low + high) / 2
        return best

    def branches(self, effect: Floats, gap: float) -> Iterator[tuple[int, Floats]]:
        """For each unit that is part-way on: the prices with it held off, and held on."""
        root = self.relax(effect)
        [[least]] = self.least_costs(root.prices[None])
        is_tied = np.abs(least[ON] - least[OFF]) < 1e-6 * gap
        is_part_way = is_tied & self.fleet.has_status & (np.abs(root.dispatch) > 1e-6)
        for unit, status in product(np.flatnonzero(is_part_way).tolist(), (OFF, ON)):
            held = self._free.copy()
            held[unit] = status
            _, cost, prices, _ = self.relax(effect, held)
            if cost == math.inf:
                # Go along the proof of emptiness until this status is clearly the dearer one.
                [[spare]] = self.least_costs(prices[None], cost_weight=0.0)
                rate = spare[held, np.arange(len(held))].sum() + prices @ effect
                rate -= prices[: len(self._rating)] @ self._rating
                prices = root.prices + prices * 3 * gap / max(rate, 1e-3)
            if cost > -math.inf:
                yield unit, prices

    def least_costs(self, prices: Floats, cost_weight: float = 1.0) -> Iterator[Floats]:
        """Each unit's cost less its income, at best: blocks of (prices, status, units)."""
        table = self.fleet.curves
        step = max(1, _BLOCK_ENTRIES // max(table.points.size, 1))
        for first in range(0, len(prices), step):
            at_units = (prices[first : first + step] @ self.to_units)[:, None, :, None]
            yield (cost_weight * table.costs - at_units * table.points).min(axis=3)

    def heights(self, prices: Floats) -> Floats:
        """``heights + prices @ effect`` is at most the relaxed cost, for any effect."""
        least = [block[:, FREE].sum(axis=1) for block in self.least_costs(prices)]
        return np.concatenate(least) - prices[:, : len(self._rating)] @ self._rating
