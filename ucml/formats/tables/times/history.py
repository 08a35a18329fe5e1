"""The order in time of a history of loads, which unlike a day may have gaps and repeats."""

from contextlib import suppress

import numpy as np

from ucml.arrays import Ints
from ucml.formats.tables.times.readings import LabelColumns
from ucml.formats.tables.times.stamps import LabelError
from ucml.formats.tables.times.timeline import timeline


def time_ranks(labels: LabelColumns) -> Ints | None:
    """Each sample's place in time, from 0; None unless the labels are dates.

    Where day and month could swap, the reading counts under which the rows jump about least.
    """
    readings = []
    for day_first in (False, True):
        with suppress(LabelError):
            columns = labels.columns()
            line = timeline(columns, day_first) if columns else None
            if line is not None and line.cycle == np.inf:
                readings.append(line.seconds)
    if not readings:
        return None
    seconds = min(readings, key=lambda seconds: np.abs(np.diff(seconds)).sum())
    return np.argsort(np.argsort(seconds, kind="stable"))
