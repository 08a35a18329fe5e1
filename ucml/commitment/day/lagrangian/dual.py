"""The dual function: smoothed, to climb it, and exact, for a bound that holds at any duals."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.best_output import NEVER
from ucml.commitment.day.lagrangian.direction import Blocks
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.rows import (
    add_columns,
    unit_curvature,
    write_excess,
    write_prices,
)
from ucml.commitment.day.lagrangian.schedules import STATUS_SMOOTHING, respond
from ucml.commitment.day.lagrangian.unit_data import HEADROOM, UP, Prices, Response

EXACT = 1e-150  # a smoothing that rounds nothing


class Point(NamedTuple):
    """The smoothed dual function at some duals."""

    duals: Floats
    value: float
    gradient: Floats
    response: Response
    columns: Floats
    reserve_price: Floats  # at each of the relaxation's weights


class Threads(NamedTuple):
    pool: Executor | None
    workers: int


@dataclass(frozen=True, eq=False)
class Dual:
    relaxation: Relaxation
    status: Ints  # (units, periods): on, off or free
    smoothing: float  # in price
    centre: Floats  # of each column's proximal term
    elasticity: Floats  # of each column: how far it moves per unit of reduced cost
    threads: Threads

    def at(self, duals: Floats) -> Point:
        relaxation = self.relaxation
        rows, count, columns = relaxation.rows, len(relaxation.rows.rhs), relaxation.columns
        prices = unit_prices(relaxation, duals)
        response, gradient = self.respond(prices, self.smoothing), np.empty(len(duals))
        gradient[count:] = response.ramp_excess.ravel()[relaxation.working.ramps]
        weights, where = relaxation.weights
        reserve_price = prices.reserve.ravel()[where]
        if len(weights):
            # Where the reserve has no price, the weight that allows least is free to choose.
            duals = duals.copy()
            duals[weights] = np.where(reserve_price > 0, duals[weights], gradient[weights] > 0)
            response.reserve.ravel()[where] -= duals[weights] * gradient[weights]
            gradient[weights] *= reserve_price
        write_excess(rows, relaxation.table, response, gradient)
        value = response.value.sum() - duals[:count] @ rows.rhs
        x = self.centre
        if len(x):
            reduced = columns.cost + relaxation.transposed @ duals[:count]
            x = np.minimum(np.maximum(x - reduced * self.elasticity, columns.lower), columns.upper)
            value += reduced @ x + 0.5 * (x - self.centre) @ ((x - self.centre) / self.elasticity)
            gradient[:count] += relaxation.matrix @ x
        return Point(duals, float(value), gradient, response, x, reserve_price)

    def curvature(self, point: Point) -> Blocks:
        """An estimate of minus the Hessian, with no coupling between periods."""
        relaxation, response, units = self.relaxation, point.response, self.relaxation.base.units
        rows, columns, matrix = relaxation.rows, relaxation.columns, relaxation.transposed
        switching = 1 / (2 * STATUS_SMOOTHING * self.smoothing * units.size)
        order, start = relaxation.by_period
        entries = unit_curvature(rows, relaxation.table, response, switching, order, start)
        if len(point.columns):
            reduced = columns.cost + matrix @ point.duals[: len(order)]
            unbounded = self.centre - reduced * self.elasticity
            span = np.minimum(columns.upper - columns.lower, 1e3) / 2 + 1e-9
            near = span / (span + np.abs(unbounded - point.columns))
            rate = self.elasticity * near**4 * (columns.upper > columns.lower)
            rate[(columns.upper == np.inf) & (unbounded < -1e-9)] = 0
            first, row = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
            add_columns(entries, rows.period, order, start, first, row, matrix.data, rate)
        kind, period, unit = np.unravel_index(relaxation.working.ramps, response.ramp_excess.shape)
        ramps = 0.05 * switching[unit] * units.size[unit] ** 2
        for t, counts in ((period, kind != HEADROOM), (period - 1, True)):
            ramps += response.elasticity[t, unit] * counts
        on = response.on[period, unit] + response.on[period - 1, unit]
        excess = response.ramp_excess[kind, period, unit] / on.clip(min=0.1)
        ramps += (
            0.3 * switching[unit] * (0.2 * units.size[unit] + np.abs(excess)) ** 2 * (on % 1 > 1e-9)
        )
        diagonal = np.r_[np.zeros(len(order)), ramps]
        diagonal[relaxation.weights[0]] *= point.reserve_price**2
        return Blocks(order, start, entries, diagonal)

    def bound(self, duals: Floats) -> float:
        """No schedule with these statuses costs less, whatever the duals. Inf if there is none."""
        duals = admissible(self.relaxation, duals)
        units = self.respond(unit_prices(self.relaxation, duals), EXACT).value
        if units.max() > NEVER / 2:
            return np.inf
        return float(units.sum()) + value_without_units(self.relaxation, duals)

    def respond(self, prices: Prices, smoothing: float, which: Ints | None = None) -> Response:
        """The response of all units, or of only some."""
        units, (pool, count) = self.relaxation.base.units, self.threads
        out = Response.zeros(*prices.energy.shape)
        which = np.arange(len(self.status)) if which is None else which
        first, *others = np.array_split(which, count) if pool else [which]
        arguments = units, prices, self.status, smoothing
        waiting = [pool.submit(respond, *arguments, part, out) for part in others] if pool else []
        respond(*arguments, first, out)
        for each in waiting:
            each.result()
        return out


def admissible(relaxation: Relaxation, duals: Floats) -> Floats:
    """The duals with the right signs, and those of one overload within its penalty in sum."""
    duals = np.nan_to_num(duals, posinf=0, neginf=0).clip(*relaxation.bounds)
    group, penalty = relaxation.overloads[1], relaxation.overload_penalty
    network = slice(relaxation.base.size, relaxation.base.size + len(group))
    total = np.bincount(group, duals[network], len(penalty))
    duals[network] *= np.divide(penalty, total, out=np.ones(len(total)), where=total > penalty)[
        group
    ]
    return duals


def unit_prices(relaxation: Relaxation, duals: Floats) -> Prices:
    prices = Prices.zeros(*relaxation.base.day.status.shape)
    write_prices(relaxation.rows, relaxation.table, duals, prices)
    prices.ramp.ravel()[relaxation.working.ramps] = duals[relaxation.parts[2]]
    where = relaxation.weights[1]
    prices.ramp[HEADROOM].ravel()[where] *= prices.reserve.ravel()[where]
    prices.ramp[UP].ravel()[where] += prices.ramp[HEADROOM].ravel()[where]
    return prices


def bus_prices(relaxation: Relaxation, duals: Floats) -> Floats:
    base = relaxation.base
    energy = duals[: base.demand.size].reshape(base.demand.shape)
    return base.pool.bus_prices(energy, relaxation.working.limits, duals[relaxation.parts[0]])


def value_without_units(relaxation: Relaxation, duals: Floats) -> float:
    """The rest of the exact dual function at admissible duals, with shedding at every bus."""
    day, rhs, fixed = relaxation.base.day, relaxation.rows.rhs, relaxation.base.fixed.columns
    reduced = fixed.cost + (relaxation.transposed @ duals[: len(rhs)])[: len(fixed.cost)]
    value = np.minimum(reduced * fixed.lower, reduced * fixed.upper).sum() - duals[: len(rhs)] @ rhs
    if day.soft:
        saving = bus_prices(relaxation, duals) - day.penalties.shed[:, None]
        value -= np.vdot(saving.clip(min=0), day.sheddable)
    return float(value)
