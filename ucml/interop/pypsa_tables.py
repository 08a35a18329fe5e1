"""Read a PyPSA network's components as arrays, without changing it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.instance import topology
from ucml.instance.tables import Branches
from ucml.interop.extras import require
from ucml.interop.names import refuse, unique_names

BRANCH_KINDS = ("Line", "Transformer")
# These take no part in a dispatch.
_DESCRIPTIVE = ("Carrier", "LineType", "TransformerType", "Shape", "SubNetwork")


def check_network(network: Any, handled: tuple[str, ...], advice: str) -> None:
    """Raise unless this is one fixed grid with only the ``handled`` components on its buses."""
    if not isinstance(network, require("pypsa").Network):
        raise InputError(f"network must be a pypsa.Network, not {type(network).__name__}")
    if network.has_scenarios:
        raise InputError("the network has scenarios, which ucml does not model")
    if network.has_periods:
        raise InputError("the network has investment periods, which ucml does not model")
    if network.c["Bus"].static.empty:
        raise InputError("the network has no buses")
    known = ("Bus", "Load", "ShuntImpedance", *BRANCH_KINDS, *_DESCRIPTIVE, *handled)
    for kind in sorted(network.all_components.difference(known)):
        Component(network, kind, network.snapshots).refuse(True, advice)
    for kind in BRANCH_KINDS:
        branches = Component(network, kind, network.snapshots)
        cause = "s_nom_extendable is set, and only a fixed rating can be screened"
        branches.refuse(branches.static.s_nom_extendable, cause)


@dataclass(frozen=True)
class Component:
    """One kind of component over some snapshots."""

    network: Any
    kind: str
    snapshots: pd.Index

    @property
    def static(self) -> pd.DataFrame:
        return self.network.c[self.kind].static

    @property
    def active(self) -> Bools:
        static = self.static
        return static.active.to_numpy(bool) if "active" in static else np.ones(len(static), bool)

    def values(self, attribute: str) -> Floats:
        """Shaped (snapshots, elements), whether the attribute varies in time or not."""
        table = np.tile(self.static[attribute].to_numpy(float), (len(self.snapshots), 1))
        series = self.network.c[self.kind].dynamic.get(attribute)
        if series is not None and not series.empty:
            varying = self.static.index.isin(series.columns)
            chosen = series.reindex(index=self.snapshots, columns=self.static.index[varying])
            table[:, varying] = chosen.to_numpy(float)
        return table

    def numbers(self, attribute: str) -> Floats:
        """`values`, with NaN refused, and zero for elements that are not active."""
        table = self.values(attribute)
        self.refuse(np.isnan(table), f"{attribute} is not a number")
        return np.where(self.active, table, 0.0)

    def buses(self, port: str = "bus") -> Ints:
        """Positions among the network's buses."""
        found = self.network.c["Bus"].static.index.get_indexer(self.static[port])
        self.refuse(found < 0, f"{port} is not a bus of the network")
        return found.clip(min=0)

    def per_bus(self, mw: Floats, buses: Ints) -> Floats:
        """Sum the active elements' values at each bus: (snapshots, buses)."""
        totals = np.zeros((len(self.network.c["Bus"].static), len(self.snapshots)))
        np.add.at(totals, buses[self.active], mw.T[self.active])
        return totals.T

    def refuse(self, wrong: Any, cause: str) -> None:
        """Raise if an active element is marked, at any snapshot."""
        marked = np.atleast_2d(np.asarray(wrong, dtype=bool)).any(axis=0)
        refuse(self.kind, self.static.index, marked & self.active, cause)


def times(a: Floats, b: Floats) -> Floats:
    """The product in which zero times infinity is zero, as in PyPSA's bounds."""
    return np.where(b == 0, 0.0, a) * np.where(a == 0, 0.0, b)


def loads(network: Any, snapshots: pd.Index) -> Floats:
    """MW drawn, shaped (snapshots, buses)."""
    load = Component(network, "Load", snapshots)
    mw = load.numbers("p_set")
    load.refuse(np.isinf(mw), "p_set is infinite")
    return load.per_bus(-load.numbers("sign") * mw, load.buses())


def branches(network: Any, snapshots: pd.Index, as_optimised: bool) -> tuple[Branches, Floats]:
    """The lines and then the transformers, and their ratings per snapshot.

    PyPSA has two DC models. ``lpf`` applies phase shifts, and uses resistance in an island whose
    carrier is DC. ``optimize`` ignores phase shifts, and uses resistance unless the carrier is AC.
    """
    parts = [Component(network, kind, snapshots) for kind in BRANCH_KINDS]
    start, end = (np.concatenate([p.buses(port) for p in parts]) for port in ("bus0", "bus1"))
    live = np.concatenate([part.active for part in parts])
    kinds = [part.kind for part in parts for _ in part.static.index]
    ids = unique_names([str(name) for part in parts for name in part.static.index], kinds)

    derived = _with_derived_values(network)

    def column(name: str) -> Floats:
        return np.concatenate([derived.c[k].static[name].to_numpy(float) for k in BRANCH_KINDS])

    carriers = network.c["Bus"].static.carrier.to_numpy()
    island = topology.components(len(carriers), start[live], end[live])
    carrier = carriers[np.unique(island, return_index=True)[1]][island[start]]
    resistive = carrier != "AC" if as_optimised else carrier == "DC"
    reactance = np.where(live, np.where(resistive, column("r_pu_eff"), column("x_pu_eff")), 0.0)
    refuse("branch", ids, ~np.isfinite(reactance), "its per-unit impedance is not a finite number")
    shift = np.zeros(len(ids))
    if not as_optimised:
        shift[len(parts[0].static) :] = np.radians(parts[1].numbers("phase_shift")[0])
    ratings = times(np.hstack([part.numbers("s_max_pu") for part in parts]), column("s_nom"))
    cause = "s_nom times s_max_pu is negative or not a number"
    refuse("branch", ids, live & ~(ratings >= 0).all(axis=0), cause)
    return Branches(ids, start, end, reactance, shift, ratings[0], ratings[0], live), ratings


def rated(lines: Branches, rating: Floats) -> Branches:
    return replace(lines, rating=rating, emergency_rating=rating)


def _with_derived_values(network: Any) -> Any:
    """A copy of the branches, with standard types and per-unit values worked out by PyPSA."""
    scratch = require("pypsa").Network()
    for kind in ("Bus", "LineType", "TransformerType", *BRANCH_KINDS):
        scratch.c[kind].static = network.c[kind].static.copy()
    for kind in BRANCH_KINDS:
        types = scratch.c[kind].static.type
        unknown = (types != "") & ~types.isin(network.c[f"{kind}Type"].static.index)
        refuse(kind, types.index, unknown, "its type is not one of the network's")
    scratch.calculate_dependent_values()
    return scratch
