"""MATPOWER's dcline and dclinecost tables, with the meaning that ``toggle_dcline`` gives them."""

import numpy as np

from ucml.formats.matpower.costs import linear_price
from ucml.formats.matpower.grid import bus_positions
from ucml.formats.matpower.matrices import CaseFile
from ucml.instance.tables import UNLIMITED_MW, Buses, DcLines


def dc_lines_of(file: CaseFile, buses: Buses) -> DcLines:
    """Of the MW sent, ``loss0 + loss1 * sent`` are lost, whichever way the power flows."""
    table, costs = file.tables.get("dcline"), file.tables.get("dclinecost")
    if table is None or not len(table):
        return DcLines.none()
    from_bus, to_bus = bus_positions(table, "fbus", buses), bus_positions(table, "tbus", buses)
    live = table.finite("status", np.ones(len(table), bool)) > 0
    live &= buses.in_service[from_bus] & buses.in_service[to_bus]
    p_min, p_max, loss, slope = (
        table.finite(column, live, UNLIMITED_MW) * live
        for column in ("Pmin", "Pmax", "loss0", "loss1")
    )
    table.refuse(p_min > p_max, "Pmin", "above its Pmax")
    table.refuse(np.abs(slope) >= 1, "loss1", "but must be a fraction of the MW sent, below 1")
    price = np.zeros(len(table))
    if costs is not None and len(costs):
        if len(costs) != len(table):
            raise costs.error(
                len(costs) - 1, f"the table needs a row for each of the {len(table)} DC lines"
            )
        price[live] = [linear_price(costs, row) for row in np.flatnonzero(live).tolist()]
    ids = np.arange(1, len(table) + 1)
    return DcLines(ids, from_bus, to_bus, p_min, p_max, 1 - slope, loss, price)
