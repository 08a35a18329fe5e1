"""Results as columns under the user's own names."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]


def branch_columns(grid: Grid, branches: Ints) -> Columns:
    return {
        "branch": grid.branch_ids[branches],
        "from_bus": named(grid.bus_ids, grid.branches.from_bus[branches]),
        "to_bus": named(grid.bus_ids, grid.branches.to_bus[branches]),
    }


def limit_columns(grid: Grid, limits: Limits) -> Columns:
    limits = limits.take(np.argsort(limits.keys))
    columns = branch_columns(grid, limits.branch)
    columns["side"] = np.where(limits.sign > 0, "upper", "lower")
    columns["limit_mw"] = limits.rating
    if len(grid.outages):
        columns["outage"] = named(grid.branch_ids, limits.outage)
    return columns


def unit_columns(grid: Grid, commitment: Ints | None, dispatch: Floats | None) -> Columns:
    if commitment is None or dispatch is None:
        return {name: [] for name in ("unit", "bus", "on", "dispatch_mw")}
    bus = grid.bus_ids[grid.units.bus]
    return {"unit": grid.unit_ids, "bus": bus, "on": commitment, "dispatch_mw": dispatch}


def flow_columns(grid: Grid, flow: Floats | None) -> Columns:
    flow = np.zeros(0) if flow is None else flow
    branches = np.arange(len(flow))
    limit = grid.branches.rating[branches]
    return {**branch_columns(grid, branches), "flow_mw": flow, "limit_mw": limit}


def by_period(labels: list[str], parts: list[Columns]) -> Columns:
    """Each period's columns under those of the one before."""
    sizes = [len(next(iter(part.values()))) for part in parts]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {"period": np.repeat(labels[: len(parts)], sizes), **columns}


def frame_of(columns: Columns) -> "pd.DataFrame":
    import pandas as pd  # slow, and a command has no need of it

    return pd.DataFrame(columns)


def html_summary(title: str, frame: "pd.DataFrame") -> str:
    """For Jupyter: a line of text above a table."""
    return f"<p>{escape(title)}</p>{frame.to_html(max_rows=20, na_rep='')}"


def named(ids: np.ndarray, positions: Ints) -> np.ndarray:
    """The ids at these positions, and None at -1."""
    if (positions >= 0).all():
        return ids[positions]
    names = ids[positions].astype(object)
    names[positions < 0] = None
    return names
