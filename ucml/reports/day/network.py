"""The page's sections on the network: the limits that bind, and the prices that follow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ucml.formats.wording import amount, counted
from ucml.instance.grid import Grid
from ucml.reports.day.svg import (
    ALARM,
    INK,
    Layer,
    Row,
    TimeAxis,
    layers_chart,
    rows_chart,
)
from ucml.reports.day.timeline import TOLERANCE_MW, Timeline
from ucml.reports.day.units import folded
from ucml.reports.page import Column, heading, note, paragraph, table

_CHARTED, _OPEN_ROWS, _MOST_ROWS = 25, 10, 1000
_AT_LIMIT, _OUT = "#e69f00", "#7b8794"
_COLUMNS = (
    Column("branch", "branch"),
    Column("ends", "buses"),
    Column("outage", "after the outage of"),
    Column("rating", "rating, MW", amount),
    Column("excess", "over by, MW", lambda mw: f"{mw:,.3f}".rstrip("0").rstrip(".")),
    Column("periods", "periods", amount),
    Column("first", "first"),
    Column("last", "last"),
    Column("price", "highest shadow price", "{:,.2f}".format),
)


def outages_section(grid: Grid, timeline: Timeline, axis: TimeAxis) -> Iterator[str]:
    if not len(branches := np.unique(timeline.out_branch)):
        return
    yield heading("Branches that are out")
    periods = np.arange(len(timeline.labels))
    rows = [
        Row(
            f"branch {grid.branch_ids[branch]}",
            [(_OUT, np.isin(periods, timeline.out_period[timeline.out_branch == branch]))],
        )
        for branch in branches[:_CHARTED]
    ]
    yield rows_chart("The periods in which each branch is out of service", axis, rows)
    if len(branches) > _CHARTED:
        yield note(f"The chart has the first {_CHARTED} of {len(branches):,}.")


def limits_section(grid: Grid, timeline: Timeline, axis: TimeAxis) -> Iterator[str]:
    if not len(grid.branches):
        return
    yield heading("Which lines bind")
    if not len(timeline.limit_branch):
        after = ", before or after an outage" * bool(len(grid.outages))
        yield paragraph(f"No line reaches its rating{after}.")
        return
    limits, count = _limits(grid, timeline)
    lines = len(np.unique(timeline.limit_branch))
    periods = len(np.unique(timeline.limit_period))
    yield paragraph(
        f"At or over a rating: {counted(lines, 'branch')}, in {periods:,} of "
        f"{counted(len(timeline.labels), 'period')}."
        + " Of the outages that load a branch in a period, those with a shadow price are shown, "
        "or else the worst." * bool(len(grid.outages))
    )
    rows = [Row(k["name"], [(_AT_LIMIT, k["at"]), (ALARM, k["over"])]) for k in limits[:_CHARTED]]
    keys = [("at its rating", _AT_LIMIT)] + [("overloaded", ALARM)] * bool(limits[0]["excess"])
    yield rows_chart("The periods in which each limit binds", axis, rows, keys)
    if count > _CHARTED:
        yield note(f"The chart has {_CHARTED} of {count:,} limits: the worst, then the most often.")
    shown = _OPEN_ROWS if count > 1.5 * _OPEN_ROWS else count
    yield table(_COLUMNS, limits[:shown])
    if rest := limits[shown:]:
        more = f"{len(rest):,} more" + f" of {count - shown:,}" * (count > len(limits))
        yield folded(more, table(_COLUMNS, rest))


def _limits(grid: Grid, timeline: Timeline) -> tuple[list[dict[str, Any]], int]:
    """A row per branch and outage, the most overloaded first, and how many there are in all."""
    keys = timeline.limit_branch * (len(grid.branches) + 1) + timeline.limit_outage + 1
    _, member, counts = np.unique(keys, return_inverse=True, return_counts=True)
    excess = np.where(timeline.limit_excess > TOLERANCE_MW, timeline.limit_excess, 0)
    worst = np.zeros(len(counts))
    np.maximum.at(worst, member, excess)
    entries = np.split(np.argsort(member, kind="stable"), np.cumsum(counts)[:-1])
    names, rows = grid.branch_ids, []
    for limit in np.lexsort((-counts, -worst))[:_MOST_ROWS]:
        own = entries[limit]
        branch, outage = timeline.limit_branch[own[0]], timeline.limit_outage[own[0]]
        periods = timeline.limit_period[own]
        at, over = np.zeros((2, len(timeline.labels)), dtype=bool)
        at[periods], over[periods[excess[own] > 0]] = True, True
        ends = grid.branches.from_bus[branch], grid.branches.to_bus[branch]
        rows.append(
            {
                "name": f"branch {names[branch]}" + f" after {names[outage]}" * bool(outage >= 0),
                "branch": names[branch],
                "ends": " to ".join(str(grid.bus_ids[bus]) for bus in ends if bus >= 0),
                "outage": names[outage] if outage >= 0 else None,
                "rating": timeline.limit_rating[own].min(),
                "excess": worst[limit] or None,
                "periods": int(at.sum()),
                "first": timeline.labels[periods.min()],
                "last": timeline.labels[periods.max()],
                "price": max(filter(np.isfinite, timeline.limit_price[own]), default=None),
                "at": at,
                "over": over,
            }
        )
    return rows, len(counts)


def price_section(timeline: Timeline, axis: TimeAxis) -> Iterator[str]:
    low, mean, high = timeline.price.T
    if np.isnan(mean).all():
        return
    yield heading("Prices")
    # A few penalty prices must not flatten all the others.
    least, usual_low, usual_high, most = np.nanpercentile(mean, [0, 10, 90, 100])
    reach = 3 * max(abs(usual_low), abs(usual_high), 1)
    floor, ceiling = np.nanmin(low), np.nanmax(high)
    span = min(max(floor, usual_low - reach), 0), max(min(ceiling, usual_high + reach), 0)
    layers = [Layer("load-weighted mean", INK, mean)]
    if np.nanmax(high - low) > 0.005:
        layers.insert(0, Layer("lowest to highest bus", "#a9d3ee", high, low))
    yield layers_chart("per MWh", axis, layers, 200, span)
    is_cut = bool(floor < span[0] or ceiling > span[1])
    yield note(
        f"With the statuses held, the mean price runs from {price_text(least)} to "
        f"{price_text(most)} (in period {timeline.labels[np.nanargmax(mean)]}), and bus prices "
        f"from {price_text(floor)} to {price_text(ceiling)}. The mean is the price of energy, and "
        "a bus's difference from it is congestion." + " The chart cuts off the extremes." * is_cut
    )
    columns = [Column(key, key, price_text) for key in ("lowest", "mean", "highest")]
    known = np.flatnonzero(np.isfinite(mean))
    rows = [
        {"period": timeline.labels[t], "lowest": low[t], "mean": mean[t], "highest": high[t]}
        for t in known[:_MOST_ROWS]
    ]
    first = f", the first {_MOST_ROWS:,}" * (len(known) > _MOST_ROWS)
    yield folded(f"Prices by period{first}", table([Column("period", "period"), *columns], rows))


def price_text(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}"
