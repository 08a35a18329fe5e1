"""The training loads nearest to a new one, and what their solutions suggest for it."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.predictors.fitted import Predictors
from ucml.learning.predictors.scaling import Scaling

# These caps keep one search to a few microseconds.
_MOST_SAMPLES, _MOST_AXES = 8000, 8


class Neighbours(NamedTuple):
    """Distance is measured along the principal axes of the standardised load terms."""

    axes: Floats  # (load terms, axes)
    points: Floats  # (axes, samples)
    shortfall: Floats  # per sample: the optimum above the regressor's prediction, relative to it
    is_on: Bools  # (samples, varying units)
    keys: Ints  # of the limits that bound at some sample's optimum or relaxation
    binds: Bools  # (samples, keys)

    @classmethod
    def of(cls, predictors: Predictors, dataset: Dataset) -> "Neighbours":
        """Only the training split is read."""
        loads, cost, commitment = dataset.columns("training", "load", "cost", "commitment")
        chosen = np.linspace(0, len(cost) - 1, min(len(cost), _MOST_SAMPLES)).astype(np.int64)
        features = predictors.describe(loads[chosen], np.arange(0), samples=chosen)
        scaling = Scaling.fit(features.flows)
        x = scaling.apply(features.flows)
        principal = np.linalg.eigh(x.T @ x)[1][:, ::-1][:, :_MOST_AXES]
        axes = np.zeros((features.flows.shape[1], principal.shape[1]))
        axes[scaling.columns] = principal / scaling.spread[:, None]

        tables = [dataset.by_limit("training", name) for name in ("binding", "shadow_price")]
        keys = np.union1d(*(own for own, _ in tables))
        binds = np.zeros((len(chosen), len(keys)), dtype=bool)
        for own, table in tables:
            binds[:, np.searchsorted(keys, own)] |= table[chosen].toarray() != 0
        return cls(
            axes,
            np.ascontiguousarray((features.flows @ axes).T),
            shortfall_of(cost[chosen], predictors.regressor.predict(features)),
            commitment[chosen][:, predictors.varying] == 1,
            keys,
            binds,
        )

    def nearest(self, terms: Floats, count: int) -> Ints:
        """For each row of load terms, this many samples, the nearest first."""
        return _nearest(self.points, terms @ self.axes, min(count, len(self.shortfall)))

    def nearest_others(self, count: int) -> Ints:
        """The same for each sample, leaving itself out."""
        found = _nearest(self.points, np.ascontiguousarray(self.points.T), count + 1)
        is_itself = found == np.arange(len(found))[:, None]
        return np.take_along_axis(found, is_itself.argsort(axis=1, kind="stable"), 1)[:, :count]


def shortfall_of(cost: Floats, predicted: Floats) -> Floats:
    """How far the optimum passes the prediction, relative to the prediction."""
    return (cost - predicted) / np.maximum(np.abs(predicted), 1e-9)


@compiled
def _nearest(points: Floats, queries: Floats, count: int) -> Ints:
    """A plain scan: for one query it ends before scikit-learn has checked its arguments."""
    found = np.zeros((len(queries), count), np.int64)
    squared, least = np.empty(points.shape[1]), np.empty(count)
    for n in range(len(queries)):
        squared[:], least[:] = 0.0, np.inf
        for axis in range(len(points)):
            at = queries[n, axis]
            for i in range(len(squared)):
                squared[i] += (points[axis, i] - at) ** 2
        for i in range(len(squared)):
            slot = count - 1
            if squared[i] < least[slot]:
                while slot > 0 and least[slot - 1] > squared[i]:
                    least[slot], found[n, slot] = least[slot - 1], found[n, slot - 1]
                    slot -= 1
                least[slot], found[n, slot] = squared[i], i
    return found
