"""Standardise the columns that vary, and drop the rest."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints


class Scaling(NamedTuple):
    columns: Ints
    mean: Floats
    spread: Floats

    @classmethod
    def fit(cls, x: Floats) -> "Scaling":
        mean, spread = x.mean(axis=0), x.std(axis=0)
        varies = spread > 1e-9 * (1 + np.abs(mean))
        columns = np.flatnonzero(varies) if varies.any() else np.zeros(1, np.int64)
        return cls(columns, mean[columns], np.where(varies, spread, 1.0)[columns])

    @classmethod
    def none(cls, x: Floats) -> "Scaling":
        """Leaves every column as it is."""
        return cls(np.arange(x.shape[1]), np.zeros(x.shape[1]), np.ones(x.shape[1]))

    def apply(self, x: Floats) -> Floats:
        scaled = x.take(self.columns, axis=1)
        scaled -= self.mean
        scaled /= self.spread
        return scaled
