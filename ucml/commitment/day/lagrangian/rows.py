"""The rows that couple the units within a period, and the compiled sums over them."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.compiled import compiled, compiled_part

# What a row has on its left: a row of the table times the outputs or the reserves; three rows of
# it times the statuses before, in and after the period; ``coefficient * output - bound * status``
# for one unit; or no unit at all.
OUTPUTS, RESERVES, STATUSES, OUTPUT_BOUND, NO_UNITS = range(5)


class Rows(NamedTuple):
    """Each says ``left side <= rhs``, or ``==`` if its dual is free."""

    period: Ints
    kind: Ints
    entry: Ints  # the row of the table, or the unit
    coefficient: Floats
    bound: Floats
    rhs: Floats


@compiled
def write_prices(rows: Rows, table: Floats, duals: Floats, prices: Prices) -> None:
    energy, reserve, status, _ = prices
    for i in range(len(rows.period)):
        t, j, weight = rows.period[i], rows.entry[i], duals[i] * rows.coefficient[i]
        if weight == 0.0 or rows.kind[i] == NO_UNITS:
            continue
        if rows.kind[i] == OUTPUT_BOUND:
            energy[t, j] -= weight
            status[t, j] += duals[i] * rows.bound[i]
        elif rows.kind[i] == STATUSES:
            for near in range(max(t - 1, 0), min(t + 2, len(status))):
                for g in range(table.shape[1]):
                    status[near, g] -= weight * table[j + near - t + 1, g]
        else:
            paid = energy if rows.kind[i] == OUTPUTS else reserve
            for g in range(table.shape[1]):
                paid[t, g] -= weight * table[j, g]


@compiled
def write_excess(rows: Rows, table: Floats, response: Response, excess: Floats) -> None:
    """Each row's left side less its right: the gradient of the dual function."""
    for i in range(len(rows.period)):
        t, j, total = rows.period[i], rows.entry[i], 0.0
        if rows.kind[i] == OUTPUT_BOUND:
            total = rows.coefficient[i] * response.output[t, j] - rows.bound[i] * response.on[t, j]
        elif rows.kind[i] == STATUSES:
            for near in range(max(t - 1, 0), min(t + 2, len(response.on))):
                for g in range(table.shape[1]):
                    total += rows.coefficient[i] * table[j + near - t + 1, g] * response.on[near, g]
        elif rows.kind[i] != NO_UNITS:
            given = response.output if rows.kind[i] == OUTPUTS else response.reserve
            for g in range(table.shape[1]):
                total += table[j, g] * given[t, g]
            total *= rows.coefficient[i]
        excess[i] = total - rows.rhs[i]


@compiled
def unit_curvature(
    rows: Rows, table: Floats, response: Response, switching: Floats, order: Ints, start: Ints
) -> Floats:
    """About how the rows of each period respond to their duals: blocks of minus the Hessian.

    ``switching`` is how fast each unit's probability of being on grows with its profit.
    """
    sizes = start[1:] - start[:-1]
    entries, offset = np.empty((sizes * sizes).sum()), 0
    moves = np.empty((sizes.max(), 2 * table.shape[1]))
    for t in range(len(sizes)):
        members, block = order[start[t] : start[t + 1]], entries[offset : offset + sizes[t] ** 2]
        _write_block(rows, table, response, switching, members, moves, block)
        offset += len(block)
    return entries


@compiled
def add_columns(
    entries: Floats,
    period: Ints,
    order: Ints,
    start: Ints,
    first: Ints,
    row: Ints,
    value: Floats,
    elasticity: Floats,
) -> None:
    """Add to the blocks the response of sparse columns: ``first``, ``row`` and ``value``."""
    local, origin, offset = np.empty(len(order), np.int64), np.empty(len(order), np.int64), 0
    for t in range(len(start) - 1):
        size = start[t + 1] - start[t]
        for k in range(size):
            local[order[start[t] + k]], origin[order[start[t] + k]] = k, offset + k * size
        offset += size * size
    for j in range(len(elasticity)):
        for a in range(first[j], first[j + 1] if elasticity[j] > 0 else 0):
            for b in range(first[j], first[j + 1]):
                if period[row[a]] == period[row[b]]:
                    entries[origin[row[a]] + local[row[b]]] += elasticity[j] * value[a] * value[b]


@compiled_part
def _write_block(
    rows: Rows,
    table: Floats,
    response: Response,
    switching: Floats,
    members: Ints,
    moves: Floats,
    block: Floats,
) -> None:
    t, count = rows.period[members[0]], len(members)
    # A column for each way in which a unit can move, scaled by the root of its elasticity.
    floor, width = 1e-4 * response.elasticity[t].max(), 0
    for g in range(table.shape[1]):
        on, elasticity = response.on[t, g], response.elasticity[t, g]
        if on <= 0.0:
            continue
        for is_switch in range(2):
            rate = switching[g] * (on < 1 - 1e-9) if is_switch else elasticity
            mw = response.output[t, g] / on if is_switch else 1.0
            if rate == 0.0 or (not is_switch and rate < floor):
                continue
            root, held = np.sqrt(rate), response.reserve[t, g] / on if is_switch else -1.0
            for k in range(count):
                i = members[k]
                j, coefficient = rows.entry[i], rows.coefficient[i]
                if rows.kind[i] == OUTPUTS:
                    moves[k, width] = root * coefficient * table[j, g] * mw
                elif rows.kind[i] == RESERVES:
                    moves[k, width] = root * coefficient * table[j, g] * held
                elif rows.kind[i] == STATUSES:
                    weight = table[j, g] + table[j + 1, g] + table[j + 2, g]
                    moves[k, width] = root * coefficient * weight * is_switch
                elif rows.kind[i] == OUTPUT_BOUND and j == g:
                    moves[k, width] = root * (coefficient * mw - rows.bound[i] * is_switch)
                else:
                    moves[k, width] = 0.0
            width += 1
    for k in range(count):
        for other in range(k + 1):
            total = 0.0
            for column in range(width):
                total += moves[k, column] * moves[other, column]
            block[k * count + other] = block[other * count + k] = total
