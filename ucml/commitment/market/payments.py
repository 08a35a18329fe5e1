"""Bus prices in their two parts, and what is paid and earned at them."""

from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_schedule import DaySchedule, or_zeros
from ucml.commitment.schedule_cost import storage_costs, unit_costs
from ucml.instance.reserves import nesting


class Payments(NamedTuple):
    """Per period. What loads pay beyond the other two is the congestion rent."""

    by_loads: Floats
    to_supplies: Floats  # units and storage, for energy
    to_dc_lines: Floats  # the price where power arrives, less that where it leaves


def energy_prices(schedule: DaySchedule) -> Floats:
    """Per period and bus, the load-weighted mean price of the island that the bus is then in.

    Unlike the price at a slack bus, it does not depend on how the buses are numbered.
    """
    day, price = schedule.day, np.asarray(schedule.price)
    energy = np.full(price.shape, np.nan)
    for t, grid in enumerate(day.grids):
        network, known = grid.network, grid.buses.in_service & np.isfinite(price[t])
        weights = day.load[t].clip(min=0) * known
        weights = np.where(network.totals(weights)[network.island] > 0, weights, known)
        paid, total = network.totals(weights * np.nan_to_num(price[t])), network.totals(weights)
        energy[t, known] = paid[network.island[known]] / total[network.island[known]]
    return energy


def payments(schedule: DaySchedule) -> Payments:
    day, price, lines = schedule.day, _per_mw(schedule), schedule.day.grid.dc_lines
    served = day.grid.withdrawal(day.load) - or_zeros(schedule, "shed")
    served += or_zeros(schedule, "spill")  # spilled power is paid the price like any other
    sent = or_zeros(schedule, "transfer")
    arrived = lines.efficiency * sent - lines.loss
    supplied, buses = _supplied(schedule)
    return Payments(
        (price * served).sum(axis=1),
        (price[:, buses] * supplied).sum(axis=1),
        (price[:, lines.to_bus] * arrived - price[:, lines.from_bus] * sent).sum(axis=1),
    )


def settlement(schedule: DaySchedule) -> dict[str, Any]:
    """The columns of `DaySolution.settlement_frame`."""
    day, stores = schedule.day, len(schedule.day.storage)
    supplied, buses = _supplied(schedule)
    mwh = day.hours * supplied.sum(axis=0)
    energy = (_per_mw(schedule)[:, buses] * supplied).sum(axis=0)
    reserve = np.r_[_reserve_revenue(schedule), np.zeros(stores)]
    cost = np.r_[
        np.sum(unit_costs(day, schedule), axis=(0, 1)), storage_costs(day, schedule).sum(0)
    ]
    names = day.grid.unit_ids
    columns = {
        "unit": np.r_[names.astype(object), day.storage.ids.astype(object)] if stores else names,
        "mwh": mwh,
        "revenue": energy + reserve,
        "cost": cost,
        "make_whole": (cost - energy - reserve).clip(min=0),
        "energy_revenue": energy,
        "reserve_revenue": reserve,
        "kind": np.r_[day.rules.kind, np.full(stores, "storage")],
    }
    if day.co2 is not None:
        columns["co2_t"] = mwh * np.r_[day.co2, np.zeros(stores)]
    return columns


def _per_mw(schedule: DaySchedule) -> Floats:
    """What a MW is paid in a period, per bus; NaN if the schedule has no prices."""
    day = schedule.day
    price = np.full(day.load.shape, np.nan) if schedule.price is None else schedule.price
    return np.where(day.grid.buses.in_service, price * day.hours, 0.0)


def _supplied(schedule: DaySchedule) -> tuple[Floats, np.ndarray]:
    """MW per period from each unit and then each storage unit, and their buses."""
    day, stored = schedule.day, or_zeros(schedule, "discharge") - or_zeros(schedule, "charge")
    buses = np.r_[day.grid.units.bus, day.storage.bus].astype(np.int64)
    return np.hstack([np.asarray(schedule.dispatch), stored]), buses


def _reserve_revenue(schedule: DaySchedule) -> Floats:
    """Per unit; NaN for one that holds reserve whose price was not kept."""
    held = or_zeros(schedule, "reserve")
    if schedule.reserve_price is None:
        return np.where(held.any(axis=(0, 1)), np.nan, 0.0)
    # What is held for a nested reserve also serves its parents, and earns their prices too.
    price = nesting(schedule.day.reserves).T @ schedule.reserve_price
    return schedule.day.hours * np.einsum("rt,rtg->g", price, held)
