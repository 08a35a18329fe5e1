"""Regrets: how far a unit's choice must raise the day's cost above the Lagrangian bound.

A schedule costs at least the bound plus the sum of its units' regrets: (18) in docs/formulation.md.
"""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.best_output import NEVER
from ucml.commitment.day.lagrangian.dual import EXACT, admissible, unit_prices
from ucml.commitment.day.lagrangian.pricing import Node
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.unit_data import Prices
from ucml.instance.day import Day
from ucml.instance.flow_check import DayLimits
from ucml.instance.status import FREE, OFF, ON


class Regrets(NamedTuple):
    """Least regrets, shaped (periods, units); inf for what the unit's own rules forbid."""

    bound: float
    off: Floats
    on: Floats
    # When on, the regret at any output is at least the lower convex hull of these points.
    mw: Floats  # (periods, units, points), sorted
    at_mw: Floats
    price: Floats  # per MW and period, (periods, buses)
    # The priced rows of the network. A limit may come more than once.
    limits: DayLimits
    unit: Ints  # -1 for the limit itself, else the unit whose output bound it gives
    dual: Floats


def status_regrets(node: Node, status: Ints, deadline: float = np.inf) -> tuple[float, Floats]:
    """The bound, and the least regrets off and on, shaped (2, periods, units).

    ``status`` is shaped (units, periods). Regrets not found by the deadline are left at zero.
    """
    dual = replace(node.dual, status=status)
    prices = unit_prices(dual.relaxation, admissible(dual.relaxation, node.point.duals))
    best, regrets = dual.respond(prices, EXACT), np.zeros((2, *status.T.shape))
    regrets[OFF][status.T == ON] = regrets[ON][status.T == OFF] = np.inf
    for t in range(status.shape[1]):
        if time.perf_counter() > deadline:
            break
        free, other = np.flatnonzero(status[:, t] == FREE), status.copy()
        other[free, t] = best.on[t, free] < 0.5
        value = replace(dual, status=other).respond(prices, EXACT, free).value[free]
        loss = np.where(value > NEVER / 2, np.inf, (value - best.value[free]).clip(min=0))
        regrets[other[free, t], t, free] = loss
    return dual.bound(node.point.duals), regrets


def regrets_at(node: Node, status: Ints) -> Regrets:
    """They hold for every schedule with these statuses, and not only for the optimal ones."""
    relaxation, day = node.dual.relaxation, node.dual.relaxation.base.day
    bound, (off, on) = status_regrets(node, status)
    duals = admissible(relaxation, node.point.duals)
    prices = unit_prices(relaxation, duals)
    if relaxation.ramped.any():
        mw, at_mw = _ramped_output_regrets(node, status, prices, on)
    else:
        mw, at_mw = _output_regrets(day, prices, off, on)
    rows = relaxation.stored(duals)
    used = rows.dual > 0
    limits = relaxation.base.pool.known.take(relaxation.limits_behind(duals))
    price = relaxation.bus_prices(duals)
    return Regrets(bound, off, on, mw, at_mw, price, limits, rows.unit[used], rows.dual[used])


def _ramped_output_regrets(
    node: Node, status: Ints, prices: Prices, on: Floats
) -> tuple[Floats, Floats]:
    """Those without ramps, less what its ramps cost each unit; and never under the status's own."""
    dual, own = replace(node.dual, status=status), node.dual.relaxation
    plain = replace(dual, relaxation=Relaxation(own.base, own.keys, own.shed, earlier=own))
    regrets = status_regrets(node._replace(dual=plain), status)[1]
    mw, at_mw = _output_regrets(own.base.day, prices, *regrets)
    at_mw -= (dual.respond(prices, EXACT).value - plain.respond(prices, EXACT).value)[:, None]
    # Two more points mark where the hull rises through that floor.
    is_low, floor = at_mw <= on[..., None], on[..., None]
    ends = np.stack([np.full(on.shape, np.inf), np.full(on.shape, -np.inf)], axis=2)
    with np.errstate(invalid="ignore", divide="ignore"):
        for k in range(mw.shape[2]):
            low_mw, low = mw[..., k, None], at_mw[..., k, None]
            part = np.where(is_low, 0.0, (floor - low) / (at_mw - low))
            at = np.where(is_low[..., k, None], low_mw + part * (mw - low_mw), np.nan)
            ends[..., 0] = np.fmin(ends[..., 0], np.fmin.reduce(at, axis=2))
            ends[..., 1] = np.fmax(ends[..., 1], np.fmax.reduce(at, axis=2))
    at_mw = np.dstack([np.maximum(at_mw, floor), np.where(np.isfinite(ends), floor, np.inf)])
    mw = np.dstack([mw, np.where(np.isfinite(ends), ends, mw[..., :1])])
    order = np.argsort(mw, axis=2, kind="stable")
    return np.take_along_axis(mw, order, 2), np.take_along_axis(at_mw, order, 2)


def _output_regrets(day: Day, prices: Prices, off: Floats, on: Floats) -> tuple[Floats, Floats]:
    """Per output, the least over the kinds of period of the kind's regret and the output's own.

    The first period of a run follows one that is off, and the last precedes one, which bounds the
    regret of each kind from below.
    """
    rules, (curve_mw, curve_cost) = day.rules, day.corners
    low, high, never = day.p_min, day.p_max, np.full(len(rules), np.inf)
    ramps = np.array([rules.initial_mw - rules.ramp_down, rules.initial_mw + rules.ramp_up])
    ramps = np.where(rules.initial_periods > 0, ramps, np.nan)
    low_on, high_on = np.array(low), np.array(high)
    low_on[0], high_on[0] = np.fmax(low[0], ramps[0]), np.fmin(high[0], ramps[1])
    edges = rules.startup_limit, rules.shutdown_limit, low_on, high_on
    mw = np.sort(np.dstack([curve_mw, *(np.clip(edge, low, high) for edge in edges)]), axis=2)
    cost = np.repeat(curve_cost[..., :1], mw.shape[2], axis=2)
    for k in range(curve_mw.shape[2] - 1):
        start, width = curve_mw[..., k, None], np.diff(curve_mw[..., k : k + 2])
        part = (mw - start).clip(0, width) / np.where(width > 0, width, 1)
        cost += part * np.diff(curve_cost[..., k : k + 2])
    as_first = np.vstack([np.where(rules.initial_periods < 0, 0, never), off[:-1]])
    as_last = np.vstack([off[1:], never])
    price = prices.energy - prices.reserve
    least = np.full(mw.shape, np.inf)
    for is_first, is_last in np.ndindex(2, 2):
        top = np.minimum(high, rules.startup_limit) if is_first else high_on
        top = np.minimum(top, rules.shutdown_limit) if is_last else top
        bottom = low if is_first else low_on
        inside = (mw >= bottom[..., None] - 1e-7) & (mw <= top[..., None] + 1e-7)
        value = np.where(inside, cost - price[..., None] * mw, np.inf)
        best = np.where(inside.any(axis=2), value.min(axis=2), 0)
        kind = np.maximum(np.maximum(on, as_first if is_first else 0), as_last if is_last else 0)
        least = np.minimum(least, value + (kind - best)[..., None])
    return mw, least
