"""``ucml bench-day``: time the ways to solve a day."""

from ucml.cli.inputs import results_folder
from ucml.cli.schema import BenchDay
from ucml.cli.terminal import print_table, say
from ucml.commitment.goal import checked_goal
from ucml.errors import UcmlError
from ucml.experiments import day_bench
from ucml.formats import csv_text
from ucml.formats.wording import duration
from ucml.formats.writing import write_text


def main(config: BenchDay) -> int:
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
