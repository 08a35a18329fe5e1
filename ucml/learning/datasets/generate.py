"""Make a dataset, or finish one that was interrupted."""

import shutil
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ucml import progress
from ucml.errors import InputError, UcmlError
from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, Store, array_fingerprint, differences
from ucml.formats.tables.loads import LoadTable
from ucml.formats.tables.times.history import time_ranks
from ucml.formats.writing import plain
from ucml.instance.grid import Grid
from ucml.instance.stand_ins import sized_for
from ucml.learning.datasets import splits
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.labelling import Job, label
from ucml.learning.datasets.sampling import regions_of
from ucml.learning.settings import FEWEST_SAMPLES, DatasetSettings, Sampler
from ucml.parallel import Workers

CHUNK = 50


@dataclass(frozen=True)
class Order:
    """All that decides a dataset's content."""

    grid: Grid
    sampler: Sampler
    dataset: DatasetSettings
    mip_gap: float = 1e-4
    time_limit: float | None = None
    history: LoadTable | None = None  # in place of the sampler

    @property
    def samples(self) -> int:
        return self.dataset.samples if self.history is None else len(self.history.labels)

    def recipe(self) -> dict[str, Any]:
        """The order as a manifest stores it, with fingerprints in place of arrays."""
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
        loads = {"labels": np.array(self.history.labels), "values": self.history.values}
        return plain({**recipe, "loads": array_fingerprint(loads)[:16]})


def generate(order: Order, folder: Path, workers: Workers, overwrite: bool = False) -> Dataset:
    """The caller holds the folder's lock. Whole chunks found there are kept."""
    store, recipe = Store(folder, "dataset"), order.recipe()
    _require_enough(order.samples)
    if order.history is None and order.dataset.split == "time":
        raise InputError("dataset.split=time needs a history in loads=; drawn loads have no order")
    if (dataset := finished(store, order.grid, recipe, overwrite)) is not None:
        return dataset
    grid = order.grid if order.history is None else sized_for(order.grid, order.history.values)
    files = {"grid.npz": store.write_arrays("grid.npz", grid_arrays.to_arrays(grid))}
    names = _solve_chunks(order, store, workers)
    solved: list[int] = []
    failures = []
    for name in names:
        arrays = store.read_arrays(name, None, ("sample", "failures"))
        files[name] = store.checksum(name)
        solved += arrays["sample"].tolist()
        failures += [(int(at), kind, why) for at, kind, why in arrays["failures"].tolist()]
    _require_enough(len(solved), f" can be solved; for one, {failures[0][2]}" if failures else "")
    arrays = _split(order, solved)
    facts: dict[str, Any] = {"unsolved": Counter(kind for _, kind, _ in failures)}
    if order.history is not None:
        labels = order.history.labels
        arrays["labels"] = np.array(labels)
        facts["left_out"] = [
            {"sample": labels[at], "status": s, "reason": r} for at, s, r in failures
        ]
    files["split.npz"] = store.write_arrays("split.npz", arrays)
    store.write_manifest(
        {"case": order.grid.name, "recipe": recipe, "samples": len(solved), **facts, "files": files}
    )
    return Dataset(folder)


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


def finished(store: Store, grid: Grid, recipe: dict[str, Any], overwrite: bool) -> Dataset | None:
    """This dataset, if the folder holds it whole. If not, the folder is ready for its chunks."""
    if not _resumes(store, grid, recipe, overwrite):
        store.write_manifest({"recipe": recipe})
    elif "files" in store.read_manifest():
        dataset = Dataset(store.folder)
        dataset.verify()
        return dataset
    return None


def _resumes(store: Store, grid: Grid, recipe: dict[str, Any], overwrite: bool) -> bool:
    """Whether the folder holds this dataset, whole or in part. If not, it is made ready."""
    chunks = list(store.folder.glob("chunk-*.npz"))
    try:
        # A start that solved nothing holds no work, and stands in no one's way.
        if not chunks and not (store.exists() and "files" in store.read_manifest()):
            return False
        stored = store.read_manifest()["recipe"]
        changes = differences(stored, recipe)
        if not changes:
            if overwrite and "files" in store.read_manifest():
                Dataset(store.folder).verify()
            return True
        if stored["grid"] != recipe["grid"]:
            known = grid_arrays.from_arrays(store.read_arrays("grid.npz", None))
            how = grid_arrays.first_difference(known, grid) or "its load or outages differ"
            changes[0] = f"the grid is not that {known.name}: {how}"
        raise InputError(f"{store.folder} holds another dataset: {'; '.join(changes)}")
    except InputError as error:
        if not overwrite:
            raise InputError(f"{error}. Choose another out=, or add overwrite=true") from None
    store.write_manifest({"recipe": {"grid": None}})
    for chunk in chunks:
        chunk.unlink()
    return False


def _solve_chunks(order: Order, store: Store, workers: Workers) -> list[str]:
    grid, total = order.grid, order.samples
    spans = {
        f"chunk-{first // CHUNK:06d}.npz": range(first, min(first + CHUNK, total))
        for first in range(0, total, CHUNK)
    }
    missing = {name: span for name, span in spans.items() if not is_whole(store, name)}
    left = sum(map(len, missing.values()))
    needed = left * (12 * len(grid.buses) + 9 * len(grid.units))
    if needed > (free := shutil.disk_usage(store.folder).free):
        raise UcmlError(
            f"{store.folder}: {left:,} more samples need {needed / 1e9:.3g} GB, "
            f"and the disk has {free / 1e9:.3g} GB free"
        )
    regions = regions_of(grid, order.sampler.regions)
    job = Job(grid, order.sampler, regions, order.dataset.seed, order.mip_gap, order.time_limit)
    given = None if order.history is None else order.history.values
    chunks = [(s, None if given is None else given[s.start : s.stop]) for s in missing.values()]
    with progress.task("solving samples", total) as advance:
        advance(total - left)
        for arrays, name in zip(workers.map(label, job, chunks), missing, strict=True):
            store.write_arrays(name, arrays)
            advance(len(missing[name]))
    return list(spans)


def is_whole(store: Store, name: str) -> bool:
    try:
        store.read_arrays(name, None)
    except InputError:
        return False
    return True
