"""The cheapest dispatch of a commitment: an LP, under constraint generation.

Every schedule that a solve returns is made here, and has passed the flow check.
"""

import math
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.constraint_generation import generate_constraints
from ucml.commitment.day.formulation.left_out import LeftOut
from ucml.commitment.day.formulation.system import Formulation, ReducedDay
from ucml.commitment.day.working_limits import OVERLOAD_MW, WorkingLimits
from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.goal import Goal
from ucml.instance.reserves import SPINNING
from ucml.solver.highs import Outcome
from ucml.solver.linear import Linear, Sifting, sift
from ucml.solver.milp_run import run_milp
from ucml.solver.program import put, values

_MW = 1e-7
_NEAR = 0.02  # of the usual price: a segment this near its price begins free
_NEAR_SHEDDING = 0.2  # of its penalty: the same for shedding
_SPARE_RESERVE = 1.5  # times the need begins free
_MISSED = 1e3  # times the highest price: what missing a row costs while columns are held
_MODES_GAP = 0.1  # of the goal's gap, for the storage units' modes


class Schedule(NamedTuple):
    """The fields of a `DaySolution` that describe its schedule."""

    cost: float
    commitment: Ints
    dispatch: Floats
    reserve: Floats
    flow: Floats
    shed: Floats
    overload: Floats
    shortfall: Floats
    price: Floats
    transfer: Floats
    charge: Floats
    discharge: Floats
    level: Floats
    reserve_price: Floats
    constraint_price: Floats
    limit_prices: LimitPrices


class Guess(NamedTuple):
    """About where the LP will end. A wrong guess costs time, and nothing else."""

    output: Floats  # MW, (periods, units)
    price: Floats  # per MW and period, (periods, buses)
    premium: Floats | float = 0.0  # what constraints pay a unit on top of that


def dispatch(
    limits: WorkingLimits, commitment: Ints, guess: Guess | None, goal: Goal
) -> Schedule | None:
    """None if the commitment has no dispatch, or the time ran out."""
    lp = _DispatchLp(limits, commitment, guess, goal)
    outcome = generate_constraints(lp.solve, lp.add_violated, goal)
    return None if outcome is None else lp.schedule(outcome)


class _DispatchLp:
    reduced: ReducedDay
    flow: Floats

    def __init__(
        self, limits: WorkingLimits, commitment: Ints, guess: Guess | None, goal: Goal
    ) -> None:
        self.day, self.limits, self.guess, self.goal = limits.day, limits, guess, goal
        self.commitment, self.formulation = commitment, Formulation(limits.day, commitment)
        self._earlier: tuple[ReducedDay, Sifting] | None = None
        if guess is not None and self.day.soft:
            limits.sheds |= guess.price.max(axis=1) > (1 - _NEAR) * self.day.penalties.shed

    def solve(self) -> Outcome | None:
        self.reduced = self.limits.reduced(self.formulation, is_sifted=True)
        lp = self.reduced.program.linear()
        outcome = self._sift(lp)
        if outcome.x is not None and not self._keeps_modes(outcome.x):
            outcome = self._with_modes(lp, outcome)
        return None if outcome.x is None else outcome

    def add_violated(self, outcome: Outcome) -> int:
        assert outcome.x is not None and outcome.duals is not None
        if self.guess is not None and self.day.soft:
            self.guess = self.guess._replace(price=self._prices(outcome.duals))
        self.flow = self.limits.flows(self.reduced, outcome.x)
        return self.limits.add_violated(self.reduced, outcome.x, self.flow)

    def schedule(self, outcome: Outcome) -> Schedule | None:
        day, formulation, reduced = self.day, self.formulation, self.reduced
        x, duals, storage = outcome.x, outcome.duals, formulation.storage
        assert x is not None and duals is not None
        overload, paid = self.limits.overloads, values(x, reduced.overload)
        if not day.soft and overload.max(initial=0) > 5 * OVERLOAD_MW:
            return None
        overload = overload * (overload > OVERLOAD_MW) * day.soft
        cost = float(outcome.objective + np.vdot(day.penalties.overload, overload - paid))
        price = self._prices(duals)
        if day.soft:  # one more MW of load may be shed too
            price = np.where(day.load < 0, price, price.clip(max=day.penalties.shed[:, None]))
        reserve = [values(x, columns).clip(min=0) for columns in formulation.units.reserve]
        shortfall = [_cleaned(values(x, columns)) for columns in formulation.shortfall]
        return Schedule(
            cost,
            self.commitment,
            formulation.units.dispatch(x) + 0.0,
            np.reshape(reserve, (len(reserve), *self.commitment.shape)),
            self.flow,
            _cleaned(values(x, reduced.shed)),
            overload,
            np.reshape(shortfall, (len(shortfall), day.periods)),
            np.where(day.grid.buses.in_service, price * 60 / day.step_minutes + 0.0, np.nan),
            values(x, formulation.transfer) + 0.0,
            _cleaned(values(x, storage.charge)),
            _cleaned(values(x, storage.discharge)),
            values(x, storage.level),
            *self._shadow_prices(duals),
        )

    def _shadow_prices(self, duals: Floats) -> tuple[Floats, Floats, LimitPrices]:
        """Of the reserves, the constraints and the limits, as `DaySolution` states them."""
        day, reduced, pool = self.day, self.reduced, self.limits.pool
        rows = np.reshape(self.formulation.reserve, (len(day.reserves), day.periods))
        reserve = values(duals, rows.astype(np.int64)).clip(min=0) / day.hours
        per_hour = np.where(pool.constraints.is_total, 1.0, 1 / day.hours)
        constraint = pool.constraints.by_constraint(
            (-duals[reduced.constraints]).clip(min=0) * per_hour
        )
        places, dual = reduced.places, -duals[reduced.limits] / day.hours
        period, key = pool.known.period[places], pool.known.limits.keys[places]
        order = np.lexsort((key, period))
        order = order[dual[order] > 0]
        return reserve, constraint, LimitPrices(period[order], key[order], dual[order])

    def _prices(self, duals: Floats) -> Floats:
        energy, reduced = duals[self.formulation.balance], self.reduced
        prices = energy[:, self.day.grid.network.island]
        return prices + sum(terms.prices(-duals, len(prices)) for terms in reduced.at_buses)

    def _sift(self, lp: Linear) -> Outcome:
        formulation, reduced, (height, width) = self.formulation, self.reduced, lp.matrix.shape
        free, penalty = np.ones(width, bool), np.zeros(height)
        at = Sifting(lp.lower.copy(), free, ~free, np.zeros(height, bool))
        if self.guess is not None:
            self._start_at(self.guess, lp, at.x, at.free)
            on_network = reduced.limits, reduced.constraints
            for rows in (formulation.balance, *formulation.reserve, *on_network):
                put(penalty, rows, _MISSED * np.abs(self.guess.price).max())
        if self._earlier is not None:
            _carry_over(*self._earlier, reduced, at)
        dense = LeftOut(reduced) if reduced.at_buses else None
        outcome = sift(lp, dense, at, penalty, self.goal.deadline)
        if outcome.x is not None:
            self._earlier = reduced, at._replace(x=at.x.copy())
        return outcome

    def _start_at(self, guess: Guess, lp: Linear, x: Floats, free: Bools) -> None:
        """Hold the segments and the shedding that the guess puts far from the margin."""
        day, units, mw = self.day, self.formulation.units, self.day.corners[0]
        price = guess.price[:, day.grid.units.bus] + guess.premium
        usual = np.median(np.abs(guess.price)) + 1e-30
        for k, columns in enumerate(units.segments):
            most, margin = values(lp.upper, columns), (price - values(lp.cost, columns)) / usual
            at, wanted = (guess.output - mw[..., k]).clip(0, most), most * (margin > 0)
            put(x, columns, wanted)
            put(free, columns, (np.abs(margin) < _NEAR) | (np.abs(at - wanted) > _MW))
        margin = (day.penalties.shed[:, None] - guess.price) / usual
        put(free, self.reduced.shed, margin < _NEAR_SHEDDING * day.penalties.shed[:, None] / usual)
        # Reserve is free of cost, so the units with most to spare are enough to begin with.
        before = np.vstack([np.nan_to_num(day.rules.initial_mw, nan=np.inf), guess.output[:-1]])
        reach = np.minimum(day.p_max, np.where(before > 0, before + day.rules.ramp_up, np.inf))
        reach = np.where(before > 0, reach, np.minimum(reach, day.rules.startup_limit))
        needed = day.spinning_need
        for reserve, columns in zip(day.reserves, units.reserve, strict=True):
            if reserve.kind != SPINNING or reserve.most is not None:
                continue
            spare = (reach - guess.output).clip(min=0) * (columns >= 0)
            order = np.argsort(-spare, axis=1)
            ahead = np.empty(spare.shape)
            np.put_along_axis(ahead, order, np.take_along_axis(spare, order, 1).cumsum(axis=1), 1)
            put(
                free,
                columns,
                (ahead - spare < _SPARE_RESERVE * np.reshape(needed, (-1, 1))) & (spare > 0),
            )

    def _keeps_modes(self, x: Floats) -> bool:
        storage, rows = self.day.storage, self.formulation.storage
        charge, discharge = values(x, rows.charge), values(x, rows.discharge)
        broken = (charge > _MW) & (discharge > _MW) & ~storage.simultaneous
        broken |= (charge > _MW) & (charge < storage.min_charge - _MW)
        broken |= (discharge > _MW) & (discharge < storage.min_discharge - _MW)
        return not broken.any()

    def _with_modes(self, lp: Linear, relaxed: Outcome) -> Outcome:
        """Hold each storage unit's modes: rounded if that loses next to nothing, else by a MILP."""
        assert relaxed.x is not None
        rows, x, gap = self.formulation.storage, relaxed.x.copy(), _MODES_GAP * self.goal.mip_gap
        net = values(x, rows.charge) - values(x, rows.discharge)
        for mode, direction in zip(rows.modes, (net, -net), strict=True):
            put(x, mode, direction > _MW)
        best = self._sift(_held(lp, x))
        if not best.objective <= relaxed.objective + (gap + 1e-9) * abs(relaxed.objective):
            whole = self.limits.reduced(self.formulation).program.linear()
            *_, found = run_milp(whole, self.goal.deadline, gap, best.x)
            if found.x is not None and not math.isclose(found.objective, best.objective):
                best = self._sift(_held(lp, found.x))
        return best


def _carry_over(before: ReducedDay, was: Sifting, now: ReducedDay, at: Sifting) -> None:
    """Go on from where a model with fewer limits ended."""
    own = now.formulation.program
    same = np.arange(own.width)
    for old, new in ((same, same), (before.shed, now.shed), (before.overload, now.overload)):
        both = (old >= 0) & (new >= 0)
        for target, source in zip(at[:3], was[:3], strict=True):
            target[new[both]] = source[old[both]]
    at.tight_rows[: own.height] = was.tight_rows[: own.height]
    limits = now.limits[np.searchsorted(now.places, before.places)]
    at.tight_rows[limits] = was.tight_rows[before.limits]
    at.tight_rows[now.constraints] = was.tight_rows[before.constraints]


def _held(lp: Linear, x: Floats) -> Linear:
    lower, upper = (np.where(lp.integer, x.round(), bound) for bound in (lp.lower, lp.upper))
    return lp._replace(lower=lower, upper=upper)


def _cleaned(mw: Floats) -> Floats:
    return np.where(mw > _MW, mw, 0.0)
