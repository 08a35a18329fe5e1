"""The limits that can bind for some load in a model's range, and certificates against them."""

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
from ucml.learning.effects import load_effects
from ucml.screening.certificates import Bounds, Certificates, kept_by, prove
from ucml.screening.fast import fast, finish
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Stages

_NOTHING_HELD = np.zeros(0)
_BLOCK_ENTRIES = 1_000_000
_PATIENCE = 25  # loads in a row that teach nothing


@dataclass(frozen=True, eq=False)
class Watch:
    calibration: Calibration
    limits: Limits  # they imply all others, for every load in range
    certificates: Certificates

    @property
    def grid(self) -> Grid:
        return self.calibration.predictors.grid

    @cached_property
    def rows(self) -> Floats:
        """The limits' rows over the fleet."""
        return self.limits.rows(self.grid, fleet_of(self.grid).bus)

    @cached_property
    def bounds(self) -> Bounds:
        """Worked out from the grid, never stored, so that any multipliers give true bounds."""
        return Bounds.of(self.certificates, self.limits.size, *self.reach(self.certificates))

    def kept(self, effects: Floats, cost_bound: float | None, votes: Ints | None) -> Bools:
        """``effects`` is one load's on these limits. Votes bring the constant units with them."""
        return kept_by(self.bounds, *self.sides(effects, cost_bound, votes))

    def sides(
        self, effects: Floats, cost_bound: float | None, votes: Ints | None
    ) -> tuple[Floats, Floats]:
        count, islands = self.limits.size, self.grid.network.islands
        sides = np.empty(count + islands + 1)
        np.subtract(self.limits.rating, effects[:count], sides[:count])
        sides[count:-1] = effects[len(effects) - islands :]
        sides[-1] = np.inf if cost_bound is None else cost_bound
        if votes is None:
            return sides, _NOTHING_HELD
        return sides, np.concatenate([[1.0], votes == OFF, votes == ON])

    def reach(self, certificates: Certificates) -> tuple[Floats, Floats]:
        """`Bounds.remainder`, and reductions by the constant units, each vote off, each vote on."""
        fleet, (target, weights) = fleet_of(self.grid), certificates
        table, constant = fleet.curves, self.calibration.constant[fleet.units]
        voters = np.searchsorted(fleet.units, self.calibration.voting_rows)
        rows = np.vstack([self.rows, fleet.balance, np.zeros(len(constant))])
        reach, gains = np.empty(len(target)), np.empty((len(target), 1 + 2 * len(voters)))
        step = max(1, _BLOCK_ENTRIES // max(table.points.size, 1))
        for block in (slice(first, first + step) for first in range(0, len(target), step)):
            left = self.rows[target[block]] - weights[block] @ rows
            on_cost = weights[block, -1:].toarray()[:, :, None, None]
            most = (left[:, None, :, None] * table.points - on_cost * table.costs).max(axis=3)
            gain = most - most[:, [FREE]]
            reach[block] = most[:, FREE].sum(axis=1) + 1e-12 * np.abs(most).sum(axis=(1, 2))
            always = gain[:, constant, np.arange(len(constant))].sum(axis=1)
            gains[block] = np.column_stack([always, gain[:, OFF, voters], gain[:, ON, voters]])
        return reach, gains


def learn_watch(calibration: Calibration, loads: Floats, workers: int) -> Watch:
    """Screen these loads in turn, and prove each drop that the certificates so far miss."""
    predictors = calibration.predictors
    grid, (low, high) = predictors.grid, predictors.load_range
    limits = fast(Region.build(grid, (low + high) / 2, (high - low) / 2), Stages(0), workers)
    watch = Watch(calibration, limits, Certificates.none(limits.size, grid.network.islands))
    if not len(loads):
        return watch
    features = predictors.describe(loads, calibration.voting)
    costs = calibration.bound(predictors.regressor.predict(features)).tolist()
    votes, effects = calibration.votes(features), load_effects(grid, limits, loads)
    book = _Book(watch)
    with progress.task("certificates", 4 * len(loads)) as advance:
        for uses_cost, uses_votes in ((0, 0), (1, 0), (0, 1), (1, 1)):
            idle = 0
            for n, load in enumerate(loads):
                if idle < _PATIENCE:
                    cuts = costs[n] if uses_cost else None, votes[n] if uses_votes else None
                    idle = 0 if book.study(load, effects[n], *cuts) else idle + 1
                advance(1)
    return Watch(calibration, limits, book.certificates)


class _Book:
    def __init__(self, watch: Watch) -> None:
        self.watch, self.certificates, self.bounds = watch, watch.certificates, watch.bounds

    def study(
        self, load: Floats, effects: Floats, cost_bound: float | None, votes: Ints | None
    ) -> bool:
        """Whether the load taught anything."""
        watch, limits = self.watch, self.watch.limits
        left = np.flatnonzero(kept_by(self.bounds, *watch.sides(effects, cost_bound, votes)))
        status = None if votes is None else watch.calibration.commitment(votes)
        region = Region.build(watch.grid, load, 0.0, cost_bound, status)
        try:
            require_capacity(region)
            exact = finish(region, limits.take(left), Stages(0))
        except InfeasibleError:  # the cuts were wrong for this load
            return False
        is_kept = np.isin(limits.keys[left], exact.keys)
        if is_kept.all():
            return False
        new = prove(region, limits, left[is_kept], left[~is_kept])
        reach, gains = watch.reach(new)
        order = np.argsort(np.r_[self.certificates.target, new.target], kind="stable")
        reach, gains = np.r_[self.bounds.remainder, reach], np.r_[self.bounds.reductions, gains]
        self.certificates = self.certificates.joined(new)
        self.bounds = Bounds.of(self.certificates, limits.size, reach[order], gains[order])
        return True
