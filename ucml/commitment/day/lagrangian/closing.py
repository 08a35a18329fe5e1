"""Close the gap from both sides: branch for the bound, and dive near the best schedule."""

import math
from itertools import chain, repeat

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.lagrangian.diver import Diver
from ucml.commitment.day.lagrangian.tree import NODE, Tree
from ucml.instance.status import FREE

# The dives' work for each unit of the tree's. It falls with each dive that finds nothing better.
_MOST_SHARE, _LEAST_SHARE, _FALL = 3.0, 0.7, 0.9
_FREED_UNITS = 0.4
_FREED_HOURS = 8, 18
_FRESH_EVERY = 5  # dives: one that starts from the tree's lowest node, with nothing held
_FIRST_REVIEW = 750  # work per open status, since HiGHS is the slower the more there are
_MOST_STATUSES = 3e7  # in all the nodes of the tree
# What is missing must fall to this part of what it was at the last review, at half the work.
# An early review may only be waiting for a better schedule. The last figure holds from then on.
_PROGRESS = 0.9, 0.7, 0.55


class Closing:
    def __init__(self, diver: Diver, tree: Tree) -> None:
        self._diver, self._tree = diver, tree
        self._incumbent, self._pricing = diver.incumbent, diver.pricing
        self._random, self._dives, self._share = np.random.default_rng(0), 0, _MOST_SHARE / 2
        # The work that dives may still take. With no schedule, one comes first.
        self._credit = float(self._incumbent.schedule is None)
        self._dive_work = self._pricing.threads.work / 2  # of the last one
        self._review = _FIRST_REVIEW * float((tree.root.dual.status == FREE).sum())
        self._work, self._needed = 0.0, math.inf  # the most that may be missing at that review
        self._progress = chain(_PROGRESS, repeat(_PROGRESS[-1]))

    def search(self) -> None:
        """Until the goal is met, or twice the work no longer brings it much nearer."""
        incumbent, threads, tree = self._incumbent, self._pricing.threads, self._tree
        while not incumbent.is_over and not tree.is_finished and not self._has_stalled():
            before = threads.work
            if not tree.can_rise or self._credit > 0:
                # Paid in advance, or the other searcher would spend the same credit.
                self._credit -= (expected := self._dive_work)
                self._dive()
                self._dive_work = threads.work - before
                self._credit += expected - self._dive_work
            else:
                self._branch()
                self._credit += self._share * (threads.work - before)
            self._work += threads.work - before

    def _has_stalled(self) -> bool:
        if self._work < self._review:
            return self._tree.splits * self._incumbent.day.status.size > _MOST_STATUSES
        missing, needed = self._incumbent.target - self._incumbent.bound, self._needed
        self._review, self._needed = 2 * self._review, next(self._progress) * missing
        return not missing < needed

    def _branch(self) -> None:
        incumbent = self._incumbent
        leaf = self._tree.branch(min(incumbent.target, self._pricing.ceiling))
        incumbent.raise_bound(self._tree.bound)
        if leaf is not None and leaf.point.value < self._diver.cutoff and not incumbent.is_over:
            self._diver.offer(leaf)

    def _dive(self) -> None:
        best, tree, cost = self._incumbent.schedule, self._tree, self._incumbent.cost
        node, self._dives = tree.lowest() if tree.can_rise else tree.root, self._dives + 1
        if best is not None and self._dives % _FRESH_EVERY != 1:
            status = self._near(best.commitment.T, tree.root.dual.status)
            node = self._pricing.solve(tree.root, status, NODE, self._diver.cutoff)
        self._diver.improve(node)
        is_better = self._incumbent.cost < cost
        self._share = _MOST_SHARE if is_better else max(_FALL * self._share, _LEAST_SHARE)

    def _near(self, best: Ints, status: Ints) -> Ints:
        """The best schedule's statuses, with some units or some hours freed."""
        is_freed, periods = np.zeros(status.shape, bool), status.shape[1]
        if self._dives % 2:
            is_freed[self._random.random(len(status)) < _FREED_UNITS] = True
        else:
            length = math.ceil(self._random.uniform(*_FREED_HOURS) / self._incumbent.day.hours)
            first = self._random.integers(periods) - length // 2
            is_freed[:, max(first, 0) : first + length] = True
        return np.ascontiguousarray(np.where(is_freed | (status != FREE), status, best))
