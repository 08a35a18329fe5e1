"""What the bus, branch and gen tables of a MATPOWER case mean."""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.formats.matpower.matrices import CaseTable
from ucml.instance.tables import UNLIMITED_MW, Branches, Buses, Units

_ISOLATED = 4
_NO_LIMIT = 1e10  # MATPOWER takes a rating from here on as none


def base_mva(table: CaseTable) -> float:
    if table.values.size != 1 or not 1e-15 < table.values.item() < 1e15:
        line = f"line {table.lines[0]}: " if table.lines else ""
        raise InputError(f"{line}baseMVA must be one positive number")
    return table.values.item()


def buses_of(table: CaseTable, names: list[str]) -> Buses:
    if not len(table):
        raise InputError("the bus table is empty")
    ids = table.finite("bus_i", np.ones(len(table), bool))
    table.refuse((ids < 0) | (ids % 1 != 0), "bus_i", "but must be a whole number, not negative")
    repeated = np.ones(len(ids), bool)
    repeated[np.unique(ids, return_index=True)[1]] = False
    table.refuse(repeated, "bus_i", "which an earlier row already has")
    table.refuse(~np.isin(table["type"], (1, 2, 3, 4)), "type", "but must be 1, 2, 3 or 4")
    live = table["type"] != _ISOLATED
    load, shunt = (table.finite(column, live, UNLIMITED_MW) for column in ("Pd", "Gs"))
    name = np.array(names if len(names) == len(table) else "")
    area, zone = _groups(table, "area"), _groups(table, "zone")
    return Buses(ids.astype(np.int64), load, shunt, live, name, area, zone)


def branches_of(table: CaseTable, buses: Buses, base: float) -> Branches:
    from_bus, to_bus = bus_positions(table, "fbus", buses), bus_positions(table, "tbus", buses)
    table.refuse(~np.isin(table["status"], (0, 1)), "status", "but must be 0 or 1")
    live = (table["status"] == 1) & buses.in_service[from_bus] & buses.in_service[to_bus]
    tap = table.finite("ratio", live)
    reactance = table.finite("x", live) * np.where(tap == 0, 1, tap) / base
    shift = np.radians(table.finite("angle", live))
    normal = _rating(table, "rateA", live)
    emergency = np.where(table["rateB"] > 0, _rating(table, "rateB", live), normal)
    ids = np.arange(1, len(table) + 1)
    low, high = _angle_limits(table, live)
    columns = ids, from_bus, to_bus, reactance, shift, normal, emergency, live
    return Branches(*columns, angle_min=low, angle_max=high)


def units_of(table: CaseTable, buses: Buses, breakpoints_mw: float) -> Units:
    """``breakpoints_mw`` is the largest output that any cost curve names."""
    bus = bus_positions(table, "bus", buses)
    live = (table.finite("status", np.ones(len(table), bool)) > 0) & buses.in_service[bus]
    no_p_min, no_p_max = table["Pmin"] <= -UNLIMITED_MW, table["Pmax"] >= UNLIMITED_MW
    p_min = np.where(no_p_min, -np.inf, table.finite("Pmin", live & ~no_p_min, UNLIMITED_MW))
    p_max = np.where(no_p_max, np.inf, table.finite("Pmax", live & ~no_p_max, UNLIMITED_MW))
    if (wrong := live & (p_min > p_max)).any():
        table.refuse(wrong, "Pmin", f"above its Pmax of {p_max[wrong.argmax()]:.15g}")
    other_mw = max(np.abs(np.r_[buses.load, buses.shunt]).sum(), breakpoints_mw)
    units = Units.of(np.arange(1, len(table) + 1), bus, p_min, p_max, live, other_mw)
    return units.held_on(p_max < 0)  # consumption is no plant that may be switched off


def _groups(table: CaseTable, column: str) -> np.ndarray:
    """Each bus's area or zone as text, which is empty where the case gives no whole number."""
    numbers = table.optional(column, np.nan)
    is_whole = (np.abs(numbers) < 1e15) & (numbers == np.round(numbers))
    text = np.where(is_whole, np.where(is_whole, numbers, 0).astype(np.int64).astype(str), "")
    return np.array(text.tolist())  # as narrow as its longest entry


def _angle_limits(table: CaseTable, live: Bools) -> tuple[Floats, Floats]:
    """Radians. As in MATPOWER, two zeros mean no limit, but one zero is a limit."""
    low, high = table.optional("angmin", -360), table.optional("angmax", 360)
    is_free = ~live | ((low == 0) & (high == 0))
    low = np.where(is_free | (low <= -360), -np.inf, low)
    high = np.where(is_free | (high >= 360), np.inf, high)
    return np.radians(low), np.radians(high)


def check_angle_limits(table: CaseTable, branches: Branches) -> None:
    """Refuse the angle limits that no flow can meet."""
    low, high = branches.angle_min, branches.angle_max
    table.refuse(~(high > -np.inf), "angmax", "but must be a number of degrees")
    table.refuse(~(low < np.inf), "angmin", "but must be a number of degrees")
    table.refuse(low > high, "angmin", "above its angmax")
    is_stuck = (branches.reactance == 0) & ((branches.shift < low) | (branches.shift > high))
    table.refuse(is_stuck, "angle", "outside the angle limits of a branch with no reactance")


def bus_positions(table: CaseTable, column: str, buses: Buses) -> Ints:
    """The bus row that each number in this column names."""
    order = np.argsort(buses.ids)
    found = order[np.searchsorted(buses.ids[order], table[column]).clip(max=len(order) - 1)]
    table.refuse(buses.ids[found] != table[column], column, "which is not in the bus table")
    return found


def _rating(table: CaseTable, column: str, live: Bools) -> Floats:
    rating = table[column]
    table.refuse(live & ~(rating >= 0), column, "but must be positive, or 0 for no limit")
    return np.where((rating > 0) & (rating < _NO_LIMIT), rating, np.inf)
