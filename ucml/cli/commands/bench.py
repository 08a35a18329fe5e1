"""``ucml bench``: time screening methods side by side."""

from pathlib import Path
from typing import Any

from ucml.arrays import as_count, as_number, one_of
from ucml.cases import load_case
from ucml.cli.inputs import branch_list, listed, results_folder
from ucml.cli.schema import Bench
from ucml.cli.terminal import print_table, say
from ucml.errors import UcmlError, printable
from ucml.experiments import bench as benchmark
from ucml.formats import csv_text
from ucml.formats.wording import duration
from ucml.formats.writing import write_json, write_text


def main(config: Bench) -> int:
    cases = [config.case] if config.case else [str(case) for case in listed(config.cases)]
    methods, costs = listed(config.methods), config.costs or "file"
    for method in methods:
        one_of(method, "methods", benchmark.WAYS)
    for case in cases:
        load_case(case, costs)
    workers = [as_count(count, "workers") for count in listed(config.workers)]
    outages = branch_list(config.contingencies), config.emergency_factor
    problems = [
        benchmark.Problem(
            case, costs, config.load_scale, as_number(fraction, "load_range", 0), *outages
        )
        for case in cases
        for fraction in listed(config.load_range)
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
        print(printable(f"{row['case']}, {row['method']}: {row['note']}"))
