"""The keys of each command, and their types. Their default values are in ``conf/``."""

from dataclasses import dataclass
from typing import Any

from ucml.experiments.settings import Effort
from ucml.learning.days.sampling import Variation
from ucml.learning.settings import (
    CalibrationSettings,
    ClassifierSettings,
    DatasetSettings,
    RegressorSettings,
    Sampler,
)


@dataclass
class Output:
    out: str | None
    overwrite: bool


@dataclass
class Case(Output):
    case: str | None
    costs: str | None
    contingencies: Any
    emergency_factor: float | None


@dataclass
class Columns:
    """Headings in the table of loads."""

    time: Any  # one or a list
    place: str | None
    load: str | None


@dataclass
class Solving(Case):
    angle_limits: bool
    dc_lines: bool
    loads: str | None
    columns: Columns
    mip_gap: float
    time_limit: float | None


@dataclass
class Batch(Solving):
    workers: int | None
    scheduler: str | None
    trust: list[str]
    load_range: float | None


@dataclass
class Pipeline(Batch):
    seed: int
    datasets: str | None
    dataset: DatasetSettings
    sampler: Sampler
    regressor: RegressorSettings
    classifier: ClassifierSettings
    calibration: CalibrationSettings
    method: str
    evaluation: Effort
    days: str | None  # a folder or a file, or with case= a number
    soft: bool | None
    start: str | None
    end: str | None
    hours: float | None
    units: str | None
    step_minutes: float | None
    variation: Variation
    schedules: str | None  # the user's own, for those days
    trainer: dict[str, Any]
    logger: dict[str, Any]
    callbacks: dict[str, Any]
    loss: dict[str, Any]
    optimizer: dict[str, Any]
    objective: str | None


@dataclass
class ScreenSolve(Batch):
    model: str | None
    method: str | None
    cost_bound: float | None
    commitment: list[int] | None
    strategy: str | None
    cuts: str | None
    refine: bool | None
    fix_units: bool | None
    units: str | None
    step_minutes: float | None
    start: str | None
    hours: float | None
    soft: bool | None
    export: str | None
    all_reserves: bool | None
    changes: str | None


@dataclass
class Day(Solving):
    units: str | None
    step_minutes: float | None
    start: str | None
    hours: float | None
    days: int | None
    look_ahead: float | None
    model: str | None
    fix_units: bool
    trust: list[str]
    soft: bool
    all_reserves: bool
    ucjl_solution: str | None
    strategy: str
    workers: int | None
    changes: str | None
    actuals: Any  # true, or a table of loads
    quick_start: Any  # hours, or a list of units


@dataclass
class Risk(Solving):
    units: str | None
    step_minutes: float | None
    start: str | None
    hours: float | None
    soft: bool
    changes: str | None
    all_reserves: bool
    schedule: str | None
    draws: int | None
    seed: int
    load_error: float | None
    bus_error: float | None
    wind_error: float | None
    given: str | None
    history: Any  # true, or two tables of loads
    forced_outages: bool
    quick_start: Any
    workers: int | None
    scheduler: str | None


@dataclass
class Bench(Case):
    cases: Any  # these four take one value or a list
    methods: Any
    load_range: Any
    workers: Any
    load_scale: float
    repeats: int
    seconds: float


@dataclass
class BenchDay(Output):
    days: str | None
    strategies: list[str] | None
    soft: bool
    workers: int
    quick: bool
    mip_gap: float
    time_limit: float


@dataclass
class Study(Output):
    quick: bool
    cases: Any  # these two take one value or a list
    betas: Any
    samples: int | None
    seconds: float | None
    test_loads: int
    repeats: int
    seed: int
    workers: int | None
    sampler: Sampler
    regressor: RegressorSettings
    classifier: ClassifierSettings
    calibration: CalibrationSettings


@dataclass
class Inspect:
    model: str | None


@dataclass
class Report:
    out: str | None


SCHEMAS: dict[str, type] = {
    "pipeline": Pipeline,
    "screen_solve": ScreenSolve,
    "day": Day,
    "risk": Risk,
    "bench": Bench,
    "bench_day": BenchDay,
    "study": Study,
    "inspect": Inspect,
    "report": Report,
}
