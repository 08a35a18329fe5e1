"""What a dataset of single periods is to hold, and how it is solved and split."""

import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ucml.errors import InputError, UcmlError
from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, Store, array_fingerprint
from ucml.formats.tables.loads import LoadTable
from ucml.formats.tables.times.history import time_ranks
from ucml.formats.writing import plain
from ucml.instance.grid import Grid
from ucml.instance.stand_ins import sized_for
from ucml.learning.datasets import splits
from ucml.learning.datasets.generate import Contents
from ucml.learning.datasets.labelling import Job, label
from ucml.learning.datasets.sampling import regions_of
from ucml.learning.settings import FEWEST_SAMPLES, DatasetSettings, Sampler
from ucml.parallel import Workers

CHUNK = 50


@dataclass(frozen=True)
class Order:
    """A dataset of single periods, as `generate` takes it."""

    grid: Grid
    sampler: Sampler
    dataset: DatasetSettings
    mip_gap: float = 1e-4
    time_limit: float | None = None
    history: LoadTable | None = None  # in place of the sampler
    noun = "samples"
    is_packed = False

    @property
    def samples(self) -> int:
        return self.dataset.samples if self.history is None else len(self.history.labels)

    def recipe(self) -> dict[str, Any]:
        _require_enough(self.samples)
        if self.history is None and self.dataset.split == "time":
            raise InputError(
                "dataset.split=time needs a history in loads=; drawn loads have no order"
            )
        content = grid_arrays.defining_arrays(self.grid)
        settings = {key: value for key, value in asdict(self.dataset).items() if value is not None}
        recipe = {
            "grid": array_fingerprint(content)[:16],
            "dataset": {**settings, "samples": self.samples},
            "mip_gap": self.mip_gap,
            "time_limit": self.time_limit,
        }
        if self.history is None:
            return plain({**recipe, "sampler": asdict(self.sampler)})
        return plain({**recipe, "loads": loads_fingerprint(self.history)})

    def stored_grid(self) -> Grid:
        return self.grid if self.history is None else sized_for(self.grid, self.history.values)

    def spans(self) -> list[range]:
        every = range(self.samples)
        return [every[first : first + CHUNK] for first in every[::CHUNK]]

    def solve(self, spans: list[range], store: Store, workers: Workers) -> Iterator[Arrays]:
        grid, left = self.grid, sum(map(len, spans))
        needed = left * (12 * len(grid.buses) + 9 * len(grid.units))
        if needed > (free := shutil.disk_usage(store.folder).free):
            raise UcmlError(
                f"{store.folder}: {left:,} more samples need {needed / 1e9:.3g} GB, "
                f"and the disk has {free / 1e9:.3g} GB free"
            )
        regions = regions_of(grid, self.sampler.regions)
        job = Job(grid, self.sampler, regions, self.dataset.seed, self.mip_gap, self.time_limit)
        given = None if self.history is None else self.history.values
        chunks = [(s, None if given is None else given[s.start : s.stop]) for s in spans]
        return workers.map(label, job, chunks)

    def contents(self, store: Store, chunks: list[str]) -> Contents:
        solved: list[int] = []
        failures = []
        for name in chunks:
            arrays = store.read_arrays(name, None, ("sample", "failures"))
            solved += arrays["sample"].tolist()
            failures += [(int(at), kind, why) for at, kind, why in arrays["failures"].tolist()]
        why = f" can be solved; for one, {failures[0][2]}" if failures else ""
        _require_enough(len(solved), why)
        split = _split(self, solved)
        facts: dict[str, Any] = {"unsolved": Counter(kind for _, kind, _ in failures)}
        if self.history is not None:
            labels = self.history.labels
            split["labels"] = np.array(labels)
            facts["left_out"] = [
                {"sample": labels[at], "status": s, "reason": r} for at, s, r in failures
            ]
        return Contents(chunks, split, facts)


def loads_fingerprint(history: LoadTable) -> str:
    return array_fingerprint({"labels": np.array(history.labels), "values": history.values})[:16]


def _split(order: Order, solved: list[int]) -> Arrays:
    """Each solved sample's split and, if they are split by time, its place in time."""
    settings, history, ranks = order.dataset, order.history, None
    sizes = settings.split_sizes(len(solved))
    if history is not None and settings.split != "random":
        ranks = time_ranks(history.label_columns())
    if ranks is None and settings.split != "time":
        return {"split": splits.at_random(sizes, settings.seed)}
    place = np.argsort(np.argsort(solved if ranks is None else ranks[solved]))
    return {"split": splits.by_time(sizes)[place], "place_in_time": place}


def _require_enough(samples: int, detail: str = "") -> None:
    if samples < FEWEST_SAMPLES:
        raise InputError(f"a dataset needs {FEWEST_SAMPLES} loads or more; only {samples}{detail}")
