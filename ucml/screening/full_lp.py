"""The LP of the paper's methods: every limit as a row, in one model that stays warm."""

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.instance.limits import Limits, all_limits, base_limits, join
from ucml.screening.knapsack import violation
from ucml.screening.region import Region
from ucml.solver.highs import Model

_MOST_ENTRIES = 100_000_000


class FullLp:
    def __init__(self, region: Region) -> None:
        grid, self.region, self.lp_count = region.grid, region, 0
        if grid.limit_count // 2 * len(region.bus) > _MOST_ENTRIES:
            raise InputError(
                f"{grid.name}: the paper's methods hold a row for each of the "
                f"{grid.limit_count:,} limits, which is too many; use method=fast"
            )
        # The two limits of a flow make one row: limits 2i and 2i + 1 are its upper and lower.
        # An angle limit may have one side only. The other is then listed as infinite.
        side, place = np.nonzero(np.isinf(grid.flow_limits[:, grid.rated]))
        limits = join([all_limits(grid), base_limits(grid, grid.rated[place], 1.0 - 2.0 * side)])
        self.limits: Limits = limits.take(np.argsort(limits.keys))
        self.rhs = region.rhs(self.limits)
        self._enforced = self.rhs + region.overload_of(self.limits)
        self.rows = self.limits.take(slice(0, None, 2)).rows(grid, region.bus)
        fixed, rhs = region.fixed_rows()
        islands = grid.network.islands
        # Besides the balances there are the rows of the DC lines and the cost cut.
        self._others, self._others_rhs = fixed[islands:], rhs[islands:]
        zeros = np.zeros(len(region.bus))
        self._model = Model(zeros, zeros, region.width)
        self._model.add_rows(self.rows, -self._enforced[1::2], self._enforced[::2])
        self._model.add_rows(self._others, -np.inf, self._others_rhs)
        self._model.add_rows(fixed[:islands], rhs[:islands], rhs[:islands])

    def largest(self, objective: Floats) -> float:
        """A bound on ``objective @ x`` over the region; inf unless the LP ends optimal.

        The bound is recomputed from the multipliers, so it is free of the solver's tolerances.
        """
        self.lp_count += 1
        if not len(objective):
            return 0.0
        self._model.set_cost(-objective)
        duals = self._model.run().duals
        if duals is None:
            return np.inf
        flows, others = np.split(duals[: len(self.rows) + len(self._others)], [len(self.rows)])
        tight = np.flatnonzero(flows)
        is_lower = flows[tight] > 0
        binding = self.rows[tight] * np.where(is_lower, -1.0, 1.0)[:, None]
        return -violation(
            np.vstack([-objective, binding, self._others]),
            np.concatenate([[0.0], self._enforced[2 * tight + is_lower], self._others_rhs]),
            np.concatenate([[1.0], np.abs(flows[tight]), -others]),
            self.region.box,
        )
