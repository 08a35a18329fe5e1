"""What a pandapower network must not contain."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.errors import InputError
from ucml.interop.names import given, refuse

INJECTING = ("ext_grid", "gen", "sgen", "load", "storage", "motor", "shunt", "ward", "xward")
_MODELLED = (*INJECTING, "line", "trafo", "trafo3w", "impedance")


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


def refuse_rows(net: Any, table: str, wrong: Any, cause: str) -> None:
    """Raise if any row is marked, naming it by its name, or else by its index."""
    if np.any(wrong):
        labels = [given(name) or index for index, name in net[table].name.items()]
        refuse(table, np.array(labels, dtype=object), wrong, cause)
