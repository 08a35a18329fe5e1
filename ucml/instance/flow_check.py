"""Check a day's flows against every limit, in every period and after every outage.

Most LODF are tiny. The large ones, and a bound on the rest, clear most branches for the whole day
at once. Only the branches that remain are checked against their exact LODF, period by period.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled
from ucml.instance.day import Day
from ucml.instance.factors import (
    LANES,
    Factors,
    couplings_of,
    flow_lanes,
    flows_by_period,
    solve_branches,
)
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, exist, from_keys, join
from ucml.parallel import in_threads

_SMALL_LODF = 0.004
_OUTAGES_PER_BLOCK = 512
_MOST_CACHED_ENTRIES = 40_000_000


class DayLimits(NamedTuple):
    """Flow limits, each in one period."""

    period: Ints
    limits: Limits

    @property
    def size(self) -> int:
        return len(self.period)

    def take(self, which: np.ndarray) -> "DayLimits":
        return DayLimits(self.period[which], self.limits.take(which))

    def excess(self, flows: Floats) -> Floats:
        """MW over each rating, for flows shaped (periods, branches)."""
        branch, outage, lodf, sign, rating = self.limits
        return sign * (flows[self.period, branch] + lodf * flows[self.period, outage]) - rating

    def rated(self, day: Day) -> "DayLimits":
        """The same limits with this day's ratings, which are inf where it has none."""
        period, (branch, outage, _, sign, _) = self
        normal = day.flow_limits[(sign < 0).astype(int), period, branch]
        rating = np.where(outage < 0, normal, day.emergency_ratings[period, branch])
        return DayLimits(period, self.limits._replace(rating=rating))

    def worst(self, flows: Floats, per_period: int) -> "DayLimits":
        """The most overloaded few of each period, with one limit for each branch."""
        order = np.argsort(-self.excess(flows), kind="stable")
        lines = self.period[order] * flows.shape[1] + self.limits.branch[order]
        order = order[np.sort(np.unique(lines, return_index=True)[1])]
        order = order[np.argsort(self.period[order], kind="stable")]
        period = self.period[order]
        return self.take(
            order[np.arange(len(order)) - np.searchsorted(period, period) < per_period]
        )


def joined(parts: list[DayLimits]) -> DayLimits:
    periods = np.concatenate([np.zeros(0, np.int64), *(part.period for part in parts)])
    return DayLimits(periods, join(part.limits for part in parts))


def in_periods(per_period: list[Limits]) -> DayLimits:
    return joined([DayLimits(np.full(one.size, t), one) for t, one in enumerate(per_period)])


def day_limits(day: Day, period: Ints, keys: Ints) -> tuple[DayLimits, Ints]:
    """Those of these limits that the day has, with its figures, and which ones they are."""
    parts, which = [], [np.zeros(0, np.int64)]
    for periods, grid in day.topologies:
        which.append(here := np.flatnonzero(np.isin(period, periods) & exist(grid, keys)))
        parts.append(DayLimits(period[here], from_keys(grid, keys[here])))
    found = joined(parts).rated(day)
    is_rated = np.isfinite(found.limits.rating)
    return found.take(is_rated), np.concatenate(which)[is_rated]


class FlowCheck:
    """``earlier`` is the check of another day. It lends its LODF where they are the same."""

    def __init__(self, day: Day, workers: int = 1, earlier: "FlowCheck | None" = None) -> None:
        self._parts: list[tuple[Ints, _TopologyCheck]] = []
        for periods, grid in day.topologies:
            chosen = slice(None) if len(periods) == day.periods else periods
            ratings = (
                np.ascontiguousarray(day.flow_limits[:, chosen]),
                day.emergency_ratings[chosen],
            )
            lent = (
                (old.reused(grid, *ratings, workers) for _, old in earlier._parts)
                if earlier
                else ()
            )
            check = next(filter(None, lent), None) or _TopologyCheck(grid, *ratings, workers)
            self._parts.append((periods, check))
        self.has_limits = any(check.has_limits for _, check in self._parts)

    def flows(self, injection: Floats) -> Floats:
        """MW per period and branch, for net injections shaped (periods, buses)."""
        if len(self._parts) == 1:
            return self._parts[0][1].flows(injection)
        flows = np.vstack([check.flows(injection[periods]) for periods, check in self._parts])
        return flows[np.argsort(np.concatenate([periods for periods, _ in self._parts]))]

    def violated(self, flows: Floats, margin: float) -> DayLimits:
        """The limits that these flows pass by more than ``margin`` MW, which may be negative.

        Of the post-outage limits on one side of a branch, only the period's worst is listed.
        """
        if len(self._parts) == 1:
            return self._parts[0][1].violated(flows, margin)
        found = [
            (periods, check.violated(flows[periods], margin)) for periods, check in self._parts
        ]
        return joined([own._replace(period=periods[own.period]) for periods, own in found])


class _TopologyCheck:
    """For the periods in which the same branches are in service."""

    def __init__(self, grid: Grid, normal: Floats, emergency: Floats, workers: int) -> None:
        self._grid, self._workers = grid, workers
        self._normal, self._emergency = normal, emergency
        is_monitored = np.isfinite(self._emergency).any(axis=0) & bool(len(grid.outages))
        self._monitored = np.flatnonzero(is_monitored)
        self._outages = grid.outages if len(self._monitored) else grid.outages[:0]
        self.has_limits = bool(len(self._monitored) or np.isfinite(self._normal).any())
        blocks = np.array_split(self._outages, len(self._outages) // _OUTAGES_PER_BLOCK + 1)
        found = list(in_threads(self._large_lodf, blocks, workers)) if len(self._outages) else []
        self._large = [entries for _, entries in found]
        own_coupling = np.concatenate([np.zeros(0), *(own for own, _ in found)])
        self._scale, self._own = grid.network.lodf_scale(self._outages, own_coupling)
        self._rows: dict[int, Floats] = {}

    def reused(self, grid: Grid, normal: Floats, emergency: Floats, workers: int) -> Self | None:
        """With other ratings, if the network and the outages are the same."""
        is_monitored = np.isfinite(emergency).any(axis=0)
        if not (
            grid.network is self._grid.network
            and len(self._outages)
            and np.array_equal(grid.outages, self._outages)
            and np.array_equal(np.flatnonzero(is_monitored), self._monitored)
        ):
            return None
        check = copy(self)
        check._grid, check._workers, check._rows = grid, workers, dict(self._rows)
        check._normal, check._emergency = normal, emergency
        return check

    def flows(self, injection: Floats) -> Floats:
        network = self._grid.network
        flows = flows_by_period(network.factors, np.ascontiguousarray(injection))
        flows += network.fixed_flow
        return flows

    def violated(self, flows: Floats, margin: float) -> DayLimits:
        peak, normal, emergency = _extremes(flows, self._normal, self._emergency)
        over = np.flatnonzero(normal > margin)
        both = np.array([flows[:, over], -flows[:, over]])
        side, period, k = np.nonzero(both > self._normal[:, :, over] + margin)
        rating, none = self._normal[side, period, over[k]], np.full(len(side), -1)
        parts = [
            DayLimits(period, Limits(over[k], none, np.zeros(len(k)), 1.0 - 2.0 * side, rating))
        ]
        if len(self._outages):
            lost = np.ascontiguousarray(flows[:, self._outages].T)
            doubtful = np.flatnonzero(emergency + self._moved(peak) > margin)
            if len(self._rows) * len(self._outages) > _MOST_CACHED_ENTRIES:
                self._rows = {}
            blocks = np.array_split(doubtful, len(doubtful) // 128 + 1)
            parts += in_threads(
                lambda block: self._after_outages(block, flows, lost, margin), blocks, self._workers
            )
        return joined(parts)

    def _large_lodf(self, outages: Ints) -> tuple[Floats, tuple[np.ndarray, ...]]:
        network = self._grid.network
        susceptance = network.circuits[outages] * network.susceptance[outages]
        own, *entries = _large_lodf(network.factors, outages, susceptance, self._monitored)
        return own, tuple(entries)

    def _moved(self, peak: Floats) -> Floats:
        """The most MW that any outage can add to each branch, given the flows' peaks."""
        moved = np.full(len(peak), _SMALL_LODF * peak[self._outages].max())
        own = np.where(self._own > -1, np.abs(self._own), 0.0) * peak[self._outages]
        moved[self._outages] = np.maximum(moved[self._outages], own)
        for branch, outage, lodf in self._large:
            _raise_to_moved(moved, branch, outage, lodf, peak)
        return moved

    def _after_outages(
        self, branches: Ints, flows: Floats, lost: Floats, margin: float
    ) -> DayLimits:
        lodf = self._lodf_rows(branches)
        own = np.ascontiguousarray(flows[:, branches].T)
        rating = np.ascontiguousarray(self._emergency[:, branches].T)
        worst = _worst_outages(lodf, own, lost, rating + margin)
        row, side, period = np.nonzero(worst >= 0)
        column = worst[row, side, period]
        outage, sign = self._outages[column], 1.0 - 2.0 * side
        limits = Limits(branches[row], outage, lodf[row, column], sign, rating[row, period])
        is_lost = (limits.branch == outage) & (self._grid.branches.circuits[outage] == 1)
        return DayLimits(period, limits).take(~is_lost)

    def _lodf_rows(self, branches: Ints) -> Floats:
        """LODF shaped (branches, outages). ``F inv(A) F'`` is symmetric, so a row takes a solve."""
        new = np.array([b for b in branches.tolist() if b not in self._rows], np.int64)
        if len(new):
            rows = couplings_of(self._grid.network.factors, new).take(self._outages, axis=1)
            rows *= self._scale
            np.copyto(rows, self._own, where=new[:, None] == self._outages)
            self._rows.update(zip(new.tolist(), rows, strict=True))
        return np.array([self._rows[b] for b in branches.tolist()]).reshape(-1, len(self._outages))


@compiled
def _large_lodf(
    factors: Factors, outages: Ints, susceptance: Floats, monitored: Ints
) -> tuple[Floats, np.ndarray, np.ndarray, np.ndarray]:
    """Each outage's own coupling, then the branch, outage and size of each large LODF."""
    own = np.empty(len(outages))
    branches = np.empty(len(outages) * len(monitored), np.uint32)
    lost = np.empty(len(branches), np.uint32)
    sizes = np.empty(len(branches), np.float32)
    x, flow, scale = np.empty((len(factors.pivots), LANES)), np.empty(LANES), np.zeros(LANES)
    count = 0
    for first in range(0, len(outages), LANES):
        block = outages[first : first + LANES]
        solve_branches(factors, block, x)
        for lane in range(len(block)):
            flow_lanes(factors, block[lane], x, flow)
            own[first + lane] = flow[lane]
            # Rounded up, so that single precision still gives a bound.
            scale[lane] = (1 + 1e-6) / abs(susceptance[first + lane] - flow[lane])
        for branch in monitored:
            flow_lanes(factors, branch, x, flow)
            large = 0
            for lane in range(LANES):
                flow[lane] = abs(flow[lane]) * scale[lane]
                large += flow[lane] > _SMALL_LODF
            for lane in range(len(block) if large else 0):
                branches[count], lost[count], sizes[count] = branch, block[lane], flow[lane]
                count += flow[lane] > _SMALL_LODF and block[lane] != branch
    return own, branches[:count].copy(), lost[:count].copy(), sizes[:count].copy()


@compiled
def _extremes(flows: Floats, normal: Floats, emergency: Floats) -> Floats:
    """Per branch over the day: its largest flow, and its excess over each of its two ratings."""
    out = np.full((3, flows.shape[1]), -np.inf)
    for t in range(len(flows)):
        for b in range(flows.shape[1]):
            flow = flows[t, b]
            out[0, b] = max(out[0, b], abs(flow))
            out[1, b] = max(out[1, b], max(flow - normal[0, t, b], -flow - normal[1, t, b]))
            out[2, b] = max(out[2, b], abs(flow) - emergency[t, b])
    return out


@compiled
def _raise_to_moved(
    moved: Floats, branch: np.ndarray, outage: np.ndarray, lodf: np.ndarray, peak: Floats
) -> None:
    for k in range(len(lodf)):
        flow = lodf[k] * peak[outage[k]]
        if flow > moved[branch[k]]:
            moved[branch[k]] = flow


@compiled
def _worst_outages(lodf: Floats, own: Floats, lost: Floats, allowed: Floats) -> Ints:
    """Per branch, side and period, the outage that passes ``allowed`` by most, or -1."""
    branches, periods = own.shape
    worst = np.full((branches, 2, periods), -1)
    peak, up, down = np.zeros(len(lost)), np.empty(periods), np.empty(periods)
    for k in range(len(lost)):
        for t in range(periods):
            peak[k] = max(peak[k], abs(lost[k, t]))
    for i in range(branches):
        slack = np.inf
        for t in range(periods):
            up[t], down[t] = allowed[i, t], -allowed[i, t]
            slack = min(slack, allowed[i, t] - abs(own[i, t]))
        for k in range(len(lost)):
            if abs(lodf[i, k]) * peak[k] > slack:
                for t in range(periods):
                    flow = own[i, t] + lodf[i, k] * lost[k, t]
                    if flow > up[t]:
                        up[t], worst[i, 0, t] = flow, k
                    if flow < down[t]:
                        down[t], worst[i, 1, t] = flow, k
    return worst
