"""The virtual transactions of a UnitCommitment.jl file, as units that are always on.

An up-to-congestion bid (UTC) is two of them, which a constraint holds equal and opposite.
"""

from collections.abc import Iterator

import numpy as np

from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.units import Unit, always_on
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day

VIRTUALS, SINK = "Virtual transactions", " (sink)"
_QUANTITY, _OFFER, _BID = "Maximum quantity (MW)", "Offer price ($/MW)", "Bid price ($/MW)"
_KEYS = {"INC": ("Bus", _OFFER), "DEC": ("Bus", _BID), "UTC": ("Source bus", "Sink bus", _BID)}


def virtual_units(name: str, entry: JsonObject, periods: int) -> dict[str, Unit]:
    if (kind := entry.text("Type").upper()) not in _KEYS:
        raise entry.error("Type", f"must be INC, DEC or UTC, not {entry.text('Type')[:60]!r}")
    entry.allow_only(("Type", _QUANTITY, *_KEYS[kind]))
    most, price = entry.series(_QUANTITY, periods, least=0), entry.series(_KEYS[kind][-1], periods)
    zero = np.zeros(periods)
    if kind == "INC":
        return {name: always_on(entry, zero, most, price, "virtual")}
    if kind == "DEC":
        return {name: always_on(entry, -most, zero, price, "virtual")}
    return {
        name: always_on(entry, zero, most, -price, "virtual")._replace(bus_key="Source bus"),
        name + SINK: always_on(entry, -most, zero, zero, "virtual")._replace(bus_key="Sink bus"),
    }


def paired_ends(file: JsonObject, day: Day) -> Iterator[Constraint]:
    ids, zero = day.grid.unit_ids, np.zeros(day.periods)
    for name, entry in file.objects(VIRTUALS).items():
        if entry.text("Type").upper() == "UTC":
            ends = np.isin(ids, (name, name + SINK)).astype(float)
            flow = np.zeros(len(day.grid.branches))
            yield Constraint(name, np.ones(day.periods, bool), ends, 0 * ends, flow, zero, zero)
