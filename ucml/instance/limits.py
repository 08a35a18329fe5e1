"""Lists of flow limits, before and after outages, and the check of flows against all of them."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.grid import Grid

OVERLOAD_MW = 1e-6  # a flow may pass its limit by this much, for rounding
_BLOCK_ENTRIES = 250_000


class Limits(NamedTuple):
    """Each entry says ``sign * (flow[branch] + lodf * flow[outage]) <= rating``."""

    branch: Ints
    outage: Ints  # -1 with nothing lost
    lodf: Floats  # the line outage distribution factor; 0 with nothing lost
    sign: Floats  # +1 for the upper limit, -1 for the lower
    rating: Floats  # MW

    @property
    def size(self) -> int:
        return len(self.branch)

    @property
    def keys(self) -> Ints:
        """One integer per limit; they sort by outage, branch and side."""
        return keys_of(self.outage, self.branch, self.sign < 0)

    def take(self, which: Any) -> "Limits":
        """The limits that an index array or a mask selects."""
        return Limits(*(column[which] for column in self))

    def without(self, other: "Limits") -> "Limits":
        return self.take(~np.isin(self.keys, other.keys))

    def loading(self, flows: Floats) -> Floats:
        """MW in the limited direction, from flows per branch (last axis) with nothing lost."""
        return self.sign * (flows[..., self.branch] + self.lodf * flows[..., self.outage])

    def rows(self, grid: Grid, buses: Ints) -> Floats:
        """The change in each loading per MW injected at each of these buses."""
        lost = np.flatnonzero(self.outage >= 0)
        if not len(lost):
            rows = grid.network.ptdf(self.branch, buses)
        else:
            branches, place = np.unique(np.r_[self.branch, self.outage[lost]], return_inverse=True)
            factors = grid.network.ptdf(branches, buses)
            rows = factors[place[: self.size]]
            rows[lost] += self.lodf[lost, None] * factors[place[self.size :]]
        rows *= self.sign[:, None]
        return rows

    def names(self, grid: Grid) -> list[str]:
        """Each limit in words, for a message."""
        ids = grid.branch_ids
        return [
            f"branch {ids[branch]} ({'upper' if sign > 0 else 'lower'} limit, {rating:g} MW"
            + (f", after the outage of branch {ids[outage]})" if outage >= 0 else ")")
            for branch, outage, _, sign, rating in zip(*self, strict=True)
        ]


def keys_of(outage: Ints, branch: Ints, is_lower: np.ndarray) -> Ints:
    return ((outage + 1) << 32) + 2 * branch + is_lower


def parts_of(keys: Ints) -> tuple[Ints, Ints, Ints]:
    """The inverse of `keys_of`."""
    return (keys >> 32) - 1, (keys & 0xFFFFFFFF) >> 1, keys & 1


def base_limits(grid: Grid, branch: Ints, sign: Floats) -> Limits:
    """These branches' limits with nothing lost, each on the side that its sign gives."""
    rating = grid.flow_limits[(sign < 0).astype(np.int64), branch]
    return Limits(branch, np.full(len(branch), -1), np.zeros(len(branch)), sign, rating)


def all_base_limits(grid: Grid) -> Limits:
    """Every limit with nothing lost, by branch, and the upper before the lower."""
    branch, side = np.nonzero(np.isfinite(grid.flow_limits.T))
    return base_limits(grid, branch, 1.0 - 2.0 * side)


def no_limits() -> Limits:
    return Limits(np.zeros(0, np.int64), np.zeros(0, np.int64), *np.zeros((3, 0)))


def join(parts: Iterable[Limits]) -> Limits:
    return Limits(*(np.concatenate(columns) for columns in zip(no_limits(), *parts, strict=True)))


def outage_blocks(grid: Grid, outages: Ints) -> Iterator[tuple[Ints, Floats]]:
    """A few outages at a time, with their LODFs."""
    step = max(32, _BLOCK_ENTRIES // max(len(grid.branches), 1))
    for first in range(0, len(outages), step):
        block = outages[first : first + step]
        yield block, grid.network.lodf(block)


def outage_limits(grid: Grid, outages: Ints, lodfs: Floats, sign: float, where: Any) -> Limits:
    """The limits of one side that a mask shaped (outages, branches) selects."""
    row, branch = np.nonzero(where)
    rating = grid.emergency_rating[branch]
    limits = Limits(branch, outages[row], lodfs[row, branch], np.full(len(row), sign), rating)
    return limits.take(_survives(grid, branch, limits.outage) & np.isfinite(rating))


def _survives(grid: Grid, branch: Ints, outage: Ints) -> Bools:
    """Whether the branch still has a circuit in service after the outage."""
    return (branch != outage) | np.isin(branch, np.flatnonzero(grid.branches.circuits > 1))


def all_limits(grid: Grid) -> Limits:
    """Every limit. With contingencies on a large grid that is millions: use it for baselines."""
    after = (
        outage_limits(grid, block, lodfs, sign, np.ones(lodfs.shape, dtype=bool))
        for block, lodfs in outage_blocks(grid, grid.outages)
        for sign in (1.0, -1.0)
    )
    return join([all_base_limits(grid), *after])


def exist(grid: Grid, keys: Ints) -> Bools:
    """Whether each key names a limit of this grid."""
    outage, branch, _ = parts_of(keys)
    monitored = np.flatnonzero(np.isfinite(grid.emergency_rating))
    after = np.isin(outage, grid.outages) & np.isin(branch, monitored)
    after &= _survives(grid, branch, outage)
    return np.where(outage == -1, np.isin(keys, all_base_limits(grid).keys), after)


def from_keys(grid: Grid, keys: Ints) -> Limits:
    """The limits that `Limits.keys` names, with their figures taken from the grid."""
    outage, branch, side = parts_of(keys)
    lodf = np.zeros(len(keys))
    for block, lodfs in outage_blocks(grid, np.unique(outage[outage >= 0])):
        here = (outage >= block[0]) & (outage <= block[-1])
        lodf[here] = lodfs[np.searchsorted(block, outage[here]), branch[here]]
    normal = grid.flow_limits[side, branch]
    rating = np.where(outage >= 0, grid.emergency_rating[branch], normal)
    return Limits(branch, outage, lodf, 1.0 - 2.0 * side, rating)


def overloads(grid: Grid, flows: Floats, margin: float = OVERLOAD_MW) -> Limits:
    """The limits that these flows pass by more than ``margin`` MW, every outage included.

    Of a branch's post-outage limits only the worst is listed: it usually brings the rest down.
    """
    upper, lower = grid.flow_limits
    is_above = flows > upper + margin
    branch = np.flatnonzero(is_above | (-flows > lower + margin))
    found = base_limits(grid, branch, np.where(is_above[branch], 1.0, -1.0))
    if not len(grid.outages):
        return found
    columns = np.arange(len(flows))
    worst, lodf, outage = np.zeros(len(flows)), np.zeros(len(flows)), np.full(len(flows), -1)
    for block, lodfs in outage_blocks(grid, grid.outages):
        after = flows + lodfs * flows[block, None]
        row = np.abs(after).argmax(axis=0)
        worse = np.abs(after[row, columns]) > np.abs(worst)
        where = row[worse], columns[worse]
        worst[worse], lodf[worse], outage[worse] = after[where], lodfs[where], block[row[worse]]
    everywhere = Limits(columns, outage, lodf, np.sign(worst), grid.emergency_rating)
    over = (np.abs(worst) > grid.emergency_rating + margin) & (outage >= 0)
    return join([found, everywhere.take(over)])
