"""The candidate limits, which can bind for some load in a model's range, and their certificates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ucml import progress
from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.period.fleet import fleet_of
from ucml.errors import InfeasibleError
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.status import FREE, OFF, ON
from ucml.learning.calibration import Calibration
from ucml.learning.load_terms import load_terms
from ucml.screening.certificates import Bounds, Certificates, kept_by, prove
from ucml.screening.fast import fast, finish
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Stages

_NOTHING_HELD = np.zeros(0)
_BLOCK_ENTRIES = 1_000_000
_PATIENCE = 25  # loads in a row that need no new certificate


@dataclass(frozen=True, eq=False)
class CandidateLimits:
    """A calibrated model in memory: it tells which candidates one load needs, with no LP."""

    calibration: Calibration
    limits: Limits  # they imply all others, for every load in range
    certificates: Certificates

    @property
    def grid(self) -> Grid:
        return self.calibration.predictors.grid

    @cached_property
    def rows(self) -> Floats:
        """The limits' rows over the fleet."""
        return fleet_of(self.grid).rows(self.grid, self.limits)

    @cached_property
    def bounds(self) -> Bounds:
        """Worked out from the grid, never stored, so that any multipliers give true bounds."""
        return Bounds.of(self.certificates, self.limits.size, *self.remainders(self.certificates))

    def kept(self, terms: Floats, cost_bound: float | None, votes: Ints | None) -> Bools:
        """``terms`` is one load's on these limits. Votes bring the constant units with them."""
        return kept_by(self.bounds, *self.right_hand_sides(terms, cost_bound, votes))

    def right_hand_sides(
        self, terms: Floats, cost_bound: float | None, votes: Ints | None
    ) -> tuple[Floats, Floats]:
        """The right-hand sides that certificates weigh, and flags for the statuses held."""
        count, islands = self.limits.size, self.grid.network.islands
        rhs = np.empty(count + islands + 1)
        np.subtract(self.limits.rating, terms[:count], rhs[:count])
        rhs[count:-1] = terms[len(terms) - islands :]
        rhs[-1] = np.inf if cost_bound is None else cost_bound
        if votes is None:
            return rhs, _NOTHING_HELD
        return rhs, np.concatenate([[1.0], votes == OFF, votes == ON])

    def remainders(self, certificates: Certificates) -> tuple[Floats, Floats]:
        """`Bounds.remainder`, and reductions by the constant units, each vote off, each vote on."""
        fleet, (target, weights) = fleet_of(self.grid), certificates
        table, constant = fleet.curves, fleet.by_column(self.calibration.constant)
        voters = np.searchsorted(fleet.units, self.calibration.voting_rows)
        rows = np.vstack([self.rows, fleet.balance, np.zeros(len(constant))])
        remainder, reductions = np.empty(len(target)), np.empty((len(target), 1 + 2 * len(voters)))
        step = max(1, _BLOCK_ENTRIES // max(table.points.size, 1))
        for block in (slice(first, first + step) for first in range(0, len(target), step)):
            residual = self.rows[target[block]] - weights[block] @ rows
            on_cost = weights[block, -1:].toarray()[:, :, None, None]
            most = (residual[:, None, :, None] * table.points - on_cost * table.costs).max(axis=3)
            change = most - most[:, [FREE]]
            remainder[block] = most[:, FREE].sum(axis=1) + 1e-12 * np.abs(most).sum(axis=(1, 2))
            always = change[:, constant, np.arange(len(constant))].sum(axis=1)
            reductions[block] = np.column_stack(
                [always, change[:, OFF, voters], change[:, ON, voters]]
            )
        return remainder, reductions


def learn_candidates(calibration: Calibration, loads: Floats, workers: int) -> CandidateLimits:
    """Screen these loads in turn, and prove each drop that the certificates so far miss."""
    predictors = calibration.predictors
    grid, (low, high) = predictors.grid, predictors.load_range
    limits = fast(Region.build(grid, (low + high) / 2, (high - low) / 2), Stages(0), workers)
    candidates = CandidateLimits(
        calibration, limits, Certificates.none(limits.size, grid.network.islands)
    )
    if not len(loads):
        return candidates
    features = predictors.describe(loads, calibration.voting)
    costs = calibration.costs(features)[1].tolist()
    votes, terms = calibration.votes(features), load_terms(grid, limits, loads)
    collection = _Collection(candidates)
    with progress.task("certificates", 4 * len(loads)) as advance:
        for uses_cost, uses_votes in ((0, 0), (1, 0), (0, 1), (1, 1)):
            idle = 0
            for n, load in enumerate(loads):
                if idle < _PATIENCE:
                    cuts = costs[n] if uses_cost else None, votes[n] if uses_votes else None
                    idle = 0 if collection.extend(load, terms[n], *cuts) else idle + 1
                advance(1)
    return CandidateLimits(calibration, limits, collection.certificates)


class _Collection:
    """The certificates found so far."""

    def __init__(self, candidates: CandidateLimits) -> None:
        self.candidates = candidates
        self.certificates, self.bounds = candidates.certificates, candidates.bounds

    def extend(
        self, load: Floats, terms: Floats, cost_bound: float | None, votes: Ints | None
    ) -> bool:
        """Add the certificates that this load lacks. False if it lacks none."""
        candidates, limits = self.candidates, self.candidates.limits
        left = np.flatnonzero(
            kept_by(self.bounds, *candidates.right_hand_sides(terms, cost_bound, votes))
        )
        status = None if votes is None else candidates.calibration.commitment(votes)
        region = Region.build(candidates.grid, load, 0.0, cost_bound, status)
        try:
            require_capacity(region)
            exact = finish(region, limits.take(left), Stages(0))
        except InfeasibleError:  # the cuts were wrong for this load
            return False
        is_kept = np.isin(limits.keys[left], exact.keys)
        if is_kept.all():
            return False
        new = prove(region, limits, left[is_kept], left[~is_kept])
        remainder, reductions = candidates.remainders(new)
        order = np.argsort(np.r_[self.certificates.target, new.target], kind="stable")
        remainder = np.r_[self.bounds.remainder, remainder]
        reductions = np.r_[self.bounds.reductions, reductions]
        self.certificates = self.certificates.joined(new)
        self.bounds = Bounds.of(self.certificates, limits.size, remainder[order], reductions[order])
        return True
