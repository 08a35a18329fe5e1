"""``ucml bench``, ``ucml bench-day``, ``ucml study`` and ``ucml report``."""

import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ucml.arrays import as_count, as_number, one_of
from ucml.cli.inputs import branch_list, results_folder, save_config
from ucml.cli.schema import Bench, BenchDay, Report, Study
from ucml.cli.terminal import print_table, say
from ucml.commitment.goal import checked_goal
from ucml.errors import InputError, UcmlError
from ucml.experiments import bench as benchmark
from ucml.experiments.settings import Effort
from ucml.formats import csv_text
from ucml.formats.matpower.case import load_case
from ucml.formats.wording import duration
from ucml.formats.writing import locked, write_json, write_text
from ucml.learning.settings import FEWEST_SAMPLES, DatasetSettings
from ucml.parallel import Workers, cores
from ucml.screening.screen import METHODS


def bench(config: Bench) -> int:
    cases = [config.case] if config.case else [str(case) for case in _listed(config.cases)]
    methods, costs = _listed(config.methods), config.costs or "file"
    for method in methods:
        one_of(method, "methods", METHODS)
    for case in cases:
        load_case(case, costs)
    workers = [as_count(count, "workers") for count in _listed(config.workers)]
    outages = branch_list(config.contingencies), config.emergency_factor
    problems = [
        benchmark.Problem(
            case, costs, config.load_scale, as_number(share, "load_range", 0), *outages
        )
        for case in cases
        for share in _listed(config.load_range)
    ]
    repeats, seconds = as_count(config.repeats, "repeats"), as_number(config.seconds, "seconds", 0)
    with results_folder(config, "bench") as folder:
        rows = benchmark.compare(problems, methods, workers, repeats, seconds)
        write_text(folder / "bench.csv", csv_text.table(rows))
        write_json(folder / "bench.json", {"machine": benchmark.machine(), "rows": rows})
    _print_screening(rows)
    say("wrote", f"{folder / 'bench.csv'}, bench.json")
    if not all(row.get("agrees", True) for row in rows):
        raise UcmlError("the methods do not agree on which limits to keep")
    return 3 if any(row["note"].startswith("infeasible") for row in rows) else 0


def bench_day(config: BenchDay) -> int:
    from ucml.experiments import day_bench

    checked_goal(config.mip_gap, config.time_limit)
    with results_folder(config, "bench-day") as folder:
        rows = day_bench.run(config.mip_gap, config.time_limit, config.quick)
        write_text(folder / "days.csv", csv_text.table(rows))
    table = [["day", "strategy", "status", "time", "cost", "gap"]]
    for row in rows:
        figures = ["", "", ""]
        if "seconds" in row:
            figures[0] = duration(row["seconds"])
        if row["status"] in ("optimal", "feasible"):
            figures[1:] = f"{row['cost']:,.0f}", f"{row['gap']:.2%}"
        day = row["case"] + " n-1" * (row["contingencies"] == "n-1")
        table.append([day, row["strategy"], row["status"], *figures])
    print_table(table)
    say("wrote", str(folder / "days.csv"))
    if any(row.get("violations") and row["status"] in ("optimal", "feasible") for row in rows):
        raise UcmlError("a schedule fails validation; see the violations column")
    return 0


def study(config: Study) -> int:
    from ucml.experiments.study import measure
    from ucml.experiments.study.output import write_study

    size = measure.QUICK if config.quick else measure.FULL
    config = replace(config, **{k: v for k, v in size.items() if getattr(config, k) is None})
    samples, share = as_count(config.samples, "samples", FEWEST_SAMPLES), measure.HELD_OUT_SHARE
    plan = measure.Plan(
        config.sampler,
        DatasetSettings(samples, as_count(config.seed, "seed", 0), share, share),
        config.regressor,
        config.classifier,
        config.calibration,
        sorted({as_number(beta, "betas", 0, 1) for beta in _listed(config.betas)}),
        Effort(as_count(config.test_loads, "test_loads"), as_number(config.seconds, "seconds", 0)),
    )
    workers = Workers(cores() if config.workers is None else as_count(config.workers, "workers"))
    grids = measure.grids_by_name([str(case) for case in _listed(config.cases)])
    folder, results = Path(config.out or "runs/study" + "-quick" * config.quick), {}
    with locked(folder):
        for name, grid in grids.items():
            started = time.perf_counter()
            results[name] = measure.measure(grid, plan, folder / name, workers, config.overwrite)
            paths = write_study(results, folder)  # a case that fails loses none before it
            say(name, f"measured in {duration(time.perf_counter() - started)}")
        save_config(folder, "study", asdict(config))
    say("wrote", f"{paths[-1]}, " + ", ".join(path.name for path in paths[:-1]))
    return 0


def report(config: Report) -> int:
    from ucml.experiments.report.sweep import write_sweep_report

    if config.out is None:
        raise InputError("out= is missing: name a sweep's folder")
    for path in write_sweep_report(Path(config.out)):
        say("wrote", str(path))
    return 0


def _listed(value: Any) -> list[Any]:
    if value in ([], None):
        raise InputError("a key that takes a list, such as cases=, needs at least one value")
    return value if isinstance(value, list) else [value]


def _print_screening(rows: list[dict[str, Any]]) -> None:
    table = [
        ["case", "range", "method", "kept", "LPs", "median", "spread", "ratio", "peak", "agrees"]
    ]
    for row in (row for row in rows if "kept" in row):
        table.append(
            [
                Path(row["case"]).name,
                f"{row['load_range']:g}",
                row["method"] + f" x{row['workers']}" * (row["workers"] > 1),
                f"{row['kept']:,}",
                f"{row['lp_count']:,}",
                "~" * bool(row["note"]) + duration(row["median_seconds"]),
                f"{(row['most_seconds'] - row['least_seconds']) / row['median_seconds']:.0%}",
                f"{row['times_first']:,.2f}" if "times_first" in row else "",
                f"{row['peak_mb']:,.0f} MB" if row["peak_mb"] else "",
                {True: "yes", False: "NO", None: ""}[row.get("agrees")],
            ]
        )
    print_table(table)
    for row in (row for row in rows if row["note"]):
        print(f"{row['case']}, {row['method']}: {row['note']}")
