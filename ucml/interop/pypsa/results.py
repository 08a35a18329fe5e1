"""`ucml.to_pypsa`."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Ints
from ucml.commitment.day_schedule import or_zeros
from ucml.commitment.day_solution import DaySolution
from ucml.errors import InputError, UcmlWarning
from ucml.interop.names import listed, unique_names
from ucml.interop.pypsa import checks
from ucml.interop.pypsa.branches import BRANCH_KINDS
from ucml.interop.pypsa.components import Component, loads
from ucml.interop.pypsa.generators import is_committable, signs

_NOMINAL = {"Generator": "p", "Link": "p", "StorageUnit": "p", "Store": "e"}
_NOMINAL |= dict.fromkeys(BRANCH_KINDS, "s")
_ROUNDING_MW = 1e-6
_Results = dict[str, dict[str, pd.DataFrame]]  # by kind of component and attribute


def to_pypsa(solution: DaySolution, network: Any) -> None:
    """Write a schedule into the network's results, where ``network.optimize`` would put them.

    These are the statuses, dispatch, flows, storage levels and ``marginal_price``. Any other
    results that the network had for these snapshots become NaN.

    Parameters
    ----------
    solution : DaySolution
        Of a day from this network, which may since have been changed by its ``with_`` methods.
    network : pypsa.Network

    Examples
    --------
    >>> import pypsa, ucml
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", "a")
    >>> _ = network.add("Generator", "g", bus="a", p_nom=200, marginal_cost=10)
    >>> _ = network.add("Load", "town", bus="a", p_set=150)
    >>> ucml.to_pypsa(ucml.solve_day(ucml.load_day(network)), network)
    >>> network.generators_t.p["g"].round().tolist()
    [150.0]
    """
    if not isinstance(solution, DaySolution):
        raise InputError(f"solution must be a DaySolution, not {type(solution).__name__}")
    checks.require_network(network)
    checks.require_one_topology(network)
    if solution.dispatch is None:
        raise InputError(f"there is no schedule to write: {solution.reason}")
    places = _rows("snapshot", solution.day.labels, network.snapshots.map(str), whole=False)
    snapshots = network.snapshots[places]
    results: _Results = {}
    for part in (_buses_and_loads, _generators, _branches, _links, _storage):
        results |= part(solution, network, snapshots)
    for kind, tables in results.items():
        _write(network, kind, snapshots, tables)


def _rows(what: str, wanted: Any, known: Any, whole: bool = True) -> Ints:
    """Where each wanted name is among the known. With ``whole``, none may be left over."""
    wanted, known = pd.Index(wanted, dtype=str), pd.Index(known, dtype=str)
    if len(odd := wanted.symmetric_difference(known) if whole else wanted.difference(known)):
        raise InputError(f"the solution is not of this network: only one has {what} {listed(odd)}")
    return known.get_indexer(wanted)


def _frames(part: Component, which: Any = slice(None), **values: Any) -> dict[str, pd.DataFrame]:
    index, columns = part.snapshots, part.static.index[which]
    return {name: pd.DataFrame(each + 0.0, index, columns) for name, each in values.items()}


def _buses_and_loads(solution: DaySolution, network: Any, snapshots: pd.Index) -> _Results:
    buses, demand = (Component(network, kind, snapshots) for kind in ("Bus", "Load"))
    day, flow = solution.day, or_zeros(solution, "flow")
    rows, branches = _rows("bus", buses.ids, day.grid.bus_ids), day.grid.branches
    injection = np.zeros(day.load.shape)
    np.add.at(injection.T, branches.from_bus, flow.T)
    np.subtract.at(injection.T, branches.to_bus, flow.T)
    price = np.full(day.load.shape, np.nan) if solution.price is None else solution.price
    served = (day.load - or_zeros(solution, "shed"))[:, rows]
    if np.abs(served - loads(network, snapshots)).max() > _ROUNDING_MW:
        message = "load was changed or shed, but loads_t.p is the network's own p_set"
        warnings.warn(message, UcmlWarning, stacklevel=3)
    return {
        "Bus": _frames(buses, p=injection[:, rows], marginal_price=price[:, rows]),
        "Load": _frames(demand, p=demand.values("p_set") * demand.active),
    }


def _generators(solution: DaySolution, network: Any, snapshots: pd.Index) -> _Results:
    part, day = Component(network, "Generator", snapshots), solution.day
    rows, switches = _rows("generator", part.ids, day.grid.unit_ids), is_committable(part)
    on, before = or_zeros(solution, "commitment"), day.rules.initial_periods
    change = np.diff(on, axis=0, prepend=[np.where(before == 0, on[0], before > 0)])
    statuses = {"status": on, "start_up": change > 0, "shut_down": change < 0}
    tables = _frames(part, p=or_zeros(solution, "dispatch")[:, rows] / signs(part))
    tables |= _frames(part, switches, **{k: v[:, rows[switches]] for k, v in statuses.items()})
    return {"Generator": tables}


def _branches(solution: DaySolution, network: Any, snapshots: pd.Index) -> _Results:
    parts = [Component(network, kind, snapshots) for kind in BRANCH_KINDS]
    every = _rows_of_parts("branch", parts, [p.ids for p in parts], solution.day.grid.branch_ids)
    flow = or_zeros(solution, "flow")
    return {
        part.kind: _frames(part, p0=flow[:, rows], p1=-flow[:, rows])
        for part, rows in zip(parts, every, strict=True)
    }


def _links(solution: DaySolution, network: Any, snapshots: pd.Index) -> _Results:
    part, lines = Component(network, "Link", snapshots), solution.day.grid.dc_lines
    rows = _rows("link", part.ids, lines.ids)
    sent = or_zeros(solution, "transfer")[:, rows]
    received = lines.efficiency[rows] * sent - lines.loss[rows]
    return {"Link": _frames(part, p=sent, p0=sent, p1=-received)}


def _storage(solution: DaySolution, network: Any, snapshots: pd.Index) -> _Results:
    units, stores = parts = [Component(network, k, snapshots) for k in ("StorageUnit", "Store")]
    names = [part.ids[part.active] for part in parts]
    u, s = _rows_of_parts("storage", parts, names, solution.day.storage.ids)
    taken, given, level = (or_zeros(solution, name) for name in ("charge", "discharge", "level"))
    series = {"p_store": taken, "p_dispatch": given, "p": given - taken, "state_of_charge": level}
    return {
        "StorageUnit": _frames(units, units.active, **{k: v[:, u] for k, v in series.items()}),
        "Store": _frames(stores, stores.active, p=(given - taken)[:, s], e=level[:, s]),
    }


def _rows_of_parts(
    what: str, parts: Sequence[Component], names: Sequence[np.ndarray], known: np.ndarray
) -> list[Ints]:
    """Two kinds of component share one of the day's tables."""
    kinds = [part.kind for part, own in zip(parts, names, strict=True) for _ in own]
    rows = _rows(what, unique_names(np.concatenate(names).tolist(), kinds), known)
    return np.split(rows, [len(names[0])])


def _write(network: Any, kind: str, snapshots: pd.Index, tables: dict[str, pd.DataFrame]) -> None:
    component = network.c[kind]
    outputs = component.defaults.index[component.defaults.status == "Output"]
    for name in outputs.intersection(list(component.dynamic)):
        if not component.dynamic[name].empty:
            component.dynamic[name].loc[snapshots] = np.nan
    for name, table in tables.items():
        old = component.dynamic.get(name, pd.DataFrame())
        columns = table.columns.union(old.columns, sort=False)
        whole = old.reindex(index=network.snapshots, columns=columns).astype(float)
        whole.loc[snapshots, table.columns] = table
        component.dynamic[name] = whole.rename_axis(columns=component.static.index.name)
    if symbol := _NOMINAL.get(kind):  # PyPSA's statistics read these
        component.static[f"{symbol}_nom_opt"] = component.static[f"{symbol}_nom"]
