"""A stored set of solved loads or days."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ucml.arrays import Ints
from ucml.errors import InputError
from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, Store, fingerprint
from ucml.instance.grid import Grid
from ucml.learning.datasets.splits import SPLITS


class Dataset:
    """Reads one column of one split at a time, so that memory holds only what is asked for."""

    def __init__(self, folder: str | Path) -> None:
        self.store = Store(Path(folder), "dataset")
        self.manifest: dict[str, Any] = self.store.read_manifest()
        if "files" not in self.manifest:
            raise InputError(
                f"{folder}: the dataset is unfinished; run the command that began it again"
            )
        self.fingerprint = fingerprint(self.manifest["files"])
        self.horizon: str = self.manifest.get("horizon", "period")
        self._chunks = sorted(name for name in self.manifest["files"] if name.startswith("chunk"))

    def __len__(self) -> int:
        return int(self.manifest["samples"])

    @cached_property
    def grid(self) -> Grid:
        return grid_arrays.from_arrays(self.read("grid.npz"))

    @cached_property
    def split(self) -> Ints:
        """Per sample, its place in `SPLITS`."""
        return self.read("split.npz")["split"]

    def in_time(self, split: str) -> tuple[Ints, list[str]] | None:
        """A split's order in time, and its labels in that order; None if split at random."""
        arrays = self.read("split.npz")
        if "place_in_time" not in arrays:
            return None
        order = np.argsort(arrays["place_in_time"][self._chosen(split)])
        [sample] = self.columns(split, "sample")
        return order, arrays["labels"][sample[order]].tolist()

    def verify(self) -> None:
        """Raise `InputError` unless every file matches its checksum."""
        for name in self.manifest["files"]:
            self.read(name, [])

    def size(self, split: str) -> int:
        return int(self._chosen(split).sum())

    def columns(self, split: str | None, *names: str) -> list[np.ndarray]:
        """These columns for the samples of a split, or for all."""
        chosen, seen, filled = self._chosen(split), 0, 0
        columns: list[np.ndarray] = []
        for chunk in self._chunks:
            parts = list(self.read(chunk, list(names)).values())
            columns = columns or [np.empty((chosen.sum(), *p.shape[1:]), p.dtype) for p in parts]
            here = chosen[seen : seen + len(parts[0])]
            for column, part in zip(columns, parts, strict=True):
                column[filled : filled + here.sum()] = part[here]
            seen, filled = seen + len(here), filled + here.sum()
        return columns

    def chunk(self, place: int, only: list[str] | None = None) -> Arrays:
        return self.read(self._chunks[place], only)

    def chunks(self, split: str) -> Iterator[Arrays]:
        """The samples of a split one by one, where each has a chunk to itself, as a day has."""
        return map(self.chunk, np.flatnonzero(self._chosen(split)).tolist())

    def by_limit(self, split: str | None, name: str) -> tuple[Ints, sparse.csr_array]:
        """``"binding"`` or ``"shadow_price"``: limit keys, and a (samples, keys) matrix."""
        names = [f"{name}.{part}" for part in ("count", "key", "value")]
        chunks = [self.read(chunk, names).values() for chunk in self._chunks]
        count, key, value = map(np.concatenate, zip(*chunks, strict=True))
        chosen = self._chosen(split)
        entries = np.repeat(chosen, count)
        keys, column = np.unique(key[entries], return_inverse=True)
        parts = value[entries], column, np.r_[0, np.cumsum(count[chosen])]
        return keys, sparse.csr_array(parts, shape=(chosen.sum(), len(keys)))

    def _chosen(self, split: str | None) -> np.ndarray:
        return self.split >= 0 if split is None else self.split == SPLITS.index(split)

    def read(self, name: str, only: list[str] | None = None) -> Arrays:
        return self.store.read_arrays(name, self.manifest["files"][name], only)
