"""What a dataset of days is to hold, and how it is solved and split."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ucml import progress
from ucml.arrays import Ints
from ucml.commitment.day_prices import WarmStart
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve_day import solve_from
from ucml.errors import InputError, UcmlWarning
from ucml.formats import day_arrays, grid_arrays
from ucml.formats.schedules.folder import PastSchedule, Schedules
from ucml.formats.store import Arrays, Store, array_fingerprint, fingerprint
from ucml.formats.writing import plain
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.learning.datasets.generate import Contents
from ucml.learning.datasets.sampling import regions_of
from ucml.learning.datasets.splits import by_time
from ucml.learning.days import stored_solution
from ucml.learning.days.examples import Example, name_of
from ucml.learning.days.history import History
from ucml.learning.days.network_identity import require_same_network
from ucml.learning.days.past_schedules import mismatches, relabelled
from ucml.learning.days.sampling import Variation, varied
from ucml.learning.days.stored_days import StoredDays, drawn_arrays, file_of
from ucml.learning.settings import DatasetSettings, Sampler
from ucml.parallel import Workers

MOST_DAYS = 10_000
_DRAWS = 8  # for one sample, before it is left out
_DAYS_PER_WORKER = 16  # held in memory at once


@dataclass(frozen=True)
class DayOrder:
    """A dataset of days, as `generate` takes it. Draws make up what the history lacks."""

    history: History
    sampler: Sampler
    variation: Variation
    dataset: DatasetSettings
    mip_gap: float
    time_limit: float | None
    schedules: str | None = None  # where the user's own schedules are, to be the labels
    noun = "days"
    is_packed = True

    def __post_init__(self) -> None:
        if self.dataset.split == "random":
            raise InputError("dataset.split=random does not go with days=, which are split by time")
        if self.samples > MOST_DAYS:
            raise InputError(f"{self.samples:,} days are asked for; the limit is {MOST_DAYS:,}")

    @property
    def samples(self) -> int:
        if self.schedules is not None:  # a drawn day has no schedule of the user's
            return len(self.history.names)
        return max(self.dataset.samples, len(self.history.names))

    @cached_property
    def grid(self) -> Grid:
        return replace(self.history.readers[0]().grid, name=self.history.case, costs=None)

    @cached_property
    def origins(self) -> Ints:
        """Per sample, the day of the history that it is, or that it is drawn from."""
        return np.arange(self.samples) * len(self.history.names) // self.samples

    @cached_property
    def content(self) -> str:
        """A fingerprint of the days. Reading them all now finds a bad file before any solve."""
        parts = []
        with progress.task("reading days", len(self.history.names)) as advance:
            for name, read in zip(self.history.names, self.history.readers, strict=True):
                require_same_network(self.grid, (day := read()).grid, self.history.names[0])
                parts.append([name, array_fingerprint(day_arrays.to_arrays(day))])
                advance(1)
        return fingerprint(parts)[:16]

    @cached_property
    def past_schedules(self) -> list[PastSchedule]:
        """One for each day, or none at all."""
        if self.schedules is None:
            return []
        found = Schedules(self.schedules, self.history.names)
        days = zip(self.history.names, self.history.readers, strict=True)
        return [found.of(name, read()) for name, read in days]

    @property
    def schedules_content(self) -> str:
        parts = (past._replace(remarks=[])._asdict() for past in self.past_schedules)
        arrays = ({name: np.array(value) for name, value in part.items()} for part in parts)
        return fingerprint([*map(array_fingerprint, arrays)])[:16]

    def recipe(self) -> dict[str, Any]:
        recipe = {
            "grid": array_fingerprint(grid_arrays.defining_arrays(self.grid))[:16],
            "days": self.content,
            "dataset": {**asdict(self.dataset), "samples": self.samples, "split": "time"},
            "mip_gap": self.mip_gap,
            "time_limit": self.time_limit,
        }
        if self.samples > len(self.history.names):
            recipe |= {"sampler": asdict(self.sampler), "variation": self.variation.recipe()}
        if self.schedules is not None:
            recipe["schedules"] = self.schedules_content
        return plain(recipe)

    def stored_grid(self) -> Grid:
        return self.grid

    def spans(self) -> list[range]:
        return [range(number, number + 1) for number in range(self.samples)]

    def solve(self, spans: list[range], store: Store, workers: Workers) -> Iterator[Arrays]:
        regions, seed = regions_of(self.grid, self.sampler.regions), self.dataset.seed
        job = _Job(self.sampler, self.variation, regions, seed, self.mip_gap, self.time_limit)
        at_once = _DAYS_PER_WORKER * max(workers.count, 4 if workers.scheduler else 1)
        days = StoredDays(store, {})
        with progress.task("storing days", len(self.history.names)) as advance:
            for origin, read in enumerate(self.history.readers):
                days.write(origin, read())
                advance(1)
        for first in range(0, len(spans), at_once):
            numbers = [span.start for span in spans[first : first + at_once]]
            yield from workers.map(_label, job, _samples(self, days, numbers))

    def contents(self, store: Store, chunks: list[str]) -> Contents:
        solved, left_out, unproven = [], [], 0
        for number, chunk in enumerate(chunks):
            name, status, reason = store.read_arrays(chunk, None, ["outcome"])["outcome"].tolist()
            unproven += status == "feasible" and self.schedules is None
            if reason:
                left_out.append({"sample": name, "status": status, "reason": reason})
            else:
                solved.append(number)
        if len(solved) < 4:
            raise InputError(
                f"a dataset needs 4 solved days or more, and only {len(solved)} of {self.samples} "
                "have a schedule"
                + "".join(f"; for one, {one['sample']}: {one['reason']}" for one in left_out[:1])
            )
        names = self.history.names
        facts: dict[str, Any] = {
            "horizon": "day",
            "history": {"days": len(names), "first": names[0], "last": names[-1]},
            "unproven": unproven,
            "unsolved": Counter(sample["status"] for sample in left_out),
            "left_out": left_out,
        }
        if self.schedules is not None:
            facts["history"]["schedules"] = mismatches(store, [chunks[n] for n in solved])
        split = _split_by_time(self.origins[solved], self.dataset)
        files = [chunks[number] for number in solved] + [*map(file_of, range(len(names)))]
        return Contents(files, {"split": split}, facts)


class _Job(NamedTuple):
    """What a worker needs to label any day."""

    sampler: Sampler
    variation: Variation
    regions: Ints
    seed: int
    mip_gap: float
    time_limit: float | None


class _Sample(NamedTuple):
    number: int
    name: str
    day: Day  # the given one
    is_drawn: bool
    origin: int  # its place in the history
    past: PastSchedule | None


def _split_by_time(origins: Ints, settings: DatasetSettings) -> Ints:
    """The latest days are the test. Draws go with their day, if there are four days."""
    days, place = np.unique(origins, return_inverse=True)
    if len(days) < 4:
        days = place = np.arange(len(origins))
    return by_time(settings.split_sizes(len(days)))[place]


def _samples(order: DayOrder, days: StoredDays, numbers: list[int]) -> list[_Sample]:
    samples = []
    for origin, group in groupby(numbers, order.origins.item):
        day, name = days.given(origin), order.history.names[origin]
        for number in group:
            draw = number - int(np.searchsorted(order.origins, origin))
            past = order.past_schedules[origin] if order.past_schedules else None
            samples.append(_Sample(number, name_of(name, draw), day, draw > 0, origin, past))
    return samples


def _label(job: _Job, sample: _Sample) -> Arrays:
    """Solve a day. A schedule that the time limit left unproven still teaches its prices."""
    random, day = np.random.default_rng([job.seed, sample.number]), sample.day
    changes: Arrays = {}
    if sample.past is not None and sample.past.fault:
        return {"outcome": np.array([sample.name, "no_schedule", sample.past.fault])}
    for _ in range(_DRAWS if sample.is_drawn else 1):
        if sample.is_drawn:
            day, factor = varied(sample.day, job.sampler, job.variation, job.regions, random)
            changes = drawn_arrays(day, sample.day, factor)
        with warnings.catch_warnings(action="ignore", category=UcmlWarning):
            goal = checked_goal(job.mip_gap, job.time_limit)
            solution, prices = solve_from(day, goal, 1, WarmStart())
        if solution.status != "infeasible":
            break
    outcome = {"outcome": np.array([sample.name, solution.status, solution.reason])}
    if solution.commitment is None or prices is None:
        return outcome
    figures = solution.cost, prices.bound, solution.commitment, prices.multipliers
    example = Example(sample.name, day, *figures)
    if sample.past is None:
        labels = example.to_arrays() | stored_solution.to_arrays(solution)
    else:
        labels = relabelled(example, sample.past, solution.bound)
    return outcome | {"origin": np.array(sample.origin)} | changes | labels
