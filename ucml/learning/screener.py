"""A trained model in daily use."""

import os
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from ucml.arrays import Floats, Ints, one_of
from ucml.commitment.goal import checked_goal
from ucml.commitment.period.fleet import fleet_of
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.period.repair import solve_free, solve_held
from ucml.commitment.solution import Solution
from ucml.errors import InfeasibleError, InputError
from ucml.formats.grid_arrays import require_same
from ucml.formats.tables.loads import as_load, as_loads, is_batch
from ucml.instance.grid import Grid, as_grid
from ucml.instance.limits import join, no_limits
from ucml.learning.cuts import CHOICES, Cuts
from ucml.learning.effects import load_effects
from ucml.learning.model import Model
from ucml.learning.watch import Watch
from ucml.screening import closed_form
from ucml.screening.emptiness import blame
from ucml.screening.fast import finish
from ucml.screening.interior_point import require_capacity
from ucml.screening.region import Region
from ucml.screening.result import Screening, Stages

Result = TypeVar("Result")


class _Reading(NamedTuple):
    """What the model makes of one load."""

    effects: Floats
    in_range: bool
    cost: float | None = None
    cost_bound: float | None = None
    votes: Ints | None = None


class Screener:
    """Predicts cuts, screens with no LP, and solves, for any load on the grid it was trained on.

    Each method takes one load (MW per bus row, or a pandas Series by bus; None for the grid's
    own), or a batch (a 2-D array, a DataFrame or a loads file), for which it returns a list.
    """

    def __init__(self, watch: Watch) -> None:
        if not isinstance(watch, Watch):
            raise InputError("open a model with Screener.load(path)")
        self._watch, self._calibration = watch, watch.calibration
        self._predictors = watch.calibration.predictors
        self.grid: Grid = watch.grid
        self._observed = join([watch.limits, self._predictors.limits])
        self._holds_units = bool(watch.calibration.passed[self.grid.units.in_service].any())

    @classmethod
    def load(
        cls, path: str | Path, grid: Grid | None = None, *, trust: Collection[str] = ()
    ) -> Self:
        """Open a model folder.

        Parameters
        ----------
        grid : Grid, optional
            Refuse the model unless it was trained on this grid, and name the difference.
        trust : list of class names, optional
            Plug-in estimators from outside scikit-learn that may be imported and run.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must name a model's folder, not {path!r}")
        model = Model(path, [trust] if isinstance(trust, str) else trust)
        if grid is not None:
            require_same(model.grid, as_grid(grid), path)
        return cls(model.watch)

    def predict(self, load: Any = None) -> Any:
        """The `Cuts`: a bound on the cost, and the statuses of the units that passed the filter."""
        return self._each(self._predict, load)

    def screen(self, load: Any = None, cuts: str = "both", refine: bool = False) -> Any:
        """A `Screening` from the stored certificates, with no LP.

        Parameters
        ----------
        cuts : {"both", "cost", "commitment", "none"}
            With any cut the guarantee is ``"conditional"``; with none it is ``"exact"``.
        refine : bool
            Finish with LPs, which leaves only the limits that can really be reached.

        Raises
        ------
        InfeasibleError
            If one load is found infeasible, which without ``refine`` may go unseen. In a batch
            its result says so in ``infeasible``.
        """
        one_of(cuts, "cuts", CHOICES)
        result = self._each(lambda one: self._screen(one, cuts, refine), load)
        if isinstance(result, Screening) and result.infeasible:
            raise InfeasibleError(result.infeasible)
        return result

    def solve(
        self,
        load: Any = None,
        mip_gap: float = 1e-4,
        *,
        cuts: str = "both",
        fix_units: bool = False,
        time_limit: float | None = None,
    ) -> Any:
        """A `Solution`. Predictions choose where the solve starts, never where it ends.

        Parameters
        ----------
        cuts : {"both", "cost", "commitment", "none"}
            Which predictions narrow the limits to start with.
        fix_units : bool
            Hold the predicted statuses, as the paper's S6 and S7 do. The result is then
            ``"feasible"``, and its gap bounds the loss. If that is infeasible they are released.
        """
        one_of(cuts, "cuts", CHOICES)
        return self._each(lambda one: self._solve(one, mip_gap, cuts, fix_units, time_limit), load)

    def __repr__(self) -> str:
        return (
            f"Screener({self.grid.name}: ε {self._calibration.epsilon:.2g}, "
            f"{len(self._watch.certificates.target):,} certificates)"
        )

    def _each(self, work: Callable[[Floats], Result], load: Any) -> Result | list[Result]:
        if is_batch(load):
            return [work(one) for one in as_loads(self.grid, load).values]
        return work(as_load(self.grid, load))

    def _read(self, load: Floats, wants_cost: bool, wants_votes: bool) -> _Reading:
        loads, calibration = load[None], self._calibration
        effects = load_effects(self.grid, self._observed, loads)
        theirs = effects[:, self._watch.limits.size :]
        in_range = bool(self._predictors.has_seen(loads, theirs)[0])
        wants_votes &= self._holds_units
        if not (in_range and (wants_cost or wants_votes)):
            return _Reading(effects[0], in_range)
        units = calibration.voting if wants_votes else calibration.voting[:0]
        features = self._predictors.describe(loads, units, theirs)
        cost = float(self._predictors.regressor.predict(features)[0]) if wants_cost else None
        bound = None if cost is None else calibration.bound(cost)
        votes = calibration.votes(features)[0] if wants_votes else None
        return _Reading(effects[0], True, cost, bound, votes)

    def _status(self, reading: _Reading) -> Ints:
        if reading.votes is None:
            return np.full(len(self.grid.units), -1)
        return self._calibration.commitment(reading.votes)

    def _predict(self, load: Floats) -> Cuts:
        reading = self._read(load, True, True)
        return Cuts(reading.cost_bound, self._status(reading), reading.cost, not reading.in_range)

    def _screen(self, load: Floats, cuts: str, refine: bool) -> Screening:
        grid, watch, stages = self.grid, self._watch, Stages(self.grid.limit_count)
        reading = self._read(load, cuts in ("cost", "both"), cuts in ("commitment", "both"))
        cost_bound, votes, why = reading.cost_bound, reading.votes, ""
        is_exact = cost_bound is None and votes is None
        if reading.in_range:
            stages.close("model's load range", watch.limits.size, 0)
            limits = watch.limits.take(watch.kept(reading.effects, cost_bound, votes).nonzero()[0])
            stages.close("certificates", limits.size, 0)
        else:
            limits = closed_form.survivors(Region.build(grid, load))
            stages.close("closed form", limits.size, 0)
        if refine or not reading.in_range:
            status = None if votes is None else self._status(reading)
            region = Region.build(grid, load, 0.0, cost_bound, status)
            try:
                require_capacity(region)
                limits = finish(region, limits, stages) if refine else limits
            except InfeasibleError as reason:
                if not is_exact:  # a wrong prediction may be to blame
                    return self._screen(load, "none", refine)
                why = str(blame(reason, grid, load, 0.0, None, None))
        guarantee: Any = "exact" if is_exact else "conditional"
        return Screening(
            grid, limits, "model", guarantee, (*stages.done,), not reading.in_range, why
        )

    def _solve(
        self, load: Floats, mip_gap: float, cuts: str, fix_units: bool, time_limit: float | None
    ) -> Solution:
        goal, watch = checked_goal(mip_gap, time_limit), self._watch
        uses_votes = cuts in ("commitment", "both")
        reading = self._read(load, cuts in ("cost", "both"), uses_votes or fix_units)
        if not reading.in_range:
            return replace(
                solve_free(ReducedUc(self.grid, load, no_limits()), goal), out_of_range=True
            )
        votes = reading.votes if uses_votes else None
        kept = watch.kept(reading.effects, reading.cost_bound, votes).nonzero()[0]
        uc = ReducedUc(self.grid, load, watch.limits.take(kept), watch.rows[kept])
        status = self._status(reading)[fleet_of(self.grid).units]
        return solve_held(uc, goal, status) if fix_units else solve_free(uc, goal, status)
