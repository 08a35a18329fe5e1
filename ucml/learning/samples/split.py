"""Some of a dataset's samples, read when they are asked for."""

import operator
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, overload

from ucml.arrays import Ints
from ucml.errors import InputError
from ucml.formats.wording import counted
from ucml.learning.samples.parquet import write_parquet
from ucml.learning.samples.readers import Reader
from ucml.learning.samples.sample import Sample


class Split(Sequence[Sample]):
    """A sequence of samples in order of time, and a map-style dataset for torch."""

    def __init__(self, reader: Reader, name: str, places: Ints) -> None:
        self._reader, self.name, self._places = reader, name, places

    def __len__(self) -> int:
        return len(self._places)

    @overload
    def __getitem__(self, index: int) -> Sample: ...
    @overload
    def __getitem__(self, index: slice) -> "Split": ...
    def __getitem__(self, index: Any) -> "Sample | Split":
        if isinstance(index, slice):
            return Split(self._reader, self.name, self._places[index])
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"there is no sample {index} in {self!r}")
        return self._reader.sample(int(self._places[operator.index(index)]))

    def __iter__(self) -> Iterator[Sample]:
        return map(self._reader.sample, self._places.tolist())

    @property
    def real(self) -> "Split":
        """The samples that were given, and not drawn."""
        return Split(self._reader, self.name, self._places[~self._reader.drawn[self._places]])

    def to_parquet(self, folder: str | Path) -> Path:
        """Write a table for each kind of row, and README.md, a data card. Returns the folder."""
        if not len(self):
            raise InputError(f"{self!r} has nothing to write")
        return write_parquet(self, self.name, self._reader, Path(folder))

    def __repr__(self) -> str:
        dataset = self._reader.dataset
        return (
            f"Split({dataset.manifest['case']}, {self.name}: {counted(len(self), dataset.horizon)})"
        )
