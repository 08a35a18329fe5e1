"""The compiled sums over the rows' terms: prices, the gradient and the curvature."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.rows import OUTPUT, RESERVE, STATUS
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.compiled import compiled, compiled_part

_NEGLIGIBLE = 1e-4  # of a period's largest elasticity
_ANY_PERIOD = -1


class UnitTerms(NamedTuple):
    """The terms in the units' quantities, sorted by row."""

    row: Ints
    period: Ints
    quantity: Ints
    entry: Ints  # a row of the table of weights, or ``~unit`` for one unit alone
    coefficient: Floats


@compiled
def write_prices(terms: UnitTerms, table: Floats, duals: Floats, prices: Prices) -> None:
    by_quantity = prices.energy, prices.reserve, prices.status
    for i in range(len(terms.row)):
        t, j, weight = terms.period[i], terms.entry[i], duals[terms.row[i]] * terms.coefficient[i]
        if weight == 0.0:
            continue
        paid = by_quantity[terms.quantity[i]]
        if j < 0:
            paid[t, ~j] -= weight
        else:
            for g in range(table.shape[1]):
                paid[t, g] -= weight * table[j, g]


@compiled
def add_terms(terms: UnitTerms, table: Floats, response: Response, sums: Floats) -> None:
    """Add each term to its row's sum."""
    by_quantity = response.output, response.reserve, response.on
    for i in range(len(terms.row)):
        t, j, total = terms.period[i], terms.entry[i], 0.0
        given = by_quantity[terms.quantity[i]]
        if j < 0:
            total = given[t, ~j]
        else:
            for g in range(table.shape[1]):
                total += table[j, g] * given[t, g]
        sums[terms.row[i]] += terms.coefficient[i] * total


@compiled
def unit_curvature(
    terms: UnitTerms,
    first: Ints,
    table: Floats,
    response: Response,
    switching: Floats,
    order: Ints,
    start: Ints,
) -> tuple[Floats, Floats]:
    """About how rows respond to their duals: the ``entries`` and ``border`` of `Blocks`.

    ``first`` is where each row's terms begin. ``switching`` is how fast each unit's probability of
    being on grows with its profit.
    """
    sizes, periods = start[1:] - start[:-1], len(start) - 2
    entries, offset, ways = np.zeros((sizes * sizes).sum()), 0, 2 * table.shape[1]
    spanning, last = order[start[periods] :], entries[len(entries) - sizes[periods] ** 2 :]
    moves, across = np.empty((sizes.max(), ways)), np.empty((len(spanning), ways))
    unit, factor = np.empty(ways, np.int64), np.empty((3, ways))
    border = np.zeros((len(spanning), len(first) - 1))
    for t in range(periods):
        width = _write_ways(response, switching, t, unit, factor)
        members, block = order[start[t] : start[t + 1]], entries[offset : offset + sizes[t] ** 2]
        # A unit that switches does so in the neighbouring periods too, so all of a row counts.
        _add_block(terms, first, table, members, _ANY_PERIOD, unit[:width], factor, moves, block)
        _add_block(terms, first, table, spanning, t, unit[:width], factor, across, last)
        for s in range(len(spanning)):
            for k in range(len(members)):
                for way in range(width):
                    border[s, members[k]] += across[s, way] * moves[k, way]
        offset += len(block)
    return entries, border


@compiled
def add_columns(
    entries: Floats,
    border: Floats,
    order: Ints,
    start: Ints,
    first: Ints,
    row: Ints,
    value: Floats,
    elasticity: Floats,
) -> None:
    """Add the response of sparse columns: ``first``, ``row`` and ``value``."""
    offset, last = 0, len(start) - 2
    block, local, origin = np.empty((3, border.shape[1]), np.int64)
    for b in range(last + 1):
        size = start[b + 1] - start[b]
        for k in range(size):
            i = order[start[b] + k]
            block[i], local[i], origin[i] = b, k, offset + k * size
        offset += size * size
    for j in range(len(elasticity)):
        for a in range(first[j], first[j + 1] if elasticity[j] > 0 else 0):
            for b in range(first[j], first[j + 1]):
                if block[row[a]] == block[row[b]]:
                    entries[origin[row[a]] + local[row[b]]] += elasticity[j] * value[a] * value[b]
                elif block[row[a]] == last:
                    border[local[row[a]], row[b]] += elasticity[j] * value[a] * value[b]


@compiled_part
def _write_ways(response: Response, switching: Floats, t: int, unit: Ints, factor: Floats) -> int:
    """Each way in which a unit can move, and what it does to each quantity. Returns how many.

    The factors are scaled by the root of the way's elasticity.
    """
    floor, width = 0.0, 0
    for g in range(len(switching)):
        floor = max(floor, _NEGLIGIBLE * response.elasticity[t, g])
    for g in range(len(switching)):
        on, elasticity = response.on[t, g], response.elasticity[t, g]
        if on > 0.0 and elasticity > 0.0 and elasticity >= floor:
            root, unit[width] = np.sqrt(elasticity), g
            factor[OUTPUT, width], factor[RESERVE, width], factor[STATUS, width] = root, -root, 0.0
            width += 1
        if 0.0 < on < 1 - 1e-9:
            root, unit[width] = np.sqrt(switching[g]), g
            factor[OUTPUT, width] = root * response.output[t, g] / on
            factor[RESERVE, width], factor[STATUS, width] = root * response.reserve[t, g] / on, root
            width += 1
    return width


@compiled_part
def _add_block(
    terms: UnitTerms,
    first: Ints,
    table: Floats,
    members: Ints,
    only: int,
    unit: Ints,
    factor: Floats,
    moves: Floats,
    block: Floats,
) -> None:
    """Add what these ways do to these rows, through their terms in period ``only``."""
    count, width = len(members), len(unit)
    for k in range(count):
        for way in range(width):
            moves[k, way] = 0.0
        for i in range(first[members[k]], first[members[k] + 1]):
            if only != _ANY_PERIOD and terms.period[i] != only:
                continue
            j, what, coefficient = terms.entry[i], terms.quantity[i], terms.coefficient[i]
            for way in range(width):
                weight = table[j, np.uint64(unit[way])] if j >= 0 else 1.0 * (unit[way] == ~j)
                moves[k, way] += coefficient * weight * factor[what, way]
        for other in range(k + 1):
            total = 0.0
            for way in range(width):
                total += moves[k, way] * moves[other, way]
            block[k * count + other] += total
            block[other * count + k] = block[k * count + other]
