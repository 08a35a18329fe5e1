"""Reuse certificates from earlier periods, so that most drops need no LP."""

import numpy as np
from scipy import sparse

from ucml.arrays import Floats, Ints
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, join, no_limits
from ucml.screening.certificates import Bounds, Certificates, kept_by, prove
from ucml.screening.knapsack import largest_each
from ucml.screening.region import Region

_BLOCK = 2000


class CertificatePool:
    """Certificates from the periods so far, over a list of the limits that they mention."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._limits = grid, no_limits()
        self._certificates = Certificates.none(0, grid.network.islands)
        self._last: tuple[Region, Limits, Limits] | None = None

    def record(self, region: Region, candidates: Limits, kept: Limits) -> None:
        """Remember what took an LP to drop. It is proven only if the next period asks again."""
        self._last = region, kept, candidates.without(kept)

    def reduce(self, region: Region, candidates: Limits) -> tuple[Limits, int]:
        """The candidates that no certificate drops, and the LPs that new certificates took."""
        lp_count = self._prove_recurring(candidates)
        limits, certificates = _rated_in(region, self._limits), self._certificates
        if not len(certificates.target):
            return candidates, lp_count
        # Using a limit that the closed form has dropped could close a circle of proofs.
        rhs = np.where(np.isin(limits.keys, candidates.keys), region.rhs(limits), np.inf)
        all_rhs = np.r_[rhs, region.box.demand, np.inf]
        bounds = Bounds.of(certificates, limits.size, self._remainders(region), np.zeros((0, 0)))
        return candidates.without(limits.take(~kept_by(bounds, all_rhs, np.zeros(0)))), lp_count

    def _prove_recurring(self, candidates: Limits) -> int:
        if self._last is None:
            return 0
        region, kept, dropped = self._last
        targets = dropped.take(np.isin(dropped.keys, candidates.keys))
        if targets.size:
            self._extend(join([kept, targets]).without(self._limits))
            proven = prove(
                region, _rated_in(region, self._limits), self._places(kept), self._places(targets)
            )
            self._certificates = self._certificates.joined(proven)
        return targets.size

    def _extend(self, new: Limits) -> None:
        target, weights = self._certificates
        count = self._limits.size
        gap = sparse.csr_array((len(target), new.size))
        wider = sparse.hstack([weights[:, :count], gap, weights[:, count:]], "csr")
        self._limits, self._certificates = join([self._limits, new]), Certificates(target, wider)

    def _places(self, limits: Limits) -> Ints:
        return np.flatnonzero(np.isin(self._limits.keys, limits.keys))

    def _remainders(self, region: Region) -> Floats:
        """Per certificate, the most that what is left of its row can be in this region."""
        limits, (target, weights) = self._limits, self._certificates
        used = np.unique(weights.indices[weights.indices < limits.size])
        balances = limits.size + np.arange(self._grid.network.islands)
        rows = np.vstack(
            [
                limits.take(used).rows(self._grid, region.bus),
                region.fixed_rows()[0][: len(balances)],
            ]
        )
        weights = weights[:, np.r_[used, balances]]
        remainders = np.empty(len(target))
        for first in range(0, len(target), _BLOCK):
            block = slice(first, first + _BLOCK)
            left = limits.take(target[block]).rows(self._grid, region.bus) - weights[block] @ rows
            remainders[block] = largest_each(left, 1.0, region.box, np.full(len(left), -np.inf))
        return remainders


def _rated_in(region: Region, limits: Limits) -> Limits:
    """The same limits with the ratings of this region's period."""
    normal, emergency = region.grid.flow_limits, region.grid.emergency_rating
    rating = np.where(
        limits.outage < 0, normal[limits.keys & 1, limits.branch], emergency[limits.branch]
    )
    return limits._replace(rating=rating)
