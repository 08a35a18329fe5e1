"""A solved day, as our own predictors learn from it. A dataset holds one to a chunk."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day_prices import Multipliers
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.day import Day
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.stored_days import StoredDays


class Theirs(NamedTuple):
    """What a dataset holds beside a label that is the user's own schedule."""

    own_cost: float  # of ucml's schedule for the day
    own_commitment: Ints
    keys: Ints  # of the limits that the user's schedule meets


class Example(NamedTuple):
    name: str
    day: Day
    cost: float
    bound: float  # proven by the multipliers alone, with no branching
    commitment: Ints
    multipliers: Multipliers
    theirs: Theirs | None = None  # if the cost and the commitment are the user's

    @property
    def is_drawn(self) -> bool:
        return is_drawn(self.name)

    def to_arrays(self) -> Arrays:
        """All but the day, which `stored_days` keeps."""
        label = {"name": self.name, "cost": self.cost, "bound": self.bound}
        label["commitment"] = self.commitment.astype(np.int8)
        arrays = prefixed("label", label) | prefixed("multipliers", self.multipliers._asdict())
        return arrays | prefixed("theirs", self.theirs._asdict() if self.theirs else {})

    @classmethod
    def of(cls, chunk: Arrays, day: Day) -> "Example":
        label, theirs = section("label", chunk), section("theirs", chunk)
        return cls(
            str(label["name"]),
            day,
            float(label["cost"]),
            float(label["bound"]),
            label["commitment"].astype(np.int64),
            Multipliers(**section("multipliers", chunk)),
            Theirs(float(theirs.pop("own_cost")), **theirs) if theirs else None,
        )


def name_of(given: str, draw: int) -> str:
    """Draw 0 is the given day itself."""
    return f"{given}, draw {draw}" if draw else given


def is_drawn(name: str) -> bool:
    return re.search(r", draw \d+$", name) is not None


def examples(dataset: Dataset, split: str) -> Iterator[Example]:
    """The days of a split in order of time, read one by one."""
    days = StoredDays(dataset.store, dataset.manifest["files"])
    return (Example.of(chunk, days.of(chunk)) for chunk in dataset.chunks(split))
