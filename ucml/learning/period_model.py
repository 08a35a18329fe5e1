"""What a `Screener` does with one load, once its arguments are checked."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.goal import Goal, checked_goal
from ucml.commitment.period.fleet import fleet_of
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.period.rounds import Start, solve_free, solve_held
from ucml.commitment.solution import Solution
from ucml.errors import InfeasibleError, InputError
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, exist, from_keys, join, no_limits
from ucml.instance.status import FREE
from ucml.learning.candidate_limits import CandidateLimits
from ucml.learning.cuts import CHOICES, NEARBY_SCHEDULES, NO_MODEL, Cuts
from ucml.learning.load_terms import load_terms
from ucml.screening import closed_form
from ucml.screening.emptiness import blame
from ucml.screening.fast import finish
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Screening, Stages

_NEARBY_FOR_LIMITS, _NEARBY_FOR_UNITS = 20, 6


class _Prediction(NamedTuple):
    """What the model makes of one load."""

    terms: Floats
    in_range: bool
    cost: float | None = None
    cost_bound: float | None = None
    votes: Ints | None = None


class PeriodModel:
    """A calibrated model of single periods."""

    def __init__(self, candidates: CandidateLimits) -> None:
        self._candidates, self._calibration = candidates, candidates.calibration
        self._predictors = self._calibration.predictors
        self.grid: Grid = self._predictors.grid
        self._observed = join([self._candidates.limits, self._predictors.limits])
        self._holds_units = bool(self._calibration.passed[self.grid.units.in_service].any())

    def summary(self) -> str:
        certificates = len(self._candidates.certificates.target)
        return f"ε {self._calibration.epsilon:.2g}, {certificates:,} certificates"

    def _infer(self, load: Floats, wants_cost: bool, wants_votes: bool) -> _Prediction:
        loads, calibration = load[None], self._calibration
        terms = load_terms(self.grid, self._observed, loads)
        theirs = terms[:, self._candidates.limits.size :]
        in_range = bool(self._predictors.has_seen(loads, theirs)[0])
        wants_votes &= self._holds_units
        if not (in_range and (wants_cost or wants_votes)):
            return _Prediction(terms[0], in_range)
        units = calibration.voting if wants_votes else calibration.voting[:0]
        features = self._predictors.describe(loads, units, theirs)
        cost, bound = (
            map(np.ndarray.item, calibration.costs(features)) if wants_cost else (None, None)
        )
        votes = calibration.votes(features)[0] if wants_votes else None
        return _Prediction(terms[0], True, cost, bound, votes)

    def _status(self, prediction: _Prediction) -> Ints:
        if prediction.votes is None:
            return np.full(len(self.grid.units), -1)
        return self._calibration.commitment(prediction.votes)

    def predict(self, load: Floats) -> Cuts:
        prediction = self._infer(load, True, True)
        return Cuts(
            prediction.cost_bound,
            self._status(prediction),
            prediction.cost,
            not prediction.in_range,
        )

    def screen(self, load: Floats, cuts: str, refine: bool) -> Screening:
        grid, candidates, stages = self.grid, self._candidates, Stages(self.grid.limit_count)
        prediction = self._infer(load, cuts in ("cost", "both"), cuts in ("commitment", "both"))
        cost_bound, votes, why = prediction.cost_bound, prediction.votes, ""
        is_exact = cost_bound is None and votes is None
        if prediction.in_range:
            stages.close("model's load range", candidates.limits.size, 0)
            limits = candidates.limits.take(
                candidates.kept(prediction.terms, cost_bound, votes).nonzero()[0]
            )
            stages.close("certificates", limits.size, 0)
        else:
            limits = closed_form.survivors(Region.build(grid, load))
            stages.close("closed form", limits.size, 0)
        status = None if votes is None else self._status(prediction)
        if refine or not prediction.in_range:
            region = Region.build(grid, load, 0.0, cost_bound, status)
            try:
                require_capacity(region)
                limits = finish(region, limits, stages) if refine else limits
            except InfeasibleError as reason:
                if not is_exact:  # a wrong prediction may be to blame
                    return self.screen(load, "none", refine)
                why = str(blame(reason, grid, load, 0.0, None, None))
        guarantee: Any = "exact" if is_exact else "conditional"
        done, is_new = (*stages.done,), not prediction.in_range
        return Screening(grid, limits, "model", guarantee, done, is_new, why, load, 0.0, status)

    def solve(
        self,
        load: Floats,
        mip_gap: float,
        start: str | None,
        fix_units: bool,
        time_limit: float | None,
    ) -> Solution:
        """``start`` is one of `STARTS`, or None for the one that calibration chose."""
        goal = checked_goal(mip_gap, time_limit)
        start = start or ("both" if fix_units else self._calibration.start)
        if start in CHOICES:
            return self._solve_with_cuts(load, goal, start, fix_units)
        terms = load_terms(self.grid, self._predictors.limits, load[None])
        in_range = bool(self._predictors.has_seen(load[None], terms)[0])
        if start == NO_MODEL or not in_range:
            return self._solve_plainly(load, goal, in_range)
        return self._solve_from_nearby(load, terms, goal, start == NEARBY_SCHEDULES)

    def _solve_plainly(self, load: Floats, goal: Goal, in_range: bool) -> Solution:
        solution = solve_free(ReducedUc(self.grid, load, no_limits()), goal)
        return solution if in_range else replace(solution, out_of_range=True)

    def _solve_with_cuts(self, load: Floats, goal: Goal, cuts: str, fix_units: bool) -> Solution:
        candidates, uses_votes = self._candidates, cuts in ("commitment", "both")
        prediction = self._infer(load, cuts in ("cost", "both"), uses_votes or fix_units)
        if not prediction.in_range:
            return self._solve_plainly(load, goal, False)
        votes = prediction.votes if uses_votes else None
        kept = candidates.kept(prediction.terms, prediction.cost_bound, votes).nonzero()[0]
        uc = ReducedUc(self.grid, load, candidates.limits.take(kept), candidates.rows[kept])
        status = uc.fleet.by_column(self._status(prediction))
        return solve_held(uc, goal, status) if fix_units else solve_free(uc, goal, Start(status))

    def _solve_from_nearby(
        self, load: Floats, terms: Floats, goal: Goal, uses_schedules: bool
    ) -> Solution:
        neighbours, (limits, rows) = self._calibration.neighbours, self._seen_binding
        assert neighbours is not None
        [nearest] = neighbours.nearest(terms, _NEARBY_FOR_LIMITS)
        chosen = neighbours.binds[nearest].any(axis=0).nonzero()[0]
        uc = ReducedUc(self.grid, load, limits.take(chosen), rows[chosen])
        if not uses_schedules:
            return solve_free(uc, goal, Start())
        is_on = neighbours.is_on[nearest[:_NEARBY_FOR_UNITS]]
        status = self._predictors.constant.copy()
        status[self._predictors.varying] = np.where((is_on == is_on[0]).all(axis=0), is_on[0], FREE)
        return solve_free(uc, goal, Start(likely=uc.fleet.by_column(status)))

    @cached_property
    def _seen_binding(self) -> tuple[Limits, Floats]:
        """The limits that bound for some training load, and their rows over the fleet."""
        assert self._calibration.neighbours is not None
        keys = self._calibration.neighbours.keys
        if not exist(self.grid, keys).all():
            raise InputError("the model is damaged: it names limits that the grid lacks")
        limits = from_keys(self.grid, keys)
        return limits, fleet_of(self.grid).rows(self.grid, limits)
