"""The reduced UC as a MILP on HiGHS."""

import time

import numpy as np
from scipy import sparse

from ucml.arrays import Floats, Ints
from ucml.commitment.period.reduced import Answer, ReducedUc
from ucml.instance.status import FREE, OFF, ON
from ucml.solver.highs import Model

_IDLE_MW = 1e-7


class Milp:
    """Three columns per unit: output, status, and the cost above its first segment's line.

    The cost rows are in perspective form, so the relaxation is each unit's convex envelope.
    """

    def __init__(self, uc: ReducedUc, held: Ints) -> None:
        self._uc, self._held, self._rows_given = uc, held, uc.islands
        table, count = uc.fleet.curves, len(held)
        points, slopes = table.points[ON], table.slopes[ON]
        self._low, self._high = low, high = points[:, 0], points[:, -1]
        intercepts = table.costs[ON, :, :-1] - slopes * points[:, :-1]
        # HiGHS meets rows to an absolute tolerance, so those on cost are put in about MW.
        price = float(np.median(np.abs(slopes[slopes != 0]))) if slopes.any() else 1.0
        is_binary = uc.fleet.has_status & (held == FREE)
        is_curved = (table.segments[ON] > 1) & (held != OFF)
        status_low, status_high = (held != OFF) & ~is_binary, held != OFF
        self._model = model = Model(
            cost=np.r_[slopes[:, 0], intercepts[:, 0], np.full(count, price)],
            lower=np.r_[
                np.where(is_binary, low.clip(max=0), low * status_high), status_low, 0 * low
            ],
            upper=np.r_[
                np.where(is_binary, high.clip(min=0), high * status_high),
                status_high,
                np.where(is_curved, np.inf, 0),
            ],
            integer=np.r_[np.zeros(count, bool), is_binary, np.zeros(count, bool)],
        )
        self._is_binary = is_binary
        output, status, extra = (
            sparse.eye_array(count, 3 * count, k=k * count).tocsr() for k in range(3)
        )
        for limit, sign in ((high, 1.0), (low, -1.0)):
            rows = sign * (output - sparse.diags_array(limit) @ status)
            model.add_rows(rows[np.flatnonzero(is_binary & (limit != 0))], -np.inf, 0.0)
        segments = table.segments[ON] * is_curved
        unit, segment = np.nonzero(np.arange(1, slopes.shape[1]) < segments[:, None])
        self._curve_rows = (
            sparse.diags_array(slopes[unit, segment + 1] - slopes[unit, 0]) @ output[unit]
            + sparse.diags_array(intercepts[unit, segment + 1] - intercepts[unit, 0]) @ status[unit]
        ) / price
        self._curve_unit = unit
        model.add_rows(self._curve_rows - extra[unit], -np.inf, 0.0)
        model.add_rows(uc.fleet.balance, uc.rhs[: uc.islands], uc.rhs[: uc.islands])

    def solve(self, gap: float, deadline: float, start: Answer) -> Answer:
        """Solve on the limits that the reduced UC holds by now."""
        self._add_new_limits()
        point = None if start.cost == np.inf else self._point(start)
        outcome = self._model.run(deadline - time.perf_counter(), gap, point)
        if outcome.x is None:
            bound = np.inf if outcome.status == "infeasible" else -np.inf
            return Answer(np.inf, bound, np.zeros(len(self._held)), self._held)
        output, status, _ = outcome.x.reshape(3, -1)
        is_on = np.where(self._uc.fleet.has_status, status > 0.5, np.abs(output) > _IDLE_MW)
        dispatch = np.where(is_on, output.clip(self._low, self._high), 0.0)
        return Answer(outcome.objective, outcome.bound, dispatch, is_on.astype(np.int64))

    def _add_new_limits(self) -> None:
        """The upper and the lower limit of one flow go into one row."""
        uc, first = self._uc, self._rows_given
        limits, rhs = uc.limits.take(slice(first - uc.islands, None)), uc.rhs[first:]
        _, one, row = np.unique(limits.keys >> 1, return_index=True, return_inverse=True)
        lower, upper = np.full(len(one), -np.inf), np.full(len(one), np.inf)
        is_alike = limits.sign == limits.sign[one][row]
        np.minimum.at(upper, row[is_alike], rhs[is_alike])
        np.maximum.at(lower, row[~is_alike], -rhs[~is_alike])
        self._model.add_rows(uc.rows[first + one], lower, upper)
        self._rows_given = len(uc.rhs)

    def _point(self, start: Answer) -> Floats:
        status = np.where(self._is_binary, start.status, self._held != OFF)
        point = np.r_[start.dispatch, status, np.zeros(len(status))]
        np.maximum.at(point, 2 * len(status) + self._curve_unit, self._curve_rows @ point)
        return point
