"""Screen a region whose limits may be passed by any amount, so that none shields another."""

import numpy as np

from ucml.instance.limits import Limits
from ucml.screening import closed_form, fast
from ucml.screening.knapsack import largest_each
from ucml.screening.region import TOLERANCE_MW, Region
from ucml.screening.result import Stages

_BLOCK = 512


def reached(region: Region, stages: Stages) -> Limits:
    """The exact kept set. It takes LPs only where DC lines tie two columns together."""
    largest = closed_form.flow_bounds(region)
    limits = closed_form.candidates(region, largest)
    # When a flow is at its largest, an outage takes no more off it than the lost flow allows.
    side, lost = (limits.sign < 0).astype(np.int64), limits.sign * limits.lodf
    relief = np.abs(lost) * largest[(lost > 0).astype(np.int64), limits.outage]
    is_kept = largest[side, limits.branch] - relief >= limits.rating - TOLERANCE_MW
    undecided = np.flatnonzero(~is_kept)
    for block in np.split(undecided, range(_BLOCK, len(undecided), _BLOCK)):
        part = limits.take(block)
        rows, target = part.rows(region.grid, region.bus), region.rhs(part) - TOLERANCE_MW
        is_kept[block] = ~(largest_each(rows, 1.0, region.box, target) < target)
    limits = limits.take(is_kept)
    stages.close("closed form", limits.size, lp_count=0)
    return fast.finish(region, limits, stages) if len(region.dc_rhs) else limits
