"""A day's duals as plain arrays, to start the solve of another day on the same network."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints

LIMIT_ITSELF = -1


class Multipliers(NamedTuple):
    """All are per MW and period. Any values give a valid bound, so they may be guesses.

    An array of prices that does not have the day's shape counts as not given.
    """

    energy: Floats  # (periods, islands), at the bus that `LimitPool` takes for the slack
    reserve: Floats  # (periods, groups of reserves)
    storage: Floats  # (periods, storage units), per MWh
    # The next four have an entry for each row of the network.
    period: Ints
    key: Ints  # as `Limits.keys`
    unit: Ints  # the unit whose output the limit bounds, or LIMIT_ITSELF
    dual: Floats
    constraint: Floats = np.zeros((0, 0))  # (periods, constraints); negative at a lower bound

    def with_periods(self, source: Ints) -> "Multipliers":
        """For a day whose periods are like these of this one."""
        period, row = np.nonzero(source[:, None] == self.period)
        prices = {name: a[source] for name in _PRICES if len(a := getattr(self, name))}
        network = {name: getattr(self, name)[row] for name in _NETWORK}
        return self._replace(**prices | network)._replace(period=period)

    def without_prices(self) -> "Multipliers":
        return self._replace(**{name: getattr(self, name)[:0] for name in _PRICES})

    def without_limits(self) -> "Multipliers":
        return self._replace(**{name: getattr(self, name)[:0] for name in _NETWORK})


_PRICES = "energy", "reserve", "storage", "constraint"
_NETWORK = "period", "key", "unit", "dual"
