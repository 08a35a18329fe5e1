"""A day at some prices: its proven bound, and what its units would do.

This is all that code outside `ucml.commitment` sees of the Lagrangian solver.
"""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.bound_slope import bound_and_slope
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.dual import EXACT, unit_prices
from ucml.commitment.day.lagrangian.multipliers import LIMIT_ITSELF, Multipliers
from ucml.commitment.day.lagrangian.pricing import Climb, Node, PriceFinder
from ucml.commitment.day.lagrangian.regrets import Regrets, regrets_at, status_regrets
from ucml.commitment.day.lagrangian.search import WarmStart
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.unit_data import Prices
from ucml.commitment.day.limit_pool import LimitPool
from ucml.commitment.goal import Goal
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.status import FREE, ON

__all__ = ["DayPrices", "Multipliers", "Regrets", "WarmStart", "unpriced"]

_CORRECTION = Climb(smoothing=0.03, tolerance=5e-5, steps=6, rounds=1)


def unpriced(period: Ints, key: Ints) -> Multipliers:
    """Multipliers that name these limits and price nothing."""
    none, itself = np.zeros((0, 0)), np.full(len(key), LIMIT_ITSELF)
    return Multipliers(none, none, none, period, key, itself, np.zeros(len(key)))


@dataclass(frozen=True, eq=False)
class DayPrices:
    """Its methods return new prices. They share the rows found so far."""

    _finder: PriceFinder
    _node: Node
    _status: Ints  # (units, periods)
    _is_warm: bool = True

    @classmethod
    def of(cls, day: Day, guess: Multipliers | None = None, check: FlowCheck | None = None) -> Self:
        """At the guess, or else at the merit order's prices."""
        day = as_day(day)
        base, goal = Base(LimitPool(day), check or FlowCheck(day)), Goal(0.0, time.perf_counter())
        status = np.array(held_statuses(day).T, order="C")
        return cls.first(PriceFinder(base, goal, Threads()), status, guess)

    @classmethod
    def first(cls, finder: PriceFinder, status: Ints, guess: Multipliers | None) -> Self:
        return cls(finder, finder.first(status, guess), status, guess is not None)

    @property
    def day(self) -> Day:
        return self._finder.base.day

    @property
    def status(self) -> Ints:
        """Those held, shaped (periods, units): the day's, and some that an optimum agrees with."""
        return self._status.T

    @property
    def usual_price(self) -> float:
        """Per MW and period."""
        return self._finder.price_scale

    @cached_property
    def bound(self) -> float:
        """No schedule with the held statuses costs less. Inf if there is none."""
        return self._finder.bound(self._node, self._status)

    @property
    def multipliers(self) -> Multipliers:
        return self._node.dual.relaxation.stored(self._node.point.duals)

    def holding(self, status: Ints) -> Self:
        """The same prices with these statuses held instead, shaped (periods, units)."""
        return replace(self, _status=np.array(status.T, order="C"))

    def corrected(self) -> Self:
        """A few steps up the dual, which fit a guess to the day's own offers. No limit is added."""
        return self._at(
            self._finder.solve(self._node, self._status, _CORRECTION, self._finder.ceiling)
        )

    def converged(self) -> Self:
        """Prices at which every limit has been checked."""
        return self._at(self._finder.converge(self._node, self._status, self._is_warm))

    def sharpened(self) -> Self:
        """From converged prices, those whose bound is about as high as it can be."""
        return self._at(self._finder.sharpen(self._node))

    def statuses_at(self, shift: float, units: Ints) -> Floats:
        """These units' best statuses, by period, if energy were dearer by ``shift``."""
        prices, dual = self._unit_prices, replace(self._node.dual, status=self._status)
        return dual.respond(prices._replace(energy=prices.energy + shift), EXACT, units).on[
            :, units
        ]

    def nearest(self, wanted: Ints) -> Ints:
        """Statuses that obey each unit's own rules, and differ from the fewest of those wanted."""
        day, rules = self.day, self.day.rules
        dearest = np.abs(day.curve_cost).max(axis=(0, 2)) + np.abs(rules.startup_costs).max(axis=1)
        # Schedules that tie would be averaged, so no two sets of periods are worth the same.
        worth = 1 + np.random.default_rng(0).random((day.periods, 1)) / (2 * day.periods)
        reward = worth * (4 * day.periods * (dearest + np.abs(rules.shutdown_cost)) + 1)
        paid = np.where(wanted == FREE, 0.0, np.where(wanted == ON, reward, -reward))
        prices = Prices.zeros(*wanted.shape)._replace(status=np.ascontiguousarray(paid))
        on = replace(self._node.dual, status=self._status).respond(prices, EXACT).on
        return on.round().astype(np.int64)

    @cached_property
    def signed_regrets(self) -> Floats:
        """By how much being off is dearer than being on, per period and unit. May be infinite."""
        off, on = status_regrets(self._node, self._status)[1]
        return np.where(off > on, off, -on)

    def regrets(self) -> Regrets:
        """They hold for every schedule with the held statuses."""
        return regrets_at(self._node, self._status)

    def bound_and_slope(self, at: Multipliers) -> tuple[float, Multipliers]:
        """The bound at other multipliers, with no step from them, and its gradient."""
        return bound_and_slope(self._finder.base, self._status, at)

    def warm_start(self, commitment: Ints | None, is_final: bool) -> WarmStart:
        """For the solve that these prices came from."""
        return WarmStart(None, commitment, is_final, self._node)

    @cached_property
    def _unit_prices(self) -> Prices:
        return unit_prices(self._node.dual.relaxation, self._node.point.duals)

    def _at(self, node: Node) -> Self:
        return replace(self, _node=node, _is_warm=True)
