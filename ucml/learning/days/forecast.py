"""From predicted multipliers to what the units do at them."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day_prices import DayPrices, Multipliers
from ucml.instance.day import Day
from ucml.learning.days.statuses import load_levels, regret_levels


class Forecast:
    """A few steps up the dual correct the predicted prices for the day's own offers."""

    def __init__(self, guessed: DayPrices) -> None:
        self.prices = guessed.corrected()

    @classmethod
    def of(cls, day: Day, guess: Multipliers) -> "Forecast":
        """For a day that is not being solved."""
        return cls(DayPrices.of(day, guess))

    def levels(self, features: str, load_range: Floats) -> Ints:
        """What the units' KNNs are asked about, shaped (periods, units)."""
        if features == "raw":
            return load_levels(self.prices.day, *load_range)
        return regret_levels(self.prices)

    def converged(self) -> tuple[float, Multipliers]:
        """The proven bound once every limit has been checked, and the multipliers behind it."""
        root = self.prices.converged()
        return root.bound, root.multipliers


def cost_from(bound: float, gap: float) -> float:
    return bound + gap * abs(bound) if np.isfinite(bound) else bound
