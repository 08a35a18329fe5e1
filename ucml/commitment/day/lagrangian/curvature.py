"""About how the rows respond to their duals, for the Newton step of `direction`."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.direction import Curvature
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.rows import OUTPUT, RESERVE, STATUS
from ucml.commitment.day.lagrangian.schedules import STATUS_SMOOTHING
from ucml.commitment.day.lagrangian.sums import UnitTerms
from ucml.commitment.day.lagrangian.unit_data import Response
from ucml.compiled import compiled, compiled_inner

_NEGLIGIBLE = 1e-4  # of a period's largest elasticity
_WHOLE = 1e-9
_MOST_CHOICES = 64
_UNEXPLAINED = 0.03  # of a choice's response, which is taken to fall on each period apart


def curvature(
    relaxation: Relaxation, response: Response, smoothing: float, column_rates: Floats
) -> Curvature:
    (members, start), size, terms = relaxation.blocks, relaxation.base.units.size, relaxation.terms
    switching = 1 / (2 * STATUS_SMOOTHING * smoothing * size)
    period, unit, choice, sign = _choices(response.on, size)
    on, sizes, inner = response.on[period, unit], np.diff(start)[:-1], start[-2]
    totals = len(members) - inner
    # The rows of the totals stand last, and hold the corner.
    border = np.zeros((len(members), totals + choice.max(initial=-1) + 1))
    moved = np.array([response.output[period, unit], response.reserve[period, unit], on])
    moved *= sign * np.sqrt(switching[unit]) / on
    first = np.searchsorted(period, np.arange(len(sizes) + 1))
    _add_choices(
        terms, relaxation.table, relaxation.place, first, unit, totals + choice, moved, border
    )
    switching[unit] *= _UNEXPLAINED
    entries, ways = np.zeros(sizes @ sizes), 2 * len(size)
    room = np.empty((sizes.max() + totals + 3, ways)), np.empty(ways, np.int64)
    rows = terms, relaxation.first_term, relaxation.table, members, start
    _add_units(*rows, response, switching, entries, border, *room)
    if len(column_rates):
        _add_columns(
            *relaxation.by_column, column_rates, *relaxation.origins, inner, entries, border
        )
    corner = -np.eye(border.shape[1])
    corner[:totals], corner[totals:, :totals] = border[inner:], border[inner:, totals:].T
    return Curvature(members, start[:-1], entries, border[:inner], corner)


def _choices(on: Floats, size: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """The period, unit, choice and sign of each open status of the units that weigh most.

    A unit's statuses that are equally far from whole stem from one choice between two runs.
    """
    period, unit = np.nonzero((on > _WHOLE) & (on < 1 - _WHOLE))
    on = on[period, unit]
    key = unit + np.minimum(on, 1 - on).round(8)
    keys, choice = np.unique(key, return_inverse=True)
    if len(keys) > _MOST_CHOICES:
        count = np.bincount(keys.astype(np.int64), minlength=len(size))
        weight = size * np.bincount(unit, minlength=len(size)) / count.clip(min=1)
        order = np.argsort(-weight, kind="stable")
        is_kept = np.isin(unit, order[count[order].cumsum() <= _MOST_CHOICES])
        period, unit, on = period[is_kept], unit[is_kept], on[is_kept]
        choice = np.unique(key[is_kept], return_inverse=True)[1]
    return period, unit, choice, np.where(on > 0.5 + _WHOLE, -1.0, 1.0)


@compiled
def _add_choices(
    terms: UnitTerms,
    table: Floats,
    place: Ints,
    first: Ints,
    unit: Ints,
    column: Ints,
    moved: Floats,
    border: Floats,
) -> None:
    for i in range(len(terms.row)):
        t, j, row, what = terms.period[i], terms.entry[i], place[terms.row[i]], terms.quantity[i]
        for k in range(first[t], first[t + 1]):
            weight = table[j, unit[k]] if j >= 0 else 1.0 * (unit[k] == ~j)
            border[row, column[k]] += terms.coefficient[i] * weight * moved[what, k]


@compiled
def _add_units(
    terms: UnitTerms,
    first: Ints,
    table: Floats,
    members: Ints,
    start: Ints,
    response: Response,
    switching: Floats,
    entries: Floats,
    border: Floats,
    moves: Floats,
    unit: Ints,
) -> None:
    """``switching`` is how fast each unit's probability of being on grows with its profit."""
    inner, offset, factor = start[-2], 0, moves[len(moves) - 3 :]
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
                if k < count:
                    entries[offset + k * count + other] = entries[offset + other * count + k] = (
                        total
                    )
                elif other < count:
                    border[start[t] + other, k - count] += total
                else:
                    border[row, other - count] += total
                    border[inner + other - count, k - count] = border[row, other - count]
        offset += count * count


@compiled
def _add_columns(
    first: Ints,
    row: Ints,
    value: Floats,
    rate: Floats,
    block: Ints,
    origin: Ints,
    inner: int,
    entries: Floats,
    border: Floats,
) -> None:
    """Add the response of sparse columns. The rows from ``inner`` on are totals."""
    for j in range(len(rate)):
        for a in range(first[j], first[j + 1] if rate[j] > 0 else 0):
            for b in range(first[j], first[j + 1]):
                if row[b] >= inner:
                    border[row[a], row[b] - inner] += rate[j] * value[a] * value[b]
                elif block[row[a]] == block[row[b]]:
                    entries[origin[row[a]] + row[b]] += rate[j] * value[a] * value[b]


@compiled_inner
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
        if 0.0 < on < 1 - _WHOLE:
            root, unit[width] = np.sqrt(switching[g]), g
            factor[OUTPUT, width] = root * response.output[t, g] / on
            factor[RESERVE, width], factor[STATUS, width] = root * response.reserve[t, g] / on, root
            width += 1
    return width
