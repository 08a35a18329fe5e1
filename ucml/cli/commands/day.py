"""``ucml day``: solve coupled periods."""

from ucml.cli import live_bounds, rolling
from ucml.cli.day_files import write_tables
from ucml.cli.inputs import branch_list, results_folder
from ucml.cli.schema import Day
from ucml.cli.terminal import say
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve_day import solve_day
from ucml.commitment.validate import validate_day
from ucml.errors import InputError, UcmlError
from ucml.experiments.day_report.write import write_day_report
from ucml.formats.wording import counted, duration
from ucml.formats.writing import write_json
from ucml.sources import load_day

_FACTS = ("status", "guarantee", "cost", "gap", "reason", "seconds", "limits_used")


def main(config: Day) -> int:
    checked_goal(config.mip_gap, config.time_limit, config.strategy)
    if config.case is None:
        raise InputError("case= is missing: give a case with loads=, or a UnitCommitment.jl file")
    problem = load_day(
        config.case,
        config.loads,
        config.units,
        costs=config.costs or "file",
        contingencies=branch_list(config.contingencies),
        emergency_factor=config.emergency_factor,
        soft=config.soft,
        start=config.start,
        hours=config.hours,
        step_minutes=config.step_minutes,
        angle_limits=config.angle_limits,
        dc_lines=config.dc_lines,
    )
    if config.days is not None:
        return rolling.run(config, problem)
    if config.look_ahead is not None:
        raise InputError("look_ahead= needs days=")
    grid, limits = problem.grid, counted(problem.limit_count, "limit")
    with results_folder(config, "day") as folder:
        say("day", f"{grid.name}: {counted(problem.periods, 'period')}, {limits}")
        with live_bounds.shown():
            solution = solve_day(
                problem,
                None,
                config.mip_gap,
                strategy=config.strategy,
                time_limit=config.time_limit,
            )
        if solution.guarantee and (violations := validate_day(problem, solution)):
            raise UcmlError(f"the schedule fails validation, and is not written: {violations[0]}")
        tables = write_tables(folder, solution)
        facts = {name: getattr(solution, name) for name in _FACTS}
        skipped = grid.branch_ids[grid.skipped_outages]
        write_json(folder / "day.json", {"case": grid.name, **facts, "skipped_outages": skipped})
        write_day_report(folder / "report.html", solution)
    if solution.guarantee:
        say(solution.status, f"cost {solution.cost:,.2f}, within {solution.gap:.4%} of the optimum")
        say("", f"{solution.limits_used:,} limits used, {duration(solution.seconds)}; validated")
    else:
        say(solution.status.replace("_", " "), solution.reason)
    say("wrote", ", ".join([str(folder / "day.json"), *tables, "report.html"]))
    return 0 if solution.guarantee else 3 if solution.status == "infeasible" else 1
