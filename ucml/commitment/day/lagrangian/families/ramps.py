"""(10) and (17): the ramps inside a run, which a unit's shortest path leaves out.

They hold only along the paths that stay on, so the subproblems themselves pay and report them.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.families.reserve import Deliverable
from ucml.commitment.day.lagrangian.rows import BROKEN_MW, OWN_UNIT, Family, Found, Rows, Trial
from ucml.commitment.day.lagrangian.unit_data import HEADROOM, UP, Prices, Response

# How far a ramp's dual moves a status, as parts of the rate at which profit does.
_SETTLED, _UNDECIDED = 0.05, 0.3
_TYPICAL_EXCESS = 0.2  # of a unit's size
_LEAST_ON = 0.1


class Ramps(Family):
    """A key is a flat place in an array shaped as `Prices.ramp`."""

    def __init__(self, reserves: Deliverable, shape: tuple[int, ...]) -> None:
        self._reserves, self._size = reserves, int(np.prod(shape))

    def rows(self, keys: Ints) -> Rows:
        most = np.where(keys // self._size == HEADROOM, 1.0, np.inf)
        return Rows(np.full(len(keys), OWN_UNIT), np.zeros(len(keys)), most=most)

    def separate(self, trial: Trial) -> Found:
        held, excess = trial.held[self], trial.response.ramp_excess.copy()
        kept = held._replace(excess=excess.ravel()[held.keys]).in_use()
        excess.ravel()[held.keys] = 0
        # The ramp left for reserve counts only where a reserve may fall short.
        excess[HEADROOM] *= self._reserves.relying_on_room(trial, excess[HEADROOM].clip(min=0))
        new = np.flatnonzero(excess > BROKEN_MW)
        return Found(np.r_[kept, new], excess.ravel()[new].sum())

    def priced(self, keys: Ints, part: slice) -> "PricedRamps":
        kind, place = np.divmod(keys, self._size)
        is_weight = kind == HEADROOM
        return PricedRamps(keys, part, part.start + np.flatnonzero(is_weight), place[is_weight])


class PricedRamps(NamedTuple):
    """The ramps of one working set.

    A unit's reserve is at most the capacity that it has left, and at most the ramp. So it is at
    most any weighted mean of the two. Unlike a dual, the weight need not follow the reserve's
    price, which makes the dual function far easier to climb.
    """

    keys: Ints
    part: slice  # of the duals
    weights: Ints  # where those weights stand among the duals
    places: Ints  # and in (periods, units)

    def pay(self, duals: Floats, prices: Prices) -> None:
        """Add to prices that hold all else."""
        prices.ramp.ravel()[self.keys] = duals[self.part]
        headroom = prices.ramp[HEADROOM].ravel()
        headroom[self.places] *= prices.reserve.ravel()[self.places]
        prices.ramp[UP].ravel()[self.places] += headroom[self.places]

    def read(self, duals: Floats, price: Floats, response: Response, gradient: Floats) -> Floats:
        """Write the gradient, and cut the reserves to the weights. ``price`` is that of each.

        Returns the duals: where the reserve has no price, the weight that allows least is taken.
        """
        gradient[self.part] = response.ramp_excess.ravel()[self.keys]
        if len(weights := self.weights):
            duals = duals.copy()
            duals[weights] = np.where(price > 0, duals[weights], gradient[weights] > 0)
            response.reserve.ravel()[self.places] -= duals[weights] * gradient[weights]
            gradient[weights] *= price
        return duals

    def curvature(self, response: Response, switching: Floats, size: Floats) -> Floats:
        """About how each ramp responds to its dual, or a weight to its part of the price."""
        kind, period, unit = np.unravel_index(self.keys, response.ramp_excess.shape)
        rate = _SETTLED * switching[unit] * size[unit] ** 2
        for t, counts in ((period, kind != HEADROOM), (period - 1, True)):
            rate += response.elasticity[t, unit] * counts
        on = response.on[period, unit] + response.on[period - 1, unit]
        excess = np.abs(response.ramp_excess[kind, period, unit]) / on.clip(min=_LEAST_ON)
        moved = _TYPICAL_EXCESS * size[unit] + excess
        return rate + _UNDECIDED * switching[unit] * moved**2 * (on % 1 > 1e-9)
