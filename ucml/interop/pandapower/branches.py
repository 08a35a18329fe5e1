"""The branches of the case that pandapower builds, with their ratings."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Floats
from ucml.instance.tables import Branches, Buses
from ucml.interop.names import given, refuse, unique_names
from ucml.interop.pandapower.buses import Nodes, star_ids

# These tables are limited to a percentage of their nominal rating.
LOADING_LIMITED = ("line", "trafo", "trafo3w")

# Columns of pandapower's case, which are MATPOWER's.
_FROM, _TO, _X, _RATE, _TAP, _SHIFT, _STATUS = 0, 1, 3, 5, 8, 9, 10
_NO_LIMIT = 1e10


def branches_of(net: Any, solved: Any, nodes: Nodes, buses: Buses) -> Branches:
    """``solved`` is the copy of ``net`` on which the power flow ran, with 100% loading allowed."""
    listing = _listing(net, solved)
    ids = unique_names(listing.name.tolist(), listing.place.tolist())
    case = solved._ppc["branch"][listing.row.to_numpy(np.int64)].real
    start, end = nodes.of(listing.start), nodes.of(listing.end)
    # pandapower opens a switch by moving the branch's end to a bus of its own.
    closed = (case[:, _FROM] == nodes.row[start]) & (case[:, _TO] == nodes.row[end])
    live = closed & (case[:, _STATUS] > 0) & buses.in_service[start] & buses.in_service[end]
    reactance = case[:, _X] * np.where(case[:, _TAP] == 0, 1, case[:, _TAP]) / solved.sn_mva
    shift = np.radians(case[:, _SHIFT])
    unreadable = ~np.isfinite(reactance + shift)
    refuse("branch", ids, live & unreadable, "its reactance or phase shift is not a finite number")
    reactance[unreadable] = shift[unreadable] = 0.0

    def rating(percent: Floats) -> Floats:
        mw = case[:, _RATE] * percent / 100
        refuse("branch", ids, live & (mw < 0), "its rating is negative")
        return np.where((mw > 0) & (mw < _NO_LIMIT), mw, np.inf)

    percent, after_outage = listing[["percent", "after_outage"]].to_numpy(float).T
    normal = rating(percent)
    emergency = rating(np.where(np.isnan(after_outage), percent, after_outage))
    circuits = np.where(live, listing.circuits.to_numpy(float), 1)
    return Branches(ids, start, end, reactance, shift, normal, emergency, live, circuits)


def _listing(net: Any, solved: Any) -> pd.DataFrame:
    """A row per branch, with its name, ends, row in the case, loading limits and circuits."""
    switches = net.switch[np.asarray(solved._impedance_bb_switches, dtype=bool)]
    three, stars = net.trafo3w, star_ids(net)
    groups = [
        ("line", "", net.line, net.line.from_bus, net.line.to_bus),
        ("trafo", "", net.trafo, net.trafo.hv_bus, net.trafo.lv_bus),
        ("trafo3w", " hv", three, three.hv_bus, stars),
        ("trafo3w", " mv", three, stars, three.mv_bus),
        ("trafo3w", " lv", three, stars, three.lv_bus),
        ("impedance", "", net.impedance, net.impedance.from_bus, net.impedance.to_bus),
        ("switch", "", switches, switches.bus, switches.element),
    ]
    rows = {table: iter(range(*span)) for table, span in solved._pd2ppc_lookups["branch"].items()}
    records = [
        (given(name) and given(name) + side, f"{table} {index}{side}", next(rows[table]), *rest)
        for table, side, elements, starts, ends in groups
        for index, name, *rest in zip(
            elements.index, elements.name, starts, ends, *_limits(table, elements), strict=True
        )
    ]
    columns = ["name", "place", "row", "start", "end", "percent", "after_outage", "circuits"]
    return pd.DataFrame(records, columns=columns)


def _limits(table: str, elements: pd.DataFrame) -> Floats:
    """Three rows: the loading allowed before and after an outage (NaN if unset), and circuits."""
    columns = ["max_loading_percent", "max_loading_percent_nminus1", "parallel"]
    limits = elements.reindex(columns=columns).astype("Float64").to_numpy(float, na_value=np.nan).T
    limits = limits.copy()
    if table not in LOADING_LIMITED:
        limits[0] = 100.0 if table == "impedance" else np.nan
    if table not in ("line", "trafo"):
        limits[2] = 1
    return limits
