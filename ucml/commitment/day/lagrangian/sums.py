"""The compiled sums over the rows' terms: prices and the gradient."""

from typing import NamedTuple

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.compiled import compiled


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
