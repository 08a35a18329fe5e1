"""`ucml.from_pandapower`.

pandapower works out taps, switches and shunts itself: its DC power flow runs on a copy, and the
buses and branches are read from the case that it builds.
"""

import copy
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError, UcmlWarning
from ucml.instance.grid import Grid
from ucml.instance.tables import Branches, Buses
from ucml.interop import pandapower_units
from ucml.interop.extras import require
from ucml.interop.names import given, listed, refuse, unique_names
from ucml.interop.pandapower_checks import INJECTING, check

# Columns of pandapower's case, which are MATPOWER's.
_BUS_TYPE, _PD, _GS = 1, 2, 4
_FROM, _TO, _X, _RATE, _TAP, _SHIFT, _STATUS = 0, 1, 3, 5, 8, 9, 10
_ISOLATED = 4
_NO_LIMIT = 1e10


def from_pandapower(net: Any) -> Grid:
    """A pandapower network as a grid, with the flows of ``rundcpp`` and the limits of ``rundcopp``.

    Branches and units keep their names, and buses their index. ``net`` is not changed.

    Raises
    ------
    InputError
        If an element in service is not modelled or cannot be read; it names the element.
    """
    pandapower = require("pandapower")
    if not isinstance(net, pandapower.pandapowerNet):
        raise InputError(f"net must be a pandapower network, not {type(net).__name__}")
    check(net)
    solved = _without_dispatch(net)
    try:
        pandapower.rundcpp(solved)
    except (UserWarning, ValueError, LookupError, ArithmeticError, NotImplementedError) as error:
        raise InputError(f"pandapower's DC power flow fails on this network: {error}") from error

    nodes = _nodes(solved)
    buses = _buses(solved, nodes)
    _warn_of_unsupplied(net, buses.in_service[nodes.of(net.bus.index)])
    units, costs, why_no_costs = pandapower_units.units_of(net, buses, nodes.position)
    name = given(net.name) or "pandapower"
    return Grid(name, buses, _branches(solved, nodes, buses), units, costs, why_no_costs)


def _without_dispatch(net: Any) -> Any:
    """A copy in which only what is fixed draws or feeds power."""
    solved = copy.deepcopy(net)
    for table in ("sgen", "load", "storage"):
        solved[table].loc[pandapower_units.is_unit(net, table), "p_mw"] = 0.0
    return solved


class _Nodes(NamedTuple):
    """The buses of the grid: pandapower's, fused by closed switches, and then star points."""

    ids: Ints
    row: Ints  # in pandapower's case
    position: pd.Series  # by bus index or star point id

    def of(self, buses: Any) -> Ints:
        return self.position.loc[np.asarray(buses, dtype=np.int64)].to_numpy()


def _star_ids(net: Any) -> Ints:
    return -1 - net.trafo3w.index.to_numpy(np.int64)


def _nodes(solved: Any) -> _Nodes:
    lookups = solved._pd2ppc_lookups
    buses = solved.bus.index.to_numpy(np.int64)
    stars = lookups["aux"]["trafo3w"] if len(solved.trafo3w) else buses[:0]
    ids = np.r_[buses, _star_ids(solved)]
    position, rows = pd.factorize(lookups["bus"][np.r_[buses, stars]])
    first = np.unique(position, return_index=True)[1]
    return _Nodes(ids[first], rows, pd.Series(position, ids))


def _buses(solved: Any, nodes: _Nodes) -> Buses:
    def total(elements: pd.DataFrame) -> Floats:
        elements = elements[elements.in_service]
        mw = (elements.p_mw * elements.scaling).to_numpy(float)
        return np.bincount(nodes.of(elements.bus), mw, len(nodes.ids)).astype(float)

    case = solved._ppc["bus"][nodes.row].real
    live = case[:, _BUS_TYPE] != _ISOLATED
    load = total(solved.load) * live
    generated = total(solved.gen[~pandapower_units.is_unit(solved, "gen")])
    fixed = np.where(live, case[:, _PD] + case[:, _GS] - load - generated, 0.0)
    refuse("bus", nodes.ids, ~np.isfinite(fixed), "what its elements draw is not a finite number")
    return Buses(nodes.ids, load, fixed, live)


def _warn_of_unsupplied(net: Any, supplied: Bools) -> None:
    used = np.concatenate([net[table].bus[net[table].in_service] for table in INJECTING])
    cut_off = net.bus.index[net.bus.in_service & ~supplied & net.bus.index.isin(used)]
    if len(cut_off):
        warnings.warn(
            f"bus {listed(cut_off)}: no path leads to an ext_grid or a slack gen, so what is "
            "connected there is out of service, as in pandapower",
            UcmlWarning,
            stacklevel=3,
        )


def _branch_list(solved: Any) -> pd.DataFrame:
    """A row per branch: its name, place, ends, row in the case, and whether a limit is set."""
    spans = solved._pd2ppc_lookups["branch"]
    switches = solved.switch[np.asarray(solved._impedance_bb_switches, dtype=bool)]
    three, stars = solved.trafo3w, _star_ids(solved)
    groups = [
        ("line", "", solved.line, solved.line.from_bus, solved.line.to_bus),
        ("trafo", "", solved.trafo, solved.trafo.hv_bus, solved.trafo.lv_bus),
        ("trafo3w", " hv", three, three.hv_bus, stars),
        ("trafo3w", " mv", three, stars, three.mv_bus),
        ("trafo3w", " lv", three, stars, three.lv_bus),
        ("impedance", "", solved.impedance, solved.impedance.from_bus, solved.impedance.to_bus),
        ("switch", "", switches, switches.bus, switches.element),
    ]
    rows = {table: iter(range(*span)) for table, span in spans.items()}
    records = [
        (
            given(name) and given(name) + side,
            f"{table} {index}{side}",
            start,
            end,
            next(rows[table]),
            table == "impedance" or "max_loading_percent" in elements,
        )
        for table, side, elements, starts, ends in groups
        for index, name, start, end in zip(elements.index, elements.name, starts, ends, strict=True)
    ]
    return pd.DataFrame(records, columns=["name", "place", "start", "end", "row", "rated"])


def _branches(solved: Any, nodes: _Nodes, buses: Buses) -> Branches:
    listing = _branch_list(solved)
    ids = unique_names(listing.name.tolist(), listing.place.tolist())
    case = solved._ppc["branch"][listing.row.to_numpy(np.int64)].real
    start, end = nodes.of(listing.start), nodes.of(listing.end)
    # pandapower opens a switch by moving the branch's end to a bus of its own.
    closed = (case[:, _FROM] == nodes.row[start]) & (case[:, _TO] == nodes.row[end])
    live = closed & (case[:, _STATUS] > 0) & buses.in_service[start] & buses.in_service[end]
    reactance = case[:, _X] * np.where(case[:, _TAP] == 0, 1, case[:, _TAP]) / solved.sn_mva
    shift = np.radians(case[:, _SHIFT])
    unreadable = ~np.isfinite(reactance + shift)
    refuse("branch", ids, live & unreadable, "its reactance or phase shift is not a finite number")
    rating = np.where(listing.rated.to_numpy(bool), case[:, _RATE], 0.0)
    refuse("branch", ids, live & (rating < 0), "its rating is negative")
    rating = np.where((rating > 0) & (rating < _NO_LIMIT), rating, np.inf)
    reactance[unreadable] = shift[unreadable] = 0.0
    return Branches(ids, start, end, reactance, shift, rating, rating, live)
