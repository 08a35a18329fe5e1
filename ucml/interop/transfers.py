"""The range of a DC line, which both libraries allow to be infinite."""

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Floats
from ucml.instance.tables import UNLIMITED_MW
from ucml.interop.names import warn

# Power can circulate through DC lines, so neither the load nor the units bound a transfer.
_UNRATED_MW = 1e6


def finite_transfers(kind: str, names: ArrayLike, bounds: Floats) -> Floats:
    """Rows of least and greatest MW sent. A missing bound gets a stated one, with a warning."""
    is_missing = np.abs(bounds) >= UNLIMITED_MW
    cause = f"it has no finite rating, so ucml limits it to {_UNRATED_MW:,.0f} MW"
    warn(kind, names, is_missing.any(axis=1), cause)
    return np.where(is_missing, np.sign(bounds) * _UNRATED_MW, bounds)
