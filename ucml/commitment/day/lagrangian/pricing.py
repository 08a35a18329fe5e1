"""Find prices for a day: climb the dual, add the rows that the units then break, and repeat."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.ascent import ascend
from ucml.commitment.day.lagrangian.dual import Dual, Point, Threads, admissible
from ucml.commitment.day.lagrangian.multipliers import Multipliers, relaxation_at
from ucml.commitment.day.lagrangian.relaxation import Base, Relaxation, WorkingSet
from ucml.commitment.day.lagrangian.separation import separate
from ucml.commitment.goal import Goal
from ucml.instance.flow_check import FlowCheck


class Effort(NamedTuple):
    smoothing: float  # relative to the usual price
    tolerance: float  # the least gain worth a step, relative to the day's cost
    steps: int  # in each round
    rounds: int  # of constraint generation


_CONVERGE = Effort(0.1, 1e-4, 40, 20), Effort(0.03, 2e-5, 40, 20), Effort(0.01, 5e-6, 40, 20)
_ROUGH = Effort(0.02, 3e-5, 15, 20)
_SHARPEN = Effort(0.003, 1e-6, 60, 20), Effort(0.001, 2e-7, 60, 20)


class Priced(NamedTuple):
    """A dual function and the best point found on it."""

    dual: Dual
    point: Point


class Pricing:
    """Statuses are shaped (units, periods) here, as the compiled subproblems read them."""

    def __init__(self, base: Base, check: FlowCheck, goal: Goal, threads: Threads) -> None:
        self.base, self.check, self.goal, self.threads = base, check, goal, threads
        self.rounds_up = False  # whether covers are sought
        self.merit_prices, self.cost_scale = _merit_order(base)
        self.price_scale = self.cost_scale / max(np.abs(base.demand).sum(), 1e-9)
        self._most = _ceiling(base, self.cost_scale)
        overloads = base.day.penalties.overload.sum() * np.abs(base.demand).sum(axis=1).max()
        self.ceiling = self._most + base.day.soft * overloads  # no climb goes on past this

    def first(self, status: Ints, given: Multipliers | None) -> Priced:
        """The point at the given multipliers, or else at the merit order's prices."""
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
        """Prices good enough to dive from, by way of ever less smoothing."""
        for effort in _CONVERGE[is_warm:]:
            priced = self.solve(priced, status, effort, self.ceiling)
            if priced.point.value > self.ceiling:
                break
        return priced

    def polish(self, priced: Priced, status: Ints, needs_bound: bool) -> Priced:
        """As `converge`, from prices that are nearly right. A dive alone needs less care."""
        return self.solve(priced, status, _CONVERGE[-1] if needs_bound else _ROUGH, self.ceiling)

    def sharpen(self, priced: Priced) -> Priced:
        """Prices whose bound is about as high as it can be."""
        for effort in _SHARPEN:
            priced = self.solve(priced, priced.dual.status, effort, self.ceiling)
        return priced

    def size_of(self, priced: Priced) -> float:
        """What gaps are relative to. It is never zero."""
        return max(abs(priced.point.value), 1e-6 * self.cost_scale)

    def bound(self, priced: Priced, status: Ints) -> float:
        """The exact bound at these duals; inf if they prove that there is no schedule."""
        dual, duals = replace(priced.dual, status=status), priced.point.duals.copy()
        bound = proof = dual.bound(duals)
        if bound > self._most and self.base.day.soft:
            duals[self.base.size : dual.relaxation.parts[2].start] = 0
            proof = dual.bound(duals)
        return np.inf if proof > self._most else bound

    def solve(self, start: Priced, status: Ints, effort: Effort, cutoff: float) -> Priced:
        """Climb from the start's duals with these statuses held, or until past ``cutoff``."""
        relaxation, duals, centre = start.dual.relaxation, start.point.duals, start.point.columns
        scale, tolerance = self.price_scale, effort.tolerance * self.cost_scale
        for left in reversed(range(effort.rounds)):
            dual = self._dual(relaxation, status, effort.smoothing, centre)
            point = ascend(dual, duals, scale, tolerance, effort.steps, cutoff, self.goal)
            if not left or self.goal.seconds_left <= 0:
                break
            if point.value > cutoff and dual.bound(point.duals) > cutoff:
                break
            working, worth = separate(relaxation, point, self.check, scale, self.rounds_up)
            shift = point.columns - centre
            if worth + 0.5 * shift @ (shift / dual.elasticity) < tolerance:
                break
            relaxation, duals, centre = _moved(Priced(dual, point), working)
        return Priced(dual, point)

    def _dual(self, relaxation: Relaxation, status: Ints, smoothing: float, centre: Floats) -> Dual:
        columns, smoothing = relaxation.columns, smoothing * self.price_scale
        span = np.where(columns.upper < np.inf, columns.upper - columns.lower, 100.0)
        elasticity = (span + 1e-9) / (2 * smoothing + 0.1 * np.abs(columns.cost))
        return Dual(relaxation, status, smoothing, centre, elasticity, self.threads)


def _moved(priced: Priced, working: WorkingSet) -> tuple[Relaxation, Floats, Floats]:
    """The relaxation on another working set, with the duals and columns carried over."""
    old, point = priced.dual.relaxation, priced.point
    new = Relaxation(old.base, working)
    duals = [point.duals[: old.base.size]]
    for before, part, after in zip(old.working, old.parts, working, strict=False):
        duals.append(_looked_up(before, point.duals[part], after))
    duals.insert(3, _looked_up(old.working.covers, point.duals[old.covers], working.covers))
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
