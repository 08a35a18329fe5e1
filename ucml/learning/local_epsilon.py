"""An ε that follows the load, from the regressor's errors on the nearest training loads.

Real minimum outputs make the cost jump where another unit has to start. No smooth regressor follows
that, and one ε for all loads pays for the worst jump everywhere. The local bound is the worst error
among the neighbours, plus a multiple of their spread. Calibration sets that multiple as it would
set ε, so the coverage is the same (normalised conformal prediction).
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.learning.predictors.neighbours import Neighbours

_COUNTS = (8, 16, 32)
_LEAST_SAMPLES = 200
_TIGHT_ENOUGH = 1e-3  # a single ε that is this near on average is not worth a search per load
_WORTHWHILE = 0.75  # of the single ε's mean excess


class LocalEpsilon(NamedTuple):
    """Each method takes the neighbours' shortfalls, shaped (loads, neighbours)."""

    neighbours: int
    least_spread: float
    multiple: float = 0.0

    def scores(self, nearby: Floats, shortfall: Floats) -> Floats:
        """The least multiple under which the bound holds for each load."""
        return (shortfall - nearby.max(axis=1)) / self._spread(nearby)

    def allowance(self, nearby: Floats) -> Floats:
        """The shortfall that the bound allows for."""
        return nearby.max(axis=1) + self.multiple * self._spread(nearby)

    def _spread(self, nearby: Floats) -> Floats:
        return nearby.max(axis=1) - nearby.min(axis=1) + self.least_spread


def best_local_epsilon(neighbours: Neighbours, coverage: float) -> LocalEpsilon | None:
    """The rule whose bounds are tightest on the training loads; None if one ε does about as well.

    Each load is left out of its own neighbours. The multiple is still to be calibrated.
    """
    shortfall = neighbours.shortfall
    if len(shortfall) < _LEAST_SAMPLES:
        return None
    single = np.quantile(shortfall, coverage, method="higher") - shortfall.mean()
    if single < _TIGHT_ENOUGH:
        return None
    best, least = None, _WORTHWHILE * single
    others = shortfall[neighbours.nearest_others(max(_COUNTS))]
    for count in _COUNTS:
        nearby = others[:, :count]
        rule = LocalEpsilon(count, float(np.ptp(nearby, axis=1).mean()) + 1e-12)
        multiple = np.quantile(rule.scores(nearby, shortfall), coverage, method="higher")
        excess = (rule._replace(multiple=multiple).allowance(nearby) - shortfall).mean()
        if excess < least:
            best, least = rule, excess
    return best
