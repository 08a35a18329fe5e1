"""What the pipeline's commands do differently for single periods and for days."""

from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ucml.cli import day_summaries, summaries
from ucml.experiments import evaluate as period_evaluation
from ucml.experiments.days import evaluate as day_evaluation
from ucml.experiments.settings import Protocol
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import Model
from ucml.reports.training import days, periods


class Horizon(NamedTuple):
    summaries: ModuleType  # what the terminal says after each step, and for ucml inspect
    evaluate: Callable[[Model, Dataset, Protocol], dict[str, Any]]
    write_report: Callable[[dict[str, Any], Grid, Path], None]


HORIZONS = {
    "period": Horizon(summaries, period_evaluation.evaluate, periods.write_report),
    "day": Horizon(
        day_summaries,
        day_evaluation.evaluate,
        lambda figures, _, path: days.write_report(figures, path),
    ),
}
