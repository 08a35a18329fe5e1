"""Line limits as a sample shows them, and as a predictor may give them."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Ints
from ucml.errors import InputError
from ucml.instance.grid import Grid
from ucml.instance.limits import parts_of

_SIDES = np.array(["upper", "lower"])


def limit_frame(grid: Grid, keys: Ints) -> pd.DataFrame:
    """The outage is missing where nothing is lost."""
    (outage, branch, side), ids = parts_of(keys), grid.branch_ids
    lost = pd.Series(ids[outage], dtype="Int64" if ids.dtype.kind in "iu" else "string")
    return pd.DataFrame(
        {"branch": ids[branch], "outage": lost.mask(outage < 0), "side": _SIDES[side]}
    )


def as_limit_frame(given: Any) -> pd.DataFrame:
    frame = given.to_frame() if hasattr(given, "guarantee") else given
    if not (isinstance(frame, pd.DataFrame) and {"branch", "side"} <= set(frame.columns)):
        raise InputError(
            "limits must be a screening, or a DataFrame with the columns branch and side, and "
            "optionally outage and period"
        )
    return frame
