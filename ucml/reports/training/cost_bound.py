"""The sections of a run's report on the cost bound."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ucml.arrays import Floats
from ucml.formats.wording import amount, counted, fine_percent, percent
from ucml.reports import charts
from ucml.reports.page import Column, heading, paragraph, table

_CURVE_POINTS = 1000


def cost_error(figures: dict[str, Any]) -> Iterator[str]:
    bound, made = figures["cost_bound"], figures["calibration"]
    yield heading("The cost error against ε")
    if not bound["shortfalls"]:
        yield paragraph("Every test load lay outside the model's range, so none got a cost bound.")
        return
    errors, epsilon = np.array(bound["shortfalls"]), made["epsilon"]
    epsilons, what = np.full(len(errors), epsilon), f"ε = {fine_percent(epsilon)}, which"
    if made.get("neighbours"):
        epsilons = np.array(bound["epsilons"])
        what = (
            f"an ε that follows the errors on the {made['neighbours']} nearest training loads, "
            f"{fine_percent(epsilon)} on average, which"
        )
    yield paragraph(
        f"The cost bound is the predicted cost plus {what} the "
        f"{made['recipe']['rule'].replace('_', '-')} rule set on the calibration loads so as to "
        f"cover {percent(made['coverage'])} of new ones. It fails where the optimum passes the "
        f"prediction by more than ε: here for {np.sum(errors > epsilons):,} of "
        f"{counted(len(errors), 'test load')}. It was {fine_percent(bound['mean_above_optimum'])} "
        f"above the optimum on average, and {fine_percent(bound['most_above_optimum'])} at most."
        + " The prediction was exact for every one of them."
        * bool(np.abs(errors).max() < 1e-9)
    )
    yield charts.chart("The cost error against ε", partial(_draw_errors, errors, epsilons))


def _draw_errors(errors: Floats, epsilons: Floats, axes: Axes) -> None:
    order = np.argsort(errors)
    errors, epsilons, places = errors[order], epsilons[order], np.linspace(0, 1, len(errors))
    shown = np.linspace(0, len(errors) - 1, min(len(errors), _CURVE_POINTS)).astype(int)
    holds = shown[errors[shown] <= epsilons[shown]]
    fails = np.flatnonzero(errors > epsilons)
    fails = fails[:: 1 + len(fails) // _CURVE_POINTS]
    if np.ptp(epsilons):
        few = shown[:: 1 + len(shown) // 300]
        [epsilon] = axes.plot(places[few], epsilons[few], "_", markersize=4, color="black")
    else:
        epsilon = axes.axhline(epsilons[0], color="black", linestyle="--", linewidth=1)
    handles = [
        *axes.plot(places[holds], errors[holds], ".", markersize=4),
        *axes.plot(places[fails], errors[fails], "o", markersize=4, color=charts.RED),
        epsilon,
    ]
    axes.set(xlabel="Test loads, in order of error", ylabel="Optimum above the prediction")
    charts.label_ticks(axes.xaxis, percent)
    charts.label_ticks(axes.yaxis, fine_percent)
    charts.legend_above(axes, handles, ["The bound holds", "The bound fails", "ε"])


def coverage_over_time(figures: dict[str, Any]) -> Iterator[str]:
    """Only for a history that was split by time."""
    parts = figures["cost_bound"].get("parts")
    if not parts or not parts[0]["first"]:
        return
    yield heading("The cost bound over time")
    yield paragraph(
        f"Calibration expects the bound to hold for {percent(figures['calibration']['coverage'])} "
        "of loads like its own. A stretch drifts if it falls short of that by over one percentage "
        "point, and by more than chance explains. A load out of range gets no bound, and counts "
        "as a miss."
    )
    columns = [
        Column("first", "From"),
        Column("last", "To"),
        Column("loads", "Loads", amount),
        Column("holds", "The bound holds", percent),
        Column("out_of_range", "Out of range", amount),
        Column("mean_above_optimum", "Mean above the optimum", fine_percent),
        Column("state", "Coverage"),
    ]
    states = {True: "drifts", False: "as expected"}
    yield table(columns, [{**part, "state": states[part["drifts"]]} for part in parts])
