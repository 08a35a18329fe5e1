"""Read and add the rows of a linopy model as sparse matrices, whose indices are its labels."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Floats, Ints
from ucml.interop.extras import require

NO_LABEL = -1


class ModelRows(NamedTuple):
    """Each says ``lower <= matrix @ x <= upper``."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, model: Any) -> "ModelRows":
        height, width = (label_count(part) for part in (model.constraints, model.variables))
        lower, upper, entries = np.full(height, -np.inf), np.full(height, np.inf), []
        for _, rows in model.constraints.items():
            label, dims = rows.labels.values, rows.labels.dims
            column, value = (a.transpose(*dims, "_term").values for a in (rows.vars, rows.coeffs))
            row = np.broadcast_to(label[..., None], column.shape)
            counts = (row != NO_LABEL) & (column != NO_LABEL)
            entries.append((value[counts], row[counts], column[counts]))
            sign, rhs = (a.broadcast_like(rows.labels).values for a in (rows.sign, rows.rhs))
            for side, other in ((lower, "<="), (upper, ">=")):
                has_side = (label != NO_LABEL) & (sign != other)
                side[label[has_side]] = rhs[has_side]
        value, row, column = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((value, (row, column)), shape=(height, width))
        matrix.eliminate_zeros()
        return cls(matrix, lower, upper)


def add_rows(model: Any, name: str, matrix: sparse.csr_array, sign: str, rhs: Any) -> None:
    counts = np.diff(matrix.indptr)
    if not len(counts):
        return
    is_entry = np.arange(max(counts.max(), 1)) < counts[:, None]
    labels, weights = np.full(is_entry.shape, NO_LABEL), np.zeros(is_entry.shape)
    labels[is_entry], weights[is_entry] = matrix.indices, matrix.data
    dims, rows = (name, "_term"), {name: np.arange(len(labels))}
    terms = require("xarray").Dataset({"coeffs": (dims, weights), "vars": (dims, labels)}, rows)
    lhs = require("linopy").LinearExpression(terms, model)
    model.add_constraints(lhs, sign, terms[name].copy(data=rhs), name=name)


def rows_of(labels: Ints, weights: Floats) -> sparse.csr_array:
    """From two arrays shaped (rows, terms)."""
    row, term = np.nonzero(labels != NO_LABEL)
    shape = len(labels), labels.max(initial=0) + 1
    return sparse.csr_array((weights[row, term], (row, labels[row, term])), shape=shape)


def labels_of(item: Any) -> Ints:
    """Of a variable or a constraint."""
    labels = item.labels.values
    return labels[labels != NO_LABEL]


def by_label(model: Any, part: str) -> Floats:
    """The variables' ``solution``, or their ``lower`` or ``upper`` bounds."""
    values = np.zeros(label_count(model.variables))
    for _, variable in model.variables.items():
        given = getattr(variable, part).broadcast_like(variable.labels).values
        values[labels_of(variable)] = given[variable.labels.values != NO_LABEL]
    return values


def label_count(items: Any) -> int:
    return 1 + max(int(labels_of(item).max(initial=0)) for _, item in items.items())
