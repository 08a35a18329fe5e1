"""The storage units of a UnitCommitment.jl file."""

from dataclasses import fields
from typing import Any

import numpy as np

from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.version import REACTIVE, allow_existing
from ucml.instance.storage import Storage

STORAGE = "Storage units"
# Each field's key, and its default if it has one.
_SERIES: dict[str, tuple[str, float | None]] = {
    "min_level": ("Minimum level (MWh)", 0),
    "max_level": ("Maximum level (MWh)", None),
    "min_charge": ("Minimum charge rate (MW)", 0),
    "max_charge": ("Maximum charge rate (MW)", None),
    "min_discharge": ("Minimum discharge rate (MW)", 0),
    "max_discharge": ("Maximum discharge rate (MW)", None),
    "charge_efficiency": ("Charge efficiency", 1),
    "discharge_efficiency": ("Discharge efficiency", 1),
    "loss": ("Loss factor", 0),
}
_COSTS = {"charge_cost": "Charge cost ($/MW)", "discharge_cost": "Discharge cost ($/MW)"}
_LAST_MIN, _LAST_MAX = "Last period minimum level (MWh)", "Last period maximum level (MWh)"
_INITIAL, _BOTH = "Initial level (MWh)", "Allow simultaneous charging and discharging"
_AC_ONLY = (*REACTIVE, "Apparent power limit (MVA)")


def read_storage(file: JsonObject, buses: dict[str, int], periods: int) -> Storage:
    entries = file.objects(STORAGE) if file.content.get(STORAGE) else {}
    if not entries:
        return Storage.none()
    units = [{"ids": name, **_unit(entry, buses, periods)} for name, entry in entries.items()]
    return Storage(*(np.array([unit[f.name] for unit in units]).T for f in fields(Storage)))


def _unit(entry: JsonObject, buses: dict[str, int], periods: int) -> dict[str, Any]:
    keys = {name: key for name, (key, _) in _SERIES.items()}
    others = ("Bus", _INITIAL, _BOTH, _LAST_MIN, _LAST_MAX, *_COSTS.values(), *_AC_ONLY)
    allow_existing(entry, (*keys.values(), *others))
    unit = {name: entry.series(key, periods, usual, 0) for name, (key, usual) in _SERIES.items()}

    def refuse(name: str, wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            raise entry.error(keys[name], f"{cause} in period {wrong.argmax() + 1}")

    for name in ("level", "charge", "discharge"):
        refuse(f"min_{name}", unit[f"min_{name}"] > unit[f"max_{name}"], "is above the maximum")
    for name in ("charge_efficiency", "discharge_efficiency", "loss"):
        refuse(name, unit[name] > 1, "is above 1")
    refuse("discharge_efficiency", unit["discharge_efficiency"] < 1e-6, "is zero")
    low, high = unit["min_level"], unit["max_level"]
    low[-1] = max(low[-1], entry.number(_LAST_MIN, 0))
    high[-1] = min(high[-1], entry.number(_LAST_MAX, np.inf))
    if low[-1] > high[-1]:
        key = _LAST_MIN if _LAST_MIN in entry else _LAST_MAX
        raise entry.error(key, f"no level is at least {low[-1]:g} and at most {high[-1]:g} MWh")
    return {
        **unit,
        **{name: entry.series(key, periods) for name, key in _COSTS.items()},
        "bus": entry.position("Bus", entry.get("Bus"), buses, "Buses"),
        "initial_level": entry.number(_INITIAL, 0, least=0),
        "simultaneous": entry.flags(_BOTH, periods, 1),
    }
