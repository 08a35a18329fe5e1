"""Write the study: a CSV file per table, and one page with the tables and the figures."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from ucml.experiments.study import paper
from ucml.experiments.study.tables import BACKBONES, WITH_CUTS, Row, tables
from ucml.formats import csv_text
from ucml.formats.wording import amount, duration, percent, times
from ucml.formats.writing import write_text
from ucml.reports import charts
from ucml.reports.charts import Bar
from ucml.reports.page import Column, heading, note, paragraph, table, write_page

_LABELS = {
    "S1": "S1 VGS",
    "S2": "S2 LFGS",
    "S3": "S3 EOVL",
    "fast": "fast (not in the paper)",
    "S5": "S5 cost cut",
    "S6": "S6 commitment cut",
    "S7": "S7 both cuts",
}
_CASE, _SCHEME = Column("case", "Case"), Column("scheme", "Scheme")
_LOADS, _LPS = Column("loads", "Test loads", amount), Column("lp_count", "LPs", amount)
_TIME = [
    Column("screening_seconds", "Screening time", duration, "estimated_from_lps"),
    Column("estimated_from_lps", "Estimated from", lambda count: f"{count:,} LPs"),
]
_UC = [
    Column("uc_seconds_before", "UC before", duration),
    Column("uc_seconds_after", "UC after", duration),
]
_GAP = Column("solution_gap", "Worst gap", lambda gap: percent(max(gap, 0)))


def write_study(results: dict[str, Row], folder: Path) -> list[Path]:
    made = tables(results)
    for name, rows in made.items():
        write_text(folder / f"{name}.csv", csv_text.table(rows))
    parts = [
        *_systems(made["systems"], results),
        *_screening(made["screening"]),
        *_uc_time(made["uc_time"]),
        *_load_range(made["load_range"]),
        *_predictions(made["cost_bound"], made["units"]),
        *_cuts(made["cuts"]),
    ]
    write_page(folder / "study.html", "The paper's study, run with ucml", parts)
    return [*(folder / f"{name}.csv" for name in made), folder / "study.html"]


def _beside_paper(
    key: str, title: str, show: Callable[[Any], str], is_estimate: str = ""
) -> list[Column]:
    theirs = Column(f"paper_{key}", "Paper", lambda v: v if isinstance(v, str) else show(v))
    return [Column(key, title, show, is_estimate), theirs]


def _spread(key: str, show: Callable[[Any], str]) -> list[Column]:
    return [Column(f"least_{key}", "Least", show), Column(f"most_{key}", "Most", show)]


def _by_scheme(
    rows: list[Row], schemes: Sequence[str], key: str, quantity: str, show: Any, log: bool = False
) -> str:
    series = {
        _LABELS[name]: [
            Bar(row[key], key == "screening_seconds" and row["estimated_from_lps"] is not None)
            for row in rows
            if row["scheme"] == name
        ]
        for name in schemes
    }
    return charts.bars(quantity, list(dict.fromkeys(r["case"] for r in rows)), series, show, log)


def _systems(rows: list[Row], results: dict[str, Row]) -> Iterator[str]:
    yield paragraph(
        "Schemes S1 to S7 of He, Pan, Chen and Tsang (arXiv 2507.09280), with linear costs. A "
        "Paper column holds what they state for their system with as many buses. Their costs, "
        "ratings, solver and 500-bus grid are not those used here, so compare trends, not digits."
    )
    machines = {
        "{processor}, one thread, ucml {ucml}, HiGHS {highspy}".format(**result["machine"])
        for result in results.values()
    }
    yield note(
        f"Timed on {'; '.join(sorted(machines))}. Where a method would take too long, only a "
        "random sample of its LPs is timed: such a time is an estimate, as is any ratio made from "
        "it, and is marked ~. One from a few dozen LPs can be off several times over. "
        "The limits and LP counts are still exact."
    )
    yield note(
        "Each time is the median of its repeats, and Least and Most are their extremes. Schemes "
        "whose ranges overlap cannot be told apart."
    )
    yield heading("Systems")
    for row in (row for row in rows if row["producing_units"] < row["units"]):
        yield note(
            f"Only {row['producing_units']:,} of the {row['units']:,} units of {row['case']} can "
            "produce. The others have a maximum of 0 MW, and no part in the commitment."
        )
    columns = [
        Column("buses", "Buses", amount),
        Column("units", "Units in service", amount),
        Column("producing_units", "That can produce", amount),
        Column("paper_units", "Paper", amount),
        *_beside_paper("branches", "Branches", amount),
        Column("limits", "Limits", amount),
        Column("samples", "Samples", amount),
        Column("beta", "Drawn within β", "{:g}".format),
        Column("unsolved_draws", "Infeasible draws, redrawn", amount),
    ]
    yield table([_CASE, *columns], rows)


def _screening(rows: list[Row]) -> Iterator[str]:
    yield heading("S1 to S3: limits removed, time and r")
    yield paragraph(
        f"r is the number of limits removed per LP. In the paper VGS removes {paper.VGS_REMOVED} "
        f"of the limits, and r is {paper.R_OVER_LFGS} times that of LFGS. fast is ucml's default "
        "method: it keeps the same limits as LFGS, and has time for more test loads."
    )
    yield _by_scheme(rows, BACKBONES, "removed_share", "Limits removed", percent)
    yield _by_scheme(rows, BACKBONES, "screening_seconds", "Screening time", duration, log=True)
    yield _by_scheme(rows, BACKBONES[:3], "r", "r, limits removed per LP", times)
    columns = [
        Column("removed_share", "Removed", percent),
        _LPS,
        Column("r", "r", times),
        Column("r_over_lfgs", "r over LFGS's", times),
        _TIME[0],
        *_spread("screening_seconds", duration),
        _TIME[1],
        *_beside_paper("speedup_over_lfgs", "Times as fast as LFGS", times, "speedup_is_estimate"),
    ]
    yield table([_CASE, _SCHEME, _LOADS, *columns], rows)


def _uc_time(rows: list[Row]) -> Iterator[str]:
    yield heading("UC time saved")
    yield paragraph(
        "The MILP on the kept limits against the MILP on all of them, for the same loads. "
        "Screening time is not counted, and a negative saving is a loss. Both are solved to a gap "
        "of 0.01%, so a smaller difference in cost means nothing. S6 and S7 hold the fixed units. "
        "A mean over one or two loads is noisy."
    )
    columns = [
        Column("kept", "Limits kept", amount),
        *_UC,
        *_beside_paper("time_saved", "Saved", percent),
        *_spread("time_saved", percent),
        _GAP,
        Column("loads_repaired", "Loads repaired", amount),
    ]
    yield table([_CASE, _SCHEME, _LOADS, *columns], rows)


def _load_range(rows: list[Row]) -> Iterator[str]:
    yield heading("S4: one screening for a range of loads")
    yield paragraph(
        "Each bus's load may vary by β either way. The kept limits hold for the whole range. The "
        "UC is timed on uniform draws from it; infeasible ones are counted and redrawn, so where "
        "they are many, the times describe only the feasible part of the range. Where EOVL is too "
        "slow even for one load, fast finds the limits; the two keep the same set."
    )
    yield charts.chart("Limits kept against β", partial(_draw_kept_by_range, rows), 3.4)
    columns = [
        Column("beta", "β", "{:g}".format),
        Column("method", "Method"),
        Column("kept", "Kept", amount),
        *_TIME,
        Column("draws", "Draws", amount),
        Column("unsolved_draws", "Infeasible", amount),
        _LOADS,
        *_UC,
        *_beside_paper("uc_speedup", "Times as fast", times),
        *_spread("uc_speedup", times),
        _GAP,
    ]
    yield table([_CASE, *columns], rows)
    for row in (row for row in rows if row["note"]):
        yield note(f"{row['case']} at β = {row['beta']:g}: {row['note']}.")


def _draw_kept_by_range(rows: list[Row], axes: Axes) -> None:
    cases, lines = list(dict.fromkeys(row["case"] for row in rows)), []
    for case in cases:
        ours = [row for row in rows if row["case"] == case]
        lines += axes.plot([r["beta"] for r in ours], [r["kept_share"] for r in ours], "o-")
    axes.set(xlabel="β", ylabel="Limits kept", ylim=(0, None))
    charts.label_ticks(axes.yaxis, percent)
    charts.legend_above(axes, lines, cases)


def _predictions(costs: list[Row], units: list[Row]) -> Iterator[str]:
    yield heading("The cost bound")
    yield paragraph(
        "ε is set on the calibration split, and the rest is measured on the test split. The error "
        "is the predicted cost less the optimum, as a fraction of the optimum. A load out of the "
        "model's range gets no bound, and counts as one for which it does not hold."
    )
    columns = [
        *_beside_paper("lowest_error", "Lowest error", percent),
        *_beside_paper("epsilon", "ε", percent),
        *_beside_paper("most_above_optimum", "Bound above optimum, at most", percent),
        Column("holds", "Bound holds", percent),
        Column("out_of_range", "Out of range", amount),
    ]
    yield table([_CASE, Column("test_loads", "Test loads", amount), *columns], costs)
    yield heading("Fixed and predicted units")
    yield paragraph(
        "A fixed unit has one status in every training and calibration sample. A predicted unit "
        "varies, and its KNN was never wrong on the calibration split. The others stay free."
    )
    columns = [
        *_beside_paper("k", "K", amount),
        *_beside_paper("predicted", "Predicted", amount),
        *_beside_paper("fixed", "Fixed", amount),
        Column("fixed_producing", "Fixed that can produce", amount),
        Column("free", "Free", amount),
        Column("share_with_a_wrong_unit", "Test loads with a wrong unit", percent),
        Column("worst_loss", "Worst cost of holding it", percent),
    ]
    yield table([_CASE, *columns], units)


def _cuts(rows: list[Row]) -> Iterator[str]:
    yield heading("S5 to S7: what the cuts add to EOVL")
    yield paragraph(
        f"In the paper the cost cut removes {paper.S5_MORE_REMOVED} more limits and saves "
        f"{paper.S5_TIME_SAVED} of the screening time; both cuts save {paper.S7_TIME_SAVED}."
    )
    yield _by_scheme(rows, WITH_CUTS, "removed_share", "Limits removed", percent)
    yield _by_scheme(rows, WITH_CUTS, "screening_seconds", "Screening time", duration, log=True)
    columns = [
        Column("removed_by_box", "Removed by the box", amount),
        Column("removed_by_line_lps", "By line LPs", amount),
        Column("more_removed_than_s3", "More than S3", percent),
        Column("box_seconds", "Box time", duration, "estimated_from_lps"),
        _TIME[0],
        *_spread("screening_seconds", duration),
        _TIME[1],
        *_beside_paper("time_saved_over_s3", "Saved over S3", percent, "saving_is_estimate"),
    ]
    yield table([_CASE, _SCHEME, _LOADS, *columns], rows)
