"""Write a MILP as an MPS or LP file that means the same to every solver.

Neither format has a standard, and HiGHS's own files are misread by others. So these keep to what
HiGHS, SCIP, CBC, GLPK, Gurobi and CPLEX all read alike:

- The objective's constant is the cost of a column that is fixed at 1.
- A row has one bound. One with two becomes two rows, and one with none is left out.
- Every column is named in the objective, and an integer one has whole bounds, both written out.
- Keywords are in full, no section is empty, and a line holds one term.
- Numbers have all their digits.
"""

from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Bools, Floats
from ucml.errors import UcmlError
from ucml.solver.highs import SMALLEST_ENTRY
from ucml.solver.linear import Linear

SUFFIXES = (".mps", ".lp")
_INFINITE = 1e20  # the least that some solver takes for infinite
_LARGEST_ENTRY = 1e15  # HiGHS refuses more
_ROUNDING = 1e-7  # the solvers' usual tolerance on a row
_LONGEST_NAME = 159  # CBC's limit; the others allow 255
_OBJECTIVE, _CONSTANT = "cost", "constant"
_LP_SENSES = {"E": "=", "L": "<=", "G": ">="}


class _Portable(NamedTuple):
    """The last column is the constant."""

    columns: list[str]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: list[str]
    matrix: sparse.csr_array
    senses: list[str]  # E, L or G
    rhs: Floats


def write_milp(
    milp: Linear, columns: list[str], rows: list[str], suffix: str, file: IO[bytes]
) -> None:
    """The names must be legal in both formats."""
    model = _portable(milp, columns, rows)
    file.writelines(text.encode("ascii") for text in (_lp if suffix == ".lp" else _mps)(model))


def written_columns(columns: list[str]) -> list[str]:
    """The columns' names in the file. The last is a column that is fixed at 1."""
    return _distinct([*columns, _CONSTANT])


def _portable(milp: Linear, columns: list[str], rows: list[str]) -> _Portable:
    cost, integer = np.r_[milp.cost, milp.offset], np.r_[milp.integer, False]
    lower, upper = _bounds(np.r_[milp.lower, 1], np.r_[milp.upper, 1])
    lower, upper = np.where(integer, [np.ceil(lower), np.floor(upper)], [lower, upper]) + 0.0
    low, high = _bounds(milp.row_lower, milp.row_upper)
    _require((np.abs(cost) < _INFINITE).all() and (np.abs(milp.matrix.data) < _LARGEST_ENTRY).all())

    is_equal = low == high
    has_side = np.c_[is_equal, (low > -np.inf) & ~is_equal, (high < np.inf) & ~is_equal]
    row, side = np.nonzero(has_side)
    endings = np.where(has_side[row].sum(axis=1) == 2, np.array(["", ".lower", ".upper"])[side], "")
    names = [rows[k] + ending for k, ending in zip(row.tolist(), endings.tolist(), strict=True)]
    matrix = milp.matrix[row]
    matrix.sum_duplicates()
    matrix.data[np.abs(matrix.data) <= SMALLEST_ENTRY] = 0
    matrix.eliminate_zeros()
    senses, rhs = ["EGL"[k] for k in side], np.where(side == 2, high[row], low[row])
    # CBC holds a row with no terms to no tolerance at all.
    rhs[(np.diff(matrix.indptr) == 0) & (np.abs(rhs) <= _ROUNDING)] = 0
    if not names:  # GLPK wants a row
        names, senses, rhs = ["nothing"], ["G"], np.zeros(1)
    matrix.resize(len(names), len(cost))
    columns, names = written_columns(columns), _distinct([_OBJECTIVE, *names])[1:]
    return _Portable(columns, cost + 0.0, lower, upper, integer, names, matrix, senses, rhs + 0.0)


def _bounds(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    _require((lower < _INFINITE).all() and (upper > -_INFINITE).all())
    return np.where(lower > -_INFINITE, lower, -np.inf), np.where(upper < _INFINITE, upper, np.inf)


def _require(is_in_range: bool | np.bool_) -> None:
    if not is_in_range:
        raise UcmlError("the model cannot be written: some figure in it is too large or not finite")


def _distinct(names: list[str]) -> list[str]:
    """A name that is too long, or was used before, is cut to end in ``~`` and its place."""
    kept: dict[str, None] = {}
    for place, name in enumerate(names):
        if len(name) > _LONGEST_NAME or name in kept:
            name = f"{name[: _LONGEST_NAME - len(str(place)) - 1]}~{place}"
        kept[name] = None
    return list(kept)


def _lp(model: _Portable) -> Iterator[str]:
    columns, matrix = model.columns, model.matrix
    yield f"Minimize\n {_OBJECTIVE}:\n"
    yield from (f"  {c:+} {name}\n" for c, name in zip(model.cost.tolist(), columns, strict=True))
    yield "Subject To\n"
    for k, (name, sense, rhs) in enumerate(
        zip(model.rows, model.senses, model.rhs.tolist(), strict=True)
    ):
        terms = "".join([f"  {value:+} {columns[j]}\n" for j, value in _entries(matrix, k)])
        terms = terms or f"  +0 {columns[-1]}\n"
        yield f" {name}:\n{terms}  {_LP_SENSES[sense]} {rhs}\n"
    is_binary = model.integer & (model.lower == 0) & (model.upper == 1)
    yield "Bounds\n"
    for j in np.flatnonzero(~is_binary).tolist():
        low, high = float(model.lower[j]), float(model.upper[j])
        yield f" {columns[j]} = {low}\n" if low == high else f" {low} <= {columns[j]} <= {high:+}\n"
    for section, where in (("Binary", is_binary), ("General", model.integer & ~is_binary)):
        if where.any():
            yield section + "\n" + "".join(f" {columns[j]}\n" for j in np.flatnonzero(where))
    yield "End\n"


def _mps(model: _Portable) -> Iterator[str]:
    rows, matrix = model.rows, model.matrix.tocsc()
    yield f"NAME unit_commitment FREE\nROWS\n N {_OBJECTIVE}\n"  # without FREE, CBC guesses
    yield from (f" {sense} {name}\n" for sense, name in zip(model.senses, rows, strict=True))
    yield "COLUMNS\n"
    # The constant comes last, and so ends any run of integers.
    is_turn = np.diff(model.integer, prepend=False)
    for j, (name, cost) in enumerate(zip(model.columns, model.cost.tolist(), strict=True)):
        if is_turn[j]:
            yield f" marker{j} 'MARKER' '{'INTORG' if model.integer[j] else 'INTEND'}'\n"
        yield f" {name} {_OBJECTIVE} {cost}\n"
        yield "".join([f" {name} {rows[k]} {value}\n" for k, value in _entries(matrix, j)])
    yield "RHS\n"
    yield from (f" rhs {name} {rhs}\n" for name, rhs in zip(rows, model.rhs.tolist(), strict=True))
    yield "BOUNDS\n"
    bounds = zip(model.columns, model.lower.tolist(), model.upper.tolist(), strict=True)
    for name, low, high in bounds:
        if low == high:
            yield f" FX bound {name} {low}\n"
        elif low == -np.inf and high == np.inf:
            yield f" FR bound {name}\n"
        else:
            yield f" MI bound {name}\n" if low == -np.inf else f" LO bound {name} {low}\n"
            yield f" PL bound {name}\n" if high == np.inf else f" UP bound {name} {high}\n"
    yield "ENDATA\n"


def _entries(matrix: sparse.csr_array | sparse.csc_array, k: int) -> Iterator[tuple[int, float]]:
    part = slice(matrix.indptr[k], matrix.indptr[k + 1])
    return zip(matrix.indices[part].tolist(), matrix.data[part].tolist(), strict=True)
