"""The report on one run on single periods."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ucml.formats.wording import amount, counted, duration, percent, times
from ucml.instance.grid import Grid
from ucml.learning.cuts import STARTS
from ucml.reports import charts, page
from ucml.reports.charts import Bar
from ucml.reports.page import Column, heading, note, paragraph, table
from ucml.reports.training import network, verdict
from ucml.reports.training.cost_bound import cost_error, coverage_over_time

Figures = dict[str, Any]

_LISTED = 12  # rows of a table that could be long
_WAYS = {
    "full": "MILP with every limit",
    "lazy": "Lazy constraint generation",
    "no_model": "ucml with no model",
    "default": "Model, by default",
    "cuts_none": "Model, no cuts",
    "cuts_cost": "Model, cost cut",
    "cuts_commitment": "Model, commitment cut",
    "cuts_both": "Model, both cuts",
    "fix_units": "Model, holding the fixed units",
}
_STAGES = {
    "all limits": "All limits",
    "in the model's load range": "Within the model's range of loads",
    "certificates": "For the load at hand",
    "cost cut": "With the cost cut",
    "commitment cut": "With the commitment cut too",
}


def write_report(figures: Figures, grid: Grid, path: Path) -> None:
    """``figures`` is the content of ``evaluation.json``."""
    nouns = {"buses": "bus", "branches": "branch", "units": "unit", "outages": "outage"}
    size = [counted(figures["grid"][k], noun) for k, noun in nouns.items() if figures["grid"][k]]
    parts = [
        note(", ".join(size)),
        page.verdict(verdict.headline(figures), verdict.points(figures)),
        *_stages(figures),
        *_solve_times(figures),
        *cost_error(figures),
        *coverage_over_time(figures),
        *_training(figures["training"]),
        *_unit_filter(figures),
        *_kept_limits(figures, grid),
        *_schemes(figures),
    ]
    page.write_page(path, f"Line limit screening on {figures['case']}", parts)


def _stages(figures: Figures) -> Iterator[str]:
    stages, screens = figures["stages"], figures["screen"]
    yield heading("Limits left after each stage")
    yield paragraph(
        "A branch has a limit in each direction. The stages before the cuts are proofs. The cuts "
        "rest on predictions, so a solve starts from what they leave and then checks every line. "
        f"All stages together take {duration(screens['cuts_both']['seconds'])} and solve no LP. "
        f"Exact screening with no model takes {duration(screens['fast']['seconds'])}, and keeps "
        f"{amount(screens['fast']['kept'])} where the proofs here keep "
        f"{amount(screens['cuts_none']['kept'])}, over {counted(screens['fast']['loads'], 'load')}."
    )
    left = {"left": [Bar(count) for count in stages.values()]}
    yield charts.bars("Limits left, mean", [_STAGES[name] for name in stages], left, amount)


def _solve_times(figures: Figures) -> Iterator[str]:
    rows = [{"way": _WAYS[name], **row} for name, row in figures["solve"].items()]
    yield heading("Time to solve")
    yield paragraph(
        "Means on one thread, with prediction, screening and the flow check counted. Lazy "
        "constraint generation starts with no limits and adds those that are broken. A slow way "
        "gets fewer loads, so each ratio is that over the loads that both ways had, or that of "
        "the means if it is less."
        + " The MILP with every limit is too large to time."
        * ("full" not in figures["solve"])
    )
    if start := figures["calibration"].get("start"):
        yield paragraph(
            f"By default a solve starts from {STARTS[start]}. That was chosen by timing each way "
            "on the calibration loads."
        )
    seconds = {"time": [Bar(row["seconds"]) for row in rows]}
    yield charts.bars("Time per load", [row["way"] for row in rows], seconds, duration, log=True)
    columns = [
        Column("way", "Way"),
        Column("loads", "Loads", amount),
        Column("seconds", "Time", duration),
        Column("times_default", "Times the default's", times),
        Column("excess", "Worst cost above the optimum", format),
    ]
    yield table(columns, [{**row, "excess": _excess(row["worst_cost_excess"])} for row in rows])


def _training(training: Figures) -> Iterator[str]:
    regressor = training["regressor"]
    yield heading("The training curve")
    if not training["curve"]:
        yield paragraph(f"The cost is predicted by {regressor['estimator']}, which has no curve.")
        return
    target = "the cost"
    if regressor["features"] == "planes":
        target = f"the part of the cost that {counted(training['planes'], 'supporting plane')} miss"
    curve = np.array(training["curve"], dtype=float)
    yield paragraph(
        f"{network_name(regressor)} learned {target}, for "
        f"{counted(len(curve), 'epoch')}. {loss_in_words(training)} "
        "The weights with the least validation loss are used."
    )
    yield charts.chart("The training curve", partial(draw_curve, curve))


def network_name(regressor: Figures) -> str:
    return regressor["estimator"] or f"A {'-'.join(map(str, regressor['hidden']))} network"


def loss_in_words(training: Figures) -> str:
    loss = training.get("loss", {}).get("_target_", "torch.nn.MSELoss")
    if loss != "torch.nn.MSELoss" or not training["regressor"].get("scaled", True):
        return f"The validation loss is {loss}."
    return (
        "The loss is the mean squared error, scaled so that about 1 is no better than a constant."
    )


def draw_curve(curve: np.ndarray, axes: Axes) -> None:
    lines = axes.plot(np.arange(1, len(curve) + 1), curve, marker="o" if len(curve) < 20 else "")
    axes.set(xlabel="Epoch", ylabel="Loss", yscale="log" if (curve > 0).all() else "linear")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    charts.label_ticks(axes.yaxis, "{:.3g}".format)
    charts.legend_above(axes, lines, ["Training", "Validation"])


def _unit_filter(figures: Figures) -> Iterator[str]:
    made, tested = figures["calibration"], figures["fixed_units"]
    yield heading("The unit filter")
    text = (
        "A unit's status is fixed only if its prediction was never wrong on the "
        f"{counted(figures['dataset']['samples']['calibration'], 'calibration load')}, and was "
        f"given for at least {percent(made['recipe']['least_answered'])} of them. On the test "
        f"loads {amount(tested['mean_fixed'])} units were fixed on average. Loads with a wrong "
        f"one: {tested['loads_with_a_wrong_unit']:,}."
    )
    if tested["loads_with_a_wrong_unit"]:
        loss = (
            "an unknown amount" if tested["worst_loss"] is None else percent(tested["worst_loss"])
        )
        text += (
            f" Holding the statuses anyway (fix_units=true) raised the cost by {loss} at worst, "
            f"and was infeasible for {counted(tested['released'], 'load')}."
        )
    yield paragraph(text)
    kinds = {
        "fixed_on": "Always on",
        "fixed_off": "Always off",
        "predicted": "Varies, and is predicted",
        "left_free": "Left free",
    }
    counts = {"units": [Bar(len(made[kind])) for kind in kinds]}
    yield charts.bars("Units", list(kinds.values()), counts, amount)
    free = [row for row in _rows(made["varying_units"]) if row["unit"] in made["left_free"]]
    if free:
        columns = [
            Column("unit", "Varying unit left free"),
            Column("answered", "Calibration loads answered", percent),
            Column("wrong", "Wrong answers", amount),
        ]
        yield from _top_of(columns, sorted(free, key=lambda row: -row["wrong"]), "units")


def _kept_limits(figures: Figures, grid: Grid) -> Iterator[str]:
    kept = _rows(figures["kept_limits"])
    kept.sort(key=lambda row: (-row["kept"], -row["binding"], -row["kept_with_cuts"]))
    yield heading("The most often kept lines")
    if kept:
        yield paragraph(
            "Fractions of the test loads. A kept limit can be reached by some dispatch, or could "
            "not be ruled out; it binds if the cheapest dispatch reaches it. The upper limit is on "
            "flow from the first bus to the second."
        )
        columns = [
            Column("branch", "Branch"),
            Column("from_bus", "From bus"),
            Column("to_bus", "To bus"),
            Column("side", "Side"),
            Column("outage", "After losing"),
            Column("limit_mw", "Limit, MW", amount),
            Column("kept", "Kept", percent),
            Column("kept_with_cuts", "Kept with both cuts", percent),
            Column("binding", "Binds", percent),
        ]
        yield from _top_of(columns, kept, "limits")
    else:
        yield paragraph("No limit was kept for any test load.")
    yield heading("The network")
    yield network.drawing(grid, kept, _LISTED)


def _schemes(figures: Figures) -> Iterator[str]:
    yield heading("The schemes S1 to S7")
    before = _WAYS[figures["uc_before"]]
    yield paragraph(
        "The schemes of He, Pan, Chen and Tsang (arXiv 2507.09280) screen with LPs and then solve "
        "a MILP on what is left. r is the number of limits removed per LP. S4 screens once for "
        f"all loads, and S6 and S7 hold the fixed units. UC before: {before}."
    )
    cuts = {"load_range": "range", "cost_cut": "cost", "commitment_cut": "commitment"}
    rows = [
        {
            **row,
            "name": " + ".join(
                [
                    f"{name} {row['method']}".removeprefix("fast "),
                    *(cuts[c] for c in cuts if row[c]),
                ]
            ),
            "gap": _excess(row.get("solution_gap")),
        }
        for name, row in figures["schemes"].items()
    ]
    columns = [
        Column("name", "Scheme"),
        Column("loads", "Loads", amount),
        Column("removed_share", "Removed", percent),
        Column("lp_count", "LPs", amount),
        Column("r", "r", times),
        Column("screening_seconds", "Screening", duration, "estimated_from_lps"),
        Column("uc_seconds_before", "UC before", duration),
        Column("uc_seconds_after", "UC after", duration),
        Column("gap", "Worst gap", format),
    ]
    yield table(columns, [row for row in rows if "skipped" not in row])
    samples = []
    for row in rows:
        if "skipped" in row:
            yield note(f"{row['name']} was skipped: {row['skipped']}.")
        elif row["estimated_from_lps"] is not None:
            samples.append(f"{row['estimated_from_lps']:,} for {row['name']}")
    if samples:
        yield note(
            f"~ Estimated from a random sample of LPs: {', '.join(samples)}. LPs differ widely, "
            "so a small sample can be off several times over. Raise evaluation.seconds for more."
        )


def _rows(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _top_of(columns: list[Column], rows: list[dict[str, Any]], noun: str) -> Iterator[str]:
    yield table(columns, rows[:_LISTED])
    if len(rows) > _LISTED:
        yield note(f"The first {_LISTED} of {len(rows):,} {noun}; evaluation.json has them all.")


def _excess(fraction: float | None) -> str:
    return "unsolved" if fraction is None else percent(max(fraction, 0))
