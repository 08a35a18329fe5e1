"""Collect the prices that make `Planes`. Only the training split and the grid are used."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucml import progress
from ucml.arrays import Bools, Floats, Ints
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.instance.status import FREE, OFF, ON
from ucml.learning.predictors.planes import Planes
from ucml.learning.predictors.pricing import Pricing

# These caps keep training linear in the samples, and prediction in microseconds.
_MOST_SAMPLE_PLANES = 4000
_MOST_MIX_PLANES = 1500
_MOST_MIXES = 12_000
_MOST_BRANCHED = 1000
_PATIENCE = 1000  # mixes in a row that need no plane
_WORTH_BRANCHING = 3e-4  # relative gaps
_WORTH_A_PLANE = 2e-3


class Samples(NamedTuple):
    """The training split, a row per load."""

    terms: Floats
    prices: Floats
    cost: Floats
    relaxed_cost: Floats  # NaN where there are no prices
    is_on: Bools  # per varying unit


def fit_planes(grid: Grid, limits: Limits, samples: Samples, varying: Ints, seed: int) -> Planes:
    """Planes from the samples' duals, from branching on their units, and from mixed loads."""
    terms, prices, cost, relaxed_cost, is_on = samples
    pricing, usable = Pricing(grid, limits), np.flatnonzero(~np.isnan(relaxed_cost))
    first, own = _distinct(np.c_[prices, is_on][usable], usable)
    chosen, own = usable[first[:_MOST_SAMPLE_PLANES]], own[:_MOST_SAMPLE_PLANES]
    if len(chosen) == 1:  # every sample needs some plane
        own[0] = -1
    mixed = _mix(pricing, terms, prices[chosen], seed)
    branched, theirs, units = _branch(pricing, samples)
    slopes = np.vstack([prices[chosen], branched, mixed])

    price = (prices[chosen] @ pricing.to_units)[:, np.searchsorted(pricing.fleet.units, varying)]
    typical = max(np.abs(price).mean(), 1e-9) if price.size else 1.0
    margin = np.arcsinh((price - _break_even(grid)[varying]) / (0.01 * typical))
    by_status = np.concatenate([least[:, :, units] for least in pricing.least_costs(slopes)])
    matrix, demand = sparse.csr_array(slopes), terms[:, limits.size :].sum(axis=1)
    return Planes(
        intercept=pricing.intercepts(slopes),
        start=matrix.indptr.astype(np.int64),
        column=matrix.indices.astype(np.int64),
        slope=matrix.data,
        source=np.r_[own, theirs, np.full(len(mixed), -1)],
        regret=np.ascontiguousarray((by_status[:, [OFF, ON]] - by_status[:, [FREE]]).T),
        is_on=np.ascontiguousarray(is_on[chosen].T),
        margin=np.ascontiguousarray(margin),
        scales=np.array([1e-6 * np.abs(cost).mean() or 1.0, demand.mean(), demand.std() or 1.0]),
    )


def _mix(pricing: Pricing, terms: Floats, known: Floats, seed: int) -> Floats:
    """Prices for mixes of three training loads, where the planes so far fall short.

    The cost climbs steeply near infeasibility, and that is where samples are fewest.
    """
    slopes = np.vstack([known, np.empty((_MOST_MIX_PLANES, known.shape[1]))])
    intercepts = np.r_[pricing.intercepts(known), np.empty(_MOST_MIX_PLANES)]
    mixes, count, idle = min(3 * len(terms), _MOST_MIXES), len(known), 0
    with progress.task("planes", mixes) as advance:
        for picks in np.random.default_rng(seed).integers(len(terms), size=(mixes, 3)):
            a, b, c = terms[picks]
            found, idle = pricing.last_feasible(a, b - c), idle + 1
            if found is not None:
                tried, cost, prices, _ = found
                slack = _WORTH_A_PLANE * abs(cost) + 1e-6
                if (intercepts[:count] + slopes[:count] @ tried).max() < cost - slack:
                    slopes[count], intercepts[count] = prices, cost - prices @ tried
                    count, idle = count + 1, 0
            if count == len(slopes) or idle == _PATIENCE:
                break
            advance(1)
    return slopes[len(known) : count]


def _branch(pricing: Pricing, samples: Samples) -> tuple[Floats, Ints, Ints]:
    """Prices that close the widest gaps above the relaxed cost, their samples, and their units."""
    gaps = samples.cost - samples.relaxed_cost
    wide = np.flatnonzero(gaps > _WORTH_BRANCHING * np.abs(samples.cost) + 1e-6)
    chosen, found = wide[np.argsort(-gaps[wide])][:_MOST_BRANCHED], []
    with progress.task("planes", len(chosen)) as advance:
        for n in chosen:
            found += [(n, *branch) for branch in pricing.branches(samples.terms[n], gaps[n])]
            advance(1)
    samples_of, units = (np.array([row[k] for row in found], dtype=np.int64) for k in range(2))
    prices = np.reshape([row[2] for row in found], (-1, samples.prices.shape[1]))
    first, sources = _distinct(prices, samples_of)
    return prices[first], sources, np.unique(units)


def _distinct(rows: Floats, samples_of: Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and its sample if no other gave that row, else -1."""
    groups: dict[bytes, list[int]] = {}
    for place, row in enumerate(rows.astype(np.float32) + 0.0):
        groups.setdefault(row.tobytes(), []).append(place)
    first = np.array([group[0] for group in groups.values()], dtype=np.int64)
    is_alone = np.array([len(set(samples_of[group])) == 1 for group in groups.values()], dtype=bool)
    return first, np.where(is_alone, samples_of[first], -1)


def _break_even(grid: Grid) -> Floats:
    """The price at which each unit starts to run."""
    envelope = grid.cost_curves().relaxed
    first_above_zero = (envelope.mw[:, 1:] > 0).argmax(axis=1)
    return envelope.slopes[np.arange(len(grid.units)), first_above_zero]
