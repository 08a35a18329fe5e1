"""``ucml bench-day``: time the ways to solve a day."""

from ucml.cli.inputs import results_folder
from ucml.cli.schema import BenchDay
from ucml.cli.terminal import print_table, say
from ucml.commitment.goal import checked_goal
from ucml.errors import InputError, UcmlError
from ucml.experiments import day_bench
from ucml.formats import csv_text
from ucml.formats.wording import duration
from ucml.formats.writing import write_text


def main(config: BenchDay) -> int:
    from_files = config.days is not None
    strategies = config.strategies or day_bench.STRATEGIES[: 2 if from_files else 3]
    for strategy in strategies:
        checked_goal(config.mip_gap, config.time_limit, strategy)
    if config.quick and from_files:
        raise InputError("quick=true chooses among the made-up days; leave it out with days=")
    if (config.soft or config.workers != 1) and not from_files:
        raise InputError("soft= and workers= need days=")
    files = day_bench.day_files(config.days) if config.days is not None else []
    with results_folder(config, "bench-day") as folder:
        rows, is_first = [], not (folder / "days.csv").exists()
        options = {name: getattr(config, name) for name in ("mip_gap", "time_limit", "workers")}
        for row in (
            day_bench.run_files(files, strategies, config.soft, **options)
            if from_files
            else day_bench.run(config.mip_gap, config.time_limit, config.quick, strategies)
        ):
            rows.append(row)
            write_text(folder / "days.csv", csv_text.table(rows), at_once=is_first)
    table = [["day", "strategy", "status", "time", "cost", "gap"]]
    for row in rows:
        figures = ["", "", ""]
        if "seconds" in row:
            figures[0] = duration(row["seconds"])
        if row["status"] in ("optimal", "feasible"):
            figures[1:] = f"{row['cost']:,.0f}", f"{row['gap']:.3%}"
        day = row["case"] + " n-1" * (row["contingencies"] == "n-1")
        table.append([day, row["strategy"], row["status"], *figures])
    print_table(table)
    say("wrote", str(folder / "days.csv"))
    if any(row.get("violations") and row["status"] in ("optimal", "feasible") for row in rows):
        raise UcmlError("a schedule fails validation; see the violations column")
    return 0
