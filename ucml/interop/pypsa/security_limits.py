"""The post-outage limits of a PyPSA model, and those of them that have been needed so far.

Each is one of the model's own flow limits, with the lost branch's flow times the LODF added. So
it holds whatever that limit holds: an extendable rating, losses, or the caller's own changes.
Variables go by their linopy labels, and a solution is an array indexed by label.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.limits import OVERLOAD_MW
from ucml.interop.extras import require
from ucml.interop.pypsa.branches import BRANCH_KINDS
from ucml.interop.pypsa.model_rows import NO_LABEL, by_label, label_count
from ucml.interop.pypsa.outages import Outages

CONSTRAINT = "security"
_SIDES = ("upper", "lower")


class Rows(NamedTuple):
    """Each says ``sum(coefficients * x[labels]) <= rhs``."""

    keys: Ints  # (rows, 4): side, snapshot, branch and outage
    labels: Ints  # (rows, terms)
    coefficients: Floats
    rhs: Floats

    @property
    def size(self) -> int:
        return len(self.rhs)


class SecurityLimits:
    """Finds the limits that a solution violates, and keeps them for the model."""

    def __init__(self, network: Any, outages: Outages) -> None:
        self._model, self._outages = network.model, outages
        self._snapshots = self._model.parameters.snapshots.to_index()
        self._found: list[Rows] = []
        self._keys: set[tuple[int, ...]] = set()
        self._label_count = label_count(self._model.variables)
        self._read_flow_limits(network)

    def _read_flow_limits(self, network: Any) -> None:
        """Store the model's limits as arrays shaped (sides, snapshots, branches, terms)."""
        model, limits = self._model, []
        shape = len(_SIDES), len(self._snapshots), len(self._outages.branch_ids)
        self._flow = np.full(shape[1:], NO_LABEL)
        first = 0
        for kind in BRANCH_KINDS:
            names = network.c[kind].static.index
            if f"{kind}-s" in model.variables:
                flow = model.variables[f"{kind}-s"].labels
                self._flow[:, first + names.get_indexer(flow.indexes["name"])] = _by_snapshot(flow)
            for sizing, side in product(("fix", "ext"), range(len(_SIDES))):
                if (name := f"{kind}-{sizing}-s-{_SIDES[side]}") in model.constraints:
                    limit = model.constraints[name]
                    rows = first + names.get_indexer(limit.labels.indexes["name"])
                    limits.append((side, rows, limit))
            first += len(names)

        terms = max((limit.nterm for *_, limit in limits), default=1)
        self._labels = np.full((*shape, terms), NO_LABEL)
        self._coefficients, self._rhs = np.zeros((*shape, terms)), np.full(shape, np.inf)
        for side, rows, limit in limits:
            sign, labels = 1 - 2 * side, _by_snapshot(limit.vars)
            coefficients = np.where(labels == NO_LABEL, 0.0, sign * _by_snapshot(limit.coeffs))
            self._labels[side][:, rows, : limit.nterm] = labels
            self._coefficients[side][:, rows, : limit.nterm] = coefficients
            is_present = _by_snapshot(limit.labels) >= 0
            self._rhs[side][:, rows] = np.where(is_present, sign * _by_snapshot(limit.rhs), np.inf)

    def point(self, labels: Ints, values: Floats) -> Floats:
        """These values by label. One more entry, a zero, serves the empty terms."""
        x = np.zeros(self._label_count + 1)
        x[labels] = values
        return x

    def solution(self) -> Floats:
        """The solved model's values, as a `point`."""
        return np.append(by_label(self._model, "solution"), 0.0)

    def add_violated(self, x: Floats) -> Rows:
        """Keep and return, for each overloaded branch and snapshot, its worst outage's limit.

        A limit that was kept before is the solver's to meet, within its own tolerance.
        """
        slack = self._rhs - (self._coefficients * x[self._labels]).sum(axis=-1)
        added, outage, lodf = self._outages.worst(x[self._flow])
        is_violated = (added > slack + OVERLOAD_MW) & (outage >= 0)
        keys = np.column_stack([np.argwhere(is_violated), outage[is_violated]])
        keys = keys[[tuple(key) not in self._keys for key in keys.tolist()]]
        self._keys.update(map(tuple, keys.tolist()))
        side, snapshot, branch, lost = keys.T
        at = side, snapshot, branch
        labels = np.column_stack([self._labels[at], self._flow[snapshot, lost]])
        coefficients = np.column_stack([self._coefficients[at], (1 - 2 * side) * lodf[at]])
        self._found.append(Rows(keys, labels, coefficients, self._rhs[at]))
        return self._found[-1]

    def write_to_model(self) -> Ints:
        """Make the limits kept so far the model's last constraint, and return its rows' labels."""
        if not self._keys:
            return np.zeros(0, np.int64)
        rows = Rows(*map(np.concatenate, zip(*self._found, strict=True)))
        side, snapshot, branch, lost = rows.keys.T
        ids, dims = self._outages.branch_ids, ("limit", "_term")
        described = {
            "at": self._snapshots[snapshot].to_numpy(),
            "branch": ids[branch],
            "side": np.array(_SIDES)[side],
            "outage": ids[lost],
        }
        terms = require("xarray").Dataset(
            {"coeffs": (dims, rows.coefficients), "vars": (dims, rows.labels)},
            {"limit": np.arange(rows.size)} | {k: ("limit", v) for k, v in described.items()},
        )
        model = self._model
        if CONSTRAINT in model.constraints:
            model.remove_constraints(CONSTRAINT)
        lhs = require("linopy").LinearExpression(terms, model)
        rhs = terms["limit"].copy(data=rows.rhs)
        return np.asarray(model.add_constraints(lhs, "<=", rhs, name=CONSTRAINT).labels)


def _by_snapshot(array: Any) -> np.ndarray:
    return np.asarray(array.transpose("snapshot", "name", ...))
