"""A schedule in the layout of UnitCommitment.jl's solution files."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, one_of
from ucml.commitment.day_schedule import DaySchedule, or_zeros
from ucml.commitment.schedule_cost import constraint_excess, time_in_state, unit_costs
from ucml.formats.ucjl.interfaces import OTHER_PENALTY
from ucml.formats.ucjl.virtuals import SINK
from ucml.formats.writing import plain, write_text
from ucml.instance.reserves import SPINNING

FILE = "ucjl_solution.json"
_DECIMALS = 5
# The keys of version 0.4, by those of 0.5.
_OLD_KEYS = {
    "Thermal: Production (MW)": "Thermal production (MW)",
    "Thermal: Production cost ($)": "Thermal production cost ($)",
    "Thermal: Startup cost ($)": "Startup cost ($)",
    "Thermal: Is on": "Is on",
    "Thermal: Switch on": "Switch on",
    "Thermal: Switch off": "Switch off",
    "Bus: Net injection (MW)": "Net injection (MW)",
    "Bus: Load curtail (MW)": "Load curtail (MW)",
    "Branch: Overflow (MW)": "Line overflow (MW)",
    "Price-sensitive load: Demand served (MW)": "Price-sensitive loads (MW)",
    "Profiled: Production (MW)": "Profiled production (MW)",
    "Profiled: Production cost ($)": "Profiled production cost ($)",
    "Storage: Level (MWh)": "Storage level (MWh)",
    "Storage: Is charging": "Is charging",
    "Storage: Charging rate (MW)": "Storage charging rates (MW)",
    "Storage: Charging cost ($)": "Storage charging cost ($)",
    "Storage: Is discharging": "Is discharging",
    "Storage: Discharging rate (MW)": "Storage discharging rates (MW)",
    "Storage: Discharging cost ($)": "Storage discharging cost ($)",
    "Reserve: Provided (MW)": "Spinning reserve (MW)",
    "Reserve: Shortfall (MW)": "Spinning reserve shortfall (MW)",
}

Section = dict[str, Any]


def checked_version(version: object) -> str | None:
    if version is not None:
        one_of(str(version), "ucjl_solution", ("0.4", "0.5"))
    return None if version is None else str(version)


def write_ucjl_solution(path: Path, schedule: DaySchedule, version: str) -> None:
    parts = _units, _buses, _branches, _interfaces, _storage
    content = {key: value for part in parts for key, value in part(schedule).items()}
    content |= _reserves(schedule, spinning_only=version == "0.4")
    if version == "0.4":
        content = {old: content[new] for new, old in _OLD_KEYS.items()}
    else:
        content["Summary"] = _summary(schedule, content)
    write_text(path, json.dumps(plain(content), ensure_ascii=False) + "\n")


def _named(ids: Any, values: np.ndarray, chosen: Bools | slice = slice(None)) -> Section:
    """A series, or one number, by name."""
    rounded = np.asarray(values, float)[..., chosen].round(_DECIMALS) + 0.0
    return dict(zip(map(str, np.asarray(ids)[chosen]), rounded.T.tolist(), strict=True))


def _percent(part: Floats, whole: Floats) -> Floats:
    return 100 * np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0)


def _units(schedule: DaySchedule) -> Section:
    day, mw = schedule.day, or_zeros(schedule, "dispatch")
    ids, kind, on = day.grid.unit_ids, day.rules.kind, or_zeros(schedule, "commitment") > 0
    production, starts, stops = unit_costs(day, schedule)
    was_on = time_in_state(day, on)[:-1] > 0
    price = np.full(day.load.shape, np.nan) if schedule.price is None else schedule.price
    gross = day.hours * price[:, day.grid.units.bus] * mw
    net = gross - production - starts - stops
    plant = {
        "Production (MW)": mw,
        "Utilization (%)": _percent(mw, day.p_max),
        "Production cost ($)": production,
        "Gross revenue ($)": gross,
        "Net revenue ($)": net,
        "Uplift payment ($)": (-net.sum(axis=0)).clip(min=0),
    }
    switching = {"Is on": on, "Switch on": on & ~was_on, "Switch off": ~on & was_on}
    switching_costs = {"Startup cost ($)": starts, "Shutdown cost ($)": stops}
    by_kind: dict[str, dict[str, Any]] = {
        "Thermal": plant | switching | switching_costs,
        "Profiled": plant,
        "Price-sensitive load": {"Demand served (MW)": -mw, "Expense ($)": -gross},
        "Virtual": {"Cleared (MW)": np.abs(mw), "Revenue ($)": gross},
    }
    content = {
        f"{title}: {key}": _named(ids, values, kind == title.lower())
        for title, series in by_kind.items()
        for key, values in series.items()
    }
    cleared, revenue = content["Virtual: Cleared (MW)"], content["Virtual: Revenue ($)"]
    for name in [name for name in cleared if name + SINK in cleared]:
        del cleared[name + SINK]
        revenue[name] = np.add(revenue[name], revenue.pop(name + SINK)).round(_DECIMALS)
    return content


def _buses(schedule: DaySchedule) -> Section:
    day, shed = schedule.day, or_zeros(schedule, "shed")
    injection = shed - day.load
    stored = or_zeros(schedule, "discharge") - or_zeros(schedule, "charge")
    np.add.at(injection.T, day.grid.units.bus, or_zeros(schedule, "dispatch").T)
    np.add.at(injection.T, day.storage.bus, stored.T)
    for row, sent in zip(injection, or_zeros(schedule, "transfer"), strict=True):
        row += day.grid.dc_lines.injection(sent, len(row))
    series = {"Bus: Net injection (MW)": injection, "Bus: Load curtail (MW)": shed}
    if (price := schedule.price) is not None:
        least = price.min(axis=1, keepdims=True, where=day.grid.buses.in_service, initial=np.inf)
        series |= {
            "Bus: Fixed load expense ($)": day.hours * price * day.load,
            "LMP: Total ($/MWh)": price,
            "LMP: Energy ($/MWh)": np.broadcast_to(least, price.shape),
            "LMP: Congestion ($/MWh)": price - least,
        }
    return {key: _named(day.grid.bus_ids, values) for key, values in series.items()}


def _branches(schedule: DaySchedule) -> Section:
    day, flow, overload = schedule.day, or_zeros(schedule, "flow"), or_zeros(schedule, "overload")
    rating = np.array([grid.branches.rating for grid in day.grids])
    series = {
        "Base flow (MW)": flow,
        "Base utilization (%)": _percent(np.abs(flow), rating),
        "Overflow (MW)": overload,
        "Overflow penalty ($)": overload * day.penalties.overload,
    }
    return {f"Branch: {key}": _named(day.grid.branch_ids, each) for key, each in series.items()}


def _interfaces(schedule: DaySchedule) -> Section:
    """Each constraint on flows alone, in every period, is one."""
    day, flows = schedule.day, or_zeros(schedule, "flow")
    figures: dict[str, Floats] = {}
    for each, excess in zip(day.constraints, constraint_excess(day, schedule), strict=True):
        if not (each.total or each.output.any() or each.on.any()):
            whole = each.name.rpartition(OTHER_PENALTY)[0]
            name = whole if whole in figures else each.name
            own = figures.setdefault(name, np.zeros((3, day.periods)))
            own[0] = flows @ each.flow
            own[1] += excess
            own[2] += excess * np.nan_to_num(each.price_of_excess(day.hours), posinf=0)
    table = np.reshape(list(figures.values()), (-1, 3, day.periods))
    return {
        f"Interface: {key}": _named(list(figures), table[:, row].T)
        for row, key in enumerate(("Flow (MW)", "Overflow (MW)", "Overflow penalty ($)"))
    }


def _storage(schedule: DaySchedule) -> Section:
    storage, series = schedule.day.storage, {"Level (MWh)": or_zeros(schedule, "level")}
    for word, name in (("charging", "charge"), ("discharging", "discharge")):
        mw = or_zeros(schedule, name)
        series[f"Is {word}"] = np.sign(mw.round(_DECIMALS))
        series[f"{word.title()} rate (MW)"] = mw
        series[f"{word.title()} cost ($)"] = (
            mw * getattr(storage, f"{name}_cost") if mw.size else mw
        )
    return {f"Storage: {key}": _named(storage.ids, values) for key, values in series.items()}


def _reserves(schedule: DaySchedule, spinning_only: bool) -> Section:
    day = schedule.day
    chosen = np.array([each.kind == SPINNING or not spinning_only for each in day.reserves], bool)
    provided = {
        each.name: _named(day.grid.unit_ids, mw, each.eligible.sum(axis=0) > 0)
        for each, mw, wanted in zip(
            day.reserves, or_zeros(schedule, "reserve"), chosen, strict=True
        )
        if wanted
    }
    names = [each.name for each in day.reserves]
    shortfall = _named(names, or_zeros(schedule, "shortfall").T, chosen)
    return {"Reserve: Provided (MW)": provided, "Reserve: Shortfall (MW)": shortfall}


def _summary(schedule: DaySchedule, content: Section) -> Section:
    def total(key: str) -> float:
        return float(np.sum(list(content[key].values())))

    load = schedule.day.load.sum(axis=1)
    figures = {
        "Bus: System minimum load (MW)": load.min(),
        "Bus: System peak load (MW)": load.max(),
        "Bus: Total load curtailment (MW)": total("Bus: Load curtail (MW)"),
        "Profiled: Total production cost ($)": total("Profiled: Production cost ($)"),
        "Solver: Objective bound": schedule.bound,
        "Solver: Objective value ($)": schedule.cost,
        "Solver: Optimality gap (%)": 100 * schedule.gap,
        "Solver: Solve time (s)": schedule.seconds,
        "Thermal: Total production cost ($)": total("Thermal: Production cost ($)"),
        "Thermal: Total shutdown cost ($)": total("Thermal: Shutdown cost ($)"),
        "Thermal: Total startup cost ($)": total("Thermal: Startup cost ($)"),
    }
    summary: Section = {key: round(float(value), 2) for key, value in figures.items()}
    summary |= {
        "Solver: Has branch overflow?": total("Branch: Overflow (MW)") > 0,
        "Solver: Has load curtailment?": total("Bus: Load curtail (MW)") > 0,
        "Solver: Has reserve shortfall?": total("Reserve: Shortfall (MW)") > 0,
        "Solver: Termination status": "OPTIMAL" if schedule.status == "optimal" else "OTHER_LIMIT",
        "Thermal: Total shutdowns": round(total("Thermal: Switch off")),
        "Thermal: Total startups": round(total("Thermal: Switch on")),
    }
    return dict(sorted(summary.items()))
