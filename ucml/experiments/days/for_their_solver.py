"""What a model of days does for the user's own solver, against that solver alone and no model.

The user's model is not at hand, so HiGHS on the day's own rules is timed in its place. Whether the
cuts would have kept the user's answer is judged on the stored schedules, which are theirs.
"""

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ucml.errors import InputError
from ucml.experiments.days import their_solver
from ucml.experiments.settings import Protocol
from ucml.instance.day import Day
from ucml.instance.status import FREE
from ucml.learning.days.day_model import DayModel
from ucml.learning.days.examples import Example
from ucml.screening.day_result import DayScreening

Row = dict[str, Any]
Way = Callable[[Day], DayScreening | None]
_ROUNDING = 1e-7


def measured(model: DayModel, examples: Iterable[Example], protocol: Protocol) -> dict[str, Any]:
    """Every day is screened. HiGHS begins no further day once it has used the effort's seconds."""
    gap, limit = protocol.mip_gap, protocol.time_limit
    ways: dict[str, Way] = {
        "alone": lambda _: None,
        "no_model": lambda day: their_solver.cuts_with_no_model(day, gap, limit),
        "model": lambda day: model.screen(day, has_cost_cut=True, holds_statuses=True),
    }
    days: list[Row] = []
    spent = 0.0
    for example in examples:
        is_timed = spent <= protocol.effort.seconds
        days.append({"day": example.name})
        for name, way in ways.items():
            days[-1][name] = row = _one(example, way, protocol if is_timed else None)
            spent += row.get("seconds", 0.0)
    return {"days": days, "ways": {name: _summary(days, name) for name in ways}}


def _one(example: Example, way: Way, protocol: Protocol | None) -> Row:
    row: Row = {}
    day, started = example.day, time.perf_counter()
    try:
        screening = way(day)
    except InputError:  # a soft day with no cost bound, and too many limits
        screening = None
    making = time.perf_counter() - started
    if screening is not None:
        is_open, bound = day.status == FREE, screening.cost_bound
        row |= {
            "held": (screening.commitment != FREE)[is_open].mean() if is_open.any() else 1.0,
            "wrong": (screening.commitment == 1 - example.commitment)[is_open].sum(),
            "kept": screening.kept,
            "holds": bound is None or example.cost <= bound + _ROUNDING * abs(bound),
        }
    if protocol is not None:
        outcome = their_solver.solve(day, screening, protocol.mip_gap, protocol.time_limit)
        row |= {"seconds": making + outcome.seconds, "finished": outcome.is_finished}
    return row


def _summary(days: list[Row], name: str) -> Row:
    """Times and their ratios are geometric means."""
    timed = [day for day in days if "seconds" in day[name]]
    seconds, alone = (np.array([day[way]["seconds"] for day in timed]) for way in (name, "alone"))
    screened = [day[name] for day in days if "kept" in day[name]]
    return {
        "timed": len(timed),
        "finished": sum(day[name]["finished"] for day in timed),
        "seconds": np.exp(np.log(seconds).mean()),
        "speedup": np.exp(np.log(alone / seconds).mean()),
        "holds": sum(row["holds"] for row in screened) if screened else None,
        **{
            figure: np.mean([row[figure] for row in screened]) if screened else None
            for figure in ("held", "wrong", "kept")
        },
    }
