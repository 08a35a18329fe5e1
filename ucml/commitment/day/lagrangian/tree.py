"""Branch and bound on the statuses, with a Lagrangian bound at each node."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.dominance import interchangeable
from ucml.commitment.day.lagrangian.dual import Dual
from ucml.commitment.day.lagrangian.kinks import Planes
from ucml.commitment.day.lagrangian.pricing import Climb, Node, PriceFinder
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.rounding import is_open
from ucml.instance.status import OFF, ON

_ROOT = Climb(smoothing=0.003, tolerance=3e-6, steps=20, rounds=4)
_MOST_PASSES = 12  # of that climb
_PROGRESS = 0.05  # of what is missing: a pass that gains less is the last
_FAR = 2e-3  # of the cost: more that is missing is the schedule's fault
NODE = Climb(smoothing=0.003, tolerance=3e-6, steps=15, rounds=2)
_LAG = 2e-5  # of the cost: a node whose bound lags its value by more is climbed again
_MOST_CLIMBS = 3  # at one node
_TRIALS = 6  # new statuses tried at one node, at most
_LEAST_GAIN = 1e-6  # of the cost
_LEAST_DOUBT, _SAME_STRETCH = 0.02, 0.1  # in probability


class _Child(NamedTuple):
    node: Node
    bound: float


class _Open(NamedTuple):
    """A node without its relaxation's matrices, which would take far more room than the rest."""

    bound: float
    order: int
    relaxation: Callable[[], Relaxation]
    dual: Dual  # with the root's in its place
    duals: Floats
    planes: Planes
    on: np.ndarray  # with the planes mixed in, which the duals alone do not give


class Tree:
    """Its leaves cover every schedule, so the least of their bounds holds for the day."""

    def __init__(self, pricing: PriceFinder, root: Node, target: float) -> None:
        self._pricing, self._order = pricing, count()
        self.splits = 0
        self._taken: list[float] = []  # the bounds of the nodes that are being split
        root = self.root = _with_covers(pricing, root, target)
        self._open: list[_Open] = []
        self._push(pricing.bound(root, root.dual.status), root)
        self._kind = interchangeable(pricing.base.day)
        self._closed = math.inf  # the least bound of the leaves that will not be split
        # What holding each status off and on has gained so far, and how far it moved.
        self._gained, self._moved = np.zeros((2, 2, *root.point.response.on.shape))

    @property
    def bound(self) -> float:
        return min(self._open[0].bound if self._open else math.inf, self._closed, *self._taken)

    @property
    def is_finished(self) -> bool:
        return not self.can_rise and not self._taken

    @property
    def can_rise(self) -> bool:
        return bool(self._open) and self._open[0].bound < self._closed

    def lowest(self) -> Node:
        _, _, relaxation, dual, duals, planes, on = self._open[0]
        dual = replace(dual, relaxation=relaxation())
        point = dual.at(duals)
        response = point.response._replace(on=on.astype(float))
        return Node(dual, point._replace(response=response), planes)

    def branch(self, target: float) -> Node | None:
        """Split the lowest node on one status, or return it if it has nothing left undecided.

        A child whose bound reaches the target is closed.
        """
        node, bound = self.lowest(), heapq.heappop(self._open).bound
        self._taken.append(bound)
        self.splits += 1
        if not is_open(node.point.response.on).any():
            node = self._pricing.sharpen(node)
        is_leaf = not is_open(node.point.response.on).any()
        for child in [self._bounded(node)] if is_leaf else self._best_split(node, target):
            if is_leaf or child.bound >= target:
                self._closed = min(self._closed, max(child.bound, bound))
            else:
                self._push(max(child.bound, bound), child.node)
        self._taken.remove(bound)
        return node if is_leaf else None

    def _child(self, node: Node, status: Ints, target: float) -> _Child:
        """Prices near a penalty may take more climbs before the bound follows their value."""
        for _ in range(_MOST_CLIMBS):
            child = self._bounded(node := self._pricing.solve(node, status, NODE, target))
            if child.bound > min(node.point.value, target) - _LAG * self._pricing.size_of(node):
                break
        return child

    def _bounded(self, node: Node) -> _Child:
        with self._pricing.threads.away():
            return _Child(node, self._pricing.bound(node, node.dual.status))

    def _best_split(self, node: Node, target: float) -> list[_Child]:
        """Statuses are ranked by what they gained before, and some new ones are tried."""
        on, least = node.point.response.on, _LEAST_GAIN * self._pricing.size_of(node)
        period, unit = _candidates(on, self._pricing.base.units.size)
        way = np.array([on[period, unit], 1 - on[period, unit]])
        moved = self._moved[:, period, unit]
        is_known, most = moved[0] > 0, max(target - node.point.value, least)
        gains = way * self._gained[:, period, unit] / np.where(is_known, moved, np.inf)
        score, tried = gains.clip(least, most).prod(axis=0) * is_known, {}
        for k in np.flatnonzero(~is_known)[:_TRIALS]:
            tried[k], gains[:, k] = self._split(node, period[k], unit[k], target)
            score[k] = gains[:, k].clip(least, most).prod()
            if len(tried) > 1 and score[k] < score.max():
                break
        k = score.argmax()
        return tried.get(k) or self._split(node, period[k], unit[k], target)[0]

    def _split(self, node: Node, t: int, unit: int, target: float) -> tuple[list[_Child], Floats]:
        """The two children, and what each gains."""
        pricing, on, children = self._pricing, node.point.response.on[:, unit], []
        # If one of some identical units is on, it may as well be this one (orbital branching).
        twins = np.flatnonzero(self._kind == self._kind[unit])
        twins = twins[(node.dual.status[twins] == node.dual.status[unit]).all(axis=1)]
        for value in (OFF, ON):
            status = node.dual.status.copy()
            status[twins if value == OFF else unit, t] = value
            children.append(self._child(node, status, target))
        values = np.array([min(child.node.point.value, target) for child in children])
        gains = (values - node.point.value).clip(0, pricing.cost_scale)
        # The other periods of this stretch would mostly have gained the same.
        stretch = _stretches(on)
        alike = np.flatnonzero(stretch == stretch[t])
        self._gained[:, alike, unit] += gains[:, None]
        self._moved[:, alike, unit] += np.array([[on[t]], [1 - on[t]]]).clip(min=_LEAST_DOUBT)
        return children, gains

    def _push(self, bound: float, node: Node) -> None:
        own, root = node.dual.relaxation, self.root.dual.relaxation
        relaxation = partial(Relaxation, own.base, own.keys, own.shed, own.ramped, root)
        dual, point = replace(node.dual, relaxation=root), node.point
        kept = relaxation, dual, point.duals, node.planes, point.response.on.astype(np.float32)
        heapq.heappush(self._open, _Open(bound, next(self._order), *kept))


def _with_covers(pricing: PriceFinder, root: Node, target: float) -> Node:
    """Seek covers until they bring the target little nearer."""
    before = -math.inf
    for _ in range(_MOST_PASSES):
        root = pricing.solve(root, root.dual.status, _ROOT, target)
        value = root.point.value
        if value >= target or value - before < _PROGRESS * min(target - value, _FAR * abs(value)):
            break
        before = value
    return root


def _stretches(on: Floats) -> Ints:
    """A number per period, which grows wherever a probability changes."""
    return (np.abs(np.diff(on, axis=0, prepend=on[:1])) > _SAME_STRETCH).cumsum(axis=0)


def _candidates(on: Floats, size: Floats) -> tuple[Ints, Ints]:
    """The middle period of each doubtful stretch, and its unit; the most promising first."""
    doubt = np.minimum(on, 1 - on) * is_open(on)
    unit, period = np.nonzero((doubt > min(_LEAST_DOUBT, doubt.max() / 2)).T)
    stretch = unit * len(on) + _stretches(on)[period, unit]
    _, first, length = np.unique(stretch, return_index=True, return_counts=True)
    period, unit = period[first + length // 2], unit[first + length // 2]
    order = np.argsort(-doubt[period, unit] * size[unit] * np.sqrt(length), kind="stable")
    return period[order], unit[order]
