"""A day's limits as a table in the user's names, and back."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.changes.names import rows_named
from ucml.errors import InputError
from ucml.formats.result_columns import by_period, frame_of, limit_columns
from ucml.instance.day import Day
from ucml.instance.flow_check import DayLimits, day_limits
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, keys_of

if TYPE_CHECKING:
    import pandas as pd


def limits_frame(day: Day, limits: list[Limits], flows: Floats | None = None) -> "pd.DataFrame":
    """A row per limit of each period. With ``flows``, also what each limited flow comes to."""
    parts = []
    for t, own in enumerate(limits):
        own = own.take(np.argsort(own.keys))
        parts.append(limit_columns(day.grid, own))
        if len(day.grid.outages):
            parts[-1]["lodf"] = own.lodf
        if flows is not None:
            parts[-1]["flow_mw"] = own.sign * own.loading(flows[t])
    return frame_of(by_period(day.labels, parts))


def limits_in(day: Day, frame: Any) -> DayLimits:
    """The limits that a table names, each once, with the day's own figures."""
    if not {"period", "branch", "side"} <= set(getattr(frame, "columns", ())):
        raise InputError("limits must be a DataFrame with the columns period, branch and side")
    period = rows_named(frame["period"], np.array(day.labels), "period")
    keys = keys_in(day.grid, frame)
    pairs, first = np.unique([period, keys], axis=1, return_index=True)
    found, which = day_limits(day, *pairs)
    for row in np.delete(first, which)[:1]:
        raise InputError(f"the day has no such limit as {frame.iloc[row].to_dict()}")
    return found


def keys_in(grid: Grid, frame: Any) -> Ints:
    """A key for each row of a table with the columns branch, side and optionally outage."""
    if odd := [side for side in frame["side"] if side not in ("upper", "lower")]:
        raise InputError(f"a limit's side is upper or lower, not {odd[0]!r}")
    ids, outage = grid.branch_ids, np.full(len(frame), -1)
    if "outage" in frame:
        is_lost = (frame["outage"].notna() & (frame["outage"] != "")).to_numpy(bool)
        # A column of row numbers with gaps comes back from a file as floats.
        names = [int(x) if isinstance(x, float) else x for x in frame["outage"][is_lost]]
        outage[is_lost] = rows_named(names, ids, "branch")
    is_lower = (frame["side"] == "lower").to_numpy(bool)
    return keys_of(outage, rows_named(frame["branch"], ids, "branch"), is_lower)
