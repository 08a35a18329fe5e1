"""Measure a model of days on the test split. The result is the content of ``evaluation.json``."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ucml import progress
from ucml.commitment.day_prices import WarmStart
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve_day import solve_day, solve_from
from ucml.commitment.validate import validate_day
from ucml.errors import UcmlError, UcmlWarning
from ucml.experiments import accuracy
from ucml.experiments.days import for_their_solver
from ucml.experiments.evaluate import with_head
from ucml.experiments.settings import Protocol
from ucml.formats import day_arrays
from ucml.instance.day import Day
from ucml.instance.status import FREE
from ucml.learning.cuts import Cuts
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.day_model import DayModel, Uses
from ucml.learning.days.examples import Example, examples
from ucml.learning.model import Model

Row = dict[str, Any]


def evaluate(model: Model, dataset: Dataset, protocol: Protocol) -> dict[str, Any]:
    """Accuracy and speed on one thread. Every way solves the same days, taking turns."""
    model.require_made_from(dataset)
    learned, effort = model.calibrated, protocol.effort
    days: list[Row] = []
    cuts: list[Cuts] = []
    before = reduce(_later, examples(dataset, "calibration"))
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=UcmlWarning),
        progress.task("test days", min(dataset.size("test"), effort.loads)) as advance,
    ):
        learned.solve(before.day, 0.1, Uses(), time_limit=protocol.time_limit)  # loads the kernels
        for example in islice(_real_first(dataset), effort.loads):
            cuts.append(learned.predict(example.day))
            days.append(_measured(example, cuts[-1], _ways(learned, before, protocol)))
            before = example
            advance(1)
            if sum(day["solves"]["no_model"]["seconds"] for day in days) > effort.seconds:
                break
        tests = islice(examples(dataset, "test"), len(days))
        theirs = for_their_solver.measured(learned, tests, protocol)
    solves = {name: _solve_row(days, name) for name in days[0]["solves"]}
    figures = {
        "their_solver": theirs,
        "days": days,
        "cost_bound": accuracy.cost_bound_table(cuts, np.array([d["labelled_cost"] for d in days])),
        "fixed_units": {
            "mean_fixed": np.mean([day["fixed_per_period"] for day in days]),
            "share_with_a_wrong_unit": np.mean([day["wrong"] > 0 for day in days]),
        },
        "solve": solves,
        "real_days": _real_days(days),
        "payback": _payback(model, solves["no_model"]["seconds"], solves["cuts_both"]["seconds"]),
    }
    return with_head(figures, model, protocol)


def _later(one: Example, other: Example) -> Example:
    """The later of two days, but a real one before a drawn one."""
    return one if other.is_drawn and not one.is_drawn else other


def _real_first(dataset: Dataset) -> Iterator[Example]:
    """If the time runs out, it is the draws that go unmeasured."""
    for is_drawn in (False, True):
        yield from (each for each in examples(dataset, "test") if each.is_drawn == is_drawn)


def _real_days(days: list[Row]) -> Row | None:
    """The figures without the drawn days; None if there are none of those."""
    real = [day for day in days if not day["drawn"]]
    if len(real) == len(days):
        return None
    holds = sum(d["cost_bound"] is not None and d["cost_bound"] >= d["best_cost"] for d in real)
    solves = {name: _solve_row(real, name) for name in days[0]["solves"]} if real else {}
    return {"days": len(real), "cost_bound_holds": holds, "solve": solves}


def _ways(
    model: DayModel, before: Example, protocol: Protocol
) -> dict[str, Callable[[Day], DaySolution]]:
    gap, limit = protocol.mip_gap, protocol.time_limit
    start = WarmStart(before.multipliers)
    return {
        "no_model": lambda day: solve_day(day, mip_gap=gap, time_limit=limit),
        "day_before": lambda day: solve_from(day, checked_goal(gap, limit), 1, start)[0],
        "cuts_none": lambda day: model.solve(day, gap, Uses.of("none"), False, limit),
        "prices": lambda day: model.solve(day, gap, Uses(True, False, False), False, limit),
        "cuts_cost": lambda day: model.solve(day, gap, Uses.of("cost"), False, limit),
        "cuts_both": lambda day: model.solve(day, gap, Uses(), False, limit),
        "fix_units": lambda day: model.solve(day, gap, Uses(), True, limit),
    }


def _measured(example: Example, cuts: Cuts, ways: dict[str, Callable[[Day], DaySolution]]) -> Row:
    own_cost = example.theirs.own_cost if example.theirs else example.cost
    solves, costs, bounds = {}, [own_cost], [example.bound]
    for name, solve in ways.items():
        # A fresh copy, so that no way profits from what another has left cached in the day.
        day = day_arrays.from_arrays(day_arrays.to_arrays(example.day))
        started = time.perf_counter()
        solution = solve(day)
        seconds = time.perf_counter() - started
        solves[name] = {"seconds": seconds, "status": solution.status, "cost": None, "gap": None}
        if solution.guarantee:
            if violations := validate_day(day, solution):
                raise UcmlError(f"{example.name}: a schedule fails validation: {violations[0]}")
            solves[name] |= {"cost": solution.cost, "gap": solution.gap}
            costs.append(solution.cost)
            bounds.append(solution.bound)
    is_predicted = (cuts.commitment >= 0) & (example.day.status == FREE)
    return {
        "day": example.name,
        "best_cost": min(costs),
        "labelled_cost": example.cost if example.theirs else min(costs),  # what the bound is for
        "best_bound": max(bounds),
        "predicted_cost": cuts.cost,
        "cost_bound": cuts.cost_bound,
        "out_of_range": cuts.out_of_range,
        "fixed_per_period": is_predicted.sum() / example.day.periods,
        "fixed": is_predicted.sum(),
        "wrong": (is_predicted & (cuts.commitment != example.commitment)).sum(),
        "solves": solves,
        "drawn": example.is_drawn,
    }


def _solve_row(days: list[Row], name: str) -> Row:
    """Ratios are of mean times. The median is that of the days' own ratios."""
    own, cold, default = (
        np.array([day["solves"][way]["seconds"] for day in days])
        for way in (name, "no_model", "cuts_both")
    )
    excess = [
        (cost - day["best_cost"]) / max(abs(day["best_cost"]), 1e-9)
        for day in days
        if (cost := day["solves"][name]["cost"]) is not None
    ]
    return {
        "days": len(days),
        "proven": sum(day["solves"][name]["status"] == "optimal" for day in days),
        "seconds": own.mean(),
        "speedup": cold.mean() / own.mean(),
        "median_speedup": np.median(cold / own),
        "times_default": own.mean() / default.mean(),
        "mean_cost_excess": np.mean(excess) if excess else None,
        "worst_cost_excess": max(excess, default=None),
    }


def _payback(model: Model, cold: float, warm: float) -> Row:
    """After how many days the time saved equals that of learning; None if none is saved."""
    manifest, samples = model.manifest, model.manifest["dataset"]["samples"]
    fitting = manifest["seconds"] + manifest["calibration"]["seconds"]
    labelling, saved = (samples["training"] + samples["calibration"]) * cold, cold - warm
    return {
        "fitting_seconds": fitting,
        "labelling_seconds": labelling,  # estimated from the test days
        "days": fitting / saved if saved > 0 else None,
        "days_with_labelling": (fitting + labelling) / saved if saved > 0 else None,
    }
