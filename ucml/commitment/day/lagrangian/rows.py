"""What a family of priced rows tells the solver, and what the solver shows it.

A new family is a subclass of `Family` in ``families/``, and a line in ``base.py``.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.day.lagrangian.unit_data import Response

# What a term weighs: the units' outputs, reserves or statuses, all that is supplied at a bus, or
# only what is shed there.
OUTPUT, RESERVE, STATUS, SUPPLY, SHED = range(5)
WHOLE_DAY = -1  # in place of the period of a row that spans the day
BROKEN_MW, SLACK_MW = 0.05, 30.0  # a row joins past the first, and may leave past the second
NO_KEYS = np.zeros(0, np.int64)


class Terms(NamedTuple):
    """Each adds ``coefficient * weights[entry] @ quantity[period]`` to a row. Arrays broadcast."""

    quantity: int
    row: ArrayLike
    period: ArrayLike
    coefficient: ArrayLike
    entry: ArrayLike  # a row of ``weights``; without them, the one unit that counts
    weights: Floats | None = None  # a column per unit, or per bus for SUPPLY and SHED


class Excess(NamedTuple):
    """Per row, what passing it costs. Rows with the same key share one excess."""

    key: Ints
    penalty: Floats  # inf if the row is hard


class Rows(NamedTuple):
    """Each says ``terms + entries @ columns <= rhs``."""

    period: Ints
    rhs: Floats
    terms: Sequence[Terms] = ()
    entries: Sequence[tuple[ArrayLike, Ints, Ints]] = ()  # value, row, fixed column
    is_equality: bool = False
    excess: Excess | None = None
    most: Floats | float = np.inf  # of each dual
    leverage: Floats | None = None  # for rows on statuses alone: the most per MW of a unit


class Held(NamedTuple):
    """A family's rows in a working set, at some duals."""

    keys: Ints
    duals: Floats
    excess: Floats  # left side less right

    def in_use(self, slack_mw: float = SLACK_MW) -> Ints:
        return self.keys[(self.duals > 0) | (self.excess > -slack_mw)]


class Found(NamedTuple):
    """A family's rows for the next working set."""

    keys: Ints
    broken_mw: float = 0.0  # by how much the new ones are broken


@dataclass(eq=False)
class Trial:
    """What the units do at some duals. Arrays have a row per period."""

    held: Mapping["Family", Held]
    response: Response
    overload: Floats  # MW per branch
    supply: Callable[[], Floats]  # MW per bus, in balance
    rounds_up: bool  # whether cuts on whole units are sought
    found: dict["Family", Found] = field(default_factory=dict)  # by the families asked so far

    @cached_property
    def supplied(self) -> Floats:
        return self.supply()


class Family:
    """Rows of one kind. Each has a key, by which its dual passes to the next working set."""

    first_keys: Ints = NO_KEYS

    def rows(self, keys: Ints) -> Rows:
        raise NotImplementedError

    def separate(self, trial: Trial) -> Found:
        """By default the rows are always priced."""
        return Found(self.first_keys)

    def stored(self, keys: Ints, duals: Floats) -> dict[str, np.ndarray]:
        """Its fields of `Multipliers`. By default its rows are found anew in every solve."""
        return {}

    def restored(self, given: Multipliers) -> tuple[Ints, Floats] | None:
        """Keys and duals from another solve, without what does not fit this day."""
        return None


class Standing(Family):
    """A family with the same few rows in every period, which fill one field of `Multipliers`."""

    def __init__(self, name: str, shape: tuple[int, int]) -> None:
        self._name, self.shape = name, shape
        self.first_keys = np.arange(shape[0] * shape[1])
        self.row = self.first_keys.reshape(shape)
        self.period = np.broadcast_to(np.arange(shape[0])[:, None], shape)

    def stored(self, keys: Ints, duals: Floats) -> dict[str, np.ndarray]:
        return {self._name: duals.reshape(self.shape)}

    def restored(self, given: Multipliers) -> tuple[Ints, Floats] | None:
        duals = np.ravel(getattr(given, self._name)).astype(float)
        fits = len(duals) == len(self.first_keys) and np.isfinite(duals).all()
        return (self.first_keys, duals) if fits else None
