"""Certificates: the multipliers of one LP, which bound a flow for any load with no LP.

Subtract from a limit's row any non-negative mix of other limits' rows and of the cost, and any
mix of the island balances. What is left is largest at the ends of the units' ranges, and what was
subtracted is at most the same mix of right-hand sides. That holds whatever the multipliers are, so
a poor certificate drops fewer limits, never a wrong one: (22) in docs/formulation.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled, compiled_part
from ucml.instance.limits import Limits
from ucml.screening import small_lp
from ucml.screening.objectives import linear
from ucml.screening.reachability import DROPPED, KEPT, OPEN
from ucml.screening.region import TOLERANCE_MW, Region
from ucml.solver.lp import SOLVED
from ucml.solver.simplex import dot


class Certificates(NamedTuple):
    """A row of weights each: on every limit of a list, on each island's balance, on the cost."""

    target: Ints  # the limit that it bounds
    weights: sparse.csr_array

    @classmethod
    def none(cls, limits: int, islands: int) -> "Certificates":
        return cls(np.zeros(0, np.int64), sparse.csr_array((0, limits + islands + 1)))

    def joined(self, other: "Certificates") -> "Certificates":
        """Both sets, in order of target."""
        target = np.r_[self.target, other.target]
        order = np.argsort(target, kind="stable")
        return Certificates(
            target[order], sparse.vstack([self.weights, other.weights], "csr")[order]
        )


def prove(region: Region, limits: Limits, kept: Ints, targets: Ints) -> Certificates:
    """The tightest certificate in this region for each target, using only kept limits."""
    enforced, islands = limits.take(kept), region.grid.network.islands
    rhs, small = region.rhs(enforced), small_lp.new_small_lp(region, enforced)
    proven, columns, weights = [], [np.zeros(0, np.int64)], [np.zeros(0)]
    for target in targets:
        row = limits.take([target]).rows(region.grid, region.bus)[0]
        small_lp.keep_tight_rows(small)
        if small_lp.minimise(small, enforced, rhs, linear(-row, region.width)) == SOLVED:
            binding, duals = small_lp.binding_limits(small)
            # The DC lines' multipliers are left out. The bound is then looser, but still true.
            multipliers = small.lp.multipliers[: small.target_row]
            on_cost = 0.0 if region.budget is None else multipliers[-1] / region.cost_scale
            proven.append(target)
            columns.append(np.r_[kept[binding], limits.size + np.arange(islands + 1)])
            weights.append(np.r_[duals, multipliers[:islands], on_cost])
    starts = np.cumsum([len(part) for part in columns])
    shape = (len(proven), limits.size + islands + 1)
    matrix = sparse.csr_array((np.concatenate(weights), np.concatenate(columns), starts), shape)
    matrix.eliminate_zeros()
    return Certificates(np.array(proven, dtype=np.int64), matrix)


class Bounds(NamedTuple):
    """Certificates, in order of target, made ready for a set of units.

    Certificate c bounds what the units add to its target's loading by
    ``weights[c] @ rhs + remainder[c] + reductions[c] @ fixed``.
    """

    first: Ints  # per limit, its first certificate; then the end
    start: Ints  # the weights, row by row
    column: Ints
    weight: Floats
    remainder: Floats  # the largest value of what is left of the row
    reductions: Floats  # how the remainder falls when a status is fixed

    @classmethod
    def of(
        cls, certificates: Certificates, limits: int, remainder: Floats, reductions: Floats
    ) -> "Bounds":
        weights = certificates.weights
        first = np.searchsorted(certificates.target, np.arange(limits + 1))
        start, column = weights.indptr.astype(np.int64), weights.indices.astype(np.int64)
        return cls(first, start, column, weights.data, remainder, reductions)


@compiled
def kept_by(bounds: Bounds, rhs: Floats, fixed: Floats) -> Bools:
    """The limits that no certificate drops.

    ``rhs`` holds each limit's rhs, each island's demand, and the cost bound or inf.

    Nothing here shows that the region has a point, and if it has none, certificates could vouch
    for each other in a circle. So one counts only once every limit that it uses is decided.
    """
    count = len(bounds.first) - 1
    verdict, best = np.full(count, OPEN), np.empty(count, np.int64)
    for i in range(count):
        best[i] = _next_proof(bounds, rhs, fixed, i, bounds.first[i])
        if best[i] < 0:
            verdict[i] = KEPT
    while True:
        blocker, moved = -1, False
        for i in range(count):
            c = best[i]
            while verdict[i] == OPEN and c >= 0:
                waits_for = _undecided(bounds, verdict, c)
                if waits_for < 0:
                    verdict[i], moved = DROPPED, True
                else:
                    blocker, c = waits_for, _next_proof(bounds, rhs, fixed, i, c + 1)
        if blocker < 0:
            return verdict == KEPT
        if not moved:
            verdict[blocker] = KEPT


@compiled_part
def _next_proof(bounds: Bounds, rhs: Floats, fixed: Floats, i: int, since: int) -> int:
    first, start, column, weight, remainder, reductions = bounds
    for c in range(since, first[i + 1]):
        bound, size = remainder[c], 0.0
        for k in range(start[c], start[c + 1]):
            bound += weight[k] * rhs[column[k]]
            size += abs(weight[k] * rhs[column[k]])
        excess = bound + 1e-12 * size + TOLERANCE_MW - rhs[i]
        if excess < 0 or (
            len(fixed) and excess < np.inf and excess + dot(reductions[c], fixed) < 0
        ):
            return c
    return -1


@compiled_part
def _undecided(bounds: Bounds, verdict: Ints, c: int) -> int:
    for k in range(bounds.start[c], bounds.start[c + 1]):
        if bounds.column[k] < len(verdict) and verdict[bounds.column[k]] == OPEN:
            return bounds.column[k]
    return -1
