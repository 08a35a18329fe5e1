"""About how the rows respond to their duals, for the model that `direction` steps in."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.direction import Curvature
from ucml.commitment.day.lagrangian.kinks import WHOLE, Kinks
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.rows import OUTPUT, RESERVE, STATUS
from ucml.commitment.day.lagrangian.sums import UnitTerms
from ucml.commitment.day.lagrangian.unit_data import Response
from ucml.compiled import compiled, compiled_inline

_NEGLIGIBLE = 3e-4  # of a period's largest elasticity
_UNEXPLAINED = 0.03  # of a choice's response, which is taken to fall on each period apart


def curvature(
    relaxation: Relaxation, response: Response, margin: Floats, kinks: Kinks, column_rates: Floats
) -> Curvature:
    (members, start), terms, table = relaxation.blocks, relaxation.terms, relaxation.table
    (origin, end), inner = relaxation.profile, start[-2]
    totals, switching = len(members) - inner, 0.5 / margin
    border = np.zeros((len(members), totals + len(kinks.unit)))
    _add_kinks(terms, table, relaxation.place, kinks.unit, kinks.moves, totals, border)
    switching[kinks.unit[: kinks.choices]] *= _UNEXPLAINED
    entries, ways = np.zeros(origin[-1] + inner), 2 * len(margin)
    room = np.empty((relaxation.largest_block + totals + 3, ways)), np.empty(ways, np.int64)
    rows = terms, relaxation.first_term, table, members, start, origin
    _add_units(*rows, response, switching, entries, border, *room)
    if len(column_rates):
        _add_columns(*relaxation.by_column, column_rates, origin, end, entries, border)
    return Curvature(origin, end, entries, border)


@compiled
def _add_kinks(
    terms: UnitTerms,
    table: Floats,
    place: Ints,
    unit: Ints,
    moves: Floats,
    first: int,
    border: Floats,
) -> None:
    for i in range(len(terms.row)):
        j, coefficient = terms.entry[i], terms.coefficient[i]
        row, moved = border[place[terms.row[i]], first:], moves[terms.quantity[i], terms.period[i]]
        for k in range(len(unit)):
            weight = table[j, np.uint64(unit[k])] if j >= 0 else 1.0 * (unit[k] == ~j)
            row[k] -= coefficient * weight * moved[k]


@compiled
def _add_units(
    terms: UnitTerms,
    first: Ints,
    table: Floats,
    members: Ints,
    start: Ints,
    origin: Ints,
    response: Response,
    switching: Floats,
    entries: Floats,
    border: Floats,
    moves: Floats,
    unit: Ints,
) -> None:
    """``switching`` is how fast each unit's probability of being on grows with its profit."""
    inner, factor = start[-2], moves[len(moves) - 3 :]
    for t in range(len(start) - 2):
        width, count = _write_ways(response, switching, t, unit, factor), start[t + 1] - start[t]
        for k in range(count + len(members) - inner):
            row = start[t] + k if k < count else inner + k - count
            for way in range(width):
                moves[k, way] = 0.0
            for i in range(first[members[row]], first[members[row] + 1]):
                # A unit that switches does so in the neighbouring periods too.
                if k >= count and terms.period[i] != t:
                    continue
                j, what, coefficient = terms.entry[i], terms.quantity[i], terms.coefficient[i]
                for way in range(width):
                    weight = table[j, np.uint64(unit[way])] if j >= 0 else 1.0 * (unit[way] == ~j)
                    moves[k, way] += coefficient * weight * factor[what, way]
            for other in range(k + 1):
                total = 0.0
                for way in range(width):
                    total += moves[k, way] * moves[other, way]
                above = start[t] + other if other < count else inner + other - count
                if k < count:
                    entries[origin[above] + row] = total
                else:
                    border[above, k - count] += total


@compiled
def _add_columns(
    first: Ints,
    row: Ints,
    value: Floats,
    rate: Floats,
    origin: Ints,
    end: Ints,
    entries: Floats,
    border: Floats,
) -> None:
    """Add the response of sparse columns."""
    inner = len(end)
    for j in range(len(rate)):
        for a in range(first[j], first[j + 1] if rate[j] > 0 else 0):
            for b in range(first[j], first[j + 1]):
                if row[b] >= max(row[a], inner):
                    border[row[a], row[b] - inner] += rate[j] * value[a] * value[b]
                elif row[b] >= row[a]:
                    entries[origin[row[a]] + row[b]] += rate[j] * value[a] * value[b]


@compiled_inline
def _write_ways(response: Response, switching: Floats, t: int, unit: Ints, factor: Floats) -> int:
    """Each way in which a unit can move, and what it does to each quantity. Returns how many.

    The factors are scaled by the root of the way's elasticity.
    """
    floor, width = 0.0, 0
    for g in range(len(switching)):
        floor += _NEGLIGIBLE * response.elasticity[t, g]
    for g in range(len(switching)):
        on, elasticity = response.on[t, g], response.elasticity[t, g]
        if elasticity > floor:
            root, unit[width] = np.sqrt(elasticity), g
            factor[OUTPUT, width], factor[RESERVE, width], factor[STATUS, width] = root, -root, 0.0
            width += 1
        if on * (1 - on) > WHOLE:
            root, unit[width] = np.sqrt(switching[g]), g
            factor[OUTPUT, width] = root * response.output[t, g] / on
            factor[RESERVE, width], factor[STATUS, width] = root * response.reserve[t, g] / on, root
            width += 1
    return width
