"""What the terminal says about a dataset, a model and an evaluation of days."""

from typing import Any

from ucml.cli.summaries import regressor_name
from ucml.cli.terminal import print_table, say
from ucml.formats.wording import counted, duration, fine_percent, times
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.splits import SPLITS
from ucml.reports.training import their_solver
from ucml.reports.training.days import WAYS, coverage, findings, source

_LISTED = 5


def dataset(made: Dataset, seconds: float) -> None:
    manifest = made.manifest
    origin = source(manifest | {"samples": {split: made.size(split) for split in SPLITS}})
    say("dataset", f"{counted(len(made), 'day')} from {manifest['case']}, {duration(seconds)}")
    say("", origin)
    if manifest["unproven"]:
        say("", f"{counted(manifest['unproven'], 'day')} ran out of time; their schedules are used")
    for status, count in manifest["unsolved"].items():
        say("", f"{counted(count, 'day')} left out: {status.replace('_', ' ')}")
    for sample in manifest["left_out"][:_LISTED]:
        say("", f"{sample['sample']}: {sample['reason']}")
    if schedules := manifest["history"].get("schedules"):
        say("schedules", "your own, which are the labels")
        for line in their_solver.mismatches(schedules["remarks"]):
            say("", line)
        if schedules["breaches"]:
            say("warning", their_solver.breach_warning(schedules["breaches"]))
        for line in their_solver.mismatches(schedules["breaches"]):
            say("", line)


def origin(facts: dict[str, Any]) -> None:
    say("days", source(facts["dataset"]))


def training(facts: dict[str, Any]) -> None:
    made = facts["training"]
    learner, classifier = regressor_name(made), made["classifier"]
    say("prices", f"{learner}, with duals for {counted(made['limits'], 'limit')}")
    learner = classifier["estimator"] or f"KNN (K={made['k']})"
    inputs = "regrets" if classifier["features"] == "margins" else "the load"
    inputs += " and the hour" * ("schedules" in facts["dataset"]["history"])
    say("units", f"{made['units']:,} by {learner} on {inputs}")


def calibration(facts: dict[str, Any]) -> None:
    made, days = facts["calibration"], counted(facts["dataset"]["samples"]["calibration"], "day")
    rule = made["recipe"]["rule"].replace("_", "-")
    say("epsilon", f"{fine_percent(made['epsilon'])} by the {rule} rule on {days}")
    say("", coverage(facts))
    if "share_of_hours" in made:
        say("unit filter", f"units were never wrong in {made['share_of_hours']:.1%} of their hours")
        return
    units = f"{len(made['predicted']):,} of {counted(facts['training']['units'], 'unit')}"
    say("unit filter", f"{units} were never wrong, and are predicted")


def units(facts: dict[str, Any]) -> None:
    say("left free", " ".join(facts["calibration"]["left_free"]) or "none")


def evaluation(figures: dict[str, Any]) -> None:
    if "their_solver" in figures:
        columns = their_solver.COLUMNS
        cells = [[column.text(row) for column in columns] for row in their_solver.rows(figures)]
        print()
        print_table([[column.title.lower() for column in columns], *cells])
    rows = [["ucml's solver", "time", "times as fast", "median", "proven", "above best"]]
    for name, row in figures["solve"].items():
        excess = "" if row["mean_cost_excess"] is None else f"{row['mean_cost_excess']:.4%}"
        ratios = times(row["speedup"]), times(row["median_speedup"])
        proven = f"{row['proven']}/{row['days']}"
        rows.append([WAYS[name], duration(row["seconds"]), *ratios, proven, excess])
    print()
    print_table(rows)
    print()
    for topic, text in findings(figures).items():
        say(topic, text)
