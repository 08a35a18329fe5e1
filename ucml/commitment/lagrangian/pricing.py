"""Find prices for a day: climb the dual, add the rows that the units then break, and repeat."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.goal import Goal
from ucml.commitment.lagrangian.ascent import ascend
from ucml.commitment.lagrangian.dual import Dual, Point, Threads, admissible, bus_prices
from ucml.commitment.lagrangian.multipliers import Multipliers, relaxation_at
from ucml.commitment.lagrangian.relaxation import Base, Relaxation, WorkingSet
from ucml.instance.flow_check import FlowCheck

_LIMITS_PER_ROUND = 12  # in each period


class Priced(NamedTuple):
    """A dual function and the best point found on it."""

    dual: Dual
    point: Point


class Pricing:
    def __init__(self, base: Base, check: FlowCheck, goal: Goal, threads: Threads) -> None:
        self.base, self.check, self.goal, self.threads = base, check, goal, threads
        self.merit_prices, self.cost_scale = _merit_order(base)
        self.price_scale = self.cost_scale / max(np.abs(base.demand).sum(), 1e-9)
        self._most = _ceiling(base, self.cost_scale)
        overloads = base.day.penalties.overload.sum() * np.abs(base.demand).sum(axis=1).max()
        self.ceiling = self._most + base.day.soft * overloads  # no climb goes on past this

    def first(self, status: Ints, given: Multipliers | None) -> Priced:
        relaxation = Relaxation(self.base, WorkingSet(*np.zeros((4, 0), np.int64)))
        duals = np.zeros(self.base.size)
        duals[: self.base.demand.size] = np.repeat(self.merit_prices, self.base.demand.shape[1])
        if given is not None:
            relaxation, duals = relaxation_at(self.base, given, duals)
            duals = admissible(
                relaxation, duals.clip(-1e6 * self.price_scale, 1e6 * self.price_scale)
            )
        columns = relaxation.columns
        dual = self._dual(relaxation, status, 0.1, np.clip(0, columns.lower, columns.upper))
        return Priced(dual, dual.at(duals))

    def converge(self, priced: Priced, status: Ints, is_warm: bool) -> Priced:
        for smoothing, tolerance in ((0.1, 1e-4), (0.03, 2e-5), (0.01, 5e-6))[is_warm:]:
            priced = self.solve(priced, status, smoothing, tolerance, 40, 20, self.ceiling)
            if priced.point.value > self.ceiling:
                break
        return priced

    def sharpen(self, priced: Priced) -> Priced:
        for smoothing, tolerance in ((0.003, 1e-6), (0.001, 2e-7)):
            priced = self.solve(
                priced, priced.dual.status, smoothing, tolerance, 60, 20, self.ceiling
            )
        return priced

    def bound(self, priced: Priced, status: Ints) -> float:
        """The exact bound at these duals; inf if they prove that there is no schedule."""
        dual, duals = replace(priced.dual, status=status), priced.point.duals.copy()
        bound = proof = dual.bound(duals)
        if bound > self._most and self.base.day.soft:
            duals[self.base.size : dual.relaxation.parts[2].start] = 0
            proof = dual.bound(duals)
        return np.inf if proof > self._most else bound

    def solve(
        self,
        start: Priced,
        status: Ints,
        smoothing: float,
        tolerance: float,
        steps: int,
        rounds: int,
        cutoff: float,
        margin: float = 0.5,
    ) -> Priced:
        """``smoothing`` is relative to the usual price, and ``tolerance`` to the day's cost."""
        relaxation, duals, centre = start.dual.relaxation, start.point.duals, start.point.columns
        tolerance *= self.cost_scale
        for left in reversed(range(rounds)):
            dual = self._dual(relaxation, status, smoothing, centre)
            point = ascend(dual, duals, self.price_scale, tolerance, steps, cutoff, self.goal)
            if not left or self.goal.seconds_left <= 0:
                break
            working, worth = self._broken(Priced(dual, point), margin)
            shift = point.columns - centre
            worth += 0.5 * shift @ (shift / dual.elasticity)
            if DEBUG:
                print(
                    f"   {smoothing} value {point.value:,.0f} bound {dual.bound(point.duals):,.0f} worth {worth:.0f} rows {[len(w) for w in relaxation.working]} active {(point.duals > 0).sum()} frac {((point.response.on > 0.01) & (point.response.on < 0.99)).sum()} {STATS}"
                )
            if worth < 10 * tolerance or (
                point.value > cutoff and dual.bound(point.duals) > cutoff
            ):
                break
            relaxation, duals, centre = _moved(Priced(dual, point), working)
        return Priced(dual, point)

    def supply(self, priced: Priced) -> Floats:
        """MW per period and bus."""
        day, relaxation = self.base.day, priced.dual.relaxation
        buses, (column, period, bus, weight) = len(day.grid.buses), relaxation.terminals
        at_units = (np.arange(day.periods)[:, None] * buses + day.grid.units.bus).ravel()
        supply = np.bincount(at_units, priced.point.response.output.ravel(), day.load.size)
        np.add.at(supply, period * buses + bus, weight * priced.point.columns[column])
        return supply.reshape(day.load.shape)

    def _dual(self, relaxation: Relaxation, status: Ints, smoothing: float, centre: Floats) -> Dual:
        columns, smoothing = relaxation.columns, smoothing * self.price_scale
        span = np.where(columns.upper < np.inf, columns.upper - columns.lower, 100.0)
        elasticity = (span + 1e-9) / (2 * smoothing + 0.1 * np.abs(columns.cost))
        return Dual(relaxation, status, smoothing, centre, elasticity, self.threads)

    def _broken(self, priced: Priced, margin: float) -> tuple[WorkingSet, float]:
        """The next working set, and a guess at how far it will raise the value."""
        base, pool, day = self.base, self.base.pool, self.base.day
        relaxation, point = priced.dual.relaxation, priced.point
        working, response, worth = relaxation.working, point.response, 0.0
        limits, cuts, ramps, shed = (
            *(
                rows[(point.duals[part] > 0) | (point.gradient[part] > -10 * margin)]
                for rows, part in zip(working, relaxation.parts, strict=False)
            ),
            working.shed,
        )
        excess = response.ramp_excess.ravel()
        new = np.setdiff1d(np.flatnonzero(excess > 0.1 * margin), working.ramps, True)
        ramps, worth = np.r_[ramps, new], excess[new].sum() * priced.dual.smoothing
        if self.check.has_limits:
            flows = self.check.flows(self._balanced(self.supply(priced)))
            overload, lines = np.zeros(flows.shape), relaxation.overloads[0]
            overload.ravel()[lines] = point.columns[len(point.columns) - len(lines) :]
            found = self.check.violated(flows, 0.1 * margin)
            over = found.excess(flows) - overload[found.period, found.limits.branch]
            found = found.take(over > 0.1 * margin)
            found = found.take(~pool.has(found, working.limits)).worst(flows, _LIMITS_PER_ROUND)
            new = pool.places(found)
            worth += found.excess(flows).sum() * self.price_scale
            base.output_bounds.extend(new)
            excess = base.output_bounds.excess(response.output, response.on, overload)
            new_cuts = self._deepest_cuts(excess, working.cuts, margin)
            worth += excess[new_cuts].sum() * priced.dual.smoothing * 10
            # A cut is often all that its limit needs.
            new = new[
                ~np.isin(pool.lines(new), pool.lines(base.output_bounds.cuts.place[new_cuts]))
            ]
            limits, cuts = np.r_[limits, new], np.r_[cuts, new_cuts]
        if day.soft:
            saving = bus_prices(relaxation, point.duals) - 0.8 * day.penalties.shed[:, None]
            saving = saving * (day.sheddable > 0)
            saving.ravel()[shed] = 0
            if (saving > 0).any():
                new = np.flatnonzero(saving > 0)
                real = saving - 0.2 * day.penalties.shed[:, None]
                shed, worth = np.r_[shed, new], worth + np.vdot(real.clip(min=0), day.sheddable)
        return WorkingSet(limits, cuts, ramps, shed), worth

    def _balanced(self, supply: Floats) -> Floats:
        """Net injections, with what the balance still misses spread over the island's supply."""
        network, weight = self.base.day.grid.network, np.abs(supply) + 1e-9
        missing = self.base.demand - np.array([network.totals(row) for row in supply])
        missing /= np.array([network.totals(row) for row in weight])
        return supply + weight * missing[:, network.island] - self.base.day.withdrawal

    def _deepest_cuts(self, excess: Floats, known: Ints, margin: float) -> Ints:
        """Of the broken cuts that are new, the deepest for each unit and period."""
        cuts = self.base.output_bounds.cuts
        new = np.flatnonzero(excess > 0.1 * margin)
        new = new[np.argsort(-excess[new] / cuts.ptdf[new], kind="stable")]
        where = (
            self.base.pool.known.period[cuts.place[new]] * len(self.base.units.size)
            + cuts.unit[new]
        )
        return np.setdiff1d(new[np.unique(where, return_index=True)[1]], known, True)


DEBUG = False
from ucml.commitment.lagrangian.ascent import STATS


def _moved(priced: Priced, working: WorkingSet) -> tuple[Relaxation, Floats, Floats]:
    """The relaxation on another working set, with the duals and columns carried over."""
    old, point = priced.dual.relaxation, priced.point
    new = Relaxation(old.base, working)
    duals = [point.duals[: old.base.size]]
    for before, part, after in zip(old.working, old.parts, working, strict=False):
        duals.append(_looked_up(before, point.duals[part], after))
    fixed = len(old.base.fixed.columns.cost)
    kept, shed, overload = np.split(point.columns, [fixed, fixed + len(old.working.shed)])
    shed = _looked_up(old.working.shed, shed, working.shed)
    overload = _looked_up(old.overloads[0], overload, new.overloads[0])
    return new, np.concatenate(duals), np.r_[kept, shed, overload]


def _looked_up(keys: Ints, values: Floats, wanted: Ints) -> Floats:
    found = np.zeros(len(wanted))
    _, here, there = np.intersect1d(keys, wanted, assume_unique=True, return_indices=True)
    found[there] = values[here]
    return found


def _ceiling(base: Base, cost_scale: float) -> float:
    """More than any schedule can cost, overloads apart."""
    day, (cost, lower, upper) = base.day, base.fixed.columns
    switching = day.rules.startup_costs.max(axis=1) + day.rules.shutdown_cost
    most = day.curve_cost.max(axis=2).clip(min=0).sum() + day.periods * switching.sum()
    most += np.maximum(cost * lower, cost * upper).sum() + day.penalties.shed @ day.sheddable.sum(
        axis=1
    )
    return float(most + cost_scale)


def _merit_order(base: Base) -> tuple[Floats, float]:
    """A first price per period from the units' mean costs, and about what the day costs."""
    day = base.day
    size = day.output_range()[1].clip(min=0)
    mean = np.divide(day.curve_cost[..., -1], size, out=np.zeros(size.shape), where=size > 0)
    order = np.argsort(mean, axis=1)
    size, mean = np.take_along_axis(size, order, 1), np.take_along_axis(mean, order, 1)
    demand = base.demand.sum(axis=1)
    last = (size.cumsum(axis=1) < demand[:, None]).sum(axis=1).clip(max=size.shape[1] - 1)
    prices = mean[np.arange(day.periods), last]
    usual = np.abs(mean[mean != 0]) if mean.any() else np.ones(1)
    scale = max(np.abs(prices).mean(), 0.1 * float(np.median(usual)))
    return prices, scale * max(np.abs(base.demand).sum(), 1e-9)
