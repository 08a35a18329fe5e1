"""Find prices for a day: climb the dual, add the rows that the units then break, and repeat."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.ascent import Ascent
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.dual import Dual, Lean, Point, admissible
from ucml.commitment.day.lagrangian.kinks import Planes
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.scales import cost_ceiling, merit_order, penalty_ceiling
from ucml.commitment.day.lagrangian.separation import separate
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.goal import Goal
from ucml.instance.status import ON


class Climb(NamedTuple):
    """How much effort goes into finding prices."""

    smoothing: float  # relative to the usual price
    tolerance: float  # the least gain worth a step, relative to the day's cost
    steps: int  # in each round
    rounds: int  # of constraint generation


_CONVERGE = Climb(0.1, 1e-3, 40, 20), Climb(0.03, 1e-4, 40, 20), Climb(0.01, 1e-5, 40, 20)
_ROUGH = Climb(0.02, 3e-5, 15, 20)
_SHARPEN = Climb(0.003, 1e-6, 60, 20), Climb(0.001, 2e-7, 60, 20)
_WILDEST = 1e6  # usual prices: a given dual is cut to this
_EXCESS_SPAN_MW = 100.0  # stands in for the range of a column that has no upper bound
_LONG_CLIMB = 4  # rounds: a climb with more ends a round early, to seek rows
_TAILING_OFF = 0.15  # of a round's gain so far: it so ends at a step that promises less
_COLUMN_SMOOTHING = 0.1  # of a column's own cost, on top of the units' smoothing


class Node(NamedTuple):
    """A dual function, the best point found on it, and the kinks that are known near that."""

    dual: Dual
    point: Point
    planes: Planes


class PriceFinder:
    """Statuses are shaped (units, periods) here, as the compiled subproblems read them."""

    def __init__(self, base: Base, goal: Goal, threads: Threads) -> None:
        self.base, self.goal, self.threads = base, goal, threads
        is_on = (base.day.status == ON).all(axis=0)
        self._steady = np.flatnonzero(is_on & (base.units.segments == 1))
        self.rounds_up = False  # whether covers are sought
        self.merit_prices, self.cost_scale = merit_order(base)
        self.price_scale = self.cost_scale / max(np.abs(base.balance.demand).sum(), 1e-9)
        self._most = cost_ceiling(base) + self.cost_scale
        self.ceiling = self._most + penalty_ceiling(base)  # no climb goes on past this

    def first(self, status: Ints, given: Multipliers | None) -> Node:
        """The point at the given multipliers, or else at the merit order's prices."""
        base, wildest = self.base, _WILDEST * self.price_scale
        relaxation, known = (
            Relaxation.restored(base, given) if given else (Relaxation(base, {}), {})
        )
        duals = np.zeros(relaxation.size)
        duals[relaxation.part[base.balance]] = np.repeat(self.merit_prices, base.balance.shape[1])
        for family, own in known.items():
            duals[relaxation.part[family]] = own.clip(-wildest, wildest)
        centre = np.clip(0, relaxation.columns.lower, relaxation.columns.upper)
        dual = self._dual(relaxation, status, _CONVERGE[0].smoothing, centre)
        return Node(dual, dual.at(admissible(relaxation, duals)), Planes.none(base.day.periods))

    def converge(self, node: Node, status: Ints, is_warm: bool) -> Node:
        """Prices good enough to dive from."""
        *_, node = self.converging(node, status, is_warm)
        return node

    def converging(self, node: Node, status: Ints, is_warm: bool) -> Iterator[Node]:
        """The way there, by ever less smoothing."""
        for climb in _CONVERGE[is_warm:]:
            yield (node := self.solve(node, status, climb, self.ceiling))
            if node.point.value > self.ceiling:
                return

    def polish(self, node: Node, status: Ints, needs_bound: bool) -> Node:
        """As `converge`, from prices that are nearly right. A dive alone needs less care."""
        return self.solve(node, status, _CONVERGE[-1] if needs_bound else _ROUGH, self.ceiling)

    def sharpen(self, node: Node) -> Node:
        """Prices whose bound is about as high as it can be."""
        for climb in _SHARPEN:
            node = self.solve(node, node.dual.status, climb, self.ceiling)
        return node

    def size_of(self, node: Node) -> float:
        """What gaps are relative to. It is never zero."""
        return max(abs(node.point.value), 1e-6 * self.cost_scale)

    def bound(self, node: Node, status: Ints) -> float:
        """The exact bound at these duals; inf if they prove that there is no schedule."""
        dual, duals = replace(node.dual, status=status), node.point.duals.copy()
        bound = proof = dual.bound(duals)
        if bound > self._most and len(soft := dual.relaxation.excesses.rows):
            duals[soft] = 0  # what an excess costs has no ceiling
            proof = dual.bound(duals)
        return np.inf if proof > self._most else bound

    def solve(self, start: Node, status: Ints, climb: Climb, cutoff: float) -> Node:
        """Climb from the start's duals with these statuses held, or until past ``cutoff``."""
        relaxation, duals, centre = start.dual.relaxation, start.point.duals, start.point.columns
        scale, tolerance = self.price_scale, climb.tolerance * self.cost_scale
        point, planes = start.point, start.planes.allowed(status)
        # Less smoothing raises a unit's value, as do ramps, and an old plane would then cut it off.
        if climb.smoothing * scale < start.dual.smoothing:
            planes = Planes.none(self.base.day.periods)
        is_long = climb.rounds > _LONG_CLIMB
        for left in reversed(range(climb.rounds)):
            dual = self._dual(relaxation, status, climb.smoothing, centre)
            if len(self._steady):
                output, day = point.response.output, self.base.day
                dual = replace(dual, lean=Lean.towards(output, day, self._steady, dual.smoothing))
            with self.threads.away():
                ascent = Ascent(dual, duals, planes, scale)
                self._ascend(ascent, climb, cutoff, _TAILING_OFF * (is_long and left > 0))
            point, planes = ascent.result(), ascent.planes
            if not left or self.goal.seconds_left <= 0:
                break
            if point.value > cutoff and dual.bound(point.duals) > cutoff:
                break
            following, worth = separate(relaxation, point, scale, self.rounds_up)
            shift = point.columns - centre
            worth += 0.5 * float(shift @ (shift / dual.elasticity))
            if worth < tolerance and (ascent.promise < tolerance or not is_long):
                break
            relaxation = following()
            planes = planes.take((relaxation.ramped == dual.relaxation.ramped)[planes.unit])
            duals, centre = relaxation.carried_over(dual.relaxation, point.duals, point.columns)
        return Node(dual, point, planes)

    def _ascend(self, ascent: Ascent, climb: Climb, cutoff: float, part: float) -> None:
        """Ends too at a step that promises less than ``part`` of what has been gained."""
        first, tolerance = ascent.point.value, climb.tolerance * self.cost_scale
        for _ in range(climb.steps):
            if ascent.point.value > cutoff or self.goal.seconds_left <= 0:
                return
            if not ascent.step(tolerance) or ascent.promise < part * (ascent.point.value - first):
                return

    def _dual(self, relaxation: Relaxation, status: Ints, smoothing: float, centre: Floats) -> Dual:
        columns, smoothing = relaxation.columns, smoothing * self.price_scale
        span = np.where(columns.upper < np.inf, columns.upper - columns.lower, _EXCESS_SPAN_MW)
        elasticity = (span + 1e-9) / (2 * smoothing + _COLUMN_SMOOTHING * np.abs(columns.cost))
        return Dual(relaxation, status, smoothing, centre, elasticity, self.threads)
