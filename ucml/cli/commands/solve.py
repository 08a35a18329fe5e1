"""``ucml solve``: solve each load as a single period."""

import warnings

from ucml.cli import batch, screened_day
from ucml.cli.schema import ScreenSolve
from ucml.cli.terminal import say
from ucml.commitment.goal import checked_goal
from ucml.errors import UcmlWarning
from ucml.formats.wording import counted
from ucml.learning.batch import Task


def main(config: ScreenSolve) -> int:
    batch.refuse(config, ("refine", "export"), "is for ucml screen")
    batch.refuse(config, screened_day.DAY_KEYS, "is for ucml day")
    for key in batch.given(config, ("cost_bound", "commitment")):
        effect = "only chooses which limits the solve starts with; it does not bind the schedule"
        warnings.warn(f"{key}= {effect}", UcmlWarning, stacklevel=2)
    checked_goal(config.mip_gap, config.time_limit, config.strategy or "lp_first")
    grid, screener = batch.source(config)
    grid.cost_curves()
    solving = batch.given(config, ("mip_gap", "time_limit", "strategy", "cuts", "fix_units"))
    task = Task(grid, screener, batch.given(config, batch.SCREENING_KEYS) or None, solving)
    folder, samples = batch.run(config, "solve", task)
    costs = [sample["cost"] for sample in samples if sample["guarantee"]]
    if costs:
        amount = f"{min(costs):,.2f}" + f" to {max(costs):,.2f}" * (max(costs) > min(costs))
        gap = max(sample["gap"] for sample in samples if sample["guarantee"])
        say("cost", f"{amount}, within {gap:.4%} of the optimum; flows checked on every line")
    if released := sum(sample["released"] for sample in samples):
        say("released", f"the fixed units of {counted(released, 'load')}, which were infeasible")
    tables = "dispatch.csv, flows.csv, prices.csv" + ", dc_lines.csv" * bool(len(grid.dc_lines))
    return batch.finish(samples, f"{folder / 'solutions.csv'}, {tables}, solve_summary.json")
