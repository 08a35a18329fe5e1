"""Solve PyPSA's model with shift factors for a few flows, in place of its equations for all.

Screening leaves few limits, but PyPSA's balance at each bus and its voltage law keep every flow in
every LP. They also hide the system's balance, from which a MILP solver makes its best cuts. The
factors are worked out from the model's own rows, so whatever the user has added to them counts.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.check_flows import OVERLOAD_MW
from ucml.interop.pypsa.model_rows import ModelRows, add_rows, by_label, labels_of

_BALANCE, _VOLTAGE_LAW, _FACTORS = "nodal_balance", "Kirchhoff-Voltage-Law", "shift-factors"
_MOST_GROWTH = 20  # of the entries in the network's rows
_ROUNDING = 1e-10


class _Island(NamedTuple):
    """In one snapshot. Its rows but for one bus's balance determine its flows."""

    rows: Ints
    flows: Ints
    factors: SuperLU


@dataclass(frozen=True, eq=False)
class ShiftFactors:
    """Arrays over variables go by their labels."""

    _model: Any
    _rows: ModelRows
    _removed: list[Any]
    _islands: list[_Island]
    _is_flow: Bools
    _is_left_out: Bools

    @classmethod
    def put_into(cls, model: Any, flows: Ints, watched: Ints) -> "ShiftFactors | None":
        """Keep the watched flows, and those that the objective or a row of the user's needs.

        None if the model is left as it is: an LP, whose prices are the duals of those equations;
        one that needs too many flows; or one whose equations are not those of a network.
        """
        names = [n for n in model.constraints if n.endswith((_BALANCE, _VOLTAGE_LAW))]
        if not (len(flows) and names and len(model.binaries) + len(model.integers)):
            return None
        rows, removed = ModelRows.of(model), [model.constraints[name] for name in names]
        own = np.concatenate([labels_of(constraint) for constraint in removed])
        is_bus = np.concatenate([[c.name.endswith(_BALANCE)] * len(labels_of(c)) for c in removed])
        is_flow = np.isin(np.arange(rows.matrix.shape[1]), flows)
        is_kept = is_flow & _is_used(model, rows, own)
        is_kept[watched] = True
        if (found := _islands(rows, own, is_bus.astype(bool), flows)) is None:
            return None
        islands, sums = found
        others = rows.matrix @ sparse.diags_array(1.0 * ~is_flow)
        entries = sum(is_kept[island.flows].sum() * others[island.rows].nnz for island in islands)
        if entries > _MOST_GROWTH * rows.matrix[own].nnz:
            return None
        weights = sparse.vstack([sums, *(_weights(i, is_kept, len(rows.upper)) for i in islands)])
        matrix = sparse.csr_array(weights @ rows.matrix)
        matrix.data[np.abs(matrix.data) < _ROUNDING] = 0
        matrix.eliminate_zeros()
        rhs = weights @ np.nan_to_num(rows.upper, posinf=0)
        if rhs[np.diff(matrix.indptr) == 0].any():  # load with no supply; linopy drops empty rows
            return None
        model.remove_constraints(names)
        add_rows(model, _FACTORS, matrix, "==", rhs)
        return cls(model, rows, removed, islands, is_flow, is_flow & ~is_kept)

    def take_out(self) -> None:
        """Leave the user's model whole."""
        self._model.remove_constraints(_FACTORS)
        for constraint in self._removed:
            self._model.constraints.add(constraint)

    def completed(self) -> tuple[Floats, Bools]:
        """The solution with all its flows, and which of those left out break a limit."""
        x, (matrix, lower, upper) = by_label(self._model, "solution"), self._rows
        rest = upper - matrix @ np.where(self._is_flow, 0.0, x)
        for rows, flows, factors in self._islands:
            x[flows] = np.where(self._is_left_out[flows], factors.solve(rest[rows]), x[flows])
        is_broken = _is_outside(x, by_label(self._model, "lower"), by_label(self._model, "upper"))
        is_limit = np.diff(matrix.indptr) == 1
        is_broken[matrix[is_limit & _is_outside(matrix @ x, lower, upper)].indices] = True
        return x, is_broken & self._is_left_out


def _is_used(model: Any, rows: ModelRows, network_rows: Ints) -> Bools:
    """A row on one variable alone is only a limit, which can be checked afterwards."""
    is_shared = np.diff(rows.matrix.indptr) > 1
    is_shared[network_rows] = False
    used = np.r_[rows.matrix[is_shared].indices, model.objective.vars.values.ravel()]
    return np.isin(np.arange(rows.matrix.shape[1]), used)


def _islands(
    rows: ModelRows, own: Ints, is_bus: Bools, flows: Ints
) -> tuple[list[_Island], sparse.csr_array] | None:
    """Also the weights on the rows that sum the balances of each island, or of a lone bus."""
    network = rows.matrix[own][:, flows]
    count, part = connected_components(sparse.block_array([[None, network], [network.T, None]]))
    of_row, of_flow = np.split(part, [len(own)])
    places = of_row[is_bus], own[is_bus]
    sums = sparse.csr_array((np.ones(is_bus.sum()), places), shape=(count, len(rows.upper)))
    is_square = np.bincount(of_row, minlength=count) == np.bincount(of_flow, minlength=count) + 1
    is_lossless = not (sums @ rows.matrix)[:, flows].count_nonzero()
    are_equations = (rows.lower[own] == rows.upper[own]).all()
    if not (is_square.all() and is_lossless and are_equations and np.diff(sums.indptr).all()):
        return None
    islands = []
    for k in np.unique(of_flow):
        r, f = np.flatnonzero(of_row == k), np.flatnonzero(of_flow == k)
        r = np.delete(r, is_bus[r].argmax())
        try:
            islands.append(_Island(own[r], flows[f], splu(network[r][:, f].tocsc())))
        except RuntimeError:  # singular, as with a loop of no reactance
            return None
    return islands, sums


def _weights(island: _Island, is_kept: Bools, width: int) -> sparse.csr_array:
    """For each kept flow, the weights on the rows whose sum has no other flow in it."""
    kept = np.flatnonzero(is_kept[island.flows])
    unit = 1.0 * (np.arange(len(island.flows))[:, None] == kept)
    weights = sparse.coo_array(island.factors.solve(unit, "T").T if len(kept) else unit.T)
    return sparse.csr_array(
        (weights.data, (weights.row, island.rows[weights.col])), (len(kept), width)
    )


def _is_outside(values: Floats, lower: Floats, upper: Floats) -> Bools:
    return (values < lower - OVERLOAD_MW) | (values > upper + OVERLOAD_MW)
