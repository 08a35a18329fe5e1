"""Make a dataset, or finish one that was interrupted."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from ucml import progress
from ucml.errors import InputError
from ucml.formats import grid_arrays
from ucml.formats.store import VERSIONS, Arrays, Store, differences
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.parallel import Workers


class Contents(NamedTuple):
    """What a dataset holds, once every chunk is solved."""

    chunks: list[str]  # those that belong to it, and the files that they refer to
    split: Arrays
    facts: dict[str, Any]  # for the manifest


class AnyOrder(Protocol):
    """All that decides a dataset's content, and how its horizon is solved and split."""

    @property
    def noun(self) -> str:
        """What its samples are called."""

    @property
    def is_packed(self) -> bool:
        """Whether its chunks gain from compression."""

    @property
    def grid(self) -> Grid: ...

    def recipe(self) -> dict[str, Any]:
        """The order as a manifest stores it, with fingerprints in place of arrays."""

    def stored_grid(self) -> Grid: ...

    def spans(self) -> list[range]:
        """The samples of each chunk."""

    def solve(self, spans: list[range], store: Store, workers: Workers) -> Iterator[Arrays]:
        """A chunk for each span, in order."""

    def contents(self, store: Store, chunks: list[str]) -> Contents: ...


def generate(order: AnyOrder, folder: Path, workers: Workers, overwrite: bool = False) -> Dataset:
    """The caller holds the folder's lock. Whole chunks found there are kept."""
    store, recipe = Store(folder, "dataset"), order.recipe()
    if not _resumes(store, order.grid, recipe, overwrite):
        store.write_manifest({"recipe": recipe})
    elif "files" in store.read_manifest():
        dataset = Dataset(folder)
        dataset.verify()
        return dataset
    files = {"grid.npz": store.write_arrays("grid.npz", grid_arrays.to_arrays(order.stored_grid()))}
    chunks, split, facts = order.contents(store, _solve_missing(order, store, workers))
    files |= {name: store.checksum(name) for name in chunks}
    files["split.npz"] = store.write_arrays("split.npz", split)
    head = {"case": order.grid.name, "recipe": recipe, "samples": len(split["split"])}
    if (begun := store.read_manifest()["version"]) < VERSIONS["dataset"]:
        head["begun_in_version"] = begun  # some chunks lack the newer labels
    store.write_manifest({**head, **facts, "files": files})
    return Dataset(folder)


def sample_files(folder: Path) -> list[Path]:
    """Those whose number depends on the order."""
    return [*folder.glob("chunk-*.npz"), *folder.glob("given-*.npz")]


def _solve_missing(order: AnyOrder, store: Store, workers: Workers) -> list[str]:
    spans = {f"chunk-{number:06d}.npz": span for number, span in enumerate(order.spans())}
    missing = {name: span for name, span in spans.items() if not _is_whole(store, name)}
    total = sum(map(len, spans.values()))
    with progress.task(f"solving {order.noun}", total) as advance:
        advance(total - sum(map(len, missing.values())))
        solved = order.solve(list(missing.values()), store, workers)
        for arrays, name in zip(solved, missing, strict=True):
            store.write_arrays(name, arrays, order.is_packed)
            advance(len(missing[name]))
    return list(spans)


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
    for file in sample_files(store.folder):
        file.unlink()
    return False


def _is_whole(store: Store, name: str) -> bool:
    try:
        store.read_arrays(name, None)
    except InputError:
        return False
    return True
