"""The range of power that each bus of a PyPSA network can inject, snapshot by snapshot.

Whatever ties snapshots or buses together (ramps, statuses, stored energy, the two ends of a link)
is left out. That only widens the ranges, so a limit that is slack over them is slack in PyPSA.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Floats, Ints
from ucml.interop.pypsa_tables import Component, loads, times

KINDS = ("Generator", "StorageUnit", "Store", "Link", "Process")

Range = tuple[Floats, Floats]  # least and greatest, each shaped (snapshots, elements or buses)


def injection_ranges(network: Any, snapshots: pd.Index) -> Range:
    """MW per snapshot and bus, net of the load; infinite where nothing bounds it."""
    low = high = -loads(network, snapshots)
    for kind in KINDS:
        if kind in network.all_components and len(network.c[kind].static):
            component = Component(network, kind, snapshots)
            for buses, (least, most) in _ports(component):
                low = low + component.per_bus(least, buses)
                high = high + component.per_bus(most, buses)
    return low, high


def _ports(component: Component) -> Iterator[tuple[Ints, Range]]:
    power = _stored(component) if component.kind == "Store" else _dispatched(component)
    static = component.static
    if "bus" in static:
        yield component.buses(), _scaled(power, component.numbers("sign"))
        return
    bus_names = component.network.c["Bus"].static.index
    for port in static.columns[static.columns.str.fullmatch(r"bus\d+")]:
        number = port.removeprefix("bus")
        buses = bus_names.get_indexer(static[port])
        component.refuse((buses < 0) & (static[port] != ""), f"{port} is not a bus of the network")
        if component.kind == "Link" and number == "0":
            yield buses, _scaled(power, -1.0 * (buses >= 0))
            continue
        suffix = "" if component.kind == "Link" and number == "1" else number
        attribute = ("efficiency" if component.kind == "Link" else "rate") + suffix
        gain = np.where(buses >= 0, component.values(attribute), 0.0)
        component.refuse(np.isnan(gain), f"{attribute} is not a number")
        # What arrives late left at some other snapshot, or not at all.
        late = np.asarray(static.get(f"delay{suffix}", 0) > 0)
        arriving = (
            np.where(late, power[0].min(axis=0, initial=0), power[0]),
            np.where(late, power[1].max(axis=0, initial=0), power[1]),
        )
        yield buses, _scaled(arriving, gain)


def _scaled(power: Range, factor: Floats) -> Range:
    one, other = times(power[0], factor), times(power[1], factor)
    return np.minimum(one, other), np.maximum(one, other)


def _bounds(component: Component, symbol: str) -> Range:
    """The bounds on power (``p``) or energy (``e``), at the largest size that may be built."""
    extendable = component.static[f"{symbol}_nom_extendable"].to_numpy(bool)
    size = np.where(
        extendable, component.values(f"{symbol}_nom_max"), component.numbers(f"{symbol}_nom")
    )
    size[np.isnan(size)] = np.inf
    low, high = (times(component.numbers(f"{symbol}_{end}_pu"), size) for end in ("min", "max"))
    may_idle = extendable | np.asarray(component.static.get("committable", False), dtype=bool)
    may_idle |= component.kind == "StorageUnit"
    return np.where(may_idle, low.clip(max=0), low), np.where(may_idle, high.clip(min=0), high)


def _dispatched(component: Component) -> Range:
    low, high = _bounds(component, "p")
    held = component.values("p_set")
    return np.where(np.isnan(held), low, held), np.where(np.isnan(held), high, held)


def _stored(store: Component) -> Range:
    """A store has no power rating: at most it fills or empties within one snapshot."""
    low, high = _bounds(store, "e")
    levels = np.vstack([low, high, store.numbers("e_initial")])
    span = levels.max(axis=0, initial=0) - levels.min(axis=0, initial=0)
    hours = store.network.snapshot_weightings.stores.loc[store.snapshots].to_numpy(float)[:, None]
    power = np.divide(span, hours, out=np.full(low.shape, np.inf), where=hours > 0)
    return -power, power
