"""What a pandapower network must not contain."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.errors import InputError
from ucml.interop.names import given, refuse
from ucml.interop.pandapower.columns import unknown_settings, unknown_tables

INJECTING = ("ext_grid", "gen", "sgen", "load", "storage", "motor", "shunt", "ward", "xward")
_MODELLED = (*INJECTING, "line", "trafo", "trafo3w", "impedance", "dcline")
_UNKNOWN = "new in pandapower, and ucml does not model it"


def check(net: Any) -> None:
    """Raise on the first table with an element that is not modelled or cannot be read."""
    for table, elements in net.items():
        if not isinstance(elements, pd.DataFrame) or "in_service" not in elements:
            continue
        ports = [column for column in elements if "bus" in str(column).split("_")]
        if table in _MODELLED:
            _check_modelled(net, table, [port for port in ports if port.endswith("bus")])
        elif ports and table != "bus" and not table.startswith(("_", "res_")):
            cause = "ucml does not model this kind of element; replace it or take it out of service"
            refuse_rows(net, table, elements.in_service, cause)
    for table in unknown_tables(net):
        refuse_rows(net, table, net[table].get("in_service", True), f"this table is {_UNKNOWN}")
    for table, column, is_set in unknown_settings(net):
        refuse_rows(net, table, is_set, f"{column} is {_UNKNOWN}; leave it at its default")
    if not (net.ext_grid.in_service.any() or (net.gen.in_service & net.gen.slack).any()):
        raise InputError("the network has no ext_grid and no slack gen in service")
    reactance = (net.line.x_ohm_per_km * net.line.length_km).to_numpy(float)
    unusable = ~np.isfinite(reactance) | (reactance == 0)
    cause = "x_ohm_per_km times length_km must be finite and not zero"
    refuse_rows(net, "line", net.line.in_service & unusable, cause)


def _check_modelled(net: Any, table: str, ports: list[str]) -> None:
    elements = net[table]
    refuse_rows(net, table, elements.index.duplicated(), "an earlier row has the same index")
    for port in ports:
        refuse_rows(net, table, ~elements[port].isin(net.bus.index), f"{port} is not in net.bus")
    for column in elements.columns.intersection(["p_mw", "scaling"]):
        wrong = elements.in_service & ~np.isfinite(elements[column].to_numpy(float))
        refuse_rows(net, table, wrong, f"{column} is not a finite number")
    if table in ("line", "trafo"):
        count = elements.parallel.to_numpy(float)
        wrong = elements.in_service & ~((count >= 1) & (count == count.round()))
        refuse_rows(net, table, wrong, "parallel must be a whole number, and at least 1")
    if "max_loading_percent_nminus1" in elements:
        percent = elements.max_loading_percent_nminus1.to_numpy(float, na_value=np.nan)
        cause = "max_loading_percent_nminus1 must be above zero, or left empty"
        refuse_rows(net, table, elements.in_service & (percent <= 0), cause)


def refuse_rows(net: Any, table: str, wrong: Any, cause: str) -> None:
    """Raise if any row is marked, naming the first few."""
    if np.any(wrong):
        refuse(table, row_labels(net[table]), np.broadcast_to(wrong, len(net[table])), cause)


def row_labels(elements: pd.DataFrame) -> np.ndarray:
    """Each row's name, or else its index."""
    names = elements.reindex(columns=["name"])["name"]
    return np.array([given(name) or index for index, name in names.items()], dtype=object)
