"""The first stage of ``fast``: drop every limit that the box and the balance alone keep slack."""

from collections.abc import Iterator, Sequence

import numpy as np

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, base_limits, join, outage_blocks, outage_limits
from ucml.parallel import in_threads
from ucml.screening.knapsack import largest_each
from ucml.screening.region import TOLERANCE_MW, Region

_BLOCK = 128
_WHOLE_ENTRIES = 2_000_000


def survivors(region: Region, workers: int = 1) -> Limits:
    """The limits that remain. Together they imply all the others."""
    return candidates(region, flow_bounds(region, workers))


def candidates(region: Region, largest: Floats) -> Limits:
    """The limits that flows within these bounds can reach, sorted by branch."""
    after = after_outages(region.grid, _within_limits(region, largest))
    return by_branch([_base_candidates(region.grid, largest), *after])


def candidates_by_period(regions: Sequence[Region], largest: Floats) -> Iterator[Limits]:
    """`candidates` for each period's region and bounds, with one pass over the LODF for all."""
    capped = [_within_limits(*pair) for pair in zip(regions, largest, strict=True)]
    least = np.min([region.grid.branches.emergency_rating for region in regions], axis=0)
    grid = regions[0].grid.with_ratings(regions[0].grid.branches.rating, least)
    after = join(after_outages(grid, np.max(capped, axis=0)))
    side, other_side = (after.sign < 0).astype(int), (after.sign * after.lodf < 0).astype(int)
    for region, uncapped, flow in zip(regions, largest, capped, strict=True):
        loading = flow[side, after.branch] + np.abs(after.lodf) * flow[other_side, after.outage]
        rating = region.grid.emergency_rating[after.branch]
        reached = after._replace(rating=rating).take(loading >= rating - TOLERANCE_MW)
        yield by_branch([_base_candidates(region.grid, uncapped), reached])


def flow_bounds(region: Region, workers: int = 1) -> Floats:
    """Bounds on each branch's flow from -> to and to -> from, shaped (2, branches)."""
    grid, box, base = region.grid, region.box, region.base_flow
    largest = np.zeros((2, len(base)))
    if len(grid.outages):
        # Every flow feeds the post-outage bounds, so each is worth getting exactly.
        branches, enough = np.flatnonzero(grid.branches.in_service), np.full_like(largest, -np.inf)
    else:
        branches, enough = grid.rated, grid.flow_limits - 2 * TOLERANCE_MW

    def bound(block: Ints) -> int:
        rows = grid.network.ptdf(block, region.bus)
        for side, sign in enumerate((1.0, -1.0)):
            start = sign * base[block]
            largest[side, block] = start + largest_each(
                rows, sign, box, enough[side, block] - start
            )
        return len(block)

    # A PTDF that is small enough is found whole, with a solve per column instead of per branch.
    is_small = len(branches) * len(region.bus) <= _WHOLE_ENTRIES
    size = max(len(branches), 1) if is_small else _BLOCK
    blocks = [branches[first : first + size] for first in range(0, len(branches), size)]
    with progress.task("closed form", len(branches)) as advance:
        for done in in_threads(bound, blocks, workers):
            advance(done)
    return largest


def after_outages(grid: Grid, largest: Floats) -> Iterator[Limits]:
    """The post-outage limits that can be reached with every flow within ``largest``."""
    if not len(grid.outages):
        return
    with progress.task("outages", len(grid.outages)) as advance:
        for block, lodfs in outage_blocks(grid, grid.outages):
            for side, sign in enumerate((1.0, -1.0)):
                moved = np.maximum(
                    lodfs * largest[side, block, None], -lodfs * largest[1 - side, block, None]
                )
                reached = largest[side] + moved >= grid.emergency_rating - TOLERANCE_MW
                yield outage_limits(grid, block, lodfs, sign, reached)
            advance(len(block))


def _base_candidates(grid: Grid, largest: Floats) -> Limits:
    is_reached = largest[:, grid.rated] >= grid.flow_limits[:, grid.rated] - TOLERANCE_MW
    place, side = np.nonzero(is_reached.T)
    return base_limits(grid, grid.rated[place], 1.0 - 2.0 * side)


def _within_limits(region: Region, largest: Floats) -> Floats:
    """Before an outage, the flows also obey their own limits."""
    overload = 0.0 if region.max_overload is None else region.max_overload
    return np.minimum(largest, region.grid.flow_limits + overload)


def by_branch(parts: list[Limits]) -> Limits:
    limits = join(parts)
    return limits.take(np.lexsort((limits.outage, limits.sign, limits.branch)))
