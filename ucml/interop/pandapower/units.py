"""The elements that pandapower's OPF dispatches."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools
from ucml.instance.tables import Buses, Units
from ucml.interop.names import given, refuse, unique_names

Key = tuple[str, int]  # a table and an index in it

# MW injected per unit of p_mw.
SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}


def is_unit(net: Any, table: str) -> Bools:
    """Per row, whether the OPF chooses its output."""
    elements, by_default = net[table], table in ("ext_grid", "gen")
    # On an ext_grid the flag is about the voltage alone.
    if table == "ext_grid" or "controllable" not in elements:
        return np.full(len(elements), by_default)
    flags = elements.controllable
    return np.array([by_default if pd.isna(flag) else flag for flag in flags], dtype=bool)


def units_of(net: Any, buses: Buses, position: pd.Series) -> tuple[Units, list[Key]]:
    """The units, and where each is in the network. ``position`` is by bus index."""
    keys: list[Key] = []
    names, at, bounds, running = [], [], [], []
    for table, sign in SIGNS.items():
        elements = net[table][is_unit(net, table)]
        limits = elements.reindex(columns=["min_p_mw", "max_p_mw"]).to_numpy(float, na_value=np.nan)
        bounds.append(sign * np.where(np.isnan(limits), [-np.inf, np.inf], limits)[:, ::sign])
        keys += [(table, index) for index in elements.index]
        names += [given(name) for name in elements.name]
        at += elements.bus.tolist()
        running += elements.in_service.tolist()
    ids = unique_names(names, [f"{table} {index}" for table, index in keys])
    bus, stated = position.loc[at].to_numpy(), np.concatenate(bounds)
    live = np.array(running, dtype=bool) & buses.in_service[bus]
    refuse("unit", ids, live & (stated[:, 0] > stated[:, 1]), "min_p_mw is above max_p_mw")
    other_mw = np.abs([buses.load, buses.shunt]).sum() + _last_breakpoint(net)
    return Units.of(ids, bus, stated[:, 0], stated[:, 1], live, other_mw), keys


def _last_breakpoint(net: Any) -> float:
    """The largest MW at which a piecewise-linear cost bends. Bad points are refused later."""
    largest = 0.0
    for points in net.pwl_cost.points:
        with suppress(TypeError, ValueError, IndexError):
            starts = np.abs(np.array(points, dtype=float)[1:, 0])
            largest = starts.max(initial=largest, where=np.isfinite(starts))
    return largest
