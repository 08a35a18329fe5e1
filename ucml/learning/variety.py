"""How much a dataset's labels differ from sample to sample. What never changes teaches nothing."""

from typing import NamedTuple

import numpy as np

from ucml.formats.store import array_fingerprint
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.stored_days import StoredDays


class Variety(NamedTuple):
    limits: int  # that bind in some sample
    limit_sets: int  # different sets of them
    units: int  # whose statuses are not the same in all samples
    commitments: int  # different ones


def variety(dataset: Dataset) -> Variety:
    return {"period": _of_periods, "day": _of_days}[dataset.horizon](dataset)


def _of_periods(dataset: Dataset) -> Variety:
    [on], (keys, binds) = dataset.columns(None, "commitment"), dataset.by_limit(None, "binding")
    sets = {np.sort(row).tobytes() for row in np.split(binds.indices, binds.indptr[1:-1])}
    varying = int((on != on[0]).any(axis=0).sum())
    return Variety(len(keys), len(sets), varying, len({row.tobytes() for row in on}))


def _of_days(dataset: Dataset) -> Variety:
    """Units are matched by name, and compared among days of one length."""
    limits: set[int] = set()
    sets, commitments = set(), set()
    days, origin = StoredDays(dataset.store, dataset.manifest["files"]), None
    first: dict[tuple[str, int], bytes] = {}
    varying = set()
    for chunk in map(dataset.chunk, range(len(dataset))):
        on = chunk["label.commitment"]
        if origin is None or origin != chunk.get("origin"):  # a draw has the units of its day
            origin, units = chunk.get("origin"), days.of(chunk).grid.unit_ids.tolist()
        # Before version 3, the only prices stored were those behind the bound.
        priced = chunk["multipliers.key"][chunk["multipliers.dual"] > 0]
        keys = np.unique(chunk.get("limits.key", priced))
        limits.update(keys.tolist())
        sets.add(keys.tobytes())
        commitments.add(array_fingerprint({"on": on}))
        for unit, statuses in zip(map(str, units), map(np.ndarray.tobytes, on.T), strict=True):
            if first.setdefault((unit, len(on)), statuses) != statuses:
                varying.add(unit)
    return Variety(len(limits), len(sets), len(varying), len(commitments))
