"""`ucml.from_pypsa`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats
from ucml.errors import InputError
from ucml.formats.omissions import records_omissions
from ucml.instance.costs import CostCurves
from ucml.instance.grid import Grid
from ucml.instance.tables import Branches, Buses, Units
from ucml.interop.costs import FIXED_COST_LEFT_OUT, polynomial_curve
from ucml.interop.names import given
from ucml.interop.pypsa import checks
from ucml.interop.pypsa.branches import branches_of
from ucml.interop.pypsa.components import Component, loads, one_snapshot, shunts
from ucml.interop.pypsa.generators import cost_coefficients, is_committable, signs
from ucml.interop.pypsa.links import dc_lines_of


@records_omissions
def from_pypsa(network: Any, snapshot: Any = None) -> Grid:
    """Convert one snapshot of a PyPSA network, with the flows of ``lpf``.

    Parameters
    ----------
    network : pypsa.Network
        It is not changed.
    snapshot : a label of ``network.snapshots``, optional
        Needed if the network has more than one.

    Returns
    -------
    Grid
        In MW and cost per hour, with the limits of ``optimize``. Buses, branches and units keep
        their names, and links become DC lines. An outage takes one of a branch's
        ``num_parallel`` circuits.

    Raises
    ------
    InputError
        If an active component, or an attribute off its default, is not modelled; it names both.

    Examples
    --------
    >>> import pypsa
    >>> import ucml
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", ["a", "b"])
    >>> _ = network.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=100)
    >>> _ = network.add("Generator", ["g", "h"], bus=["a", "b"], p_nom=200, marginal_cost=[10, 50])
    >>> _ = network.add("Load", "town", bus="b", p_set=150)
    >>> ucml.solve(ucml.from_pypsa(network)).dispatch.round(3)
    array([100.,  50.])
    """
    checks.require_network(network)
    checks.require_one_topology(network)
    snapshots = one_snapshot(network.snapshots, snapshot, "snapshot")
    checks.refuse_unknown(network, snapshots, checks.PERIOD, checks.NOT_IN_A_PERIOD)
    generators = Component(network, "Generator", snapshots)
    _refuse_coupling(generators)
    ranges, is_fixed, must_run = _ranges(generators)
    bus, load = generators.buses(), loads(network, snapshots)[0]
    output = generators.per_bus(np.where(is_fixed, ranges[:, 0], 0.0)[None], bus)[0]
    shunt = shunts(network, snapshots) - output

    free, other_mw = ~is_fixed, np.abs([load, shunt]).sum()
    low, high = ranges[free].T
    units = Units.of(generators.ids[free], bus[free], low, high, generators.active[free], other_mw)
    units = units.held_on(must_run[free])
    branches, _ = branches_of(network, snapshots, as_optimised=False)
    grid = assemble(network, snapshots, load, shunt, branches, units)
    try:
        return replace(grid, costs=_costs(generators, units, ranges, is_fixed))
    except InputError as error:
        return replace(grid, why_no_costs=str(error))


def assemble(
    network: Any, snapshots: pd.Index, load: Floats, shunt: Floats, branches: Branches, units: Units
) -> Grid:
    """The grid of these parts and the network's buses and links, as yet without costs."""
    names = network.c["Bus"].static.index.to_numpy(str)
    return Grid(
        given(network.name) or "pypsa",
        Buses(names, load, shunt, np.ones(len(names), bool)),
        branches,
        units,
        None,
        dc_lines=dc_lines_of(network, snapshots),
        angle_limits=bool(np.isfinite(branches.angle_max).any()),
    )


def _refuse_coupling(generators: Component) -> None:
    """Refuse what ties a generator to other snapshots."""
    value, committable = generators.values, is_committable(generators)
    # A ramp of 1 is PyPSA's own way to say that there is none at start-up and shut-down.
    is_set = {name: value(name) < 1 for name in ("ramp_limit_start_up", "ramp_limit_shut_down")}
    for name in ("start_up_cost", "shut_down_cost", "p_nom_mod"):
        is_set[name] = committable & (value(name) != 0)
    for name in ("min_up_time", "min_down_time"):
        is_set[name] = committable & (value(name) > 1)
    for name, wrong in is_set.items():
        generators.refuse(wrong, f"{name} is {checks.NOT_IN_A_PERIOD}")


def _ranges(generators: Component) -> tuple[Floats, Bools, Bools]:
    """Each generator's range of injection, whether that is fixed, and whether it must run."""
    low, high = (bound[0] for bound in generators.bounds())
    generators.refuse(low > high, "p_min_pu is above p_max_pu")
    held = generators.values("p_set")[0]
    is_held = generators.active & ~np.isnan(held)
    low, high = np.where(is_held, held, low), np.where(is_held, held, high)
    must_run = ~is_committable(generators) & ((low > 0) | (high < 0))
    is_fixed = is_held | (must_run & (low == high))
    generators.refuse(is_fixed & np.isinf(low), "its fixed output is infinite")
    return np.sort(np.column_stack([low, high]) * signs(generators)[:, None]), is_fixed, must_run


def _costs(generators: Component, units: Units, ranges: Floats, is_fixed: Bools) -> CostCurves:
    coefficients = cost_coefficients(generators)[:, 0].T
    has_cost = (ranges[:, 0] != 0) & coefficients.any(axis=1)
    generators.leave_out(is_fixed & has_cost, FIXED_COST_LEFT_OUT)
    curves = []
    for unit, row in enumerate(np.flatnonzero(~is_fixed)):
        ends = np.array([units.p_min[unit], units.p_max[unit]])
        try:
            curves.append(polynomial_curve(ends, coefficients[row], units.unlimited[unit]))
        except InputError as error:
            raise InputError(f"Generator '{units.ids[unit]}': {error}") from None
    return CostCurves.from_points(curves)
