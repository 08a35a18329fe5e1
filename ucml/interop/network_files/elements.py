"""What a DC model needs of a network file, whichever library read it, and the grid it makes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.instance import topology
from ucml.instance.grid import Grid
from ucml.instance.tables import Branches, Buses, DcLines, Units
from ucml.interop.names import leave_out, refuse, unique_names

_NO_REACTANCE = 1e-14  # radians per MW; what rounding leaves of a star's leg of zero
_NO_COSTS = "the file has no costs; a day takes them from its table of units"


class Bus(NamedTuple):
    id: Any
    in_service: bool = True
    name: str = ""
    area: str = ""
    zone: str = ""


class Branch(NamedTuple):
    """Its ends, like every bus below, are keys of `Elements.buses`."""

    name: str
    from_bus: Any
    to_bus: Any
    reactance: float  # radians per MW, tap included
    shift: float  # radians
    rating: float  # MW; inf if unlimited
    emergency_rating: float
    in_service: bool


class Unit(NamedTuple):
    name: str
    bus: Any
    p_min: float
    p_max: float
    in_service: bool


class Draw(NamedTuple):
    """MW taken by an element in service."""

    name: str
    bus: Any
    mw: float


class Switch(NamedTuple):
    """A closed one."""

    name: str
    from_bus: Any
    to_bus: Any
    is_rated: bool


class Link(NamedTuple):
    """A DC line in service, from its rectifier to its inverter."""

    name: str
    from_bus: Any
    to_bus: Any
    sent: float  # MW, as scheduled
    received: float
    p_min: float
    p_max: float


@dataclass
class Elements:
    buses: dict[Any, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    units: list[Unit] = field(default_factory=list)
    loads: list[Draw] = field(default_factory=list)
    fixed: list[Draw] = field(default_factory=list)  # what no table of loads changes
    switches: list[Switch] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


def grid_of(name: str, elements: Elements, dc_lines: bool) -> Grid:
    """With ``dc_lines`` the links are controllable, and otherwise they keep to their schedule."""
    if not elements.buses or not elements.units:
        raise InputError(f"it holds no {'generator' if elements.buses else 'bus'}")
    nodes, fixed = _Nodes(elements), list(elements.fixed)
    links = [x for x in elements.links if nodes.live[nodes.of([x.from_bus, x.to_bus])].all()]
    cause = "its losses are left out"
    if not dc_lines:
        cause = "held at its scheduled transfer; dc_lines=True makes it controllable"
        fixed += [Draw(link.name, link.from_bus, link.sent) for link in links]
        fixed += [Draw(link.name, link.to_bus, -link.received) for link in links]
    is_named = [not dc_lines or link.sent != link.received for link in links]
    leave_out("DC line", [link.name for link in links], is_named, cause)
    lines = _dc_lines(links, nodes) if dc_lines and links else DcLines.none()
    load, shunt = nodes.total(elements.loads), nodes.total(fixed)
    _take_out_unsupplied(elements, nodes, lines, np.abs(load) + np.abs(shunt) > 0)
    labels = np.array([bus[2:] for bus in nodes.buses], dtype=str).T
    buses = Buses(nodes.ids, load * nodes.live, shunt * nodes.live, nodes.live, *labels)
    units = _units(elements.units, nodes, float(np.abs(np.r_[load, shunt]).sum()))
    branches = _branches(elements.branches, nodes)
    return Grid(name, buses, branches, units, None, _NO_COSTS, dc_lines=lines)


class _Nodes:
    """The grid's buses. Those that closed switches join are one, named after the first."""

    def __init__(self, elements: Elements) -> None:
        every = list(elements.buses.values())
        self._position = {key: row for row, key in enumerate(elements.buses)}
        switches = [
            switch
            for switch in elements.switches
            if all(elements.buses[end].in_service for end in (switch.from_bus, switch.to_bus))
        ]
        names, is_rated = [s.name for s in switches], [s.is_rated for s in switches]
        leave_out(
            "switch", names, is_rated, "its two buses are one here, so its rating is not held"
        )
        group = topology.components(len(every), *self.ends(switches))
        first = np.sort(np.unique(group, return_index=True)[1])
        position = np.argsort(group[first])[group]
        self._position = dict(zip(elements.buses, position.tolist(), strict=True))
        self.buses = [every[row] for row in first]
        self.ids = np.array([bus.id for bus in self.buses])
        if self.ids.dtype.kind == "U":
            self.ids = _distinct(self.ids.tolist())
        self.live = np.array([bus.in_service for bus in self.buses], bool)

    def of(self, keys: list[Any]) -> Ints:
        return np.array([self._position[key] for key in keys], np.int64)

    def ends(self, rows: list[Any]) -> tuple[Ints, Ints]:
        return self.of([row.from_bus for row in rows]), self.of([row.to_bus for row in rows])

    def total(self, draws: list[Draw]) -> Floats:
        mw, names = np.array([draw.mw for draw in draws], float), [draw.name for draw in draws]
        refuse("element", names, ~np.isfinite(mw), "its active power is missing or not finite")
        return np.bincount(self.of([draw.bus for draw in draws]), mw, len(self.ids)).astype(float)


def _take_out_unsupplied(elements: Elements, nodes: _Nodes, lines: DcLines, draws: Bools) -> None:
    ends = np.array(nodes.ends([branch for branch in elements.branches if branch.in_service]))
    island = topology.components(len(nodes.ids), *ends[:, nodes.live[ends].all(axis=0)])
    sources = nodes.of([unit.bus for unit in elements.units if unit.in_service])
    is_supplied = np.isin(island, island[np.r_[sources, lines.from_bus, lines.to_bus]])
    if not (nodes.live & is_supplied).any():
        raise InputError("no generator is in service")
    cause = "no AC path leads to a generator in service, so it and its load are out of service"
    leave_out("bus", nodes.ids, nodes.live & ~is_supplied & draws, cause)
    nodes.live &= is_supplied


def _branches(rows: list[Branch], nodes: _Nodes) -> Branches:
    names, (from_bus, to_bus) = _distinct([row.name for row in rows]), nodes.ends(rows)
    figures = np.array([row[3:] for row in rows], float).reshape(-1, 5).T
    reactance, shift, rating, emergency, is_on = figures
    reactance[np.abs(reactance) < _NO_REACTANCE] = 0
    live = (is_on > 0) & nodes.live[from_bus] & nodes.live[to_bus]
    live &= (from_bus != to_bus) | (reactance != 0)
    is_known = np.isfinite(reactance + shift)
    refuse("branch", names, live & ~is_known, "its reactance, ratio or angle is not finite")
    refuse("branch", names, live & ~(np.minimum(rating, emergency) > 0), "a rating is not positive")
    reactance, shift = np.where(is_known, [reactance, shift], 0)
    return Branches(names, from_bus, to_bus, reactance, shift, rating, emergency, live)


def _units(rows: list[Unit], nodes: _Nodes, other_mw: float) -> Units:
    names, bus = _distinct([row.name for row in rows]), nodes.of([row.bus for row in rows])
    p_min, p_max, is_on = np.array([row[2:] for row in rows], float).T + 0.0
    live = (is_on > 0) & nodes.live[bus]
    refuse("generator", names, live & ~(p_min <= p_max), "its minimum is above its maximum")
    units = Units.of(names, bus, np.nan_to_num(p_min), np.nan_to_num(p_max), live, other_mw)
    return units.held_on(units.p_max < 0)


def _dc_lines(links: list[Link], nodes: _Nodes) -> DcLines:
    names, ones = _distinct([link.name for link in links]), np.ones(len(links))
    p_min, p_max = np.array([link[-2:] for link in links], float).T
    refuse("DC line", names, ~np.isfinite(p_min + p_max), "it has no finite capacity")
    return DcLines(names, *nodes.ends(links), p_min, p_max, ones, 0 * ones, 0 * ones)


def _distinct(names: list[str]) -> np.ndarray:
    return unique_names(names, [f"row {row}" for row in range(1, len(names) + 1)])
