"""The table of storage units."""

from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.frames.source import NEEDED, Source
from ucml.frames.target import Target, tidy
from ucml.instance.day import Day
from ucml.instance.storage import Storage

# Each field of `Storage` that is by period, with its column and its default.
_FIELDS = {
    "min_level": ("min_level_mwh", 0),
    "max_level": ("max_level_mwh", NEEDED),
    "min_charge": ("min_charge_mw", 0),
    "max_charge": ("max_charge_mw", NEEDED),
    "min_discharge": ("min_discharge_mw", 0),
    "max_discharge": ("max_discharge_mw", NEEDED),
    "charge_cost": ("charge_cost", 0),
    "discharge_cost": ("discharge_cost", 0),
    "charge_efficiency": ("charge_efficiency", 1),
    "discharge_efficiency": ("discharge_efficiency", 1),
    "loss": ("loss_per_h", 0),
    "simultaneous": ("simultaneous", 1),
}
_TARGETS = {"min_level": ("final_min_level_mwh", 1), "max_level": ("final_max_level_mwh", -1)}


def write_storage(day: Day, out: Target) -> None:
    storage = day.storage
    columns: dict[str, Any] = {"storage": storage.ids, "bus": day.grid.bus_ids[storage.bus]}
    columns["initial_level_mwh"] = storage.initial_level
    series = {name: np.array(getattr(storage, name)) for name in _FIELDS}
    series |= {name: tidy(values) for name, values in _scaled(series, 1 / day.hours).items()}
    for name, (column, sign) in _TARGETS.items():
        before, last = series[name][-2:][[0, -1]]
        is_target = sign * last > sign * before
        columns[column] = np.where(is_target, last, np.nan)
        series[name][-1, is_target] = before[is_target]
    for name, (column, _) in _FIELDS.items():
        write = out.flags_by_period if name == "simultaneous" else out.by_period
        columns[column] = write(storage.ids, column, series[name])
    out.add("storage", columns)


def read_storage(source: Source) -> Storage:
    if not (records := source.records("storage")):
        return Storage.none()
    series = {name: np.array(source.by_period("storage", *pair)) for name, pair in _FIELDS.items()}
    series |= _scaled(series, source.hours)
    for name, (column, sign) in _TARGETS.items():
        target = source.column("storage", column, -sign * np.inf)
        series[name][-1] = sign * np.maximum(sign * series[name][-1], sign * target)
    for name in ("level", "charge", "discharge"):
        for t, row in np.argwhere(series[f"min_{name}"] > series[f"max_{name}"])[:1]:
            cause = f"is below the least {name} in period {source.labels[t]}"
            raise records[row].error(_FIELDS[f"max_{name}"][0], cause)
    bus = source.references("storage", "bus", "buses")
    initial = source.column("storage", "initial_level_mwh", 0.0)
    return Storage(source.ids("storage"), bus, initial, **series)  # type: ignore[arg-type]


def _scaled(series: dict[str, Floats], times: float) -> dict[str, Floats]:
    """The costs and the loss over a time that is so many times as long."""
    costs = {name: series[name] * times for name in ("charge_cost", "discharge_cost")}
    with np.errstate(divide="ignore"):
        loss = series["loss"] if times == 1 else -np.expm1(times * np.log1p(-series["loss"]))
    return {**costs, "loss": loss}
