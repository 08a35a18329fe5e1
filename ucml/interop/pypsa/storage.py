"""PyPSA's storage units and stores, as one table of storage."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Floats
from ucml.instance.storage import Storage
from ucml.instance.tables import UNLIMITED_MW
from ucml.interop.names import unique_names
from ucml.interop.pypsa.components import Component, times

Columns = dict[str, Any]  # fields of Storage; each broadcasts to (snapshots, elements)


def storage_of(network: Any, snapshots: pd.Index, step: float) -> Storage:
    """The active storage units and then the stores, for periods of ``step`` hours."""
    parts = [Component(network, kind, snapshots) for kind in ("StorageUnit", "Store")]
    active = np.concatenate([part.active for part in parts])
    if not active.any():
        return Storage.none()
    tables = [_storage_units(parts[0], step), _stores(parts[1], step)]
    columns = {
        entry.name: np.hstack(
            [
                np.broadcast_to(table[entry.name], (len(snapshots), len(part.ids)))
                for part, table in zip(parts, tables, strict=True)
            ]
        )[:, active]
        for entry in fields(Storage)[1:]
    }
    names = [(name, part.kind) for part in parts for name in part.ids[part.active].tolist()]
    per_unit = {name: columns[name][0] for name in ("bus", "initial_level")}
    return Storage(unique_names(*zip(*names, strict=True)), **columns | per_unit)


def _storage_units(units: Component, step: float) -> Columns:
    low, high = units.bounds()
    capacity = times(units.numbers("max_hours"), units.numbers("p_nom"))
    units.refuse((low > 0) | (high < 0), "p_min_pu must not be above zero, nor p_max_pu below it")
    units.refuse(high - low >= UNLIMITED_MW, "p_nom must be finite")
    gains = {name: units.values(f"efficiency_{name}") for name in ("store", "dispatch")}
    for name, gain in gains.items():
        units.refuse(~((gain > 0) & (gain <= 1)), f"efficiency_{name} must be above 0, at most 1")
    initial = units.numbers("state_of_charge_initial")
    # No level can exceed what was there and what can be charged, so this bound changes nothing.
    reachable = np.abs(initial) - step * low.sum(axis=0) + 1
    capacity = np.where(capacity >= UNLIMITED_MW, reachable, capacity)
    return _common(units, step, initial, "state_of_charge_set", 0 * capacity, capacity) | {
        "max_charge": -low,
        "max_discharge": high,
        "charge_cost": 0.0,
        "charge_efficiency": gains["store"],
        "discharge_efficiency": gains["dispatch"],
    }


def _stores(stores: Component, step: float) -> Columns:
    """A store has no power rating, but at most it fills or empties within one snapshot."""
    (low, high), initial = stores.bounds("e"), stores.numbers("e_initial")
    stores.refuse(np.abs([low, high]).max(axis=0) >= UNLIMITED_MW, "e_nom must be finite")
    stores.refuse(low < 0, "e_min_pu is negative, which ucml does not model")
    common = _common(stores, step, initial, "e_set", low, high)
    power = np.maximum(high, initial).max(axis=0) / step
    return common | {
        "max_charge": power,
        "max_discharge": power,
        # Its marginal cost is on the net output, so charging earns it.
        "charge_cost": -common["discharge_cost"],
        "charge_efficiency": 1.0,
        "discharge_efficiency": 1.0,
    }


def _common(
    part: Component, step: float, initial: Floats, target: str, low: Floats, high: Floats
) -> Columns:
    hours = part.network.snapshot_weightings.stores.loc[part.snapshots].to_numpy(float)
    cause = "the stores and objective columns of snapshot_weightings differ, which is not modelled"
    part.refuse(not np.allclose(hours, step, rtol=1e-9, atol=0), cause)
    part.refuse(
        ~(np.isfinite(initial) & (initial >= 0)), "its initial level is negative or infinite"
    )
    part.refuse(low > high, "its least level is above its greatest")
    level, loss = part.values(target), part.numbers("standing_loss")
    part.refuse((level < low - 1e-6) | (level > high + 1e-6), f"{target} is outside its bounds")
    part.refuse((loss < 0) | (loss > 1), "standing_loss must be from 0 to 1")
    part.refuse(np.isinf(part.numbers("marginal_cost")), "marginal_cost is infinite")
    loss = 1 - (1 - loss) ** step
    loss[0] = 0  # PyPSA takes no standing loss from the initial level
    return {
        "bus": part.buses(),
        "initial_level": initial,
        "min_level": np.where(np.isnan(level), low, level),
        "max_level": np.where(np.isnan(level), high, level),
        "min_charge": 0.0,
        "min_discharge": 0.0,
        "discharge_cost": step * part.numbers("marginal_cost"),
        "loss": loss,
        "simultaneous": True,
    }
