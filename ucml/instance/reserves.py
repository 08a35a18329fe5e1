"""Reserve products: (11) in docs/formulation.md."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.errors import InputError

# Upward from units that are on, upward from units that are off, and downward.
SPINNING, NON_SPINNING, DOWNWARD = KINDS = "spinning", "non-spinning", "downward"


class Reserve(NamedTuple):
    """A regional one is eligible only for the units of its region."""

    name: str
    amount: Floats  # MW per period, with all that is held for the reserves nested in it
    eligible: Bools  # (periods, units)
    # Per MW and period of shortfall on a soft day, for all periods or each; inf if hard.
    penalty: float | Floats = np.inf
    kind: str = SPINNING
    # MW per unit row that it can deliver in time. That also has to cover the unit's other
    # reserves of this kind whose limit is no higher. None for no limit but the unit's range.
    most: Floats | None = None
    parent: str | None = None  # the reserve towards which this one counts too

    def during(self, periods: slice) -> Self:
        penalty = self.penalty[periods] if isinstance(self.penalty, np.ndarray) else self.penalty
        return self._replace(
            amount=self.amount[periods], eligible=self.eligible[periods], penalty=penalty
        )

    def limit(self, p_max: Floats) -> Floats:
        """MW per period and unit. A unit that is off has no room but what it can start with."""
        most = np.broadcast_to(np.inf if self.most is None else self.most, p_max.shape)
        return np.minimum(most, p_max.clip(min=0)) if self.kind == NON_SPINNING else most


def nesting(reserves: Sequence[Reserve]) -> Bools:
    """Whether what is held for the reserve of each column counts towards that of each row."""
    places = {reserve.name: place for place, reserve in enumerate(reserves)}
    counts = np.eye(len(reserves), dtype=bool)
    for place, reserve in enumerate(reserves):
        while (name := reserve.parent) is not None:
            if name not in places:
                raise InputError(
                    f"reserve {reserve.name} has the parent {name}, which is no reserve"
                )
            if counts[places[name], place]:
                raise InputError(f"reserve {name} is nested in itself")
            if (reserve.kind == DOWNWARD) != (reserves[places[name]].kind == DOWNWARD):
                raise InputError(f"reserve {reserve.name} and its parent {name} go different ways")
            counts[places[name], place], reserve = True, reserves[places[name]]
    return counts


def of_kind(reserves: Sequence[Reserve], kind: str) -> Bools:
    return np.array([reserve.kind == kind for reserve in reserves], bool)


def spinning_need(reserves: Sequence[Reserve], periods: int) -> Floats:
    """MW per period that the units which are on must have to spare, if nothing falls short."""
    counts, is_spinning = nesting(reserves), of_kind(reserves, SPINNING)

    def need(parent: str | None) -> Floats:
        total = np.zeros(periods)
        for reserve, nested in zip(reserves, counts, strict=True):
            if reserve.parent == parent:
                total += np.maximum(need(reserve.name), reserve.amount * is_spinning[nested].all())
        return total

    return need(None)
