"""What the bus, branch and gen tables of a MATPOWER case mean."""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.formats.matpower.matrices import CaseTable
from ucml.instance.tables import Branches, Buses, Units

_ISOLATED = 4
_NO_LIMIT = 1e10  # MATPOWER takes a rating from here on as none
_STAND_IN = 100  # times the case's load and finite capacity


def base_mva(table: CaseTable) -> float:
    if table.values.size != 1 or not 1e-15 < table.values.item() < 1e15:
        line = f"line {table.lines[0]}: " if table.lines else ""
        raise InputError(f"{line}baseMVA must be one positive number")
    return table.values.item()


def buses_of(table: CaseTable) -> Buses:
    if not len(table):
        raise InputError("the bus table is empty")
    ids = table.finite("bus_i", np.ones(len(table), bool))
    table.refuse((ids < 0) | (ids % 1 != 0), "bus_i", "but must be a whole number, not negative")
    repeated = np.ones(len(ids), bool)
    repeated[np.unique(ids, return_index=True)[1]] = False
    table.refuse(repeated, "bus_i", "which an earlier row already has")
    table.refuse(~np.isin(table["type"], (1, 2, 3, 4)), "type", "but must be 1, 2, 3 or 4")
    live = table["type"] != _ISOLATED
    return Buses(ids.astype(np.int64), table.finite("Pd", live), table.finite("Gs", live), live)


def branches_of(table: CaseTable, buses: Buses, base: float) -> Branches:
    from_bus, to_bus = _positions(table, "fbus", buses), _positions(table, "tbus", buses)
    table.refuse(~np.isin(table["status"], (0, 1)), "status", "but must be 0 or 1")
    live = (table["status"] == 1) & buses.in_service[from_bus] & buses.in_service[to_bus]
    tap = table.finite("ratio", live)
    reactance = table.finite("x", live) * np.where(tap == 0, 1, tap) / base
    shift = np.radians(table.finite("angle", live))
    normal = _rating(table, "rateA", live)
    emergency = np.where(table["rateB"] > 0, _rating(table, "rateB", live), normal)
    ids = np.arange(1, len(table) + 1)
    return Branches(ids, from_bus, to_bus, reactance, shift, normal, emergency, live)


def units_of(table: CaseTable, buses: Buses) -> Units:
    bus = _positions(table, "bus", buses)
    live = (table.finite("status", np.ones(len(table), bool)) > 0) & buses.in_service[bus]
    no_floor, no_ceiling = unlimited(table)
    p_min = table.finite("Pmin", live & ~no_floor)
    p_max = table.finite("Pmax", live & ~no_ceiling)
    # By the balance, no unit gives or takes more than the rest of the grid; the factor leaves
    # room for other loads than the case's own.
    rest = np.r_[buses.load, buses.shunt, np.maximum(p_max, -p_min), 1.0]
    stand_in = _STAND_IN * np.abs(rest).sum()
    p_min[no_floor], p_max[no_ceiling] = -stand_in, stand_in
    if (wrong := live & (p_min > p_max)).any():
        table.refuse(wrong, "Pmin", f"above its Pmax of {p_max[wrong.argmax()]:.15g}")
    return Units(np.arange(1, len(table) + 1), bus, np.minimum(p_min, p_max), p_max, live)


def unlimited(gen: CaseTable) -> tuple[Bools, Bools]:
    """The units with no lower bound on their output, and those with no upper bound."""
    return gen["Pmin"] <= -1e15, gen["Pmax"] >= 1e15


def _positions(table: CaseTable, column: str, buses: Buses) -> Ints:
    order = np.argsort(buses.ids)
    found = order[np.searchsorted(buses.ids[order], table[column]).clip(max=len(order) - 1)]
    table.refuse(buses.ids[found] != table[column], column, "which is not in the bus table")
    return found


def _rating(table: CaseTable, column: str, live: Bools) -> Floats:
    rating = table[column]
    table.refuse(live & ~(rating >= 0), column, "but must be positive, or 0 for no limit")
    return np.where((rating > 0) & (rating < _NO_LIMIT), rating, np.inf)
