"""The keys that several commands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from ucml.arrays import as_count
from ucml.cases import load_case
from ucml.changes.file import with_changes
from ucml.cli import schema
from ucml.cli.catalog import COMMANDS
from ucml.cli.config import defaults
from ucml.cli.schema import Batch, Output, Solving
from ucml.errors import InputError
from ucml.formats.grid_arrays import require_same
from ucml.formats.replacement import together
from ucml.formats.store import differences, refuse_changes
from ucml.formats.writing import locked, write_text
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.parallel import Workers, cores
from ucml.sources import is_day_file, load_day

_NOT_OF_THE_RESULT = ("out", "overwrite", "workers", "scheduler", "trust")
_MOST_THREADS = 4
# The files that only some runs of a command write. A run that does not takes away the last one's.
_OCCASIONAL = {
    "day": (
        *("day_reserves.csv", "day_storage.csv", "day_dc_lines.csv", "actual_schedule.csv"),
        *("actual_flows.csv", "actual_buses.csv", "actual_constraints.csv", "actual_costs.csv"),
        *(
            "actual_settlement.csv",
            "actual_storage.csv",
            "actual_dc_lines.csv",
            "ucjl_solution.json",
        ),
    ),
    "solve": ("dc_lines.csv",),
    "screen": (
        *("limits.csv", "summary.json", "day_limits.csv", "statuses.csv", "screening.json"),
        *(
            "reduced.mps",
            "reduced.lp",
            "reduced.start.sol",
            "reduced.start.mst",
            "likely_limits.csv",
        ),
    ),
}


def grid_of(config: Solving, costs: str = "file") -> Grid:
    if config.case is None:
        raise InputError(
            "case= is missing: give a pglib-opf name such as 118_ieee, or a MATPOWER file"
        )
    if is_day_file(config.case):
        raise InputError(f"{config.case}: this file holds a whole day; solve it with ucml day")
    options = {"angle_limits": config.angle_limits, "dc_lines": config.dc_lines}
    grid = load_case(config.case, config.costs or costs, **options)
    return grid.with_contingencies(branch_list(config.contingencies), config.emergency_factor)


def day_of(config: schema.Day | schema.Risk | schema.ScreenSolve | schema.Pipeline) -> Day:
    if config.case is None:
        raise InputError("case= is missing: give a case with loads=, or a UnitCommitment.jl file")
    return load_day(
        config.case,
        config.loads,
        config.units,
        costs=config.costs or "file",
        contingencies=branch_list(config.contingencies),
        emergency_factor=config.emergency_factor,
        soft=bool(config.soft),
        start=config.start,
        hours=config.hours,
        step_minutes=config.step_minutes,
        angle_limits=config.angle_limits,
        dc_lines=config.dc_lines,
        columns=columns_of(config),
        all_reserves=not isinstance(config, schema.Pipeline) and bool(config.all_reserves),
    )


def changed(day: Day, changes: str | None) -> Day:
    return day if changes is None else with_changes(day, changes)


def columns_of(config: Solving) -> dict[str, Any]:
    named = {role: text for role, text in asdict(config.columns).items() if text is not None}
    if named and config.loads is None:
        raise InputError(f"columns.{min(named)}= needs loads=")
    return named


def require_outages(known: Grid, config: Solving, where: object) -> None:
    """A stored grid keeps its contingencies, so keys that say otherwise are refused."""
    given = known.with_contingencies(branch_list(config.contingencies), config.emergency_factor)
    if len(known.outages) and not len(given.outages):
        raise InputError(f"{where} was made with {len(known.outages)} contingencies, not with none")
    for key, is_there in (("angle_limits", known.angle_limits), ("dc_lines", len(known.dc_lines))):
        if getattr(config, key) and not is_there:
            raise InputError(f"{where} was made without {key}")
    require_same(known, given, where)


def branch_list(contingencies: Any) -> Any:
    return [contingencies] if isinstance(contingencies, int) else contingencies


def listed(value: Any) -> list[Any]:
    """The values of a key that takes one or a list."""
    if value in ([], None):
        raise InputError("a key that takes a list, such as cases=, needs at least one value")
    return value if isinstance(value, list) else [value]


def workers_of(config: Batch) -> Workers:
    count = cores() if config.workers is None else as_count(config.workers, "workers")
    return Workers(count, config.scheduler)


def threads_of(workers: int | None) -> int:
    """For one day, whose steps are too short to keep many threads busy."""
    return min(cores(), _MOST_THREADS) if workers is None else as_count(workers, "workers")


def load_kernels(*calls: Callable[[Grid], object]) -> None:
    """Try each call on a tiny grid, so that no timing counts, and no worker repeats, a compile."""
    for call in calls:
        call(Grid.from_ptdf([[1, 0]], [1], [0, 1], [0, 0], [2, 2], [1, 2], [0, 2]))


def save_config(folder: Path, command: str, values: dict[str, Any]) -> None:
    text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
    write_text(folder / f"config.{command}.yaml", text)


@contextmanager
def results_folder(config: Output, command: str) -> Iterator[Path]:
    """``out``, held for this run, unless another config's results of this command are there.

    What the block writes there replaces the last run's files all together, if the block ends well.
    """
    folder = Path(config.out or f"runs/{command}-{datetime.now():%Y%m%d-%H%M%S}")
    with locked(folder), together(folder) as replacement:
        saved = folder / f"config.{command}.yaml"
        if saved.exists() and not config.overwrite:
            try:
                before = yaml.safe_load(saved.read_bytes())
            except yaml.YAMLError:
                before = None
            ignored = dict.fromkeys(_NOT_OF_THE_RESULT)
            changes = [f"{saved.name} is damaged"]
            if isinstance(before, dict):
                if asdict(config).keys() - before.keys():  # an earlier version had fewer keys
                    before = defaults(COMMANDS[command].config) | before
                changes = differences(before | ignored, asdict(config) | ignored)
            refuse_changes(folder, f"the results of another ucml {command}", changes)
        if saved.exists():
            replacement.stale += [folder / name for name in _OCCASIONAL.get(command, ())]
        yield folder
        save_config(folder, command, asdict(config))
