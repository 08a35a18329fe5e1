"""Read a dataset's samples one at a time, in any order."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.goal import relative_gap
from ucml.commitment.solution import RelaxedPeriod, Solution
from ucml.formats.store import Arrays, section
from ucml.instance.day_check import as_day, users_copy
from ucml.instance.limits import from_keys
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.order import CHUNK
from ucml.learning.datasets.splits import SPLITS
from ucml.learning.days import stored_solution
from ucml.learning.days.examples import is_drawn
from ucml.learning.days.stored_days import StoredDays
from ucml.learning.samples.sample import DaySample, PeriodSample

_WHOLE_SOLUTIONS = 3  # the first version of the format that has them


class _Reader:
    """A place counts the dataset's samples, whatever their split."""

    _EXTRA_LABELS: tuple[str, ...]  # those that not every dataset has

    def __init__(self, dataset: Dataset) -> None:
        self.dataset, manifest = dataset, dataset.manifest
        self.is_old = manifest.get("begun_in_version", manifest["version"]) < _WHOLE_SOLUTIONS
        is_theirs = "schedules" in manifest["recipe"]  # the labels are the user's own
        self.lacks = self._EXTRA_LABELS if self.is_old or is_theirs else ()

    def _split_of(self, place: int) -> str:
        return SPLITS[self.dataset.split[place]]

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker opens the folder for itself."""
        return _reopened, (type(self), self.dataset.store.folder)


def _reopened(reader: type, folder: Any) -> Any:
    return reader(Dataset(folder))


class DayReader(_Reader):
    _EXTRA_LABELS = ("dispatch", "flow", "price", "limits", "bound after branching")

    @cached_property
    def order(self) -> Ints:
        """The places in order of time."""
        return np.arange(len(self.dataset))

    @cached_property
    def names(self) -> list[str]:
        return [str(self.dataset.chunk(place, ["outcome"])["outcome"][0]) for place in self.order]

    @cached_property
    def drawn(self) -> Bools:
        return np.array([*map(is_drawn, self.names)])

    def load(self, place: int) -> Floats:
        return self._days.of(self.dataset.chunk(place)).load

    def sample(self, place: int) -> DaySample:
        chunk = self.dataset.chunk(place)
        day, name = as_day(self._days.of(chunk)), str(chunk["label.name"])
        solution = stored_solution.from_arrays(chunk, day)
        return DaySample(name, self._split_of(place), is_drawn(name), users_copy(day), solution)

    @cached_property
    def _days(self) -> StoredDays:
        return StoredDays(self.dataset.store, self.dataset.manifest["files"])


class PeriodReader(_Reader):
    _EXTRA_LABELS = ("price", "limits", "bound after branching", "transfer")
    _last: tuple[int, Arrays] | None = None

    @cached_property
    def order(self) -> Ints:
        """The places in order of time, where the dataset has one."""
        return np.argsort(self._split.get("place_in_time", self._numbers))

    @cached_property
    def drawn(self) -> Bools:
        return np.full(len(self.dataset), "sampler" in self.dataset.manifest["recipe"])

    def load(self, place: int) -> Floats:
        chunk, row = self._find(place)
        return chunk["load"][row].copy()

    def sample(self, place: int) -> PeriodSample:
        (chunk, row), grid, number = self._find(place), self.dataset.grid, self._numbers[place]
        load, cost = self.load(place), float(chunk["cost"][row])
        bound = float(chunk.get("bound", chunk["relaxed_cost"])[row])
        bound = -math.inf if math.isnan(bound) else min(bound, cost)
        dispatch, commitment = chunk["dispatch"][row].copy(), chunk["commitment"][row].astype(int)
        known: dict[str, Any] = {"bound": bound}
        limits = None
        if "bound" in chunk:
            count, key, price = section("held_price", chunk).values()
            own = slice(count[:row].sum(), count[: row + 1].sum())
            limits = LimitPrices(np.zeros(count[row], np.int64), key[own], price[own])
            energy = chunk["held_energy_price"][row]
            prices = partial(RelaxedPeriod, cost, energy, from_keys(grid, key[own]), price[own])
            known |= {"transfer": chunk["transfer"][row].copy(), "_find_prices": prices}
        if "transfer" in known or not len(grid.dc_lines):
            known["flow"] = grid.flows(dispatch, load, known.get("transfer"))
        gap = relative_gap(cost, bound)
        solution = Solution(grid, "optimal", math.nan, cost, gap, dispatch, commitment, **known)
        name = str(self._split["labels"][number]) if "labels" in self._split else f"draw {number}"
        return PeriodSample(
            name, self._split_of(place), bool(self.drawn[place]), grid, load, solution, limits
        )

    def _find(self, place: int) -> tuple[Arrays, int]:
        number = int(self._numbers[place])
        if self._last is None or self._last[0] != number // CHUNK:
            self._last = number // CHUNK, self.dataset.chunk(number // CHUNK)
        return self._last[1], int(np.searchsorted(self._last[1]["sample"], number))

    @cached_property
    def _numbers(self) -> Ints:
        """Each sample's number among those ordered. A history's unsolved loads leave gaps."""
        if self.dataset.manifest.get("left_out"):
            return self.dataset.columns(None, "sample")[0]
        return np.arange(len(self.dataset))

    @cached_property
    def _split(self) -> Arrays:
        return self.dataset.read("split.npz")


Reader = DayReader | PeriodReader
READERS: dict[str, type[Reader]] = {"day": DayReader, "period": PeriodReader}
