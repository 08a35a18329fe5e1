"""The elements that pandapower's OPF dispatches, and their costs."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats
from ucml.errors import InputError
from ucml.formats.matpower.costs import Curve
from ucml.instance.costs import CostCurves
from ucml.instance.tables import Buses, Units
from ucml.interop.names import given, refuse, unique_names
from ucml.interop.units import finite_ranges, is_unlimited, polynomial_curve, warn_of_fixed_costs

# MW injected per unit of p_mw.
_SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1}


def is_unit(net: Any, table: str) -> Bools:
    """Per row, whether the OPF chooses its output."""
    elements, by_default = net[table], table in ("ext_grid", "gen")
    # On an ext_grid the flag is about the voltage alone.
    if table == "ext_grid" or "controllable" not in elements:
        return np.full(len(elements), by_default)
    flags = elements.controllable
    return np.array([by_default if pd.isna(flag) else flag for flag in flags], dtype=bool)


def units_of(net: Any, buses: Buses, position: pd.Series) -> tuple[Units, CostCurves | None, str]:
    """The units and their costs, or else why the costs cannot be used."""
    keys: list[tuple[str, int]] = []
    names, at, bounds, running = [], [], [], []
    for table, sign in _SIGNS.items():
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
    low, high = finite_ranges(stated, buses.load + buses.shunt).T
    units = Units(ids, bus, np.minimum(low, high), high, live)
    try:
        return units, _costs(net, units, keys, is_unlimited(stated).sum(axis=1) > 0), ""
    except InputError as error:
        return units, None, str(error)


def _costs(net: Any, units: Units, keys: list[tuple[str, int]], unlimited: Bools) -> CostCurves:
    rows: dict[tuple[str, int], list[Any]] = {}
    for table in (net.poly_cost, net.pwl_cost[net.pwl_cost.power_type == "p"]):
        for row in table.itertuples():
            rows.setdefault((row.et, row.element), []).append(row)
    if not rows:
        raise InputError("the network has no costs; add rows to net.poly_cost or net.pwl_cost")
    fixed = net.gen.name[~is_unit(net, "gen") & net.gen.in_service]
    warn_of_fixed_costs(
        "gen", [given(name) or i for i, name in fixed.items() if ("gen", i) in rows]
    )
    curves = []
    for unit, key in enumerate(keys):
        ends = np.array([units.p_min[unit], units.p_max[unit]])
        own = rows.get(key, []) if units.in_service[unit] else []
        try:
            curves.append(_curve(own, ends, _SIGNS[key[0]], unlimited[unit]))
        except InputError as error:
            raise InputError(f"unit '{units.ids[unit]}': {error}") from None
    return CostCurves.from_points(curves)


def _curve(rows: list[Any], ends: Floats, sign: int, unlimited: bool) -> Curve:
    """pandapower applies a consumer's cost to its injection, and then negates it."""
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
        raise InputError("a pwl_cost of several segments on a load or storage is not modelled")
    if (np.diff(slope) < 0).any():
        raise InputError("the pwl_cost is not convex: its price falls")
    at_start = start[0] * slope[0] + np.r_[0, np.cumsum((end - start) * slope)[:-1]]
    # The first and last segments run on to Pmin and Pmax.
    mw = np.unique(np.r_[ends, start[1:].clip(*ends)])
    segment = np.searchsorted(start[1:], mw, side="right")
    return mw, sign * (at_start[segment] + slope[segment] * (mw - start[segment]))
