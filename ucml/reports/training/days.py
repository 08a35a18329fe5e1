"""The report on one run on days."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ucml.formats.wording import amount, counted, duration, fine_percent, times
from ucml.learning.days.their_cost import NORMAL_COVERAGE
from ucml.reports import charts, page
from ucml.reports.charts import Bar
from ucml.reports.page import Column, heading, note, paragraph, table
from ucml.reports.training import their_solver
from ucml.reports.training.periods import draw_curve, loss_in_words, network_name

Figures = dict[str, Any]

WAYS = {
    "no_model": "No model",
    "day_before": "No model, from the last day's multipliers",
    "cuts_none": "The network's factors, kept by the model",
    "prices": "Factors and predicted prices",
    "cuts_cost": "Factors, prices and limits",
    "cuts_both": "All, with statuses (the default)",
    "fix_units": "All, holding the statuses",
}
_MOST_BARS = 15
_MONEY = "{:,.0f}".format


def write_report(figures: Figures, path: Path) -> None:
    """``figures`` is the content of ``evaluation.json``."""
    nouns = {"buses": "bus", "branches": "branch", "units": "unit", "outages": "outage"}
    size = [counted(figures["grid"][k], noun) for k, noun in nouns.items() if figures["grid"][k]]
    headline, *points = findings(figures).values()
    parts = [
        note(f"{', '.join(size)}; {source(figures['dataset'])}"),
        page.verdict(_sentence(headline), map(_sentence, points)),
        *their_solver.section(figures),
        *_solve_times(figures),
        *_days(figures),
        *_training(figures["training"]),
    ]
    page.write_page(path, f"Learning from days: {figures['case']}", parts)


def source(dataset: Figures) -> str:
    """Where a model's days came from, in words."""
    history, sizes = dataset["history"], dataset["samples"]
    given = history["first"] + f" to {history['last']}" * (history["days"] > 1)
    drawn = " and draws around it" if "sampler" in dataset["recipe"] else ""
    return f"{given}{drawn} ({', '.join(f'{n:,} {split}' for split, n in sizes.items())})"


def findings(figures: Figures) -> dict[str, str]:
    """The results in words, by topic, for the page and the terminal alike."""
    cold, warm, held = (figures["solve"][way] for way in ("no_model", "cuts_both", "fix_units"))
    bound, payback, days = figures["cost_bound"], figures["payback"], warm["days"]
    is_theirs = "schedules" in figures["dataset"]["history"]
    found = their_solver.findings(figures) | {
        "solve": "ucml's own solver needs no model; with it a day takes "
        f"{duration(warm['seconds'])}, against {duration(cold['seconds'])} without: "
        f"{times(warm['speedup'])} times as fast",
        "proven": f"a gap of {fine_percent(figures['protocol']['mip_gap'])} was proven on "
        f"{warm['proven']} of {counted(days, 'test day')}, and on {cold['proven']} with no model",
        "cost bound": f"the predicted bound holds on {round(bound['holds'] * days)} of {days}",
    }
    if bound["most_above_optimum"] is not None:
        above = fine_percent(max(bound["most_above_optimum"], 0))
        found["cost bound"] += (
            f", at most {above} above {'yours' if is_theirs else 'the best known cost'}"
        )
    if (real := figures.get("real_days")) is not None:
        found["real days"] = _of_real_days(real, days)
    if bound["out_of_range"]:
        found["unlike"] = f"{counted(bound['out_of_range'], 'day')} unlike those seen got no cuts"
    if held["mean_cost_excess"] is not None:
        found["fix_units"] = (
            f"holding the statuses is {times(held['speedup'])} times as fast, at a mean of "
            f"{fine_percent(held['mean_cost_excess'])} above the best known cost"
        )
    if is_theirs:  # then the model is not meant for ucml's solver
        return {
            topic: text for topic, text in found.items() if topic not in ("proven", "fix_units")
        }
    found["payback"] = "the model saves no time on these days, so training does not pay"
    if payback["days"] is not None:
        found["payback"] = (
            f"training took {duration(payback['fitting_seconds'])} and has paid after "
            f"{counted(math.ceil(payback['days']), 'day')}, or "
            f"{math.ceil(payback['days_with_labelling']):,.0f} if solving the past days counts too"
        )
    return found


def coverage(facts: Figures) -> str:
    """How often the cost bound can be expected to hold, from how few days."""
    made, days = facts["calibration"], facts["dataset"]["samples"]["calibration"]
    text = (
        f"From {counted(days, 'day')} alone, it can be expected to hold on "
        f"{made['coverage']:.0%} of days like them."
    )
    if made["recipe"]["rule"] == "worst_case" and "schedules" in facts["dataset"]["history"]:
        text += f" It is widened to hold on {NORMAL_COVERAGE:.0%} if the errors are normal."
    return text


def _of_real_days(real: Figures, days: int) -> str:
    if not real["days"]:
        return "every test day is drawn, so this says little about days to come"
    speedup = times(real["solve"]["cuts_both"]["speedup"])
    return (
        f"{real['days']} of the {days} test days are real; on those the model is {speedup} times "
        f"as fast, and its cost bound holds on {real['cost_bound_holds']}"
    )


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _solve_times(figures: Figures) -> Iterator[str]:
    rows = [{"way": WAYS[name], **row} for name, row in figures["solve"].items()]
    yield heading("For ucml's own solver")
    yield paragraph(
        "Means on one thread, with the prediction and the check of every line counted. Each "
        "schedule passed the validator. Predictions choose where a solve starts, and the bound is "
        "computed afresh, so only holding the statuses can leave a wider gap."
    )
    seconds = {"time": [Bar(row["seconds"]) for row in rows]}
    yield charts.bars("Time per day", [row["way"] for row in rows], seconds, duration, log=True)
    columns = [
        Column("way", "Way"),
        Column("seconds", "Time", duration),
        Column("speedup", "Times as fast", times),
        Column("median_speedup", "On the median day", times),
        Column("proven", "Days proven", amount),
        Column("mean_cost_excess", "Mean cost above the best", fine_percent),
        Column("worst_cost_excess", "Worst", fine_percent),
    ]
    yield table(columns, rows)


def _days(figures: Figures) -> Iterator[str]:
    days, shown = figures["days"], figures["days"][:_MOST_BARS]
    epsilon = fine_percent(figures["calibration"]["epsilon"])
    yield heading("Day by day")
    ways = {"no_model": "No model", "cuts_both": "Model", "fix_units": "Holding the statuses"}
    series = {
        name: [Bar(day["solves"][way]["seconds"]) for day in shown] for way, name in ways.items()
    }
    yield charts.bars("Time", [day["day"] for day in shown], series, duration, log=True)
    is_theirs = "schedules" in figures["dataset"]["history"]
    prices = "with your predicted statuses held" if is_theirs else "at the corrected prices"
    yield paragraph(
        f"The predicted cost is the proven bound {prices}, plus the gap that the "
        f"network expects. The cost bound adds ε = {epsilon}. {coverage(figures)} "
        "Statuses are counted per unit and period. One that differs from the stored schedule "
        "may still belong to another that is as cheap."
    )
    columns = [
        Column("day", "Day"),
        Column("best_bound", "Proven bound", _MONEY),
        Column("best_cost", "Best known cost", _MONEY),
        *[Column("labelled_cost", "Your cost", _MONEY)] * is_theirs,
        Column("predicted_cost", "Predicted cost", _MONEY),
        Column("cost_bound", "Cost bound", _MONEY),
        Column("fixed", "Statuses predicted", amount),
        Column("wrong", "That differ", amount),
    ]
    yield table(columns, days)


def _training(training: Figures) -> Iterator[str]:
    if training["curve"]:
        yield heading("The training curve")
        yield paragraph(
            f"{network_name(training['regressor'])} learned each period's prices and the duals of "
            f"{counted(training['limits'], 'limit')}. {loss_in_words(training)} The "
            "weights with the least loss on the held-out days are used."
        )
        curve = np.array(training["curve"], dtype=float)
        yield charts.chart("The training curve", partial(draw_curve, curve))
