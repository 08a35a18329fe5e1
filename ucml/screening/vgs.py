"""Vertex-guided screening: two LPs per unit, then one matrix operation for all limits."""

import numpy as np

from ucml import progress
from ucml.arrays import Ints
from ucml.instance.limits import Limits
from ucml.screening.full_lp import FullLp
from ucml.screening.region import TOLERANCE_MW
from ucml.screening.result import Stages


def vgs(lp: FullLp, stages: Stages) -> Limits:
    return lp.limits.take(cut_by_box(lp, stages))


def cut_by_box(lp: FullLp, stages: Stages) -> Ints:
    """The limits that some vertex of the box around the region reaches (Theorem 2).

    The box has a side per unit, found by LP, and for any other column its range.
    """
    region = lp.region
    loads = np.flatnonzero(region.unit < 0)
    units, first = np.unique(region.unit[region.unit >= 0], return_index=True)
    columns = np.r_[np.flatnonzero(region.unit >= 0)[first], loads]
    low, high = np.zeros(len(columns)), region.width[columns]
    with progress.task("unit LPs", 2 * len(units)) as advance:
        for side, unit in enumerate(units):
            output = (region.unit == unit).astype(float)
            high[side] = min(lp.largest(output), output @ region.width)
            advance(1)
        for side, unit in enumerate(units):
            low[side] = max(-lp.largest(-(region.unit == unit).astype(float)), 0.0)
            advance(1)
    rows = lp.rows[:, columns]
    centre, spread = rows @ (high + low) / 2, np.abs(rows) @ (high - low) / 2
    largest = np.column_stack([spread + centre, spread - centre]).ravel()
    kept = np.flatnonzero(largest >= lp.rhs - TOLERANCE_MW)
    stages.close("unit LPs and box", len(kept), lp.lp_count)
    return kept
