"""The page's sections on units: output against load, and who is on when."""

import re
from collections.abc import Iterator
from html import escape
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools
from ucml.formats.wording import amount, counted, percent
from ucml.instance.day import Day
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
from ucml.reports.page import Column, heading, note, paragraph, table

_MOST_GROUPS, _NAMED_UNITS, _MOST_ROWS = 10, 5, 60
_BLUE, _STORAGE = "#0072b2", "#7b52ab"
_PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d46", "#b5bd4c", "#44546a"]
_PALETTE += ["#f2b8a0", "#9fd8cb"]
_GREYS = ("#7b8794", "#b8c2cc")
# The colours that operators know these fuels by.
_FUELS = {
    "nuclear|uranium": "#cc79a7",
    "coal|lignite": "#44546a",
    "gas|ng|ccgt": "#e69f00",
    "oil|diesel": "#8c6d46",
    "hydro|water": "#0072b2",
    "wind": "#009e73",
    "solar|pv": "#f0d442",
}


class Group(NamedTuple):
    name: str
    colour: str
    units: Bools


def output_section(day: Day, timeline: Timeline, axis: TimeAxis) -> Iterator[str]:
    hours, groups = day.step_minutes / 60, _groups(day, timeline)
    given, taken = timeline.dispatch.clip(min=0), timeline.dispatch.clip(max=0)
    above = [(g.name, g.colour, given[:, g.units].sum(axis=1, dtype=float)) for g in groups]
    above += [("storage", _STORAGE, timeline.discharge), ("load shed", ALARM, timeline.shed)]
    below = [("storage", _STORAGE, -timeline.charge)]
    below += [("units that consume", "#d8c9a3", taken.sum(axis=1, dtype=float))]
    layers = []
    for stack in (below, above):
        base = np.zeros(len(timeline.load))
        for name, colour, mw in stack:
            if np.abs(mw).max() > TOLERANCE_MW:
                layers.append(Layer(name, colour, base + mw, base))
                base = base + mw
    total = max(sum(mw.sum() for *_, mw in above), TOLERANCE_MW)
    if timeline.curtailed.max() > TOLERANCE_MW:
        layers.append(Layer("profiled, not used", "#e4e8ec", base + timeline.curtailed, base))
    yield heading("Output against load")
    yield layers_chart("MW", axis, [*layers, Layer("load", INK, timeline.load)], 280)
    sizes = [int(group.units.sum()) for group in groups] + [len(day.storage), None]
    rows = [
        {"name": n, "units": k, "mwh": hours * mw.sum(), "part": mw.sum() / total, "peak": mw.max()}
        for (n, _, mw), k in zip(above, sizes, strict=True)
        if mw.max() > TOLERANCE_MW
    ]
    columns = [Column("name", "source"), Column("units", "units", amount)]
    columns += [Column("mwh", "MWh", amount), Column("part", "of supply", percent)]
    yield table([*columns, Column("peak", "peak MW", amount)], rows)
    unused = hours * timeline.curtailed.sum()
    yield note(
        f"The load is {amount(hours * timeline.load.sum())} MWh, with a peak of "
        f"{amount(timeline.load.max())} MW."
        + f" Profiled units could have given {amount(unused)} MWh more."
        * bool(unused > 0.05)
    )
    if len(day.storage):
        stored = Layer("stored", _STORAGE, timeline.level, 0 * timeline.level)
        yield layers_chart("MWh in storage", axis, [stored], 90)


def commitment_section(day: Day, timeline: Timeline, axis: TimeAxis) -> Iterator[str]:
    on, names = timeline.on, day.grid.unit_ids.astype(str)
    thermal = (day.rules.kind == "thermal") & day.grid.units.in_service
    if not thermal.any():
        return
    always, never = thermal & on.all(axis=0), thermal & ~on.any(axis=0)
    changing = np.flatnonzero(thermal & ~always & ~never)
    starts = np.count_nonzero((on[1:] & ~on[:-1])[:, thermal])
    starts += np.count_nonzero(on[0] & thermal & (day.rules.initial_periods < 0))
    yield heading("Who is on when")
    yield paragraph(
        f"Thermal units: {len(changing):,} on for part of the time, {always.sum():,} on "
        f"throughout and {never.sum():,} off throughout, with {counted(int(starts), 'start')}."
    )
    shown = np.flatnonzero(thermal) if thermal.sum() <= _MOST_GROUPS else changing
    groups = [Group("on", _BLUE, thermal)] if day.fuel is None else _groups(day, timeline)
    group_of = np.array([thermal & g.units for g in groups] or [thermal]).argmax(axis=0)
    colours = [group.colour for group in groups] or [_BLUE]
    order = np.lexsort((on.argmax(axis=0)[shown], -on.sum(axis=0)[shown], group_of[shown]))
    rows = [Row(names[g], [(colours[group_of[g]], on[:, g])]) for g in shown[order]]
    keys = [(g.name, g.colour) for g in groups if g.units[shown].any()]
    title = "The periods in which each unit is on"
    if len(rows) > _MOST_ROWS:
        yield rows_chart(title, axis, rows, keys, height=300)
        pages = (rows[first : first + _MOST_ROWS] for first in range(0, len(rows), _MOST_ROWS))
        charts = "".join(rows_chart(title, axis, page) for page in pages)
        yield folded(f"The same {len(rows):,} units by name", charts)
    elif rows:
        yield rows_chart(title, axis, rows, keys)
    for what, units in (("On throughout", always), ("Off throughout", never)):
        if units.any() and len(shown) == len(changing):
            yield folded(
                f"{what}: {counted(int(units.sum()), 'unit')}", note(", ".join(names[units]))
            )


def folded(summary: str, html: str) -> str:
    """A part of the page that opens on a click."""
    return f"<details><summary>{escape(summary)}</summary>{html}</details>"


def _groups(day: Day, timeline: Timeline) -> list[Group]:
    """By fuel, or else by unit, with the steadiest first and small ones put together."""
    energy = timeline.dispatch.clip(min=0).sum(axis=0, dtype=float)
    used = energy > TOLERANCE_MW
    keys = day.grid.unit_ids.astype(str) if day.fuel is None else day.fuel.astype(str)
    names, member = np.unique(keys, return_inverse=True)
    totals = np.bincount(member, energy * used)
    largest = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    if len(largest) > _MOST_GROUPS:
        largest = largest[: _NAMED_UNITS if day.fuel is None else _MOST_GROUPS - 1]

    def variation(key: int) -> float:
        mw = timeline.dispatch[:, member == key].clip(min=0).sum(axis=1, dtype=float)
        return float(mw.std() / mw.mean())

    largest = np.array(sorted(largest, key=variation), dtype=np.int64)
    labels = [f"unit {n}" if day.fuel is None else n or "no fuel given" for n in names[largest]]
    colours = _colours(labels if day.fuel is not None else [""] * len(labels))
    groups = list(map(Group, labels, colours, largest[:, None] == member))
    rest = used & ~np.isin(member, largest)
    steady, profiled = timeline.on.all(axis=0), day.rules.kind != "thermal"
    others = [Group("other fuels", _GREYS[0], rest)]
    if day.fuel is None:
        others = [
            Group("others, on throughout", _GREYS[0], rest & ~profiled & steady),
            Group("others, started or stopped", _GREYS[1], rest & ~profiled & ~steady),
            Group("others, profiled", _PALETTE[-1], rest & profiled),
        ]
    return groups + [group for group in others if group.units.any()]


def _colours(fuels: list[str]) -> list[str]:
    """A fuel's usual colour if it is still free, or else the next free one."""
    usual: dict[str, int] = {}
    for place, fuel in enumerate(fuels):
        for words, colour in _FUELS.items():
            if re.search(rf"\b({words})\b", fuel, re.IGNORECASE) and place not in usual.values():
                usual.setdefault(colour, place)
    by_place = {place: colour for colour, place in usual.items()}
    free = cycle(colour for colour in _PALETTE if colour not in usual)
    return [by_place.get(place) or next(free) for place in range(len(fuels))]
