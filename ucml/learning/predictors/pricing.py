"""The relaxed UC on a few limits, as a function of the load terms: its prices and their planes.

Prices are rows: a shadow price for each of the limits, and then each island's energy price.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.branching import relax
from ucml.commitment.period.fleet import fleet_of
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.status import FREE, OFF, ON

_BISECTIONS = 6
_BLOCK_ENTRIES = 2_000_000


class Priced(NamedTuple):
    """The relaxation's optimum for one load."""

    terms: Floats
    cost: float  # inf if infeasible, -inf if unknown
    prices: Floats  # if infeasible, a Farkas certificate of that
    dispatch: Floats


class Pricing:
    """Solves the relaxation for any load terms, and turns its duals into planes."""

    def __init__(self, grid: Grid, limits: Limits) -> None:
        self.fleet, self._rating = fleet_of(grid), limits.rating
        ptdf = self.fleet.rows(grid, limits)
        self._rows = np.vstack([self.fleet.balance, ptdf])
        self.to_units = np.vstack([-ptdf, self.fleet.balance])
        self._free = np.full(self.fleet.size, FREE)

    def relax(self, terms: Floats, held: Ints | None = None) -> Priced:
        count, islands = len(self._rating), len(self.fleet.balance)
        rhs = np.concatenate([terms[count:], self._rating - terms[:count]])
        held = self._free if held is None else held
        found = relax(self._rows, rhs, islands, self.fleet.curves, held)
        duals, cost = found.root_multipliers, found.root_bound
        prices = np.concatenate([duals[islands:], -duals[:islands]])
        return Priced(terms, cost, prices, found.root_dispatch)

    def last_feasible(self, start: Floats, step: Floats) -> Priced | None:
        """The LP a step away, or as far along the step as is feasible."""
        best, low, high, fraction = None, 0.0, 1.0, 1.0
        for _ in range(_BISECTIONS):
            tried = self.relax(start + fraction * step)
            if math.isfinite(tried.cost):
                best, low = tried, fraction
            else:
                high = fraction
            if low == 1:
                break
            fraction = (low + high) / 2
        return best

    def branches(self, terms: Floats, gap: float) -> Iterator[tuple[int, Floats]]:
        """For each unit with a fractional status: the prices with it held off, and held on."""
        root = self.relax(terms)
        [[least]] = self.least_costs(root.prices[None])
        is_tied = np.abs(least[ON] - least[OFF]) < 1e-6 * gap
        is_fractional = is_tied & self.fleet.has_status & (np.abs(root.dispatch) > 1e-6)
        for unit, status in product(np.flatnonzero(is_fractional).tolist(), (OFF, ON)):
            held = self._free.copy()
            held[unit] = status
            _, cost, prices, _ = self.relax(terms, held)
            if cost == math.inf:
                # Go along the Farkas ray until this status is clearly the dearer one.
                [[along_ray]] = self.least_costs(prices[None], cost_weight=0.0)
                rate = along_ray[held, np.arange(len(held))].sum() + prices @ terms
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

    def intercepts(self, prices: Floats) -> Floats:
        """``intercepts + prices @ terms`` is at most the relaxed cost, for any load terms."""
        least = [block[:, FREE].sum(axis=1) for block in self.least_costs(prices)]
        return np.concatenate(least) - prices[:, : len(self._rating)] @ self._rating
