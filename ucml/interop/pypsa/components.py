"""Read a PyPSA network's components as arrays, without changing it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats, Ints
from ucml.errors import InputError
from ucml.interop.names import leave_out, refuse, warn


@dataclass(frozen=True)
class Component:
    """One kind of component over some snapshots."""

    network: Any
    kind: str
    snapshots: pd.Index

    @property
    def static(self) -> pd.DataFrame:
        """PyPSA's table, with a row per element."""
        return self.network.c[self.kind].static

    @property
    def ids(self) -> np.ndarray:
        return self.static.index.to_numpy(str)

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

    def constant(self, attribute: str) -> Floats:
        """`values` per element, for an attribute that must not vary in time."""
        table = self.values(attribute)
        same = (table == table[0]) | (np.isnan(table) & np.isnan(table[0]))
        self.refuse(~same, f"{attribute} varies in time, which ucml does not model")
        return table[0]

    def bounds(self, symbol: str = "p") -> tuple[Floats, Floats]:
        """The least and greatest power (``p``) or energy (``e``), shaped like `values`."""
        nominal = self.numbers(f"{symbol}_nom")
        low, high = (times(self.numbers(f"{symbol}_{end}_pu"), nominal) for end in ("min", "max"))
        return low, high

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
        refuse(self.kind, self.static.index, self._marked(wrong), cause)

    def warn(self, affected: Any, cause: str) -> None:
        """Warn if an active element is marked, at any snapshot."""
        warn(self.kind, self.static.index, self._marked(affected), cause)

    def leave_out(self, affected: Any, cause: str) -> None:
        """As `warn`, for what the model goes without."""
        leave_out(self.kind, self.static.index, self._marked(affected), cause)

    def _marked(self, marks: Any) -> Bools:
        return np.atleast_2d(np.asarray(marks, dtype=bool)).any(axis=0) & self.active


def one_snapshot(snapshots: pd.Index, label: Any, argument: str) -> pd.Index:
    """The snapshot that the caller's ``argument`` names. It may be None if there is only one."""
    if label is None and len(snapshots) == 1:
        return snapshots
    known = f"the network has {len(snapshots)}, from {snapshots[0]} to {snapshots[-1]}"
    if label is None:
        raise InputError(f"choose a snapshot with {argument}=: {known}")
    try:
        found = snapshots[np.atleast_1d(np.arange(len(snapshots))[snapshots.get_loc(label)])]
    except (KeyError, TypeError, pd.errors.InvalidIndexError):
        found = snapshots[:0]
    if len(found) != 1:
        raise InputError(f"{argument} {label!r} does not name one snapshot: {known}")
    return found


def times(a: Floats, b: Floats) -> Floats:
    """The product in which zero times infinity is zero, as in PyPSA's bounds."""
    return np.where(b == 0, 0.0, a) * np.where(a == 0, 0.0, b)


def loads(network: Any, snapshots: pd.Index) -> Floats:
    """MW drawn, shaped (snapshots, buses)."""
    load = Component(network, "Load", snapshots)
    mw = load.numbers("p_set")
    load.refuse(np.isinf(mw), "p_set is infinite")
    return load.per_bus(-load.numbers("sign") * mw, load.buses())


def shunts(network: Any, snapshots: pd.Index) -> Floats:
    """MW drawn at each bus by the shunts' conductance."""
    shunt = Component(network, "ShuntImpedance", snapshots)
    bus = shunt.buses()
    volts = network.c["Bus"].static.v_nom.to_numpy(float)[bus]
    return shunt.per_bus(-shunt.numbers("sign") * shunt.numbers("g") * volts**2, bus)[0]
