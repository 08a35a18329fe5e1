"""``ucml screen``: list the limits that can bind."""

from ucml.arrays import one_of
from ucml.cli import batch, screened_day
from ucml.cli.schema import ScreenSolve
from ucml.cli.terminal import print_table, say
from ucml.commitment.goal import checked_goal
from ucml.formats.wording import duration
from ucml.learning.batch import Task


def main(config: ScreenSolve) -> int:
    batch.refuse(config, ("strategy", "time_limit"), "is for ucml solve")
    checked_goal(config.mip_gap, None)
    if screened_day.is_day(config):
        one_of(config.export or "mps", "export", ("mps", "lp", "none"))
        return screened_day.run(config)
    batch.refuse(config, ("fix_units",), "is for ucml solve, or for a day")
    batch.refuse(config, ("export",), "is for a day; for a single period use ucml.write_model")
    grid, screener = batch.source(config)
    options = batch.given(config, batch.SCREENING_KEYS if screener is None else ("cuts", "refine"))
    folder, samples = batch.run(config, "screen", Task(grid, screener, options, None))
    done = [sample for sample in samples if sample["status"] == "screened"]
    if len(samples) == 1 and done:
        left, rows = grid.limit_count, [["stage", "removed", "left", "LPs", "time"]]
        for stage in done[0]["stages"]:
            left -= stage["removed"]
            counts = [f"{n:,}" for n in (stage["removed"], left, stage["lp_count"])]
            rows.append([stage["name"], *counts, duration(stage["seconds"])])
        print_table(rows)
    if done:
        kept = [sample["kept"] for sample in done]
        amount = f"{min(kept):,}" + f" to {max(kept):,}" * (max(kept) > min(kept))
        guarantees = " or ".join(sorted({sample["guarantee"] for sample in done}))
        say("kept", f"{amount} of {grid.limit_count:,} limits ({guarantees})")
    return batch.finish(samples, f"{folder / 'limits.csv'}, summary.json")
