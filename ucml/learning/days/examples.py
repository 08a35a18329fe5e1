"""A solved day, as a dataset holds it: one to a chunk."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day_prices import Multipliers
from ucml.formats import day_arrays
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.learning.datasets.dataset import Dataset


class Example(NamedTuple):
    name: str
    day: Day
    cost: float
    bound: float  # proven by the multipliers alone, with no branching
    commitment: Ints
    multipliers: Multipliers

    def to_arrays(self) -> Arrays:
        label = {"name": self.name, "cost": self.cost, "bound": self.bound}
        return (
            prefixed("label", {**label, "commitment": self.commitment.astype(np.int8)})
            | prefixed("multipliers", self.multipliers._asdict())
            | prefixed("day", day_arrays.to_arrays(self.day))
        )


def examples(dataset: Dataset, split: str) -> Iterator[Example]:
    """The days of a split in order of time, read one by one."""
    for arrays in dataset.chunks(split):
        label = section("label", arrays)
        yield Example(
            str(label["name"]),
            day_arrays.from_arrays(section("day", arrays)),
            float(label["cost"]),
            float(label["bound"]),
            label["commitment"].astype(np.int64),
            Multipliers(**section("multipliers", arrays)),
        )
