"""pandapower's ``dcline``, as its OPF models it."""

import copy
from importlib import import_module
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.instance.tables import Buses, DcLines
from ucml.interop.names import given, leave_out, refuse, unique_names
from ucml.interop.pandapower.buses import Nodes
from ucml.interop.transfers import finite_transfers


def dc_lines_of(net: Any, nodes: Nodes, buses: Buses) -> DcLines:
    """The DC lines, at no price.

    The OPF holds ``sent = (1 + loss_percent / 100) * received + loss_mw``, and bounds both ends.
    """
    table = net.dcline
    if not len(table):
        return DcLines.none()
    ids = unique_names([given(name) for name in table.name], [f"dcline {i}" for i in table.index])
    start, end = nodes.of(table.from_bus), nodes.of(table.to_bus)
    live = table.in_service.to_numpy(bool) & buses.in_service[start] & buses.in_service[end]
    percent, loss_mw = np.where(live, table[["loss_percent", "loss_mw"]].to_numpy(float).T, 0.0)
    cause = "loss_percent and loss_mw must be finite and not negative"
    refuse(
        "dcline", ids, ~(np.isfinite(percent + loss_mw) & (percent >= 0) & (loss_mw >= 0)), cause
    )

    gross = 1 + percent / 100
    at_to_bus, at_from_bus = _injection_bounds(net)
    low = np.maximum(-at_from_bus[:, 1], gross * at_to_bus[:, 0] + loss_mw)
    high = np.minimum(-at_from_bus[:, 0], gross * at_to_bus[:, 1] + loss_mw)
    refuse("dcline", ids, live & (low > high), "max_p_mw is negative, or below loss_mw")
    stated = table.reindex(columns=["min_p_mw"]).to_numpy(float, na_value=np.nan)[:, 0]
    is_ignored = live & ~np.isnan(stated) & (stated != -at_from_bus[:, 1])
    leave_out("dcline", ids, is_ignored, "pandapower's OPF ignores min_p_mw, and so does ucml")
    low, high = finite_transfers("dcline", ids, np.where(live, [low, high], 0.0).T).T
    return DcLines(ids, start, end, low, high, 1 / gross, loss_mw / gross, np.zeros(len(ids)))


def _injection_bounds(net: Any) -> tuple[Floats, Floats]:
    """Rows of least and greatest MW injected at ``to_bus``, and the same at ``from_bus``.

    pandapower puts a generator at each end. Their bounds, and so the direction that the line may
    take, differ between its versions, so they are read from its own generators.
    """
    scratch = copy.deepcopy(net)
    import_module("pandapower.auxiliary")._add_dcline_gens(scratch)
    ends = scratch.gen.iloc[len(net.gen) :].reindex(columns=["min_p_mw", "max_p_mw"])
    bounds = ends.to_numpy(float, na_value=np.nan)
    bounds = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)
    return bounds[::2], bounds[1::2]
