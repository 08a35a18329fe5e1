"""Find most of the post-outage limits inside HiGHS, where each round starts from the last basis.

A round through linopy passes the whole model to the solver and starts cold. This only proposes
limits and a basis: the model is then solved, and its solution checked, in the ordinary way.
"""

import inspect
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ucml.arrays import Floats, Ints
from ucml.interop.pypsa.security_limits import Rows, SecurityLimits

_AT_LOWER, _BASIC, _AT_UPPER = 0, 1, 2  # HiGHS's statuses in a basis
_DEVEX = 1


def generate_on_relaxation(
    model: Any, limits: SecurityLimits, arguments: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Give the model the limits that its continuous relaxation needs, if the solver is HiGHS.

    ``arguments`` are those for ``model.solve``. The result holds further ones, which start the
    solver from the final basis; that is a file in ``folder``.
    """
    if arguments["solver_name"] != "highs" or arguments.get("remote") is not None:
        return {}
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    options = {name: arguments[name] for name in arguments.keys() - _parameters(model.solve)}
    try:
        relaxation = _Relaxation(model, options)
    except NotImplementedError:  # HiGHS takes no special ordered sets
        return {}
    while is_optimal := relaxation.is_whole and relaxation.run():
        rows = limits.add_violated(limits.point(relaxation.labels, relaxation.values()))
        if not rows.size:
            break
        relaxation.add(rows)
    new_labels = limits.write_to_model()
    if is_optimal and model.type == "LP" and arguments.get("io_api", "direct") == "direct":
        path = folder / "start.bas"
        if relaxation.write_basis(path, new_labels):
            return {"io_api": "direct", "warmstart_fn": path}
    return {}


def _parameters(function: Any) -> set[str]:
    return set(inspect.signature(function).parameters)


class _Relaxation:
    """The model in HiGHS, with each row of one entry turned into a bound.

    PyPSA writes every bound as a row. Presolve removes them, but a hot start has no presolve, and
    is several times as slow with them.
    """

    def __init__(self, model: Any, options: dict[str, Any]) -> None:
        # HiGHS matches a basis to a model by name. Older releases of linopy always give names.
        named = {"set_names": True} if "set_names" in _parameters(model.to_highspy) else {}
        self._whole = model.to_highspy(**named)
        self._whole.setOptionValue("output_flag", False)
        self._highs = highs = type(self._whole)()
        for name, value in options.items():  # the solve itself reports one that is wrong
            highs.setOptionValue(name, value)
        self.is_whole = True  # until HiGHS refuses a part of the model
        self._note(highs.setOptionValue("solve_relaxation", True))
        self._note(highs.passModel(self._whole.getModel()))
        if not self.is_whole:
            return
        self._is_quadratic = model.type.endswith("QP")

        matrices, lp = model.matrices, highs.getLp()
        self.labels: Ints = matrices.vlabels  # of the columns, increasing
        matrix = sparse.csr_array(matrices.A)
        self._is_bound = np.diff(matrix.indptr) == 1
        self._row = np.flatnonzero(self._is_bound)
        self._column = matrix.indices[matrix.indptr[self._row]]
        self._entry = matrix.data[matrix.indptr[self._row]]
        row_bounds = np.array([lp.row_lower_, lp.row_upper_])[:, self._row]
        self._implied = np.sort(row_bounds / self._entry, axis=0)
        self._bounds = lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
        np.maximum.at(lower, self._column, self._implied[0])
        np.minimum.at(upper, self._column, self._implied[1])
        self._note(highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper))
        self._note(highs.deleteRows(len(self._row), self._row))

    def _note(self, status: Any) -> None:
        self.is_whole &= status.name != "kError"

    def run(self) -> bool:
        """Whether HiGHS ends at an optimum. A hot start that loses its way is repeated cold."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus().name in ("kUnknown", "kNotset", "kSolveError"):
            highs.clearSolver()
            highs.run()
        return highs.getModelStatus().name == "kOptimal"

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def add(self, rows: Rows) -> None:
        row, term = np.nonzero(rows.labels >= 0)
        column = np.searchsorted(self.labels, rows.labels[row, term])
        matrix = sparse.csr_array((rows.coefficients[row, term], (row, column)))
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        if not self._is_quadratic and self._highs.getBasis().valid:
            self._highs.setOptionValue("solver", "simplex")
            # Steepest-edge weights take longer to set up than they save in a short round.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        for highs in (self._highs, self._whole):
            self._note(highs.addRows(rows.size, np.full(rows.size, -np.inf), rows.rhs, *entries))

    def write_basis(self, path: Path, new_labels: Ints) -> bool:
        """Write the basis for the model as linopy has it; False if there is none."""
        basis = self._highs.getBasis()
        if not basis.valid:
            return False
        status = type(basis.col_status[0])
        columns = np.array([*map(int, basis.col_status)])
        rows = np.full(self._whole.getNumRow(), _BASIC)
        is_bound = np.r_[self._is_bound, np.zeros(len(new_labels), dtype=bool)]
        rows[~is_bound] = [*map(int, basis.row_status)]
        is_fixed = np.equal(*self._bounds) & (columns != _BASIC)
        reduced_cost = np.array(self._highs.getSolution().col_dual)
        columns[is_fixed] = np.where(reduced_cost[is_fixed] < 0, _AT_UPPER, _AT_LOWER)

        # A column at a bound that came from a row is basic, and that row is at its bound instead.
        for end, (at, opposite) in enumerate([(_AT_LOWER, _AT_UPPER), (_AT_UPPER, _AT_LOWER)]):
            is_tight = self._implied[end] == self._bounds[end][self._column]
            tight = np.flatnonzero(is_tight & (columns[self._column] == at))
            tight = tight[np.unique(self._column[tight], return_index=True)[1]]
            columns[self._column[tight]] = _BASIC
            rows[self._row[tight]] = np.where(self._entry[tight] > 0, at, opposite)

        statuses = np.array([status(code) for code in range(5)], dtype=object)
        basis.col_status, basis.row_status = statuses[columns].tolist(), statuses[rows].tolist()
        for row, label in enumerate(new_labels.tolist(), len(self._is_bound)):
            self._whole.passRowName(row, f"c{label}")
        if self._whole.setBasis(basis).name != "kOk":
            return False
        return self._whole.writeBasis(str(path)).name != "kError" and path.exists()
