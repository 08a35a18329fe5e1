"""A trained model in daily use."""

import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Self, TypedDict, TypeVar, Unpack, overload

import numpy as np

from ucml.arrays import Floats, one_of
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.solution import Solution
from ucml.errors import InfeasibleError, InputError
from ucml.formats.tables.loads import as_load, as_loads, is_batch
from ucml.instance.angles import warn_of_broken_angles
from ucml.instance.day import Day
from ucml.instance.grid import Grid, as_grid
from ucml.learning.candidate_limits import CandidateLimits
from ucml.learning.cuts import CHOICES, Cuts
from ucml.learning.days.day_model import DayModel, Uses
from ucml.learning.load_types import Batch, OneLoad
from ucml.learning.model import Model
from ucml.learning.period_model import PeriodModel
from ucml.screening.day_result import DayScreening
from ucml.screening.result import Screening

Result = TypeVar("Result")


class _SolveOptions(TypedDict, total=False):
    cuts: str | None
    fix_units: bool
    time_limit: float | None
    workers: int


class Screener:
    """A trained model: it predicts cuts, screens with no LP, and solves, on the grid it knows.

    Train one with ``ucml run``, and open it with `Screener.load`. Each method takes one load (MW
    per bus row, or a pandas Series by bus; None for the grid's own), or a batch (a 2-D array, a
    DataFrame or a loads file), for which it returns a list. A model that was trained with
    ``days=`` takes a `Day` instead, on the same network but with any units, offers and ratings.

    Attributes
    ----------
    grid : Grid
        The grid that the model was trained on, with its contingencies.

    Examples
    --------
    The examples open the model of ``ucml run case=data/five_bus.m out=runs/five``.

    >>> import ucml
    >>> screener = ucml.Screener.load("tests/stored/v2/model")
    >>> loads = [0.8 * screener.grid.load, 0.9 * screener.grid.load]
    >>> [solution.status for solution in screener.solve(loads)]
    ['optimal', 'optimal']
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> ucml.Screener.load("tests/stored/days_v2/model").solve(day).status
    'optimal'
    """

    def __init__(self, watch: CandidateLimits | DayModel) -> None:
        if not isinstance(watch, CandidateLimits | DayModel):
            raise InputError("open a model with Screener.load(path)")
        self._model = watch if isinstance(watch, DayModel) else PeriodModel(watch)
        self.grid: Grid = watch.grid

    @classmethod
    def load(
        cls, path: str | Path, grid: Grid | None = None, *, trust: Collection[str] = ()
    ) -> Self:
        """Open a model folder.

        Parameters
        ----------
        path : str or Path
            The ``model`` folder that ``ucml run`` or ``ucml calibrate`` wrote.
        grid : Grid, optional
            Refuse the model unless it was trained on this grid, and name the difference.
        trust : list of class names, optional
            Plug-in estimators from outside scikit-learn that may be imported and run.

        Returns
        -------
        Screener

        Raises
        ------
        InputError
            If the folder is damaged, is not calibrated, or is for another grid.

        Examples
        --------
        >>> import ucml
        >>> grid = ucml.load_case("data/five_bus.m")
        >>> ucml.Screener.load("tests/stored/v2/model", grid).grid.name
        'five_bus'
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must name a model's folder, not {path!r}")
        model = Model(path, [trust] if isinstance(trust, str) else trust)
        if grid is not None:
            model.require_grid(as_grid(grid))
        return cls(model.calibrated)

    @overload
    def predict(self, load: Day | OneLoad = None) -> Cuts: ...
    @overload
    def predict(self, load: Batch) -> list[Cuts]: ...
    def predict(self, load: Day | Batch | OneLoad = None) -> Cuts | list[Cuts]:
        """Predict a bound on the cost, and the statuses of the units that passed the filter.

        Parameters
        ----------
        load : (buses,), (loads, buses) or Day, optional
            MW, or a whole day.

        Returns
        -------
        Cuts, or a list of them for a batch
            ``cost`` and ``cost_bound`` are per hour. ``commitment`` has 1, 0 or -1 (free) per unit
            row. A load that is ``out_of_range`` gets no cuts. For a day the costs are the day's,
            ``commitment`` has a row per period, and ``bound`` is a proven lower bound.

        Examples
        --------
        >>> import ucml
        >>> screener = ucml.Screener.load("tests/stored/v2/model")
        >>> load = 0.8 * screener.grid.load
        >>> ucml.solve(screener.grid, load).cost <= screener.predict(load).cost_bound
        True
        """
        if isinstance(load, Day):
            return self._of_days().predict(load)
        return self._each(self._of_periods().predict, load)

    @overload
    def screen(
        self, load: Day, cuts: str = ..., refine: bool = ..., *, fix_units: bool = ...
    ) -> DayScreening: ...
    @overload
    def screen(
        self, load: OneLoad = None, cuts: str = ..., refine: bool = ..., *, fix_units: bool = ...
    ) -> Screening: ...
    @overload
    def screen(
        self, load: Batch, cuts: str = ..., refine: bool = ..., *, fix_units: bool = ...
    ) -> list[Screening]: ...
    def screen(
        self,
        load: Day | Batch | OneLoad = None,
        cuts: str = "both",
        refine: bool = False,
        *,
        fix_units: bool = False,
    ) -> Screening | list[Screening] | DayScreening:
        """Find the limits that can bind, from the stored certificates and with no LP.

        A day is screened as by `ucml.screen_day`, and its result is always the refined one. By
        default it gets the cost cut and the statuses that this proves, as in the paper's S5.
        ``cuts="commitment"`` holds the predicted statuses instead (S6), and ``fix_units`` holds
        them as well (S7).

        Parameters
        ----------
        load : (buses,), (loads, buses) or Day, optional
            MW, or a whole day.
        cuts : {"both", "cost", "commitment", "none"}
            With any cut the guarantee is ``"conditional"``; with none it is ``"exact"``.
        refine : bool
            Finish with LPs, which leaves only the limits that can really be reached.
        fix_units : bool
            Hold a day's predicted statuses. Those that break a rule of the day, or leave load
            unserved, are released. A single period's commitment cut holds them anyway.

        Returns
        -------
        Screening, a list of them for a batch, or DayScreening

        Raises
        ------
        InfeasibleError
            If one load is found infeasible, which without ``refine`` may go unseen. In a batch
            its result says so in ``infeasible``.

        Examples
        --------
        >>> import ucml
        >>> screener = ucml.Screener.load("tests/stored/v2/model")
        >>> screening = screener.screen(0.8 * screener.grid.load, cuts="none")
        >>> screening.guarantee, screening.lp_count
        ('exact', 0)
        """
        one_of(cuts, "cuts", CHOICES)
        if fix_units and cuts in ("cost", "none"):
            raise InputError(
                f"fix_units holds the predicted statuses, which cuts={cuts} leaves out"
            )
        if isinstance(load, Day):
            has_cost_cut, holds = cuts in ("cost", "both"), fix_units or cuts == "commitment"
            return self._of_days().screen(load, has_cost_cut, holds)
        model = self._of_periods()
        result = self._each(lambda one: model.screen(one, cuts, refine), load)
        if isinstance(result, Screening) and result.infeasible:
            raise InfeasibleError(result.infeasible)
        return result

    @overload
    def solve(
        self, load: Day, mip_gap: float = ..., **options: Unpack[_SolveOptions]
    ) -> DaySolution: ...
    @overload
    def solve(
        self, load: OneLoad = None, mip_gap: float = ..., **options: Unpack[_SolveOptions]
    ) -> Solution: ...
    @overload
    def solve(
        self, load: Batch, mip_gap: float = ..., **options: Unpack[_SolveOptions]
    ) -> list[Solution]: ...
    def solve(
        self,
        load: Day | Batch | OneLoad = None,
        mip_gap: float = 1e-4,
        *,
        cuts: str | None = None,
        fix_units: bool = False,
        time_limit: float | None = None,
        workers: int = 1,
    ) -> Solution | list[Solution] | DaySolution:
        """Solve the unit commitment. Predictions choose where it starts, never where it ends.

        Parameters
        ----------
        load : (buses,), (loads, buses) or Day, optional
            MW, or a whole day.
        mip_gap : float
            The cost is proven to be within this fraction of the optimum.
        cuts : {"both", "cost", "commitment", "none"}, optional
            Which predictions narrow the limits to start with. By default the solve starts in the
            way that calibration found fastest, which may be from nearby training loads.
            For a day, ``"cost"`` uses the prices and limits, and the default the statuses too.
        fix_units : bool
            Hold the predicted statuses, as the paper's S6 and S7 do. The result is then
            ``"feasible"``, and its gap bounds the loss. If that is infeasible they are released.
        time_limit : float, optional
            Seconds for each load, or for the day.
        workers : int
            Threads for a day, as in `ucml.solve_day`. A single period uses one.

        Returns
        -------
        Solution, a list of them for a batch, or DaySolution

        Examples
        --------
        >>> import ucml
        >>> screener = ucml.Screener.load("tests/stored/v2/model")
        >>> solution = screener.solve(0.8 * screener.grid.load)
        >>> solution.status, solution.out_of_range
        ('optimal', False)
        """
        if cuts is not None:
            one_of(cuts, "cuts", CHOICES)
        if isinstance(load, Day):
            uses = Uses.of(cuts or "both")
            return self._of_days().solve(load, mip_gap, uses, fix_units, time_limit, workers)
        model = self._of_periods()
        result = self._each(
            lambda one: model.solve(one, mip_gap, cuts, fix_units, time_limit), load
        )
        solutions = result if isinstance(result, list) else [result]
        if flows := [solution.flow for solution in solutions if solution.flow is not None]:
            warn_of_broken_angles(self.grid, np.array(flows))
        return result

    def __repr__(self) -> str:
        return f"Screener({self.grid.name}: {self._model.summary()})"

    def _of_days(self) -> DayModel:
        if not isinstance(self._model, DayModel):
            raise InputError("this model is for single periods; for days, train one with days=")
        return self._model

    def _of_periods(self) -> PeriodModel:
        if isinstance(self._model, DayModel):
            raise InputError("this model is for whole days: give it a Day, or use ucml day model=")
        return self._model

    def _each(self, work: Callable[[Floats], Result], load: Any) -> Result | list[Result]:
        if is_batch(load):
            return [work(one) for one in as_loads(self.grid, load).values]
        return work(as_load(self.grid, load))
