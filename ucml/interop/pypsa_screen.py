"""Screen the branch limits of a PyPSA network, one snapshot at a time."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools
from ucml.errors import InfeasibleError
from ucml.instance.grid import Grid
from ucml.instance.tables import Buses, Units
from ucml.interop import pypsa_tables
from ucml.interop.pypsa_ranges import injection_ranges
from ucml.interop.units import stand_in
from ucml.screening.screen import screen


def kept_limits(network: Any, snapshots: pd.Index) -> dict[str, Bools]:
    """For "upper" and "lower", the limits that can bind, shaped (snapshots, branches)."""
    branches, ratings = pypsa_tables.branches(network, snapshots, as_optimised=True)
    lows, highs = injection_ranges(network, snapshots)
    upper, lower = np.zeros((2, *ratings.shape), dtype=bool)
    live = branches.in_service
    if not live.any():
        return {"upper": upper, "lower": lower}

    names, count = network.c["Bus"].static.index.to_numpy(str), lows.shape[1]
    ends = np.r_[branches.from_bus[live], branches.to_bus[live]]
    # A bus with no branch, such as one for heat or hydrogen, moves no flow.
    wired = np.isin(np.arange(count), ends)
    buses = Buses(names, np.zeros(count), np.zeros(count), wired)
    for row, (rating, low, high) in enumerate(zip(ratings, lows, highs, strict=True)):
        # No bus injects more than its branches carry, so this bound leaves the region as it is.
        reach = 2 * np.bincount(ends, np.tile(rating[live], 2), count) + 1
        reach[np.isinf(reach)] = stand_in(low, high, rating)
        low, high = low.clip(-reach, reach), high.clip(-reach, reach)
        units = Units(names, np.arange(count), np.minimum(low, high), high, wired)
        grid = Grid(str(snapshots[row]), buses, pypsa_tables.rated(branches, rating), units, None)
        try:
            screening = screen(grid, commitment=wired.astype(int))
        except InfeasibleError:
            # An empty region proves nothing; PyPSA reports it in its own way.
            upper[row] = lower[row] = True
        else:
            upper[row], lower[row] = screening.keep_upper, screening.keep_lower
    return {"upper": upper, "lower": lower}
