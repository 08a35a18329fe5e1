"""The sizes of power and of cost within which the solvers' tolerances hold.

Flows and balances are checked to a fixed fraction of a megawatt, so power must be neither so small
that this hides an overload nor so large that rounding exceeds it. Costs are scaled before use.
"""

import numpy as np

from ucml.arrays import Floats
from ucml.instance.costs import slopes_of
from ucml.instance.tables import UNLIMITED_MW, Buses, Units

LEAST_CAPACITY_MW = 0.01
LEAST_PRICE, MOST_PRICE = 1e-12, 1e12  # of the dearest MWh
MOST_COST = 1e15  # of being on


def power_fault(buses: Buses, units: Units) -> str:
    """What is out of range, in words; empty if nothing is."""
    withdrawn = np.where(buses.in_service, np.abs([buses.load, buses.shunt]).max(axis=0), 0)
    bounds = np.abs([units.p_min, units.p_max]) * units.in_service
    stated = (bounds * ~np.array([units.no_p_min, units.no_p_max])).max(axis=0)
    for kind, table, mw in (("bus", buses, withdrawn), ("unit", units, stated)):
        for row in np.flatnonzero(~(mw < UNLIMITED_MW))[:1]:
            return (
                f"{kind} {table.ids[row]} has {mw[row]:g} MW, and power must be below "
                f"{UNLIMITED_MW:g} MW"
            )
    if 0 < (capacity := bounds.max(axis=0).sum()) < LEAST_CAPACITY_MW:
        return (
            f"the units total {capacity:g} MW, and below {LEAST_CAPACITY_MW:g} MW rounding can "
            "hide an overload; state all power in a smaller unit, such as kW"
        )
    return ""


def cost_fault(units: Units, mw: Floats, cost: Floats) -> str:
    """As `power_fault`, for curves shaped (units, points), or (periods, units, points)."""
    if not cost.size:
        return ""
    price = np.abs(slopes_of(mw, cost)).max(axis=-1, initial=0).reshape(-1, len(units)).max(axis=0)
    idle = np.abs(cost).min(axis=-1).reshape(-1, len(units)).max(axis=0)
    price, idle = price * units.in_service, idle * (units.in_service & ~units.unlimited)
    way_out = "state all costs in another unit of money"
    if not (price.max() == 0 or LEAST_PRICE <= price.max() <= MOST_PRICE):
        return (
            f"unit {units.ids[price.argmax()]} has the highest price, {price.max():g} per MWh, "
            f"which must lie between {LEAST_PRICE:g} and {MOST_PRICE:g}; {way_out}"
        )
    if not idle.max() < MOST_COST:
        return (
            f"unit {units.ids[idle.argmax()]} costs {idle.max():g} or more when on, which must be "
            f"below {MOST_COST:g}; {way_out}"
        )
    return ""
