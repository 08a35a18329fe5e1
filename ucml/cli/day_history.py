"""The keys by which the pipeline learns from days."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ucml.arrays import as_count
from ucml.cli.inputs import branch_list, columns_of, day_of
from ucml.cli.schema import Pipeline
from ucml.errors import InputError
from ucml.learning.days.history import History, cut_into_days, read_history
from ucml.learning.days.order import DayOrder
from ucml.learning.settings import FEWEST_SAMPLES
from ucml.sources import is_system

# Where the key is not given, days take these in place of the values in conf/pipeline.yaml.
MIP_GAP, TIME_LIMIT, EVALUATION_SECONDS, DRAWN_DAYS = 1e-3, 60.0, 120.0, 30
LOAD_LEVELS = 0.9, 1.1  # a case holds its peak load, but a given day is a usual one
DAY_KEYS = ("soft", "start", "end", "hours", "units", "step_minutes", "schedules")


def use_day_defaults(config: Pipeline, is_given: Callable[[str], bool]) -> None:
    if not is_given("mip_gap"):
        config.mip_gap = MIP_GAP
    if not is_given("time_limit"):
        config.time_limit = TIME_LIMIT
    if not is_given("evaluation.seconds"):
        config.evaluation.seconds = EVALUATION_SECONDS
    if not _has_load_levels(is_given):
        config.sampler.low, config.sampler.high = LOAD_LEVELS


def use_stored_draws(
    config: Pipeline, is_given: Callable[[str], bool], recipe: dict[str, Any]
) -> None:
    """Defaults for draws have changed. The command that began a dataset must still find it."""
    if not _has_load_levels(is_given):
        config.sampler.low, config.sampler.high = (recipe["sampler"][k] for k in ("low", "high"))
    if not is_given("variation.branches"):
        config.variation.branches = 0.0


def _has_load_levels(is_given: Callable[[str], bool]) -> bool:
    return is_given("sampler.low") or is_given("sampler.high")


def order_of(config: Pipeline, is_given: Callable[[str], bool]) -> DayOrder:
    """Days are drawn only if there are too few, or if ``dataset.samples`` asks for more."""
    history, settings = _history(config), config.dataset
    if config.schedules is not None:
        if is_given("dataset.samples") and settings.samples != len(history.names):
            raise InputError(
                f"dataset.samples is {settings.samples}, but with schedules= the samples are the "
                f"{len(history.names)} given days, as a drawn day has no schedule of yours"
            )
    elif not is_given("dataset.samples"):
        count = len(history.names)
        settings = replace(settings, samples=count if count >= FEWEST_SAMPLES else DRAWN_DAYS)
    elif settings.samples < len(history.names):
        raise InputError(
            f"dataset.samples is {settings.samples}, but there are {len(history.names)} days; "
            "choose some with start= and end="
        )
    gap, limit = config.mip_gap, config.time_limit
    return DayOrder(
        history, config.sampler, config.variation, settings, gap, limit, config.schedules
    )


def _history(config: Pipeline) -> History:
    days = str(config.days)
    if config.case is not None:
        if not days.isdecimal() or is_system(config.case):
            raise InputError("give days=FOLDER without case=, or case= with loads= and days=NUMBER")
        if config.end is not None:
            raise InputError("end= goes with days=FOLDER")
        return cut_into_days(day_of(config), as_count(int(days), "days"))
    for key in ("loads", "units", "costs", "step_minutes", "angle_limits", "dc_lines"):
        if getattr(config, key):
            raise InputError(f"{key}= does not go with days={days}, whose files hold whole days")
    columns_of(config)  # refuses them without loads
    return read_history(
        days,
        config.start,
        config.end,
        config.hours,
        soft=bool(config.soft),
        contingencies=branch_list(config.contingencies),
        emergency_factor=config.emergency_factor,
    )
