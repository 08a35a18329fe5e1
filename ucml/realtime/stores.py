"""Storage in real time. A unit's column is its discharge less its charge."""

import numpy as np

from ucml.arrays import Floats
from ucml.instance.day import Day
from ucml.realtime.offers import FIRM, PLANNED, Offers
from ucml.realtime.plan import Plan

_IDLE_MW = 1e-7


class Stores:
    """Each makes for the plan's level, unless the price is beyond any that the plan has for it."""

    def __init__(self, plan: Plan, day: Day, offers: Offers) -> None:
        self._day, self._offers, storage = day, offers, day.storage
        self.level = np.tile(np.asarray(storage.initial_level, float), (len(offers.low), 1))
        if not len(storage):
            return
        self._floor, self._ceiling = storage.reachable_levels(day.hours)
        self._planned_mw, levels = plan.held("discharge") - plan.held("charge"), plan.held("level")
        first = np.tile(plan.forecast.storage.initial_level, (plan.parts, 1))
        before = np.vstack([first, levels[: -plan.parts]])
        part = (np.arange(len(levels))[:, None] % plan.parts + 1) / plan.parts
        self._planned_level = before + part * (levels - before)
        price, self._firm = plan.price[:, storage.bus], plan.firm_price(storage.bus)
        round_trip = (storage.charge_efficiency * storage.discharge_efficiency).min(axis=0)
        lowest = np.minimum(price.min(axis=0), price.min(axis=0) * round_trip)
        self._prices = np.array([-lowest, price.max(axis=0)])
        offers.bus[0], offers.factor[0] = storage.bus, 1.0
        offers.mw[:, 0] = -1.0  # the other points are at 0, and the curve's ends run on

    def begin(self, t: int, error: Floats) -> None:
        storage, offers = self._day.storage, self._offers
        if not len(storage):
            return
        offers.first_cost[:] = storage.charge_cost[t]
        offers.slope[:, 0], offers.slope[:, 1:] = (
            -storage.charge_cost[t],
            storage.discharge_cost[t, :, None],
        )
        low, high, target = (
            self._mw_to_reach(t, level[t])
            for level in (self._ceiling, self._floor, self._planned_level)
        )
        # With a minimum rate the range has a gap, and the plan says on which side of it to be.
        least_in, least_out = storage.min_charge[t], storage.min_discharge[t]
        gives = (low > _IDLE_MW) | (
            (target > least_out / 2 + _IDLE_MW) & (high >= least_out - _IDLE_MW)
        )
        takes = (high < -_IDLE_MW) | (
            (target < -least_in / 2 - _IDLE_MW) & (low <= _IDLE_MW - least_in)
        )
        takes &= ~gives
        low = np.where(gives, np.maximum(low, least_out), low * (takes | (least_in == 0)))
        high = np.where(takes, np.minimum(high, -least_in), high * (gives | (least_out == 0)))
        offers.low[:] = np.where(takes, np.minimum(low, high), low)
        offers.high[:] = np.maximum(offers.low, high)
        offers.edge[PLANNED] = target
        offers.edge[FIRM, 0] = np.minimum(target, self._planned_mw[t]) - error[:, None]
        offers.edge[FIRM, 1] = np.maximum(target, self._planned_mw[t]) + error[:, None]
        offers.price[PLANNED], offers.price[FIRM] = self._prices, self._firm[t]

    def _mw_to_reach(self, t: int, level: Floats) -> Floats:
        """Or the nearest that the unit can do."""
        storage = self._day.storage
        spent = ((1 - storage.loss[t]) * self.level - level) / self._day.hours
        taken = spent / np.maximum(storage.charge_efficiency[t], 1e-12)
        mw = np.where(spent > 0, spent * storage.discharge_efficiency[t], taken)
        return mw.clip(-storage.max_charge[t], storage.max_discharge[t])

    def end(self, t: int, mw: Floats) -> None:
        if len(storage := self._day.storage):
            spent = np.where(
                mw > 0, mw / storage.discharge_efficiency[t], mw * storage.charge_efficiency[t]
            )
            self.level = (1 - storage.loss[t]) * self.level - self._day.hours * spent
