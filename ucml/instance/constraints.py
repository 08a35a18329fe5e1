"""The user's linear constraints on outputs, statuses and flows: (13a) in docs/formulation.md."""

from typing import NamedTuple, Self

import numpy as np

from ucml.arrays import Bools, Floats


class Constraint(NamedTuple):
    """``lower <= weights @ (outputs, statuses, flows) <= upper``, in each of its periods.

    A total sums its periods instead, each times its length in hours. It has one pair of bounds.
    """

    name: str
    periods: Bools  # where it counts
    output: Floats  # per MW of each unit row
    on: Floats  # per unit row that is on
    flow: Floats  # per MW from -> to on each branch row, with nothing lost
    lower: Floats  # (periods,), or (1,) for a total; -inf where there is none
    upper: Floats
    total: bool = False
    penalty: float = np.inf  # per unit past a bound and hour, or per unit of a total; inf if hard

    def values(self, output: Floats, on: np.ndarray, flow: Floats, hours: float) -> Floats:
        """What is held between the bounds, in their shape, for arrays with a row per period."""
        each = output @ self.output + on @ self.on + flow @ self.flow
        return np.array([hours * each[self.periods].sum()]) if self.total else each

    def excess(self, values: Floats) -> Floats:
        """How far the values pass a bound, per period. A total's stands in its last period."""
        past = np.maximum(values - self.upper, self.lower - values).clip(min=0)
        return np.where(self.checked_in, past, 0.0)

    @property
    def checked_in(self) -> Bools:
        """The periods at whose end it is known to be kept or broken."""
        if not self.total:
            return self.periods
        return self.periods & (self.periods.cumsum() == self.periods.sum())

    @property
    def scale(self) -> float:
        """The largest weight on a MW, or else on a status."""
        largest = max(np.abs(weights).max(initial=0) for weights in (self.output, self.flow))
        return float(largest or np.abs(self.on).max(initial=0) or 1)

    def price_of_excess(self, hours: float) -> float:
        return self.penalty if self.total else self.penalty * hours

    def extremes(self, low: Floats, high: Floats, may_be: Bools, hours: float) -> Floats:
        """The least and most that each period can add to a total, shaped (2, periods).

        ``low`` and ``high`` bound the outputs, and ``may_be`` allows off, and then on.
        """
        if self.flow.any():
            return np.where(self.periods, [[-np.inf], [np.inf]], 0.0)
        outputs = np.array([low, high]) * self.output
        statuses = np.array([~may_be[0], may_be[1]]) * self.on
        ends = [pick(outputs, axis=0) + pick(statuses, axis=0) for pick in (np.min, np.max)]
        return hours * np.sum(ends, axis=2) * self.periods

    def within(self, periods: slice, extremes: Floats | None) -> Self:
        """For these periods alone. A total keeps what the other periods cannot make up for."""
        if extremes is None:
            lower, upper = self.lower[periods], self.upper[periods]
        else:
            least, most = np.delete(extremes, periods, axis=1).sum(axis=1)
            lower, upper = self.lower - most, self.upper - least
        return self._replace(periods=self.periods[periods], lower=lower, upper=upper)
