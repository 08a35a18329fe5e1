"""The three tables of a grid. Each has an entry per row of the source, in or out of service."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints

_TYPES: dict[Any, Any] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are copied and made read-only, so that what is derived from them can be cached."""

    def __post_init__(self) -> None:
        for field in fields(self):
            column = np.array(getattr(self, field.name), dtype=_TYPES.get(field.type), order="C")
            if column.dtype == object:
                column = column.astype(str)
            column.flags.writeable = False
            object.__setattr__(self, field.name, column)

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


@dataclass(frozen=True, eq=False)
class Units(Table):
    ids: np.ndarray  # 1-based rows, or the user's names
    bus: Ints  # position in Buses
    p_min: Floats  # MW when on; finite, and may be negative
    p_max: Floats
    in_service: Bools  # False also where the bus is out of service
