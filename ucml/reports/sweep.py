"""Compare the runs in a folder: one table, and a page of plots."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ucml.errors import InputError
from ucml.formats import csv_text
from ucml.formats.store import VERSIONS
from ucml.formats.ucjl.json_file import JsonObject, read_json
from ucml.formats.wording import amount, counted, duration, fine_percent, percent, times
from ucml.formats.writing import write_text
from ucml.reports import charts
from ucml.reports.charts import Bar
from ucml.reports.page import Column, heading, note, paragraph, table, write_page
from ucml.reports.seeds import SEEDS, over_seeds

Row = dict[str, Any]

_FILES = ("job.json", "evaluation.json")
_FINISHED = (0, 3)  # exit statuses; 3 means that some load was infeasible

# Each column, and its place in evaluation.json.
_TEXTS = {
    "grid": "case",
    "cost_features": "training/regressor/features",
    "unit_features": "training/classifier/features",
    "epsilon_rule": "calibration/recipe/rule",
}
_NUMBERS = {
    "samples": "dataset/recipe/dataset/samples",
    "k": "training/k",
    "limits": "grid/limits",
    "kept": "stages/certificates",
    "kept_with_cuts": "stages/commitment cut",
    "epsilon": "calibration/epsilon",
    "bound_holds": "cost_bound/holds",
    "out_of_range": "cost_bound/out_of_range",
    "units": "grid/units",
    "fixed_units": "fixed_units/mean_fixed",
    "share_with_a_wrong_unit": "fixed_units/share_with_a_wrong_unit",
    "screen_seconds": "screen/cuts_both/seconds",
    "solve_seconds": "solve/default/seconds",
    "no_model_seconds": "solve/no_model/seconds",
    "lazy_seconds": "solve/lazy/seconds",
    "speedup_over_lazy": "solve/lazy/times_default",
}
_OPTIONAL_NUMBERS = {
    "full_seconds": "solve/full/seconds",
    "speedup_over_full": "solve/full/times_default",
    "worst_cost_excess": "solve/default/worst_cost_excess",
    "most_above_optimum": "cost_bound/most_above_optimum",
    "worst_loss_if_held": "fixed_units/worst_loss",
    **{
        f"{scheme}_{figure}": f"schemes/{scheme}/{figure}"
        for scheme in ("S1", "S2", "S3", "fast", "S4", "S5", "S6", "S7")
        for figure in ("loads", "removed_share", "screening_seconds", "estimated_from_lps")
    },
    "speedup_over_no_model": "solve/no_model/times_default",
}
_SHOWN = [
    Column("limits", "Limits", amount),
    Column("kept", "Kept", amount),
    Column("kept_with_cuts", "With cuts", amount),
    Column("epsilon", "ε", fine_percent),
    Column("bound_holds", "Bound holds", percent),
    Column("fixed_units", "Units fixed", amount),
    Column("share_with_a_wrong_unit", "Loads with one wrong", percent),
    Column("solve_seconds", "Solve", duration),
    Column("speedup_over_no_model", "Times as fast as no model", times),
    Column("speedup_over_lazy", "Times as fast as lazy", times),
]


def write_sweep_report(folder: Path) -> list[Path]:
    """``folder`` is a sweep's, any folder of runs, or one run's."""
    rows = [_row(run) for run in _runs_in(folder)]
    done = [row for row in rows if row["status"] == "done"]
    if not done:
        first = f"; {rows[0]['job']}: {rows[0]['message']}" if rows else ""
        raise InputError(
            f"{folder}: no finished run with an evaluation.json is in it, or in a folder just "
            f"below it{first}"
        )
    blank = dict.fromkeys(key for row in rows for key in row["swept"])
    means = over_seeds(done, [*_NUMBERS, *_OPTIONAL_NUMBERS])
    paths = [folder / "comparison.csv", folder / "comparison.html"]
    write_text(paths[0], csv_text.table([_flat(blank, **row) for row in rows]))
    write_page(paths[1], f"The runs in {folder.resolve().name}", _parts(rows, done, means))
    if means:
        paths.append(folder / "seeds.csv")
        others = {key: None for key in blank if key not in SEEDS}
        write_text(paths[-1], csv_text.table([others | row.pop("swept") | row for row in means]))
    return paths


def _runs_in(folder: Path) -> list[Path]:
    try:
        places = [folder, *sorted(folder.iterdir(), key=_by_value)]
        return [place for place in places if any((place / name).is_file() for name in _FILES)]
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read as a folder: {error.strerror}") from None


def _by_value(path: Path) -> list[Any]:
    """Sorts k=3 before k=10."""
    parts = re.split(r"(\d+(?:\.\d+)?)", path.name)
    return [float(part) if place % 2 else part for place, part in enumerate(parts)]


def _row(run: Path) -> Row:
    job_file, evaluation = (run / name for name in _FILES)
    row: Row = {"job": run.resolve().name, "swept": {}, "status": "done", "message": ""}
    if job_file.is_file():
        job = read_json(job_file)
        overrides = job.object("overrides")
        row["swept"] = {key: overrides.text(key) for key in overrides.content}
        # Any evaluation beside a failed job is from an earlier one, with other settings.
        if job.number("status") not in _FINISHED:
            return row | {"status": "failed", "message": job.text("message")}
    if not evaluation.is_file():
        return row | {"status": "not evaluated", "message": "run ucml evaluate on it"}
    return row | _figures(read_json(evaluation))


def _figures(evaluation: JsonObject) -> Row:
    if evaluation.get("format", "") != "ucml-evaluation":
        raise InputError(f"{evaluation.place}: not a ucml evaluation")
    if (version := evaluation.number("version")) > (known := VERSIONS["evaluation"]):
        raise InputError(
            f"{evaluation.place}: evaluation format version {version:g} is newer than this ucml "
            f"reads ({known}); upgrade ucml"
        )
    figures: Row = {}
    for column, place in (_TEXTS | _NUMBERS | _OPTIONAL_NUMBERS).items():
        *sections, key = place.split("/")
        holder, is_optional = evaluation, column in _OPTIONAL_NUMBERS or "horizon" in evaluation
        for section in sections:
            if section == "default" and section not in holder:  # it used to be both cuts
                section = "cuts_both"
            holder = holder.object(section, {} if is_optional else None)
        read = holder.text if column in _TEXTS else holder.number
        figures[column] = None if is_optional and key not in holder else read(key)
    return figures


def _flat(blank: Row, job: str, swept: Row, **rest: Any) -> Row:
    return {"job": job, **blank, **swept, **rest}


def _label(row: Row) -> str:
    return ", ".join(Path(value).name or value for value in row["swept"].values()) or row["job"]


def _parts(rows: list[Row], done: list[Row], means: list[Row]) -> Iterator[str]:
    keys = ", ".join(dict.fromkeys(key for row in rows for key in row["swept"]))
    run = Column("label", keys or "Run")
    yield paragraph(
        f"{len(done):,} of {counted(len(rows), 'run')} finished with an evaluation. "
        + f"Each is named by its values of: {keys}. " * bool(keys)
        + "All figures are from the test loads, and comparison.csv has more of them."
    )
    if means:
        yield heading("Over seeds")
        yield paragraph("The mean ± the standard deviation. seeds.csv has them for every figure.")
        columns = [Column(column.key, column.title) for column in _SHOWN]
        head = [Column("label", "Setting"), Column("runs", "Seeds", amount)]
        yield table([*head, *columns], [_with_spread(row) for row in means])
        yield heading("Each run")
    yield table([run, *_SHOWN], [{**row, "label": _label(row)} for row in done])
    if others := [{**row, "label": _label(row)} for row in rows if row["status"] != "done"]:
        yield heading("Runs with no result")
        yield table([run, Column("status", "Status"), Column("message", "Why")], others)
    yield from _plots(done)


def _with_spread(row: Row) -> Row:
    cells = {"label": _label({**row, "job": "all"}), "runs": row["runs"]}
    for column in _SHOWN:
        figures = row[f"{column.key}_mean"], row[f"{column.key}_std"]
        cells[column.key] = " ± ".join(column.show(f) for f in figures if f is not None) or None
    return cells


def _plots(rows: list[Row]) -> Iterator[str]:
    def plot(quantity: str, columns: dict[str, str], show: Any, log: bool = False) -> str:
        series = {name: [Bar(row[key]) for row in rows] for key, name in columns.items()}
        series = {n: bars for n, bars in series.items() if any(b.value is not None for b in bars)}
        return charts.bars(quantity, [_label(row) for row in rows], series, show, log)

    yield heading("Time to solve")
    yield note("Runs that shared a machine slowed each other, so small differences mean little.")
    ways = {
        "solve_seconds": "With the model",
        "no_model_seconds": "With no model",
        "lazy_seconds": "Lazy constraint generation",
        "full_seconds": "MILP with every limit",
    }
    yield plot("Time per load or day", ways, duration, log=True)
    if any(row["kept"] is not None for row in rows):  # runs on days do not measure this
        yield heading("Limits kept")
        yield plot("Limits kept, mean", {"kept": "No cuts", "kept_with_cuts": "Both cuts"}, amount)
    yield heading("The cost bound")
    yield plot("ε", {"epsilon": "ε"}, fine_percent, log=True)
    yield plot("Test loads for which the bound holds", {"bound_holds": "Holds"}, percent)
    yield heading("The unit filter")
    yield plot("Units", {"fixed_units": "Fixed, mean", "units": "In service"}, amount)
    yield plot("Test loads with a wrongly fixed unit", {"share_with_a_wrong_unit": ""}, percent)
