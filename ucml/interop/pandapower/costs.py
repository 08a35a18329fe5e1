"""``poly_cost`` and ``pwl_cost``, as pandapower's OPF applies them."""

from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.matpower.costs import Curve
from ucml.instance.costs import CostCurves
from ucml.instance.tables import DcLines, Units
from ucml.interop.costs import FIXED_COST_LEFT_OUT, polynomial_curve
from ucml.interop.names import leave_out
from ucml.interop.pandapower.checks import row_labels
from ucml.interop.pandapower.units import SIGNS, Key, is_unit


def unit_costs(net: Any, units: Units, keys: list[Key]) -> CostCurves:
    """Each unit's curve. Raises InputError if the costs are missing or cannot be used."""
    rows = _cost_rows(net)
    if not rows:
        raise InputError("the network has no costs; add rows to net.poly_cost or net.pwl_cost")
    has_cost = np.array([("gen", index) in rows for index in net.gen.index], dtype=bool)
    is_fixed = ~is_unit(net, "gen") & net.gen.in_service
    leave_out("gen", row_labels(net.gen), is_fixed & has_cost, FIXED_COST_LEFT_OUT)
    curves = []
    for unit, key in enumerate(keys):
        ends = np.array([units.p_min[unit], units.p_max[unit]])
        own = rows.get(key, []) if units.in_service[unit] else []
        try:
            curves.append(_curve(own, ends, SIGNS[key[0]], units.unlimited[unit]))
        except InputError as error:
            raise InputError(f"unit '{units.ids[unit]}': {error}") from None
    return CostCurves.from_points(curves)


def transfer_prices(net: Any, lines: DcLines) -> Floats:
    """Each DC line's price per MWh sent. pandapower prices it as a consumer at ``from_bus``."""
    rows, prices = _cost_rows(net), np.zeros(len(lines))
    for line in np.flatnonzero(net.dcline.in_service):
        own = rows.get(("dcline", net.dcline.index[line]), [])
        try:
            _, cost = _curve(own, np.array([-1.0, 0.0]), -1, unlimited=False)
            if len(cost) > 2 or abs(cost[-1]) > 1e-9:
                raise InputError("only a price per MW is modelled, with no other term")
        except InputError as error:
            raise InputError(f"dcline '{lines.ids[line]}': {error}") from None
        prices[line] = cost[0]
    return prices


def _cost_rows(net: Any) -> dict[Key, list[Any]]:
    rows: dict[Key, list[Any]] = {}
    for table in (net.poly_cost, net.pwl_cost[net.pwl_cost.power_type == "p"]):
        for row in table.itertuples():
            rows.setdefault((row.et, row.element), []).append(row)
    return rows


def _curve(rows: list[Any], ends: Floats, sign: int, unlimited: bool) -> Curve:
    """An element's cost between two injections, from its cost rows.

    For a consumer, whose sign is -1, pandapower applies the cost to the injection and negates it.
    """
    if not rows:
        return ends, np.zeros(2)
    if len(rows) > 1:
        raise InputError("it has more than one cost row")
    row = rows[0]
    if hasattr(row, "points"):
        return _piecewise(row.points, ends, sign)
    coefficients = np.array([row.cp0_eur, row.cp1_eur_per_mw, row.cp2_eur_per_mw2], dtype=float)
    return polynomial_curve(ends, sign * coefficients, unlimited)


def _piecewise(points: Any, ends: Floats, sign: int) -> Curve:
    try:
        start, end, slope = np.array(points, dtype=float).T
    except (TypeError, ValueError):
        raise InputError("pwl_cost points must be rows of [from MW, to MW, price]") from None
    if not np.ndim(start) or not np.isfinite([start, end, slope]).all():
        raise InputError("pwl_cost points must be rows of three finite numbers")
    if (start[1:] != end[:-1]).any() or (end <= start).any():
        raise InputError("each pwl_cost segment must start where the one before it ends")
    if sign < 0 and len(slope) > 1:
        raise InputError("a pwl_cost of several segments on a consumer is not modelled")
    if (np.diff(slope) < 0).any():
        raise InputError("the pwl_cost is not convex: its price falls")
    at_start = start[0] * slope[0] + np.r_[0, np.cumsum((end - start) * slope)[:-1]]
    # The first and last segments run on to Pmin and Pmax.
    mw = np.unique(np.r_[ends, start[1:].clip(*ends)])
    segment = np.searchsorted(start[1:], mw, side="right")
    return mw, sign * (at_start[segment] + slope[segment] * (mw - start[segment]))
