"""Compiled solves with the sparse factors of a network's equations.

With ``A`` the symmetric matrix of those equations and ``F`` the map from its unknowns to branch
flows, the PTDF matrix is ``F inv(A)``. It is never formed whole.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled, compiled_inner, compiled_part

LANES = 32  # right-hand sides solved together, so that the inner loop vectorises


class Entries(NamedTuple):
    """A sparse matrix, row by row. Unsigned indices spare numba its check for negative ones."""

    start: np.ndarray
    row: np.ndarray
    column: np.ndarray
    value: Floats


class Factors(NamedTuple):
    steps: Entries  # x[row] -= value * x[column], in order: both triangular solves
    pivots: Floats  # reciprocals, applied after the steps
    inlet: Ints  # where each unknown's right-hand side goes
    outlet: Ints  # where its solution ends up
    flow_in: Entries  # F, its columns numbered by inlet
    flow_out: Entries  # F, its columns numbered by outlet, pivots included


def factorise(matrix: sparse.sparray, flow_map: sparse.sparray) -> Factors:
    """Factorise ``A``; raises RuntimeError if it is singular."""
    lu = splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    pivots = 1 / lu.U.diagonal()
    lower, upper = lu.L.tocoo(), lu.U.tocoo()
    down = np.flatnonzero(lower.row > lower.col)
    up = np.flatnonzero(upper.row < upper.col)[::-1]
    steps = _entries(
        np.zeros(1),
        np.r_[lower.row[down], upper.row[up]],
        np.r_[lower.col[down], upper.col[up]],
        np.r_[lower.data[down], upper.data[up] * pivots[upper.col[up]]],
    )
    inlet, outlet = lu.perm_r.astype(np.int64), lu.perm_c.astype(np.int64)
    flows = sparse.csr_array(flow_map)
    rows = np.repeat(np.arange(flows.shape[0]), np.diff(flows.indptr))
    ends = outlet[flows.indices]
    flow_in = _entries(flows.indptr, rows, inlet[flows.indices], flows.data)
    flow_out = _entries(flows.indptr, rows, ends, flows.data * pivots[ends])
    return Factors(steps, pivots, inlet, outlet, flow_in, flow_out)


def _entries(start: np.ndarray, row: np.ndarray, column: np.ndarray, value: Floats) -> Entries:
    return Entries(start.astype(np.uint32), row.astype(np.uint32), column.astype(np.uint32), value)


@compiled_part
def _sweep(steps: Entries, x: Floats) -> None:
    row, column, value = steps.row, steps.column, steps.value
    for k in range(len(value)):
        x[row[k]] -= value[k] * x[column[k]]


@compiled_part
def _sweep_lanes(steps: Entries, x: Floats) -> None:
    row, column, value = steps.row, steps.column, steps.value
    source = np.empty(x.shape[1])  # numba vectorises a loop only if its length is not a constant
    held = np.int64(-1)
    idle = False
    for k in range(len(value)):
        if column[k] != held:
            held = np.int64(column[k])
            idle = True
            for lane in range(len(source)):
                source[lane] = x[held, lane]
                idle &= source[lane] == 0.0
        if not idle:
            target, weight = row[k], value[k]
            for lane in range(len(source)):
                x[target, lane] -= weight * source[lane]


@compiled
def flows_of(factors: Factors, buses: Ints, injection: Floats, flows: Floats) -> None:
    """Write the flows that injections at these buses cause on every branch."""
    x = np.zeros(len(factors.pivots))
    inlet = factors.inlet
    for j in range(len(buses)):
        x[inlet[buses[j]]] += injection[j]
    _write_flows(factors, x, flows)


@compiled
def flows_by_period(factors: Factors, injection: Floats) -> Floats:
    """The flows that injections shaped (periods, buses) cause."""
    flows, flow = np.empty((len(injection), len(factors.flow_out.start) - 1)), np.empty(LANES)
    for first in range(0, len(injection), LANES):
        count, x = min(LANES, len(injection) - first), np.zeros((len(factors.pivots), LANES))
        for bus in range(injection.shape[1]):
            for lane in range(count):
                x[factors.inlet[bus], lane] = injection[first + lane, bus]
        _sweep_lanes(factors.steps, x)
        for branch in range(flows.shape[1]):
            flow_lanes(factors, branch, x, flow)
            for lane in range(count):
                flows[first + lane, branch] = flow[lane]
    return flows


@compiled
def coupling_of(factors: Factors, branch: int, flows: Floats) -> None:
    """Write one branch's row of ``F inv(A) F'``."""
    x = np.zeros(len(factors.pivots))
    start, _, column, value = factors.flow_in
    for k in range(start[branch], start[branch + 1]):
        x[column[k]] = value[k]
    _write_flows(factors, x, flows)


@compiled_part
def _write_flows(factors: Factors, x: Floats, flows: Floats) -> None:
    _sweep(factors.steps, x)
    start, _, column, value = factors.flow_out
    for branch in range(len(flows)):
        total = 0.0
        for k in range(start[branch], start[branch + 1]):
            total += value[k] * x[column[k]]
        flows[branch] = total


@compiled_part
def row_of(factors: Factors, branch: int, buses: Ints, row: Floats) -> None:
    """Write one branch's PTDF for these buses."""
    x = np.zeros(len(factors.pivots))
    start, _, column, value = factors.flow_in
    for k in range(start[branch], start[branch + 1]):
        x[column[k]] = value[k]
    _sweep(factors.steps, x)
    outlet, pivots = factors.outlet, factors.pivots
    for j in range(len(buses)):
        end = outlet[buses[j]]
        row[j] = x[end] * pivots[end]


@compiled_part
def solve_branches(factors: Factors, branches: Ints, x: Floats) -> None:
    """Solve for these branches' rows of ``F``, one in each lane of ``x``."""
    x[:] = 0.0
    start, _, column, value = factors.flow_in
    for lane in range(len(branches)):
        for k in range(start[branches[lane]], start[branches[lane] + 1]):
            x[column[k], lane] = value[k]
    _sweep_lanes(factors.steps, x)


@compiled
def rows_of(factors: Factors, branches: Ints, buses: Ints) -> Floats:
    """PTDF, shaped (branches, buses)."""
    rows = np.empty((len(branches), len(buses)))
    if len(branches) < LANES // 4:
        for i in range(len(branches)):
            row_of(factors, branches[i], buses, rows[i])
        return rows
    x = np.empty((len(factors.pivots), LANES))
    outlet, pivots = factors.outlet, factors.pivots
    for first in range(0, len(branches), LANES):
        block = branches[first : first + LANES]
        solve_branches(factors, block, x)
        for j in range(len(buses)):
            end = outlet[buses[j]]
            for lane in range(len(block)):
                rows[first + lane, j] = x[end, lane] * pivots[end]
    return rows


@compiled
def columns_of(factors: Factors, branches: Ints, buses: Ints) -> Floats:
    """The same as `rows_of`, with a solve per bus instead of one per branch."""
    rows = np.empty((len(branches), len(buses)))
    x = np.empty((len(factors.pivots), LANES))
    for first in range(0, len(buses), LANES):
        block = buses[first : first + LANES]
        x[:] = 0.0
        for lane in range(len(block)):
            x[factors.inlet[block[lane]], lane] = 1.0
        _sweep_lanes(factors.steps, x)
        _write_lanes(factors.flow_out, branches, x, rows, first)
    return rows


@compiled_inner
def _write_lanes(flow_out: Entries, branches: Ints, x: Floats, rows: Floats, first: int) -> None:
    """Write the flows of the solutions in ``x`` into the columns of ``rows`` from ``first`` on."""
    start, _, column, value = flow_out
    for i in range(len(branches)):
        k, end, out = start[branches[i]], start[branches[i] + 1], rows[i, first : first + LANES]
        if end == k + 2:  # as for nearly every branch, which has two ends
            one, other = x[column[k]], x[column[k + 1]]
            weight, other_weight = value[k], value[k + 1]
            for lane in range(len(out)):
                out[lane] = weight * one[lane] + other_weight * other[lane]
        else:
            out[:] = 0.0
            for entry in range(k, end):
                for lane in range(len(out)):
                    out[lane] += value[entry] * x[column[entry], lane]


@compiled
def couplings_of(factors: Factors, branches: Ints) -> Floats:
    """These branches' rows of ``F inv(A) F'``."""
    start, flow = factors.flow_out.start, np.empty(LANES)
    rows = np.empty((len(branches), len(start) - 1))
    x = np.empty((len(factors.pivots), LANES))
    for first in range(0, len(branches), LANES):
        block = branches[first : first + LANES]
        solve_branches(factors, block, x)
        for branch in range(len(start) - 1):
            flow_lanes(factors, branch, x, flow)
            for lane in range(len(block)):
                rows[first + lane, branch] = flow[lane]
    return rows


@compiled_inner
def flow_lanes(factors: Factors, branch: int, x: Floats, flow: Floats) -> None:
    """Write one branch's flow for each lane of a solution."""
    start, _, column, value = factors.flow_out
    for lane in range(LANES):
        flow[lane] = 0.0
    for k in range(start[branch], start[branch + 1]):
        weight, source = value[k], column[k]
        for lane in range(LANES):
            flow[lane] += weight * x[source, lane]
