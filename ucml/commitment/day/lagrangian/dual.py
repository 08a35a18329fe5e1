"""The dual function: smoothed, to climb it, and exact, for a bound that holds at any duals."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.best_output import NEVER
from ucml.commitment.day.lagrangian.curvature import curvature
from ucml.commitment.day.lagrangian.direction import Curvature
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.schedules import respond
from ucml.commitment.day.lagrangian.sums import add_terms, write_prices
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.instance.day import Day
from ucml.instance.status import FREE

EXACT = 1e-150  # a smoothing that rounds nothing
_WIDEST_MW = 1e3  # a column counts as near its range within half of this
# As `Threads` counts it: for a step, an entry of the curvature, a term, and a unit in a period.
_STEP_WORK, _ENTRY_WORK, _TERM_WORK, _UNIT_WORK = 150, 0.02, 1e-3, 0.015


class Point(NamedTuple):
    """The smoothed dual function at some duals."""

    duals: Floats
    value: float
    gradient: Floats
    response: Response
    columns: Floats


class Lean(NamedTuple):
    """Centres the smoothing of units that have no choice but an output, such as wind farms.

    They are often marginal and very large. Smoothed about their middle, they would shift the price.
    """

    units: Ints
    price: Floats  # added to theirs, (periods, those units)
    value: float  # which that takes from the dual function at the centre

    @classmethod
    def towards(cls, output: Floats, day: Day, units: Ints, smoothing: float) -> "Lean":
        low, width = day.p_min[:, units], day.p_max[:, units] - day.p_min[:, units]
        part = ((output[:, units] - low) / width.clip(min=1e-9)).clip(0, 1)
        price = smoothing * (2 * part - 1)
        return cls(units, price, float((price * low + smoothing * part**2 * width).sum()))


@dataclass(frozen=True, eq=False)
class Dual:
    relaxation: Relaxation
    status: Ints  # (units, periods): on, off or free
    smoothing: float  # in price
    centre: Floats  # of each column's proximal term
    elasticity: Floats  # of each column: how far it moves per unit of reduced cost
    threads: Threads
    lean: Lean | None = None

    def at(self, duals: Floats) -> Point:
        relaxation, columns = self.relaxation, self.relaxation.columns
        prices = unit_prices(relaxation, duals)
        if self.lean is not None:
            prices.energy[:, self.lean.units] += self.lean.price
        response, gradient = self.respond(prices, self.smoothing), -relaxation.rhs
        self.threads.count(_STEP_WORK + _TERM_WORK * len(relaxation.terms.row) * len(self.status))
        add_terms(relaxation.terms, relaxation.table, response, gradient)
        value, x = response.value.sum() - duals @ relaxation.rhs, self.centre
        value += self.lean.value if self.lean else 0.0
        if len(x):
            reduced = columns.cost + relaxation.transposed @ duals
            x = np.minimum(np.maximum(x - reduced * self.elasticity, columns.lower), columns.upper)
            value += reduced @ x + 0.5 * (x - self.centre) @ ((x - self.centre) / self.elasticity)
            gradient += relaxation.matrix @ x
        return Point(duals, float(value), gradient, response, x)

    def curvature(self, point: Point) -> Curvature:
        rates = self._column_rates(point) if len(point.columns) else point.columns
        found = curvature(self.relaxation, point.response, self.smoothing, rates)
        self.threads.count(_ENTRY_WORK * (found.entries.size + found.border.size))
        return found

    def _column_rates(self, point: Point) -> Floats:
        """A column responds less the further its price has pushed it past a bound."""
        columns = self.relaxation.columns
        reduced = columns.cost + self.relaxation.transposed @ point.duals
        unbounded = self.centre - reduced * self.elasticity
        span = np.minimum(columns.upper - columns.lower, _WIDEST_MW) / 2 + 1e-9
        near = span / (span + np.abs(unbounded - point.columns))
        rate = self.elasticity * near**4 * (columns.upper > columns.lower)
        rate[(columns.upper == np.inf) & (unbounded < -1e-9)] = 0
        return rate

    def bound(self, duals: Floats) -> float:
        """No schedule with these statuses costs less, whatever the duals. Inf if there is none."""
        duals = admissible(self.relaxation, duals)
        units = self.respond(unit_prices(self.relaxation, duals), EXACT).value
        if units.max() > NEVER / 2:
            return np.inf
        return float(units.sum()) + value_without_units(self.relaxation, duals)

    def respond(self, prices: Prices, smoothing: float, which: Ints | None = None) -> Response:
        """The response of all units, or of only some."""
        base, ramped = self.relaxation.base, self.relaxation.ramped
        arguments = base.units, prices, self.status, ramped, base.ramps.curves(smoothing), smoothing
        out, units = Response.zeros(*prices.energy.shape), len(self.status)
        which = np.arange(units) if which is None else which
        work = self._work * len(which) / units
        self.threads.share(lambda part: respond(*arguments, part, out), which, work)
        return out

    @cached_property
    def _work(self) -> float:
        """Of the units' response. An open status takes longer than a held one, and so do ramps."""
        is_open = (self.status == FREE).any(axis=1)
        each = _UNIT_WORK * (1 + 2 * is_open) * (1 + 7 * self.relaxation.ramped)
        return float(each.sum() * self.status.shape[1])


def admissible(relaxation: Relaxation, duals: Floats) -> Floats:
    """The duals with the right signs, and those of one excess within its penalty in sum: (15)."""
    duals = np.nan_to_num(duals, posinf=0, neginf=0).clip(*relaxation.bounds)
    _, penalty, rows, column = relaxation.excesses
    total = np.bincount(column, duals[rows], len(penalty))
    duals[rows] *= np.divide(penalty, total, out=np.ones(len(total)), where=total > penalty)[column]
    return duals


def unit_prices(relaxation: Relaxation, duals: Floats) -> Prices:
    prices = Prices.zeros(*relaxation.base.day.status.shape)
    write_prices(relaxation.terms, relaxation.table, duals, prices)
    return prices


def value_without_units(relaxation: Relaxation, duals: Floats) -> float:
    """The rest of the exact dual function at admissible duals, with shedding at every bus."""
    day, fixed = relaxation.base.day, relaxation.base.fixed.columns
    reduced = fixed.cost + (relaxation.transposed @ duals)[: len(fixed.cost)]
    value = np.minimum(reduced * fixed.lower, reduced * fixed.upper).sum() - duals @ relaxation.rhs
    if day.soft:
        saving = relaxation.shed_prices(duals) - day.penalties.shed[:, None]
        value -= np.vdot(saving.clip(min=0), day.sheddable)
    return float(value)
