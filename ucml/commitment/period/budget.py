"""How many nodes the compiled search gets before HiGHS takes over.

The search cannot look at the clock, so it runs in stages of growing size. Their sizes depend on
the problem and the gap alone, which keeps results reproducible; the clock only cuts them short
for a time limit.
"""

import math
import time

from ucml.commitment.goal import Goal

# Work is nodes times (matrix entries + _NODE_ENTRIES). A second is roughly 5e8 of it.
_NODE_ENTRIES = 5000
_FIRST_WORK, _MOST_WORK = 5e7, 5e9
_LEAST_NODES = 50
_GROWTH = 4


class NodeBudget:
    """Call `allow` before each stage, and `spend` after it."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._work, self._excess = goal, _FIRST_WORK, math.inf
        self._allowed, self._started, self._nodes_per_second = 0, 0.0, 0.0

    def allow(self, entries: int) -> int:
        """The next stage's nodes on a matrix of this size; 0 if it is not worth running."""
        if self._work > _MOST_WORK:
            return 0
        nodes = self._work / (entries + _NODE_ENTRIES)
        if self._nodes_per_second:
            nodes = min(nodes, self._goal.seconds_left * self._nodes_per_second)
        self._allowed, self._started = max(int(nodes), _LEAST_NODES), time.perf_counter()
        return self._allowed

    def spend(self, nodes: int, gap: float) -> None:
        """Note a stage's nodes, and the relative gap after it."""
        self._nodes_per_second = nodes / max(time.perf_counter() - self._started, 1e-9)
        if nodes >= self._allowed:
            excess = gap - self._goal.mip_gap
            goes_on = self._work == _FIRST_WORK or self._is_promising(excess)
            self._work, self._excess = _GROWTH * self._work if goes_on else math.inf, excess

    def _is_promising(self, excess: float) -> bool:
        """Whether two more stages like the last would remove nearly all of the excess gap."""
        if not excess < self._excess:
            return False
        return excess * (excess / self._excess) ** 2 < max(self._goal.mip_gap, 0.1 * excess)
