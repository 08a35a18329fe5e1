"""``ucml risk``: dispatch one schedule against many draws."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Ints
from ucml.cli import live_bounds, schema
from ucml.cli.inputs import changed, day_of, results_folder, threads_of
from ucml.cli.terminal import say, say_omissions
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.dispatch import dispatch
from ucml.commitment.given_commitment import as_commitment
from ucml.commitment.solve_day import solve_day
from ucml.errors import InputError, UcmlWarning
from ucml.formats.schedules.periods import values_for
from ucml.formats.schedules.table import ON, read_tables
from ucml.formats.wording import counted, duration
from ucml.instance.day import Day
from ucml.instance.status import FREE
from ucml.realtime.actual_days import system_history
from ucml.realtime.assess_risk import assess_risk
from ucml.reports.day.risk import findings, write_risk
from ucml.sources import is_system

_AS_IN_PYTHON = ("draws", "seed", "load_error", "bus_error", "wind_error", "forced_outages")


def main(config: schema.Risk) -> int:
    workers, day = threads_of(config.workers), changed(day_of(config), config.changes)
    options = {key: getattr(config, key) for key in (*_AS_IN_PYTHON, "quick_start", "scheduler")}
    loads, history = _given(config.given), _history(config, day)
    plan = _plan(config, day, workers)
    say_omissions(day.omissions)
    if not plan.guarantee:
        say(plan.status.replace("_", " "), plan.reason)
        return 3 if plan.status == "infeasible" else 1
    with results_folder(config, "risk") as folder:
        risk = assess_risk(plan, loads, history=history, workers=workers, **options)
        first, *others = write_risk(folder, risk)
    for place, sentence in enumerate(findings(risk)):
        say("" if place else "risk", sentence)
    say("plan", f"{day.grid.name}: cost {plan.cost:,.2f}, within {plan.gap:.4%} of the optimum")
    say("dispatched", f"{counted(len(risk.to_frame()), 'draw')} in {duration(risk.seconds)}")
    say("wrote", ", ".join([str(folder / first), *others]))
    return 0


def _plan(config: schema.Risk, day: Day, workers: int) -> DaySolution:
    with live_bounds.shown("mip_gap= or time_limit= ends the solve sooner"):
        if config.schedule is None:
            return solve_day(
                day, None, config.mip_gap, time_limit=config.time_limit, workers=workers
            )
        return dispatch(day, _commitment(config.schedule, day))


def _commitment(path: str, day: Day) -> Ints:
    statuses = _statuses(path, day)
    try:
        commitment = as_commitment(day, statuses, "the statuses")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if missing := int(((commitment == FREE) & (held_statuses(day) == FREE)).sum()):
        message = f"{path}: lacks {missing:,} of the day's statuses, which ucml chooses"
        warnings.warn(message, UcmlWarning, stacklevel=2)
    return commitment


def _statuses(path: str, day: Day) -> pd.DataFrame:
    for table in read_tables(Path(path).expanduser()):
        if table.quantity == ON:
            remarks: list[str] = []
            given = values_for(table, day.grid.name, day, True, remarks)
            for remark in remarks:
                warnings.warn(f"{path}: {remark}", UcmlWarning, stacklevel=2)
            return pd.DataFrame(given, columns=table.units).fillna(FREE)
    raise InputError(f"{path}: has no statuses; give period, unit and on, as in schedule.csv")


def _given(path: str | None) -> np.ndarray | None:
    """Mapped, so that only a batch of the draws is in memory."""
    if path is None:
        return None
    try:
        return np.lib.format.open_memmap(Path(path).expanduser(), mode="r")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is not an array of numbers from numpy.save"
        raise InputError(f"{path}: cannot read: {cause}") from None


def _history(config: schema.Risk, day: Day) -> Any:
    if config.history is not True:
        return config.history or None
    if not is_system(config.case):
        raise InputError(
            "history=true needs a folder laid out like RTS-GMLC; give two tables of loads as "
            "history=[forecasts.csv,actuals.csv]"
        )
    return system_history(config.case, day)
