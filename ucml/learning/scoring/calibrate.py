"""`ucml.calibrate`."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ucml.arrays import as_number
from ucml.commitment.day_prices import DayPrices
from ucml.errors import InfeasibleError, InputError
from ucml.formats.wording import counted, fine_percent
from ucml.instance.grid import Grid
from ucml.instance.status import FREE
from ucml.learning.cuts import Cuts
from ucml.learning.days.calibration import epsilon_of
from ucml.learning.predictors.neighbours import shortfall_of
from ucml.learning.samples.sample import DaySample, Sample
from ucml.learning.scoring.evaluate import blaming, samples_for
from ucml.learning.scoring.trials import as_cuts, trial_of
from ucml.learning.settings import CalibrationSettings
from ucml.screening.day_result import DayScreening
from ucml.screening.result import Screening


@dataclass(frozen=True, eq=False, repr=False)
class Calibrated:
    """A predictor with a margin on its cost, that holds only the units it was never wrong on."""

    predict: Callable[[Any], Cuts]
    grid: Grid
    epsilon: float | None  # None if it predicts no cost
    passed: frozenset[str]  # units, by name

    def __call__(self, problem: Any) -> Cuts:
        trial, cuts = trial_of(self.grid, problem), as_cuts(self.predict(problem))
        is_passed = [str(unit) in self.passed for unit in trial.grid.unit_ids.tolist()]
        status = np.where(trial.is_open & is_passed, trial.checked(cuts).status, FREE)
        cost, bound = _cost(cuts), None
        if cost is not None and self.epsilon is not None:
            bound = cost + self.epsilon * abs(cost)
        return replace(cuts, commitment=status, cost=cost, cost_bound=bound)

    def screen(self, problem: Any) -> DayScreening | Screening:
        """Under both cuts. If they are proven to leave no schedule, the result is the exact one."""
        trial = trial_of(self.grid, problem)
        try:
            return trial.screen(trial.checked(self(problem)))
        except InfeasibleError:
            return trial.screen(trial.checked(Cuts()))

    def __repr__(self) -> str:
        margin = "no cost" if self.epsilon is None else f"ε {fine_percent(self.epsilon)}"
        return f"Calibrated({margin}, {counted(len(self.passed), 'unit')} predicted)"


def calibrate(
    predict: Callable[[Any], Cuts],
    split: Iterable[Sample],
    *,
    coverage: float | None = None,
    least_answered: float = 0.5,
) -> Calibrated:
    """Turn any predictor's guesses into cuts, by the rules that ``ucml calibrate`` uses.

    Parameters
    ----------
    predict : function
        From a `Day`, or from a single period's load, to `Cuts`. Its ``cost``, or else its
        ``cost_bound``, is taken as a guess at the optimum.
    split : samples
        ``data.calibration``, which the predictor must not have learned from.
    coverage : float, optional
        The chance that the cost bound holds on a new sample like these. By default the margin
        covers the worst of them.
    least_answered : float
        A unit is held only if it was never wrong, and gave at least this share of its statuses.

    Returns
    -------
    function
        From a problem to its calibrated `Cuts`. It has ``epsilon``, ``passed`` with the names of
        the units that it holds, and ``screen(problem)``, which screens under both cuts.

    Examples
    --------
    >>> import ucml
    >>> data = ucml.load_dataset("tests/stored/days_v3/dataset")
    >>> model = ucml.calibrate(ucml.baselines(data)["merit_order"], data.calibration)
    >>> sample = data.calibration[0]
    >>> model(sample.day).cost_bound >= sample.solution.cost
    True
    """
    rule = "worst_case" if coverage is None else "conformal"
    wanted = 0.5 if coverage is None else as_number(coverage, "coverage", 0.5, 1 - 1e-9)
    least_answered = as_number(least_answered, "least_answered", 0, 1)
    costs: list[tuple[float, float, float]] = []  # predicted, true, and the bound under that
    asked, answered, wrong = Counter[str](), Counter[str](), Counter[str]()
    for sample in samples_for(predict, split, "calibrating"):
        if sample.split == "test":
            raise InputError("the test split is for scoring; calibrate on data.calibration")
        trial, solution = trial_of(sample.grid, sample.problem), sample.solution
        given = predict(sample.problem)
        with blaming(sample):
            status, cost = trial.checked(given).status, _cost(as_cuts(given))
        is_given = trial.is_open & (status != FREE)
        is_wrong = is_given & (status != solution.commitment)
        names = [str(unit) for unit in sample.grid.unit_ids.tolist()]
        for counts, where in ((asked, trial.is_open), (answered, is_given), (wrong, is_wrong)):
            counts.update(dict(zip(names, np.atleast_2d(where).sum(axis=0).tolist(), strict=True)))
        if cost is not None:
            costs.append((cost, solution.cost, _bound_of_prices(sample, given)))
    passed = frozenset(
        unit
        for unit, count in answered.items()
        if count and not wrong[unit] and count >= least_answered * asked[unit]
    )
    epsilon = None
    if costs:
        predicted, true, root = np.array(costs).T
        gaps = (true - root) / np.abs(predicted).clip(min=1e-9)
        settings = CalibrationSettings(rule, wanted, least_answered, 0)
        epsilon = epsilon_of(shortfall_of(true, predicted), gaps, settings)
    return Calibrated(predict, sample.grid, epsilon, passed)


def _bound_of_prices(sample: Sample, cuts: Cuts) -> float:
    """A day's margin grows with its gap over this. A single period's does not."""
    if not isinstance(sample, DaySample):
        return sample.solution.cost
    return DayPrices.of(sample.solution.day).converged().bound if cuts.bound is None else cuts.bound


def _cost(cuts: Cuts) -> float | None:
    return cuts.cost_bound if cuts.cost is None else cuts.cost
