"""Loads from a caller, as MW per bus row."""

from typing import Any

import numpy as np

from ucml.arrays import Floats, as_floats
from ucml.errors import InputError
from ucml.grid.model import Grid


def as_load(grid: Grid, load: Any) -> Floats:
    """One load as a fresh vector of MW per bus row. None is the grid's own load."""
    vector = as_floats(grid.load if load is None else load, "load")
    if vector.shape != grid.load.shape:
        raise InputError(f"load has shape {vector.shape}, but there are {len(grid.load)} buses")
    if not np.isfinite(vector).all():
        raise InputError(f"load is not finite at bus {grid.bus_ids[np.isfinite(vector).argmin()]}")
    return vector
