"""The files and the page of a risk study."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ucml.errors import printable
from ucml.formats import csv_text
from ucml.formats.wording import amount, counted, duration, percent
from ucml.formats.writing import write_json, write_text
from ucml.realtime.risk import Risk
from ucml.reports.day.market import money
from ucml.reports.day.svg import ALARM, Layer, TimeAxis, layers_chart
from ucml.reports.day.units import folded
from ucml.reports.day.write import STYLE
from ucml.reports.page import Column, heading, note, paragraph, table, verdict, write_page

_BLUE, _ORANGE, _PALE = "#0072b2", "#e69f00", "#f4c7c7"
_BINS, _OPEN_ROWS, _MOST_ROWS = 36, 10, 300
_EVENTS = {
    "shed": "Load is shed",
    "overload": "A line is overloaded",
    "spill": "Power is spilled",
    "broken_constraint": "A constraint is broken",
    "call": "A unit runs outside the plan",
}


def write_risk(folder: Path, risk: Risk) -> list[str]:
    """Returns the files' names."""
    tables = {
        "risk_draws.csv": risk.to_frame().reset_index(),
        "risk_periods.csv": risk.period_frame(),
        "risk_limits.csv": risk.limit_frame(),
        "risk_buses.csv": risk.bus_frame(),
        "risk_units.csv": risk.unit_frame(),
    }
    for name, frame in tables.items():
        write_text(folder / name, csv_text.line(frame) + csv_text.lines(dict(frame)))
    _write_page(folder / "risk.html", risk)
    facts = {"findings": findings(risk), "omissions": risk.plan.day.omissions}
    figures: dict[Any, Any] = risk.summary_frame().to_dict("index")
    figures |= {"case": risk.plan.day.grid.name, "draws": len(risk.to_frame())}
    figures |= {
        "plan_cost": risk.plan.cost,
        "limits_kept": risk.limits_kept,
        "seconds": risk.seconds,
    }
    write_json(folder / "risk.json", facts | figures)
    return ["risk.json", *tables, "risk.html"]


def findings(risk: Risk) -> list[str]:
    """A sentence on shedding, one on each other thing that happens in any draw, and the cost."""
    figures, found = risk.summary_frame(), []
    for event, words in _EVENTS.items():
        chance, low, high = figures.loc[f"{event}_chance"].to_numpy()
        if chance:
            found.append(
                f"{words} in {percent(chance)} of the draws ({percent(low)} to {percent(high)})"
            )
            if (name := f"{event}_mwh") in figures.index:
                found[-1] += ", by {} MWh on average over all{}".format(
                    *_with_interval(figures, name, _mwh)
                )
        elif event == "shed":
            found.append(f"No draw sheds load, so the chance is under {percent(high)}")
    mean, interval = _with_interval(figures, "cost", money)
    low, high = (money(figures.value[f"cost_p{p}"]) for p in (5, 95))
    found.append(
        f"The mean cost is {mean}{interval}, against the plan's {money(risk.plan.cost)}; nine "
        f"draws in ten cost from {low} to {high}"
    )
    return [f"{sentence}." for sentence in found]


def _with_interval(figures: pd.DataFrame, name: str, show: Any) -> tuple[str, str]:
    value, low, high = figures.loc[name].to_numpy()
    return show(value), f" ({show(low)} to {show(high)})" if np.isfinite(low) else ""


def _mwh(value: float) -> str:
    return amount(value) if value >= 1 else f"{value:.2g}"


def _write_page(path: Path, risk: Risk) -> None:
    day, draws, (first, *others) = risk.plan.day, risk.to_frame(), findings(risk)
    box = verdict(first, map(printable, [*others, *day.omissions]))
    is_alarming = risk.summary_frame().value[[f"{e}_chance" for e in _EVENTS if e != "call"]].any()
    facts = (
        f"{counted(len(draws), 'draw')} of {counted(day.periods, 'period')}, each dispatched with "
        f"no foresight, in {duration(risk.seconds)}. Ranges in brackets are 95% confidence "
        "intervals. They cover the luck of the draws, and not a wrong model of the errors."
    )
    parts = [STYLE, f'<div class="alarm">{box}</div>' if is_alarming else box, note(facts)]
    parts += [*_hours(risk), *_costs(draws), *_places(risk)]
    write_page(path, f"Risk for {day.grid.name}", parts)


def _hours(risk: Risk) -> Iterator[str]:
    day, frame = risk.plan.day, risk.period_frame()
    axis, own = TimeAxis(day.labels, day.step_minutes), {k: frame[k].to_numpy() for k in frame}
    lines = [
        Layer(_EVENTS[event].lower(), colour, 100 * own[f"{event}_chance"])
        for event, colour in (
            ("call", _BLUE),
            ("spill", "#009e73"),
            ("overload", _ORANGE),
            ("shed", ALARM),
        )
        if own[f"{event}_chance"].any() or event == "shed"
    ]
    yield heading("Which hours are at risk")
    band = Layer(
        "its 95% interval", _PALE, 100 * own["shed_chance_high"], 100 * own["shed_chance_low"]
    )
    yield layers_chart("% of draws", axis, [*lines[:-1], band, lines[-1]], 180)
    if own["shed_chance"].any():
        band = Layer("its 95% interval", _PALE, own["shed_mw_high"], own["shed_mw_low"])
        yield layers_chart("mean MW shed", axis, [band, Layer("mean", ALARM, own["shed_mw"])], 140)


def _costs(draws: pd.DataFrame) -> Iterator[str]:
    # A few penalties must not squeeze all the other draws into one bar.
    cost = draws.cost.to_numpy()
    top = np.quantile(cost, 0.99, method="higher")
    counts, edges = np.histogram(cost.clip(max=top), _BINS)
    axis = TimeAxis([money(middle) for middle in (edges[:-1] + edges[1:]) / 2], 60)
    yield heading("What the day may cost")
    yield layers_chart("draws", axis, [Layer("draws", _BLUE, counts * 1.0, counts * 0.0)], 160)
    yield note("Draws by their cost, with penalties. The last bar also holds the dearest 1%.")
    columns = [Column("draw", "the dearest draws", amount), Column("cost", "cost", money)]
    columns += [
        Column(f"{name}_mwh", f"{name}, MWh", _mwh) for name in ("shed", "overload", "spill")
    ]
    columns += [Column("trips", "trips", amount), Column("calls", "units called", amount)]
    yield from _table(columns, draws.nlargest(5, "cost").reset_index())


def _places(risk: Risk) -> Iterator[str]:
    if len(risk.plan.day.grid.branches):
        yield heading("Which lines are at risk")
        columns = [Column("branch", "branch"), Column("outage", "after the outage of")]
        columns += [
            Column("overload_chance", "overloaded"),
            Column("overload_mwh", "mean MWh over", _mwh),
        ]
        limits = risk.limit_frame()
        yield from _table([*columns, Column("binding_chance", "binds")], limits)
        yield paragraph("No limit binds in any draw.") * limits.empty
    if len(buses := risk.bus_frame()):
        yield heading("Where load is shed")
        columns = [Column("bus", "bus"), Column("shed_chance", "sheds")]
        yield from _table([*columns, Column("shed_mwh", "mean MWh", _mwh)], buses)
        yield note(
            "Where no line binds, it costs the same to shed at any bus, and the largest is taken."
        )
    if len(units := risk.unit_frame()):
        yield heading("Units that trip, or are called")
        columns = [Column("unit", "unit"), Column("trip_chance", "trips")]
        columns += [
            Column("shed_chance", "then load is shed"),
            Column("shed_mwh", "mean MWh then", _mwh),
        ]
        yield from _table([*columns, Column("call_chance", "is called")], units)


def _table(columns: Sequence[Column], frame: pd.DataFrame) -> Iterator[str]:
    """Each chance is shown with its interval."""
    rows = []
    for record in frame.head(_MOST_ROWS).to_dict("records"):
        row = {str(key): value for key, value in record.items() if not pd.isna(value)}
        for key in [key for key in row if key.endswith("_chance")]:
            chance, low, high = (percent(row[key + end]) for end in ("", "_low", "_high"))
            row[key] = f"{chance} ({low} to {high})" if row[key] else "never"
        rows.append(row)
    if rows:
        yield table(columns, rows[:_OPEN_ROWS])
    if rest := rows[_OPEN_ROWS:]:
        more = f"{len(rest):,} more" + f" of {len(frame) - _OPEN_ROWS:,}" * (len(frame) > len(rows))
        yield folded(more, table(columns, rest))
