"""`ucml.from_pypsa`."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats
from ucml.errors import InputError
from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.instance.tables import Buses, Units
from ucml.interop import pypsa_tables
from ucml.interop.names import given
from ucml.interop.pypsa_tables import Component, times
from ucml.interop.units import finite_ranges, is_unlimited, polynomial_curve, warn_of_fixed_costs

_NOT_MODELLED = "not modelled in a single-period grid; ucml.optimize_pypsa handles it"


def from_pypsa(network: Any, snapshot: Any = None) -> Grid:
    """One snapshot of a PyPSA network, with the flows of ``lpf`` and the limits of ``optimize``.

    Buses, branches and units keep their names. ``network`` is not changed.

    Parameters
    ----------
    snapshot : a label of ``network.snapshots``, optional
        Needed if the network has more than one.

    Raises
    ------
    InputError
        If an active component or an attribute is not modelled; it names both.
    """
    pypsa_tables.check_network(network, ("Generator",), _NOT_MODELLED)
    snapshots = _chosen(network.snapshots, snapshot)
    generators = Component(network, "Generator", snapshots)
    _refuse_coupling(generators)
    ranges, is_fixed = _ranges(generators)
    bus, load = generators.buses(), pypsa_tables.loads(network, snapshots)[0]
    output = generators.per_bus(np.where(is_fixed, ranges[:, 0], 0.0)[None], bus)[0]
    names = network.c["Bus"].static.index.to_numpy(str)
    buses = Buses(names, load, _shunts(network, snapshots) - output, np.ones(len(names), bool))

    ids, free = generators.static.index.to_numpy(str), ~is_fixed
    low, high = finite_ranges(ranges[free], load + buses.shunt).T
    units = Units(ids[free], bus[free], low, high, generators.active[free])
    branches = pypsa_tables.branches(network, snapshots, as_optimised=False)[0]
    name = given(network.name) or "pypsa"
    try:
        costs = _costs(generators, units, ranges, is_fixed)
    except InputError as error:
        return Grid(name, buses, branches, units, None, str(error))
    return Grid(name, buses, branches, units, costs)


def _chosen(snapshots: pd.Index, snapshot: Any) -> pd.Index:
    if snapshot is None and len(snapshots) == 1:
        return snapshots
    known = f"the network has {len(snapshots)}, from {snapshots[0]} to {snapshots[-1]}"
    if snapshot is None:
        raise InputError(f"choose a snapshot with snapshot=: {known}")
    try:
        found = snapshots[np.atleast_1d(np.arange(len(snapshots))[snapshots.get_loc(snapshot)])]
    except (KeyError, TypeError, pd.errors.InvalidIndexError):
        found = snapshots[:0]
    if len(found) != 1:
        raise InputError(f"snapshot {snapshot!r} does not name one snapshot: {known}")
    return found


def _refuse_coupling(generators: Component) -> None:
    """Refuse what ties a generator to other snapshots or to an investment."""
    value, committable = generators.values, generators.static.committable.to_numpy(bool)
    is_set = {
        "p_nom_extendable": value("p_nom_extendable") != 0,
        "e_sum_min": np.isfinite(value("e_sum_min")),
        "e_sum_max": np.isfinite(value("e_sum_max")),
    }
    # A ramp of 1 is PyPSA's own stand-in for none at start-up and shut-down.
    is_set |= {f"ramp_limit_{way}": ~np.isnan(value(f"ramp_limit_{way}")) for way in ("up", "down")}
    is_set |= {name: value(name) < 1 for name in ("ramp_limit_start_up", "ramp_limit_shut_down")}
    for name in ("start_up_cost", "shut_down_cost", "p_nom_mod"):
        is_set[name] = committable & (value(name) != 0)
    for name in ("min_up_time", "min_down_time"):
        is_set[name] = committable & (value(name) > 1)
    for name, wrong in is_set.items():
        generators.refuse(wrong, f"{name} is {_NOT_MODELLED}")


def _ranges(generators: Component) -> tuple[Floats, Bools]:
    """Each generator's least and greatest injection when on, and whether it has no choice."""
    nominal, sign = generators.numbers("p_nom")[0], generators.numbers("sign")[0]
    low, high = (times(generators.numbers(name)[0], nominal) for name in ("p_min_pu", "p_max_pu"))
    generators.refuse(sign == 0, "sign is zero")
    generators.refuse(low > high, "p_min_pu is above p_max_pu")
    held = generators.values("p_set")[0]
    is_held = generators.active & ~np.isnan(held)
    low, high = np.where(is_held, held, low), np.where(is_held, held, high)
    must_run = ~generators.static.committable.to_numpy(bool) & ((low > 0) | (high < 0))
    is_fixed = is_held | (must_run & (low == high))
    generators.refuse(is_fixed & np.isinf(low), "its fixed output is infinite")
    generators.refuse(
        must_run & ~is_fixed,
        "p_min_pu or p_max_pu rules out zero output, but ucml may switch any unit off; set "
        "committable=True, or use ucml.optimize_pypsa",
    )
    return np.sort(np.column_stack([low, high]) * sign[:, None]), is_fixed


def _shunts(network: Any, snapshots: pd.Index) -> Floats:
    shunts = Component(network, "ShuntImpedance", snapshots)
    bus = shunts.buses()
    volts = network.c["Bus"].static.v_nom.to_numpy(float)[bus]
    return shunts.per_bus(-shunts.numbers("sign") * shunts.numbers("g") * volts**2, bus)[0]


def _costs(generators: Component, units: Units, ranges: Floats, is_fixed: Bools) -> CostCurves:
    sign = np.where(generators.active, generators.values("sign")[0], 1.0)
    coefficients = np.column_stack(
        [
            generators.numbers("stand_by_cost")[0] * generators.static.committable.to_numpy(bool),
            generators.numbers("marginal_cost")[0] / sign,
            generators.numbers("marginal_cost_quadratic")[0] / sign**2,
        ]
    )
    paid = is_fixed & (ranges[:, 0] != 0) & coefficients.any(axis=1)
    warn_of_fixed_costs("Generator", generators.static.index[paid])
    curves = []
    for unit, row in enumerate(np.flatnonzero(~is_fixed)):
        ends = np.array([units.p_min[unit], units.p_max[unit]])
        try:
            unlimited = bool(is_unlimited(ranges[row]).any())
            curves.append(polynomial_curve(ends, coefficients[row], unlimited))
        except InputError as error:
            raise InputError(f"Generator '{units.ids[unit]}': {error}") from None
    return CostCurves.from_points(curves)
