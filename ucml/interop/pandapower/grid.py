"""`ucml.from_pandapower`.

pandapower works out taps, switches and shunts itself: its DC power flow runs on a copy, and the
buses and branches are read from the case that it builds.
"""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ucml.arrays import Bools
from ucml.errors import InputError
from ucml.formats.omissions import records_omissions
from ucml.instance import topology
from ucml.instance.grid import Grid
from ucml.instance.tables import Branches
from ucml.interop.extras import require
from ucml.interop.names import given, leave_out
from ucml.interop.pandapower.branches import LOADING_LIMITED, branches_of
from ucml.interop.pandapower.buses import Nodes, buses_of, nodes_of
from ucml.interop.pandapower.checks import INJECTING, check
from ucml.interop.pandapower.consumers import with_consumers_held
from ucml.interop.pandapower.costs import transfer_prices, unit_costs
from ucml.interop.pandapower.dc_lines import dc_lines_of
from ucml.interop.pandapower.units import is_unit, units_of


@records_omissions
def from_pandapower(net: Any) -> Grid:
    """Convert a pandapower network, with the flows of ``rundcpp`` and the limits of ``rundcopp``.

    Parameters
    ----------
    net : pandapower.pandapowerNet
        It is not changed.

    Returns
    -------
    Grid
        In MW. Branches, DC lines and units keep their names, and buses their index. An outage
        takes one of a branch's ``parallel`` circuits, and ``max_loading_percent_nminus1`` sets
        the rating after it.

    Raises
    ------
    InputError
        If an element in service is not modelled or cannot be read; it names the element.

    Examples
    --------
    >>> import pandapower.networks
    >>> import ucml
    >>> grid = ucml.from_pandapower(pandapower.networks.case5())
    >>> round(ucml.solve(grid).cost, 2)
    17479.9
    """
    pandapower = require("pandapower")
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"net must be a pandapower network, not {type(net).__name__}")
    check(net)
    solved = _prepared_copy(net)
    try:
        pandapower.rundcpp(solved)
    except (UserWarning, ValueError, LookupError, ArithmeticError, NotImplementedError) as error:
        raise InputError(f"pandapower's DC power flow fails on this network: {error}") from error

    nodes = nodes_of(solved)
    buses = buses_of(solved, nodes)
    _warn_of_unsupplied(net, buses.in_service[nodes.of(net.bus.index)])
    units, keys = units_of(net, buses, nodes.position)
    branches, lines = branches_of(net, solved, nodes, buses), dc_lines_of(net, nodes, buses)
    _warn_of_tied_angles(net, nodes, branches)
    grid = Grid(given(net.name) or "pandapower", buses, branches, units, None, dc_lines=lines)
    try:
        lines = replace(lines, price=transfer_prices(net, lines))
        grid = replace(grid, costs=unit_costs(net, units, keys), dc_lines=lines)
    except InputError as error:
        grid = replace(grid, why_no_costs=str(error))
    return with_consumers_held(grid, keys)


def _prepared_copy(net: Any) -> Any:
    """A copy in which only what is fixed draws or feeds power, and ratings are nominal."""
    solved = copy.deepcopy(net)
    for table in ("sgen", "load", "storage"):
        solved[table].loc[is_unit(net, table), "p_mw"] = 0.0
    solved.dcline = solved.dcline.iloc[:0]
    for table in LOADING_LIMITED:
        solved[table]["max_loading_percent"] = 100.0
    return solved


def _warn_of_unsupplied(net: Any, supplied: Bools) -> None:
    used = [net[table].bus[net[table].in_service] for table in INJECTING]
    used += [net.dcline[end][net.dcline.in_service] for end in ("from_bus", "to_bus")]
    cut_off = net.bus.in_service & ~supplied & net.bus.index.isin(np.concatenate(used))
    cause = (
        "no AC path leads to an ext_grid or a slack gen, so what is connected there is out of "
        "service, as in pandapower"
    )
    leave_out("bus", net.bus.index, cut_off, cause)


def _warn_of_tied_angles(net: Any, nodes: Nodes, branches: Branches) -> None:
    slack_gens = net.gen[net.gen.in_service & net.gen.slack]
    slack = np.unique(nodes.of([*net.ext_grid.bus[net.ext_grid.in_service], *slack_gens.bus]))
    live = branches.in_service
    island = topology.components(len(nodes.ids), branches.from_bus[live], branches.to_bus[live])
    cause = (
        "pandapower fixes the voltage angle at each of these slack buses of one island. ucml "
        "dispatches them freely, so its cost can be lower than that of rundcopp"
    )
    leave_out("bus", nodes.ids[slack], np.bincount(island[slack])[island[slack]] > 1, cause)
