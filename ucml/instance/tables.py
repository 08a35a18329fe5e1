"""The tables of a grid. Each has an entry per row of the source, in or out of service."""

# ruff: noqa: RUF009  (`optional` returns a dataclass field)

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ucml.arrays import Bools, Floats, Ints

_TYPES: dict[Any, Any] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}

UNLIMITED_MW = 1e9  # people write this, or more, for a bound that does not exist
_STAND_IN = 100  # times all the finite MW of a grid


def optional(value: Any) -> Any:
    """A column that may be left out, or given as one value for all rows."""
    return field(default_factory=lambda: np.array(value), metadata={"default": value})


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are copied and made read-only, so that what is derived from them can be cached."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            column = np.array(getattr(self, entry.name), dtype=_TYPES.get(entry.type), order="C")
            if "default" in entry.metadata:
                column = np.broadcast_to(column, len(self)).copy()
            if column.dtype == object:
                column = column.astype(str)
            column.flags.writeable = False
            object.__setattr__(self, entry.name, column)

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def columns(self) -> dict[str, np.ndarray]:
        """The columns by name, without the optional ones that hold only their default."""
        return {
            entry.name: getattr(self, entry.name)
            for entry in fields(self)
            if "default" not in entry.metadata
            or (getattr(self, entry.name) != entry.metadata["default"]).any()
        }


@dataclass(frozen=True, eq=False)
class Buses(Table):
    ids: np.ndarray  # the user's bus numbers or names
    load: Floats  # MW
    shunt: Floats  # MW withdrawn whatever the load
    in_service: Bools
    # Text by which a table of loads may name buses; empty where the source has none.
    name: np.ndarray = optional("")
    area: np.ndarray = optional("")
    zone: np.ndarray = optional("")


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
    circuits: Ints = optional(1)
    # Radians allowed for the angle at from less the angle at to. See `Grid.angle_limits`.
    angle_min: Floats = optional(-np.inf)
    angle_max: Floats = optional(np.inf)

    @cached_property
    def has_angle_limits(self) -> bool:
        return bool(np.isfinite(self.angle_flows).any())

    @cached_property
    def angle_flows(self) -> Floats:
        """MW that the angle limits allow from -> to and to -> from, shaped (2, branches)."""
        has_flow = self.in_service & (self.reactance != 0)
        angles = np.array([self.angle_min, self.angle_max]) - self.shift
        ends = angles / np.where(has_flow, self.reactance, 1)
        return np.where(has_flow, [ends.max(axis=0), -ends.min(axis=0)], np.inf)


@dataclass(frozen=True, eq=False)
class Units(Table):
    ids: np.ndarray  # 1-based rows, or the user's names
    bus: Ints  # position in Buses
    p_min: Floats  # MW when on; finite, and may be negative
    p_max: Floats
    in_service: Bools  # False also where the bus is out of service
    # Where the source has no bound, p_min or p_max is a stand-in. See `ucml.instance.stand_ins`.
    no_p_min: Bools = optional(False)
    no_p_max: Bools = optional(False)
    must_run: Bools = optional(False)  # never off while in service, as a load with a minimum

    @classmethod
    def of(
        cls,
        ids: np.ndarray,
        bus: Ints,
        p_min: Floats,
        p_max: Floats,
        in_service: Bools,
        other_mw: float,
    ) -> Self:
        """Build from bounds that may be infinite.

        The stand-ins lie far beyond ``other_mw``, which must cover the cost curves' breakpoints.
        """
        no_p_min, no_p_max = p_min <= -UNLIMITED_MW, p_max >= UNLIMITED_MW
        finite = np.maximum(np.abs(np.where(no_p_min, 0, p_min)), np.where(no_p_max, 0, abs(p_max)))
        size = _STAND_IN * (other_mw + finite.sum() + 1)
        low, high = np.where(no_p_min, -size, p_min), np.where(no_p_max, size, p_max)
        return cls(ids, bus, np.minimum(low, high), high, in_service, no_p_min, no_p_max)

    def held_on(self, must_run: Bools) -> Self:
        """These units, of which those marked may not be switched off."""
        return replace(self, must_run=must_run & self.in_service)

    @cached_property
    def always_on(self) -> Bools:
        return self.must_run & self.in_service

    @cached_property
    def unlimited(self) -> Bools:
        """Whether each unit is in service and lacks a bound."""
        return (self.no_p_min | self.no_p_max) & self.in_service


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
