"""The dual function: smoothed, to climb it, and exact, for a bound that holds at any duals."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian import ramped, schedules
from ucml.commitment.day.lagrangian.best_output import NEVER
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.settled import Courses, settle
from ucml.commitment.day.lagrangian.sums import add_terms, write_prices
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.unit_data import Prices, Question, Response
from ucml.instance.day import Day

EXACT = 1e-150  # a smoothing that rounds nothing
_WIDEST_MW = 1e3  # a column counts as near its range within half of this
# As `Threads` counts it: for a step, a term, and a unit in a period.
_STEP_WORK, _TERM_WORK, _SETTLE_WORK, _UNIT_WORK = 100, 3e-4, 0.006, 0.03


class Point(NamedTuple):
    """The smoothed dual function at some duals."""

    duals: Floats
    value: float
    gradient: Floats
    prices: Prices
    response: Response
    columns: Floats
    reduced: Floats  # each column's cost at these duals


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
        reduced = x
        if len(x):
            reduced = columns.cost + relaxation.transposed @ duals
            x = np.minimum(np.maximum(x - reduced * self.elasticity, columns.lower), columns.upper)
            value += reduced @ x + 0.5 * (x - self.centre) @ ((x - self.centre) / self.elasticity)
            gradient += relaxation.matrix @ x
        return Point(duals, float(value), gradient, prices, response, x, reduced)

    def column_rates(self, point: Point) -> Floats:
        """A column responds less the further its price has pushed it past a bound."""
        columns, unbounded = self.relaxation.columns, self.centre - point.reduced * self.elasticity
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

    @cached_property
    def margin(self) -> Floats:
        return self._margin(self.smoothing)

    def respond(self, prices: Prices, smoothing: float, which: Ints | None = None) -> Response:
        """The response of all units, or of only some."""
        question = Question(prices, self.status, smoothing, self._margin(smoothing))
        if which is None:
            out, which = settle(self.relaxation.base.offers, self._courses, prices, *question[2:])
            self.threads.count(_SETTLE_WORK * self.status.size)
        else:
            out = Response.zeros(*prices.energy.shape)
        work = float(self._work[which].sum())
        self.threads.share(lambda part: self.write_responses(question, part, out), which, work)
        return out

    def write_responses(self, question: Question, which: Ints, out: Response) -> None:
        """These units' responses, into zeros."""
        base, keeps_ramps = self.relaxation.base, self.relaxation.ramped[which]
        if len(plain := which[~keeps_ramps]):
            schedules.respond(base.units, question, plain, out)
        if len(plain) < len(which):
            curves = base.ramps.curves(question.smoothing)
            ramped.respond(base.units, question, curves, which[keeps_ramps], out)

    def _margin(self, smoothing: float) -> Floats:
        """A unit mixes runs whose profits differ by less than this."""
        return smoothing * self.relaxation.base.units.size

    @cached_property
    def _courses(self) -> Courses:
        return Courses.of(self.relaxation.base.day, self.status, self.relaxation.ramped)

    @cached_property
    def _work(self) -> Floats:
        """Of each unit's response. An open status takes longer than a held one, and so do ramps."""
        each = (1 + 2 * self._courses.is_free) * (1 + 2 * self.relaxation.ramped)
        return _UNIT_WORK * self.status.shape[1] * each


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
