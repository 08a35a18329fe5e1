"""The tables of a grid. Each has an entry per row of the source, in or out of service."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from ucml.arrays import Bools, Floats, Ints

_TYPES: dict[Any, Any] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are copied and made read-only, so that what is derived from them can be cached."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            column = np.array(getattr(self, entry.name), dtype=_TYPES.get(entry.type), order="C")
            if column.dtype == object:
                column = column.astype(str)
            column.flags.writeable = False
            object.__setattr__(self, entry.name, column)

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))


@dataclass(frozen=True, eq=False)
class Buses(Table):
    ids: np.ndarray  # the user's bus numbers or names
    load: Floats  # MW
    shunt: Floats  # MW withdrawn whatever the load
    in_service: Bools


@dataclass(frozen=True, eq=False)
class Branches(Table):
    ids: np.ndarray  # 1-based rows, or the user's names
    from_bus: Ints  # position in Buses
    to_bus: Ints
    reactance: Floats  # radians per MW, tap included; may be zero or negative
    shift: Floats  # radians; flow = (angle at from - angle at to - shift) / reactance
    rating: Floats  # MW; inf if unlimited
    emergency_rating: Floats  # MW after an outage; inf if unlimited
    in_service: Bools  # False also where either end is out of service
    # Identical circuits in parallel, of which an outage takes one. The other columns are for all
    # of them together.
    circuits: Ints = field(default_factory=lambda: np.ones(1, np.int64))

    def __post_init__(self) -> None:
        object.__setattr__(self, "circuits", np.broadcast_to(self.circuits, len(self)))
        super().__post_init__()


@dataclass(frozen=True, eq=False)
class Units(Table):
    ids: np.ndarray  # 1-based rows, or the user's names
    bus: Ints  # position in Buses
    p_min: Floats  # MW when on; finite, and may be negative
    p_max: Floats
    in_service: Bools  # False also where the bus is out of service


@dataclass(frozen=True, eq=False)
class DcLines(Table):
    """Controllable transfers. Of ``sent`` MW, ``efficiency * sent - loss`` arrive."""

    ids: np.ndarray
    from_bus: Ints  # position in Buses
    to_bus: Ints
    p_min: Floats  # MW sent; finite, and negative if power may flow back
    p_max: Floats
    efficiency: Floats
    loss: Floats  # MW, whatever is sent
    price: Floats  # per MWh sent

    @classmethod
    def none(cls) -> Self:
        empty: list[Any] = [[]] * len(fields(cls))
        return cls(*empty)

    def injection(self, sent: Floats, buses: int) -> Floats:
        """MW per bus for these transfers. A line out of service has zero limits and no loss."""
        received = np.bincount(self.to_bus, self.efficiency * sent - self.loss, buses)
        return (received - np.bincount(self.from_bus, sent, buses)).astype(float)
