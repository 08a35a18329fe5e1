"""Storage units: their power is in ``gen.csv``, and their energy in ``storage.csv``."""

from collections.abc import Collection, Mapping
from dataclasses import fields, replace

import numpy as np

from ucml.formats.files import quoted
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.series import Clock
from ucml.formats.rts_gmlc.source_table import Record
from ucml.instance.storage import Storage

_EFFICIENCY = "Storage Roundtrip Efficiency"


def is_storage(record: Record) -> bool:
    labels = (record.text(column, "").upper() for column in ("Unit Type", "Fuel"))
    return "STORAGE" in labels


def read_reservoirs(folder: Folder, units: Collection[str]) -> dict[str, Record]:
    """Each unit's upper reservoir. The lower one only mirrors it."""
    heads: dict[str, Record] = {}
    for record in folder.optional_table("storage.csv", "GEN UID") or ():
        name = record.text("GEN UID")
        if name not in units:
            folder.left_out.append(f"the storage of {name}, which is not in gen.csv")
        elif record.text("position", "head").casefold() != "tail":
            if name in heads:
                raise record.error("GEN UID", f"row {heads[name].row.number} is also its head")
            heads[name] = record
    return heads


def read_storage(
    records: Mapping[str, Record],
    reservoirs: Mapping[str, Record],
    buses: Mapping[str, int],
    clock: Clock,
) -> Storage:
    """The storage units over one period."""
    if not records:
        return Storage.none()
    figures = []
    for name, record in records.items():
        if name not in reservoirs:
            raise record.error("GEN UID", f"storage.csv gives no volume for {quoted(name)}")
        figures.append(_figures(record, reservoirs[name]))
    initial, volume, charge, discharge, efficiency, price = np.array(figures).T[:, None]
    zero = np.zeros_like(volume)
    return Storage(
        ids=np.array(list(records)),
        bus=np.array([record.bus("Bus ID", buses) for record in records.values()]),
        initial_level=initial[0],
        min_level=zero,
        max_level=volume,
        min_charge=zero,
        max_charge=charge,
        min_discharge=zero,
        max_discharge=discharge,
        charge_cost=zero,
        discharge_cost=price * clock.minutes / 60,
        charge_efficiency=np.sqrt(efficiency),
        discharge_efficiency=np.sqrt(efficiency),
        loss=zero,
        simultaneous=zero.astype(bool),
    )


def _figures(unit: Record, reservoir: Record) -> list[float]:
    volume = reservoir.number("Max Volume GWh", least=0)
    initial = reservoir.number("Initial Volume GWh", 0, least=0)
    if initial > volume:
        raise reservoir.error("Initial Volume GWh", "is above 'Max Volume GWh'")
    percent, power = unit.number(_EFFICIENCY), unit.number("PMax MW", least=0)
    if not 1 < percent <= 100:
        raise unit.error(_EFFICIENCY, f"is {percent:g}, but must be a percentage such as 85")
    charge = unit.number("Pump Load MW", power, least=0)
    return [1000 * initial, 1000 * volume, charge, power, percent / 100, unit.number("VOM", 0)]


def over_periods(storage: Storage, count: int) -> Storage:
    """The same units over a horizon, which they must end no emptier than they began it."""
    if not len(storage):
        return storage
    columns = {f.name: getattr(storage, f.name).repeat(count, axis=0) for f in fields(storage)[3:]}
    columns["min_level"][-1] = storage.initial_level
    return replace(storage, **columns)
