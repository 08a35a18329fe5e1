"""Where the dual function bends sharply, because a unit changes its schedule.

A unit that mixes two runs stands on a kink. One that it has been seen to pass is remembered as a
cutting plane, as in a bundle method. Without those, the steps would zigzag across the same few.
"""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.direction import DIAGONAL, DOWN, GRADIENT, UP
from ucml.commitment.day.lagrangian.rows import OUTPUT, RESERVE, STATUS
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.compiled import compiled
from ucml.instance.status import FREE

WHOLE = 1e-9  # a probability this near 0 or 1 is no mix
_MOST_CHOICES, _MOST_PLANES, _NEW_PLANES = 32, 64, 24
_MOST_AGE = 8  # steps for which a plane is kept that stops none of them
_STOPS = 1e-3  # a plane that takes more weight in a step has stopped it
_LEAST_MIX = 0.02  # a lighter plane is not mixed in
_PLANE_MARGIN = 1e-3  # of the margin of a mix
_SAME_CHOICE = 1e-8
_LEAST_ERROR = 0.003  # of a step's promise: a unit that takes less gives no plane


class Planes(NamedTuple):
    """Responses that units gave at other prices. Each bounds its unit's value from above."""

    unit: Ints
    amounts: Floats  # (planes, quantities, periods)
    cost: Floats
    age: Ints

    @classmethod
    def none(cls, periods: int) -> "Planes":
        empty = np.zeros(0, np.int64)
        return cls(empty, np.zeros((0, 3, periods)), np.zeros(0), empty)

    def take(self, which: np.ndarray) -> "Planes":
        return Planes(self.unit[which], self.amounts[which], self.cost[which], self.age[which])

    def allowed(self, status: Ints) -> "Planes":
        """Those that keep these statuses, shaped (units, periods)."""
        own = status[self.unit]
        keeps = (own == FREE) | (np.abs(self.amounts[:, STATUS] - own) < WHOLE)
        return self.take(keeps.all(axis=1))

    def mixed(self, passed: Floats, before: Response, now: Response) -> Response:
        """``now``, but for the units whose planes a step from ``before`` passed.

        Their means of runs, as weighed in that step, are what balances the rows.
        """
        used = np.flatnonzero(passed > _LEAST_MIX)
        if not len(used):
            return now
        units, which = np.unique(self.unit[used], return_inverse=True)
        weights = passed[used, None] * (which[:, None] == np.arange(len(units)))
        weights /= weights.sum(axis=0).clip(min=1)
        changed = {}
        for name, what in (("output", OUTPUT), ("reserve", RESERVE), ("on", STATUS)):
            rest = (1 - weights.sum(axis=0)) * getattr(before, name)[:, units]
            changed[name] = getattr(now, name).copy()
            changed[name][:, units] = rest + self.amounts[used, what].T @ weights
        return now._replace(**changed)

    def after(self, passed: Floats, error: Floats, prices: Prices, response: Response) -> "Planes":
        """After a step that went this far past each, with those of the units that it misjudged."""
        new = np.flatnonzero(error > _LEAST_ERROR)
        new = new[np.argsort(-error[new], kind="stable")[:_NEW_PLANES]]
        age = (self.age + 1) * (passed < _STOPS)
        old = np.argsort(age, kind="stable")[: _MOST_PLANES - len(new)]
        old = old[age[old] < _MOST_AGE]
        amounts = np.empty((len(new), *self.amounts.shape[1:]))
        added = Planes(new, amounts, np.empty(len(new)), np.zeros_like(new))
        _write_planes(prices, response, added)
        kept = self._replace(age=age).take(old)
        return Planes._make(np.concatenate(pair) for pair in zip(added, kept, strict=True))


class Kinks(NamedTuple):
    """The choices, and then the planes."""

    unit: Ints
    moves: Floats  # (quantities, periods, kinks): what passing each changes
    terms: Floats  # as `best_step` takes them
    choices: int

    @classmethod
    def at(
        cls, prices: Prices, response: Response, planes: Planes, margin: Floats, order: Ints
    ) -> "Kinks":
        """``margin`` is that of each unit's mix. The first in ``order`` get their choices."""
        most = _MOST_CHOICES + len(planes.unit)
        unit, moves = np.empty(most, np.int64), np.zeros((3, len(response.on), most))
        terms, doubt = np.zeros((4, most)), np.zeros(len(margin))
        choices = _write_choices(response, margin, order, doubt, unit, moves, terms)
        _write_plane_kinks(planes, prices, response, margin, choices, unit, moves, terms)
        count = choices + len(planes.unit)
        return cls(unit[:count], moves, terms[:, :count], choices)


@compiled
def _write_choices(
    response: Response,
    margin: Floats,
    order: Ints,
    doubt: Floats,
    unit: Ints,
    moves: Floats,
    terms: Floats,
) -> int:
    """A unit's statuses that are equally far from whole stem from one choice between two runs."""
    on, count = response.on, 0
    for t in range(len(on)):
        for g in range(len(doubt)):
            doubt[g] += on[t, g] * (1 - on[t, g])
    for g in order:
        first = count
        for t in range(len(on) if doubt[g] > WHOLE else 0):
            part, k = min(on[t, g], 1 - on[t, g]), first
            if part <= WHOLE:
                continue
            while k < count and abs(terms[DOWN, k] + part) > _SAME_CHOICE:
                k += 1
            if k == _MOST_CHOICES:
                return count
            count, unit[k] = max(count, k + 1), g
            terms[DIAGONAL, k], terms[DOWN, k], terms[UP, k] = 2 * margin[g], -part, 1 - part
            sign = -1.0 if on[t, g] > 0.5 + WHOLE else 1.0
            moves[OUTPUT, t, k] = sign * response.output[t, g] / on[t, g]
            moves[RESERVE, t, k] = sign * response.reserve[t, g] / on[t, g]
            moves[STATUS, t, k] = sign
    return count


@compiled
def _write_plane_kinks(
    planes: Planes,
    prices: Prices,
    response: Response,
    margin: Floats,
    first: int,
    unit: Ints,
    moves: Floats,
    terms: Floats,
) -> None:
    paid = prices.energy, prices.reserve, prices.status
    given = response.output, response.reserve, response.on
    for j in range(len(planes.unit)):
        g, k = planes.unit[j], first + j
        regret = planes.cost[j] - response.value[g]
        for what in range(3):
            price, now = paid[what], given[what]
            for t in range(len(price)):
                regret -= planes.amounts[j, what, t] * price[t, g]
                moves[what, t, k] = planes.amounts[j, what, t] - now[t, g]
        unit[k], terms[GRADIENT, k] = g, -max(regret, 0.0)
        terms[DIAGONAL, k], terms[DOWN, k], terms[UP, k] = _PLANE_MARGIN * margin[g], 0.0, 1.0


@compiled
def _write_planes(prices: Prices, response: Response, planes: Planes) -> None:
    paid = prices.energy, prices.reserve, prices.status
    given = response.output, response.reserve, response.on
    for j, g in enumerate(planes.unit):
        planes.cost[j] = response.value[g]
        for what in range(3):
            price, now = paid[what], given[what]
            for t in range(len(price)):
                planes.amounts[j, what, t] = now[t, g]
                planes.cost[j] += now[t, g] * price[t, g]
