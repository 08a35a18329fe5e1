"""The tables of a day's schedule, as plain columns. `DaySolution`'s frames describe them.

A command writes them as they are, and so need not wait for pandas to load.
"""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_schedule import DaySchedule
from ucml.commitment.market import payments
from ucml.commitment.schedule_cost import COST_PARTS, cost_parts
from ucml.formats.result_columns import Columns, by_period, flow_columns, named, unit_columns
from ucml.instance.reserves import DOWNWARD, nesting, of_kind
from ucml.instance.worst_flows import worst_flows


def units(schedule: DaySchedule) -> Columns:
    day, is_down = schedule.day, of_kind(schedule.day.reserves, DOWNWARD)
    ways = {"reserve_mw": ~is_down} | ({"reserve_down_mw": is_down} if is_down.any() else {})
    if schedule.commitment is None or schedule.dispatch is None or schedule.reserve is None:
        empty = unit_columns(day.grid, None, None) | dict.fromkeys(ways, np.zeros(0))
        return by_period(day.labels, [empty])
    held = {name: schedule.reserve[chosen].sum(axis=0) for name, chosen in ways.items()}
    parts = [
        unit_columns(day.grid, on, mw) | {name: each[t] for name, each in held.items()}
        for t, (on, mw) in enumerate(zip(schedule.commitment, schedule.dispatch, strict=True))
    ]
    return by_period(day.labels, parts)


def branches(schedule: DaySchedule) -> Columns:
    day, flows, overload = schedule.day, schedule.flow, schedule.overload
    each = [None] if flows is None else list(flows)
    parts = [flow_columns(grid, flow) for grid, flow in zip(day.grids, each, strict=False)]
    for t, part in enumerate(parts if day.soft else []):
        part["overload_mw"] = 0 * part["flow_mw"] if overload is None else overload[t]
    if len(day.grid.outages):
        none = np.zeros((1, 0), np.int64)
        worst, outage = (none, none) if flows is None else worst_flows(day, flows)
        for part, mw, lost, rating in zip(
            parts, worst, outage, day.emergency_ratings, strict=False
        ):
            part["worst_flow_mw"] = mw
            part["worst_outage"] = named(day.grid.branch_ids, lost).astype(object)
            part["emergency_limit_mw"] = rating[: len(mw)]
    for part, grid in zip(parts, () if day.branch_out is None else day.grids, strict=False):
        part["in_service"] = grid.branches.in_service[: len(part["branch"])]
    return by_period(day.labels, parts)


def buses(schedule: DaySchedule) -> Columns:
    load = energy = congestion = None
    if schedule.price is not None:
        load, energy = schedule.day.load, payments.energy_prices(schedule)
        congestion = (schedule.price - energy).round(9) + 0.0
    columns = {"load_mw": load, "shed_mw": schedule.shed, "price": schedule.price}
    columns |= {"energy_price": energy, "congestion_price": congestion}
    columns |= {} if schedule.spill is None else {"spill_mw": schedule.spill}
    return _per_period(schedule, "bus", schedule.day.grid.bus_ids, columns)


def settlement(schedule: DaySchedule) -> Columns:
    if schedule.dispatch is not None:
        return payments.settlement(schedule)
    zeros = np.zeros(schedule.day.status.shape, np.int64)
    idle = replace(schedule, dispatch=zeros.astype(float), commitment=zeros)
    return {name: column[:0] for name, column in payments.settlement(idle).items()}


def costs(schedule: DaySchedule) -> Columns:
    is_empty = schedule.dispatch is None
    parts = np.zeros((0, len(COST_PARTS))) if is_empty else cost_parts(schedule.day, schedule)
    columns = dict(zip(COST_PARTS, parts.T, strict=True)) | {"total": parts.sum(axis=1)}
    return {"period": schedule.day.labels[: len(parts)], **columns}


def reserves(schedule: DaySchedule) -> Columns:
    """What is held includes the reserves nested in each, and is paid their parents' prices too."""
    day, names = schedule.day, ["reserve", "required_mw", "held_mw", "shortfall_mw", "price"]
    names += ["own_mw", "paid_price"] * any(each.parent for each in day.reserves)
    if schedule.reserve is None or schedule.shortfall is None:
        return by_period(day.labels, [{name: [] for name in names}])
    ids, own = [reserve.name for reserve in day.reserves], schedule.reserve.sum(axis=2)
    price = np.full(own.shape, np.nan) if schedule.reserve_price is None else schedule.reserve_price
    counts, required = nesting(day.reserves), [each.amount for each in day.reserves]
    figures = np.array([required, counts @ own, schedule.shortfall, price, own, counts.T @ price])
    parts = [(ids, *figures[: len(names) - 1, :, t]) for t in range(day.periods)]
    return by_period(day.labels, [dict(zip(names, part, strict=True)) for part in parts])


def storage(schedule: DaySchedule) -> Columns:
    columns = {"charge_mw": schedule.charge, "discharge_mw": schedule.discharge}
    columns["level_mwh"] = schedule.level
    return _per_period(schedule, "storage", schedule.day.storage.ids, columns)


def dc_lines(schedule: DaySchedule) -> Columns:
    ids = schedule.day.grid.dc_lines.ids
    return _per_period(schedule, "dc_line", ids, {"sent_mw": schedule.transfer})


def _per_period(
    schedule: DaySchedule, what: str, ids: np.ndarray, columns: dict[str, Floats | None]
) -> Columns:
    day = schedule.day
    given = {name: array for name, array in columns.items() if array is not None}
    if len(given) < len(columns):
        return by_period(day.labels, [{name: [] for name in (what, *columns)}])
    periods = range(day.periods)
    parts = [{what: ids} | {name: array[t] for name, array in given.items()} for t in periods]
    return by_period(day.labels, parts)
