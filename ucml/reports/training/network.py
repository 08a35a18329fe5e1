"""The drawing of the network, with the branches that have a kept limit marked."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ucml.arrays import Ints
from ucml.instance.grid import Grid
from ucml.reports import charts
from ucml.reports.page import note, paragraph
from ucml.reports.training.layout import place_buses

_MOST_NAMED_BUSES = 60
_LABEL_ROOM = 0.035  # of the drawing's width


def drawing(grid: Grid, kept: Sequence[dict[str, Any]], listed: int) -> str:
    """``kept`` has a row per kept limit. The branches of the first ``listed`` get a label."""
    if grid.ptdf is not None:
        return paragraph("This grid is given by shift factors alone, so it cannot be drawn.")
    live = grid.branches.in_service
    places = place_buses(len(grid.buses), grid.branches.from_bus[live], grid.branches.to_bus[live])
    shown = places[grid.buses.in_service]
    height = float(np.clip(8 * np.ptp(shown.imag) / max(np.ptp(shown.real), 1), 3, 8))
    draw = partial(_draw, grid, places, kept, listed)
    return charts.chart("The network and its kept limits", draw, height) + note(
        "The layout comes from the connections alone, and is not a map. Boxed labels name branches "
        "from the table above, where there is room."
        + " A limit that applies after an outage marks the branch that it limits."
        * bool(len(grid.outages))
    )


def _draw(
    grid: Grid, places: np.ndarray, kept: Sequence[dict[str, Any]], listed: int, axes: Axes
) -> None:
    ends = places[grid.branches.from_bus], places[grid.branches.to_bus]
    rows = np.array([limit["branch_row"] - 1 for limit in kept], dtype=np.int64)
    binding = np.unique(rows[[limit["binding"] > 0 for limit in kept]])
    layers: list[tuple[str, Ints, str, float]] = [
        ("No limit kept", np.setdiff1d(grid.branches.in_service.nonzero(), rows), charts.GREY, 0.5),
        ("Kept for some test load", np.setdiff1d(rows, binding), charts.BLUE, 2.2),
        ("Kept, and binds at some optimum", binding, charts.RED, 3.2),
    ]
    thickness = 1.5 if len(grid.buses) < 500 else 1.0
    handles, labels = [], []
    for label, branches, colour, width in layers:
        # One broken line is a far smaller file than a line per branch.
        gaps = np.full(len(branches), complex(np.nan, np.nan))
        points = np.column_stack([ends[0][branches], ends[1][branches], gaps]).ravel()
        style: Any = {"color": colour, "linewidth": width * thickness, "solid_capstyle": "round"}
        handles += axes.plot(points.real, points.imag, **style)
        labels.append(f"{label} ({len(branches):,})")
    _draw_buses(grid, places, axes)
    _label_branches(grid, (ends[0] + ends[1]) / 2, rows[:listed], np.ptp(places.real), axes)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    charts.legend_above(axes, handles, labels)


def _draw_buses(grid: Grid, places: np.ndarray, axes: Axes) -> None:
    live = grid.buses.in_service
    if len(grid.buses) < 500:
        axes.plot(places[live].real, places[live].imag, "o", color="#1f2933", markersize=3)
    if len(grid.buses) <= _MOST_NAMED_BUSES:
        for name, at in zip(grid.bus_ids[live], places[live], strict=True):
            axes.annotate(str(name), (at.real, at.imag), (4, 4), textcoords="offset points", size=8)


def _label_branches(grid: Grid, middles: np.ndarray, rows: Ints, width: float, axes: Axes) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.4}
    arrow = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}
    taken: list[complex] = []
    for row in rows:
        at = middles[row]
        if all(abs(at - other) > _LABEL_ROOM * width for other in taken):
            taken.append(at)
            style: Any = {"textcoords": "offset points", "bbox": box, "arrowprops": arrow}
            axes.annotate(str(grid.branch_ids[row]), (at.real, at.imag), (9, -15), size=8, **style)
