"""The elements of a network that pypowsybl has read, with the conventions of its DC power flow."""

import math
import warnings
from collections import defaultdict
from typing import Any

from ucml.interop.names import given, leave_out
from ucml.interop.network_files.elements import Branch, Bus, Draw, Elements, Link, Switch, Unit

_SIDES = ("ONE", "TWO", "THREE")
_PERMANENT = -1  # as a limit's duration
_UNLIMITED = 1e9


def elements_of(network: Any) -> Elements:
    reader = _Reader(network)
    for add in (reader.buses, reader.branches, reader.boundaries, reader.injections, reader.links):
        add()
    return reader.found


class _Reader:
    def __init__(self, network: Any) -> None:
        self._network, self.found = network, Elements()
        self._kv = network.get_voltage_levels().nominal_v.to_dict()
        self._limits: dict[tuple[str, str], list[Any]] = defaultdict(list)
        for limit in network.get_loading_limits().reset_index().itertuples():
            if limit.value < _UNLIMITED:
                self._limits[limit.element_id, limit.side].append(limit)

    def buses(self) -> None:
        """A bus's area is its control area, and its zone is its country."""
        network = self._network
        country = network.get_substations().country.to_dict()
        zones = network.get_voltage_levels().substation_id.map(country).to_dict()
        names = {row.Index: _name(row) for row in self._rows("areas")}
        areas = {r.voltage_level_id: names[r.Index] for r in self._rows("areas_voltage_levels")}
        for row in self._rows("bus_breaker_view_buses"):
            level, place = row.voltage_level_id, given(getattr(row, "geographicalName", ""))
            labels = place.strip(), areas.get(level, ""), given(zones[level])
            self.found.buses[row.Index] = Bus(_name(row), True, *labels)
        for row in self._rows("switches"):
            ends = row.bus_breaker_bus1_id, row.bus_breaker_bus2_id
            if not row.open and all(ends):
                is_rated = bool(given(getattr(row, "currentLimit", "")))
                self.found.switches.append(Switch(_name(row), *ends, is_rated))

    def branches(self) -> None:
        for row in self._rows("lines"):
            self._add_branch(row, row.x, 1.0, 0.0)
        for row in self._rows("2_windings_transformers"):
            self._add_branch(row, row.x_at_current_tap, row.rho, row.alpha)
        for row in self._rows("3_windings_transformers"):
            star, name = (row.Index, "star"), _name(row)
            self.found.buses[star] = Bus(f"{name} star")
            for k, side in enumerate(_SIDES, 1):
                kv = self._kv[getattr(row, f"voltage_level{k}_id")]
                x, rho = getattr(row, f"x{k}_at_current_tap"), getattr(row, f"rho{k}")
                winding = Branch(
                    f"{name} winding {k}",
                    getattr(row, f"bus_breaker_bus{k}_id"),
                    star,
                    x / (rho * kv * row.rated_u0),
                    -math.radians(getattr(row, f"alpha{k}")),
                    *self._ratings(row.Index, {side: kv}),
                    getattr(row, f"connected{k}"),
                )
                self.found.branches.append(winding)

    def boundaries(self) -> None:
        """A tie line is two branches, which meet at their X-node. One half alone ends there."""
        generated = self._network.get_boundary_lines_generation().target_p.fillna(0).to_dict()
        rows, pairs = self._rows("boundary_lines"), defaultdict(list)
        for row in rows:
            pairs[row.tie_line_id or row.Index].append(self._kv[row.voltage_level_id])
        for row in rows:
            name, kv = _name(row), self._kv[row.voltage_level_id]
            node = row.tie_line_id or row.Index, "boundary"
            self.found.buses.setdefault(node, Bus(row.pairing_key or f"{name} end"))
            reactance = row.x / (pairs[node[0]][0] * pairs[node[0]][-1])
            ratings = self._ratings(row.Index, {"NONE": kv})
            half = Branch(name, row.bus_breaker_bus_id, node, reactance, 0, *ratings, row.connected)
            self.found.branches.append(half)
            if row.connected and not row.paired:
                self.found.fixed.append(Draw(name, node, row.p0 - generated.get(row.Index, 0)))

    def injections(self) -> None:
        found = self.found
        for row in self._rows("generators"):
            if getattr(row, "CGMES_originalClass", "") != "EquivalentInjection":
                limits = row.min_p, row.max_p
                found.units.append(Unit(_name(row), row.bus_breaker_bus_id, *limits, row.connected))
            elif row.connected:  # it stands for a neighbour, at the scheduled exchange
                found.fixed.append(_draw(row, -row.target_p))
        found.loads += [_draw(row, row.p0) for row in self._connected("loads")]
        for row in self._connected("shunt_compensators"):
            if row.g and not math.isnan(row.g):
                found.fixed.append(_draw(row, row.g * self._kv[row.voltage_level_id] ** 2))
        batteries = self._connected("batteries")
        found.fixed += [_draw(row, -row.target_p) for row in batteries]
        names = [_name(row) for row in batteries]
        leave_out("battery", names, [True] * len(names), "held at its scheduled power")

    def links(self) -> None:
        kinds = ("vsc_converter_stations", "lcc_converter_stations")
        stations = {row.Index: row for kind in kinds for row in self._rows(kind)}
        for row in self._rows("hvdc_lines"):
            if not (row.connected1 and row.connected2):
                continue
            ends = [stations[row.converter_station1_id], stations[row.converter_station2_id]]
            rectifier, inverter = ends if row.converters_mode.startswith("SIDE_1_R") else ends[::-1]
            mw = row.target_p * (1 - rectifier.loss_factor / 100)
            mw = (mw - row.r * (mw / row.nominal_v) ** 2) * (1 - inverter.loss_factor / 100)
            buses = rectifier.bus_breaker_bus_id, inverter.bus_breaker_bus_id
            self.found.links.append(
                Link(_name(row), *buses, row.target_p, mw, -row.max_p, row.max_p)
            )

    def _add_branch(self, row: Any, ohms: float, ratio: float, degrees: float) -> None:
        kv = self._kv[row.voltage_level1_id], self._kv[row.voltage_level2_id]
        branch = Branch(
            _name(row),
            row.bus_breaker_bus1_id,
            row.bus_breaker_bus2_id,
            ohms / (ratio * kv[0] * kv[1]),
            -math.radians(degrees),
            *self._ratings(row.Index, dict(zip(_SIDES, kv, strict=False))),
            row.connected1 and row.connected2,
        )
        self.found.branches.append(branch)

    def _ratings(self, element: str, kv_by_side: dict[str, float]) -> tuple[float, float]:
        """The least permanent limit in MW, and the least of the longest temporary ones."""
        normal = emergency = math.inf
        for side, kv in kv_by_side.items():
            by_kind: dict[str, dict[int, float]] = defaultdict(dict)
            for limit in self._limits.get((element, side), ()):
                scale = math.sqrt(3) * kv / 1000 if limit.type == "CURRENT" else 1
                by_kind[limit.type][limit.acceptable_duration] = limit.value * scale
            for mw in by_kind.values():
                normal = min(normal, mw.get(_PERMANENT, math.inf))
                emergency = min(emergency, mw[max(mw)])
        return normal, emergency

    def _rows(self, table: str) -> list[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Column .* is deprecated")  # none that is used here
            frame = getattr(self._network, f"get_{table}")(all_attributes=True)
        return list(frame.rename(columns=lambda name: name.replace(".", "_")).itertuples())

    def _connected(self, table: str) -> list[Any]:
        return [row for row in self._rows(table) if row.connected]


def _name(row: Any) -> str:
    return (given(row.name) or row.Index).strip()


def _draw(row: Any, mw: float) -> Draw:
    return Draw(_name(row), row.bus_breaker_bus_id, mw)
