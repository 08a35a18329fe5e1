"""The buses of the case that pandapower builds, and the fixed power at each."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ucml.arrays import Floats, Ints
from ucml.instance.tables import Buses
from ucml.interop.names import given, refuse
from ucml.interop.pandapower.units import is_unit

# Columns of pandapower's case, which are MATPOWER's.
_BUS_TYPE, _PD, _GS = 1, 2, 4
_ISOLATED = 4


class Nodes(NamedTuple):
    """The buses of the grid: pandapower's, fused by closed switches, and then star points."""

    ids: Ints
    row: Ints  # in pandapower's case
    position: pd.Series  # by bus index or star point id

    def of(self, buses: Any) -> Ints:
        """The positions of these bus indices."""
        return self.position.loc[np.asarray(buses, dtype=np.int64)].to_numpy()


def star_ids(net: Any) -> Ints:
    """The bus number that each three-winding transformer's star point gets."""
    return -1 - net.trafo3w.index.to_numpy(np.int64)


def nodes_of(solved: Any) -> Nodes:
    """Number the buses of a network on which the power flow has run."""
    lookups = solved._pd2ppc_lookups
    buses = solved.bus.index.to_numpy(np.int64)
    stars = lookups["aux"]["trafo3w"] if len(solved.trafo3w) else buses[:0]
    ids = np.r_[buses, star_ids(solved)]
    position, rows = pd.factorize(lookups["bus"][np.r_[buses, stars]])
    first = np.unique(position, return_index=True)[1]
    return Nodes(ids[first], rows, pd.Series(position, ids))


def buses_of(solved: Any, nodes: Nodes) -> Buses:
    """The loads, and all other fixed power as a shunt."""

    def total(elements: pd.DataFrame) -> Floats:
        elements = elements[elements.in_service]
        mw = (elements.p_mw * elements.scaling).to_numpy(float)
        return np.bincount(nodes.of(elements.bus), mw, len(nodes.ids)).astype(float)

    case = solved._ppc["bus"][nodes.row].real
    live = case[:, _BUS_TYPE] != _ISOLATED
    load = total(solved.load) * live
    generated = total(solved.gen[~is_unit(solved, "gen")])
    fixed = np.where(live, case[:, _PD] + case[:, _GS] - load - generated, 0.0)
    refuse("bus", nodes.ids, ~np.isfinite(fixed), "what its elements draw is not a finite number")
    labels = solved.bus.reindex(index=nodes.ids, columns=["name", "zone"]).astype(object)
    name, zone = (np.array([_text(label) for label in labels[c]], dtype=str) for c in labels)
    return Buses(nodes.ids, load, fixed, live, name=name, zone=zone)


def _text(label: Any) -> str:
    """Networks converted from MATPOWER hold their zone numbers as floats."""
    return given(int(label) if isinstance(label, float) and label.is_integer() else label)
