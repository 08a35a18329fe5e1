"""Constraints in real time. Each has a column for its value, in MW of its largest weight.

A total leaves to the later periods what the plan has them use. More may be taken at the plan's
shadow price, as far as the forecast has been wrong.
"""

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day
from ucml.realtime.offers import BINDING, FIRM, PLANNED, Offers
from ucml.realtime.plan import Plan

_WIDE_MW = 1e8


class Constraints:
    def __init__(self, plan: Plan, day: Day, offers: Offers, columns: int) -> None:
        """``offers`` are the last of so many columns."""
        self._day, self._offers, count = day, offers, len(day.constraints)
        self._scale = np.array([each.scale for each in day.constraints])
        self.on_columns = np.zeros((count, columns))
        self.on_statuses = np.zeros((count, len(day.rules)))
        self.on_columns[:, columns - count :] = -np.eye(count)
        for c, each in enumerate(day.constraints):
            self.on_columns[c, : len(each.output)] = each.output / each.scale
            self.on_statuses[c] = each.on / each.scale
        self._on_flows = [self._flow_rows(k) for k in range(len(day.topologies))]
        self._totals = {
            c: _Total(plan, each) for c, each in enumerate(day.constraints) if each.total
        }
        self._used, self._error = np.zeros((len(offers.low), count)), np.zeros(len(offers.low))
        offers.low[:], offers.high[:] = -_WIDE_MW, _WIDE_MW

    def _flow_rows(self, topology: int) -> tuple[Floats, Floats]:
        grid = self._day.topologies[topology][1]
        rows, fixed = np.zeros((len(self._scale), len(grid.buses))), np.zeros(len(self._scale))
        for c, each in enumerate(self._day.constraints):
            if len(branches := np.flatnonzero(each.flow)):
                weights = each.flow[branches] / each.scale
                rows[c] = weights @ grid.network.ptdf(branches, np.arange(len(grid.buses)))
                fixed[c] = weights @ grid.network.fixed_flow[branches]
        return rows, fixed

    def on_buses(self, t: int) -> Floats:
        return self._on_flows[self._day.topology[t]][0]

    def constant(self, t: int, on: Bools) -> Floats:
        return self._on_flows[self._day.topology[t]][1] + on @ self.on_statuses.T

    def begin(self, t: int, error: Floats) -> None:
        edge, price, hours = self._offers.edge, self._offers.price, self._day.hours
        self._error += error
        for c, each in enumerate(self._day.constraints):
            penalty = each.penalty * hours * each.scale * each.periods[t]
            if not each.total:
                edge[BINDING, 0, :, c] = each.lower[t] / each.scale
                edge[BINDING, 1, :, c] = each.upper[t] / each.scale
                price[BINDING, :, c] = penalty
                continue
            total, used = self._totals[c], self._used[:, c]
            planned, binding = (
                (room[:, t, None] - used) / (hours * each.scale)
                for room in (total.planned, total.binding)
            )
            edge[PLANNED, :, :, c], edge[BINDING, :, :, c] = planned, binding
            edge[FIRM, :, :, c] = planned + np.outer([-1, 1], self._error)
            steps = np.minimum([0, total.price[t], total.firm_price[t], np.inf], penalty)
            price[:, :, c] = np.diff(steps)[:, None]

    def excess(self, t: int, x: Floats) -> Floats:
        """How far each constraint that is checked in this period is broken, per draw."""
        excess = np.zeros(x.shape)
        for c, each in enumerate(self._day.constraints):
            if each.checked_in[t]:
                value, bound = x[:, c] * each.scale, 0 if each.total else t
                value = self._used[:, c] + self._day.hours * value if each.total else value
                excess[:, c] = np.maximum(value - each.upper[bound], each.lower[bound] - value)
        return excess * (excess > 1e-7 * self._scale)

    def penalties(self, t: int, x: Floats) -> Floats:
        prices = [each.price_of_excess(self._day.hours) for each in self._day.constraints]
        return self.excess(t, x) @ np.array(prices)

    def end(self, t: int, x: Floats) -> None:
        for c in self._totals:
            self._used[:, c] += (
                self._day.hours * x[:, c] * self._scale[c] * self._day.constraints[c].periods[t]
            )


class _Total:
    """By the end of each period, the least and most of it that may be used: (2, periods)."""

    def __init__(self, plan: Plan, own: Constraint) -> None:
        forecast = plan.forecast
        padded = own._replace(periods=np.pad(own.periods, (0, forecast.periods - len(own.periods))))
        least, most = map(_after_each, forecast.extremes(padded))
        self.binding = np.array([own.lower - most, own.upper - least])
        self.planned, self.price = self.binding, np.zeros(forecast.periods)
        for c, each in enumerate(forecast.constraints):
            if each.name == own.name and each.total:
                values = each._replace(total=False).values(plan.mw, plan.on, plan.held("flow"), 1)
                added = forecast.hours * values * each.periods
                bounds = [np.minimum(each.lower, added.sum()), np.maximum(each.upper, added.sum())]
                self.planned = np.array(bounds) - _after_each(added)
                if (prices := plan.solution.constraint_price) is not None:
                    self.price = plan.spread(prices[c]) * forecast.hours * own.scale
        firm = plan.firm_price(forecast.grid.units.bus).max(axis=1)
        self.firm_price = np.maximum(firm, 2 * self.price)


def _after_each(added: Floats) -> Floats:
    return np.r_[added[:0:-1].cumsum()[::-1], 0.0]
