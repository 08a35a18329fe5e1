"""`ucml.evaluate`."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ucml import progress
from ucml.commitment.goal import Goal, checked_goal
from ucml.errors import InfeasibleError, InputError, UcmlWarning
from ucml.instance.status import FREE
from ucml.learning.cuts import Cuts
from ucml.learning.samples.sample import DaySample, Sample
from ucml.learning.scoring.trials import Checked, Trial, trial_of

_DAY_GAP, _PERIOD_GAP = 1e-3, 1e-4  # those of ``ucml generate``
_ROUNDING = 1e-7
_SHED_MW = 1e-3


def evaluate(
    predict: Callable[[Any], Cuts],
    split: Iterable[Sample],
    *,
    mip_gap: float | None = None,
    time_limit: float | None = 60.0,
) -> pd.DataFrame:
    """Score any predictor of cuts on solved samples, against their bounds and against no model.

    Parameters
    ----------
    predict : function
        From a `Day`, or from a single period's MW per bus row, to `Cuts`. It is called once for
        each sample, in order.
    split : samples
        From `ucml.load_dataset`, such as ``data.test`` or ``data.test.real``.
    mip_gap : float, optional
        For every solve. The default is 1e-3 for days and 1e-4 for single periods.
    time_limit : float, optional
        Seconds for each solve.

    Returns
    -------
    DataFrame
        A row per sample. ``feasible`` says that a checked schedule obeys all the cuts, and
        ``reason`` why not. ``loss`` is how far the cost with the statuses held lies above the
        proven bound, as a fraction; it is inf with no schedule. ``kept`` and ``missed`` count the
        limits that the cuts leave, and the binding ones that they do not. ``held`` is the share of
        statuses predicted, and ``wrong`` counts those unlike the sample's. ``status``, ``cost``,
        ``seconds`` and ``speedup`` are of a solve that only starts from the cuts. It and
        ``seconds_held`` count the prediction's time, and all run on one thread.

    Examples
    --------
    >>> import numpy as np, ucml
    >>> test = ucml.load_dataset("tests/stored/days_v3/dataset").test
    >>> scores = ucml.evaluate(lambda day: ucml.Cuts(commitment=np.zeros((6, 4))), test)
    >>> scores[["feasible", "loss", "status"]]
       feasible  loss   status
    0     False   inf  optimal
    1     False   inf  optimal
    """
    rows: list[dict[str, Any]] = []
    with threadpool_limits(1):
        for sample in samples_for(predict, split, "scoring"):
            usual = _DAY_GAP if isinstance(sample, DaySample) else _PERIOD_GAP
            goal = partial(checked_goal, usual if mip_gap is None else mip_gap, time_limit)
            if not rows:  # loads the kernels, which would count against the first solve
                with _quietly():
                    _fresh(sample).solve(goal())
            rows.append(_scores(predict, sample, goal))
    return pd.DataFrame(rows)


def samples_for(predict: object, split: Any, task: str) -> Iterator[Sample]:
    if not callable(predict):
        raise InputError(f"predict must be a function, such as screener.predict, not {predict!r}")
    refusal = "split must hold samples, as load_dataset(path).test does"
    if not isinstance(split, Iterable):
        raise InputError(f"{refusal}; got {type(split).__name__}")
    split = split if hasattr(split, "__len__") else list(split)
    if not len(split):
        raise InputError(f"{refusal}; this one is empty")
    with progress.task(task, len(split)) as advance:
        for sample in split:
            if not isinstance(sample, Sample):
                raise InputError(f"{refusal}; got {type(sample).__name__}")
            yield sample
            advance(1)


@contextmanager
def blaming(sample: Sample) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"the prediction for {sample.name}: {error}") from None


def _scores(predict: Callable[[Any], Cuts], sample: Sample, goal: Callable[[], Goal]) -> dict:
    # Each is made before the predictor can write into the sample, and caches nothing for another.
    cold, warm, holding = (_fresh(sample) for _ in range(3))
    given, predicting = _timed(lambda: predict(sample.problem))
    with blaming(sample):
        cuts = holding.checked(given)
    with _quietly():
        plain, plain_seconds = _timed(lambda: cold.solve(goal()))
        started, seconds = _timed(lambda: warm.solve(goal(), cuts))
        held, held_seconds = _timed(lambda: holding.solve_held(goal(), cuts.status))
        kept, missed = _kept_and_missed(holding, cuts, sample)
    stored, is_held = sample.solution, (cuts.status != FREE) & holding.is_open
    wrong = int((is_held & (cuts.status != stored.commitment)).sum())
    cost, reason = _outcome(held, sample, cuts)
    bound = stored.bound if math.isfinite(stored.bound) else plain.bound
    return {
        "sample": sample.name,
        "drawn": sample.drawn,
        "feasible": not reason,
        "loss": max(cost - bound, 0.0) / max(abs(bound), 1e-9),
        "kept": kept,
        "missed": missed,
        "held": is_held.sum() / max(holding.is_open.sum(), 1),
        "wrong": wrong,
        "status": started.status,
        "cost": started.cost,
        "seconds": predicting + seconds,
        "seconds_held": predicting + held_seconds,
        "seconds_no_model": plain_seconds,
        "speedup": plain_seconds / (predicting + seconds),
        "reason": reason,
    }


def _outcome(held: Any, sample: Sample, cuts: Checked) -> tuple[float, str]:
    """The least cost known with the statuses held, and why the cuts fail, if they do."""
    stored = sample.solution
    cost = held.cost if held.guarantee else math.inf
    if ((cuts.status == FREE) | (cuts.status == stored.commitment)).all():
        cost = min(cost, stored.cost)
    elif not held.guarantee:
        return cost, held.reason
    elif (shed := _shed(held) - _shed(stored)) > _SHED_MW:
        return cost, f"the statuses shed {shed:,.6g} MW more load, summed over the periods"
    if cuts.cost_bound is not None and cost > cuts.cost_bound + _ROUNDING * abs(cost):
        return cost, f"the cost bound is {cuts.cost_bound:,.8g}, under a cost of {cost:,.8g}"
    return cost, ""


def _shed(solution: Any) -> float:
    shed = getattr(solution, "shed", None)
    return 0.0 if shed is None else float(shed.sum())


def _kept_and_missed(trial: Trial, cuts: Checked, sample: Sample) -> tuple[int, float]:
    try:
        kept = trial.kept(cuts) if cuts.limits is None else cuts.limits
    except (InfeasibleError, InputError):  # an empty region, or too many limits to list
        return trial.limit_count, 0
    if (binding := sample.limit_prices) is None:
        return len(kept.key), math.nan
    found = sum(
        np.isin(binding.key[binding.period == t], kept.key[kept.period == t]).sum()
        for t in np.unique(binding.period)
    )
    return len(kept.key), len(binding.key) - int(found)


def _fresh(sample: Sample) -> Trial:
    return trial_of(sample.grid, copy(sample.problem))


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _quietly() -> Any:
    return warnings.catch_warnings(action="ignore", category=UcmlWarning)
