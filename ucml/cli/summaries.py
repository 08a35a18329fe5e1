"""What the terminal says about a dataset, a model and an evaluation."""

from typing import Any

from ucml.cli.terminal import print_table, say
from ucml.formats.wording import counted, duration
from ucml.learning.cuts import STARTS
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.splits import SPLITS
from ucml.reports.training import verdict

_LISTED = 5


def dataset(made: Dataset, seconds: float) -> None:
    sizes = ", ".join(f"{made.size(split):,} {split}" for split in SPLITS)
    say("dataset", f"{len(made):,} loads on {made.manifest['case']} ({sizes}), {duration(seconds)}")
    left_out = made.manifest.get("left_out")
    if (test := made.in_time("test")) is not None:
        say("", f"split by time: the test runs from {test[1][0]} to {test[1][-1]}")
    elif left_out is not None:
        say("", "split at random; for rows in order of time, dataset.split=time is the fairer test")
    for status, count in made.manifest["unsolved"].items():
        fate = "redrawn" if left_out is None else "left out"
        say("", f"{counted(count, 'load')} {fate}: {status.replace('_', ' ')}")
    for sample in (left_out or [])[:_LISTED]:
        say("", f"{sample['sample']}: {sample['reason']}")


def origin(facts: dict[str, Any]) -> None:
    recipe = facts["dataset"]["recipe"]
    sizes = ", ".join(f"{size:,} {split}" for split, size in facts["dataset"]["samples"].items())
    source = "from a loads file"
    if "sampler" in recipe:
        source = "drawn with " + " ".join(f"{k}={v:g}" for k, v in recipe["sampler"].items())
    say("samples", f"{sizes}; {source}; seed {recipe['dataset']['seed']}")


def regressor_name(made: dict[str, Any]) -> str:
    regressor, epochs = made["regressor"], len(made["curve"])
    name = regressor["estimator"] or f"a {'-'.join(map(str, regressor['hidden']))} network"
    return name + f" ({counted(epochs, 'epoch')})" * (epochs > 0)


def training(facts: dict[str, Any]) -> None:
    made = facts["training"]
    regressor, classifier = made["regressor"], made["classifier"]
    learner = regressor_name(made)
    inputs = {
        "planes": f"what {counted(made['planes'], 'supporting plane')} leave",
        "flows": "load flows",
        "raw": "raw loads",
        "margins": "price margins",
    }
    say("cost", f"{learner} on {inputs[regressor['features']]}")
    learner = classifier["estimator"] or f"KNN (K={made['k']})"
    say(
        "units",
        f"{made['always_on']} always on, {made['always_off']} always off, "
        f"{made['varying']} by {learner} on {inputs[classifier['features']]}",
    )


def calibration(facts: dict[str, Any]) -> None:
    made, samples = facts["calibration"], facts["dataset"]["samples"]["calibration"]
    local = f" on average, from {made['neighbours']} nearby loads," if made["neighbours"] else ""
    say(
        "epsilon",
        f"{made['epsilon']:.3g}{local} by the {made['recipe']['rule'].replace('_', '-')} rule; "
        f"expected coverage {made['coverage']:.2%} ({counted(samples, 'sample')} support up to "
        f"{samples / (samples + 1):.2%})",
    )
    say(
        "unit filter",
        f"{len(made['fixed_on']) + len(made['fixed_off'])} constant and {len(made['predicted'])} "
        f"of {facts['training']['varying']} varying units were never wrong, and are fixed",
    )
    candidates = counted(made["watched_limits"], "limit")
    say("screening", f"{counted(made['certificates'], 'certificate')} on {candidates}")
    if seconds := made.get("start_seconds"):
        timed = f"{duration(seconds[made['start']])}; {duration(seconds['no_model'])} with no model"
        say("default", f"a solve starts from {STARTS[made['start']]} ({timed})")


def units(facts: dict[str, Any]) -> None:
    for name in ("fixed_on", "fixed_off", "predicted", "left_free"):
        say(name.replace("_", " "), " ".join(map(str, facts["calibration"][name])) or "none")


def evaluation(figures: dict[str, Any]) -> None:
    schemes = {name: row for name, row in figures["schemes"].items() if "skipped" not in row}
    header = ["scheme", "loads", "removed", "LPs", "r", "screening", "UC before", "UC after", "gap"]
    print()
    print_table([header, *(_scheme(name, row) for name, row in schemes.items())])
    if any(row["estimated_from_lps"] is not None for row in schemes.values()):
        print("~ estimated from a random sample of its LPs; raise evaluation.seconds to run all")
    print()

    bound, screens = figures["cost_bound"], figures["screen"]
    above, mean = bound["most_above_optimum"], bound["mean_above_optimum"]
    tightness = (
        "" if above is None else f"; {mean:.3%} above the optimum, {max(above, 0):.3%} at most"
    )
    say("cost bound", f"holds for {bound['holds']:.1%} of test loads{tightness}")
    if bound["out_of_range"]:
        say("", f"{counted(bound['out_of_range'], 'load')} out of range, with no cuts")
    if drift := verdict.drift(figures):
        say("drift", drift)
    wrong = figures["fixed_units"]["share_with_a_wrong_unit"]
    say("fixed units", f"one or more is wrong for {wrong:.1%} of test loads")
    both, none = screens["cuts_both"], screens["cuts_none"]
    kept = f"{both['kept']:.1f} of {figures['grid']['limits']:,} limits"
    say("screen", f"{duration(both['seconds'])}, no LP, {kept} ({none['kept']:.1f} with no cuts)")
    say("solve", verdict.headline(figures))
    say("", verdict.baselines(figures))
    if "export" in figures:
        say("export", verdict.export(figures))


def _scheme(name: str, row: dict[str, Any]) -> list[str]:
    extras = {"load_range": "range", "cost_cut": "cost", "commitment_cut": "commitment"}
    parts = [row["method"], *(word for key, word in extras.items() if row[key])]
    return [
        f"{name * (name != 'fast'):<2} {' + '.join(parts)}",
        str(row["loads"]),
        f"{row['removed_share']:.1%}",
        f"{row['lp_count']:,.0f}",
        "" if row["r"] is None else f"{row['r']:,.1f}",
        "~" * (row["estimated_from_lps"] is not None) + duration(row["screening_seconds"]),
        duration(row["uc_seconds_before"]),
        duration(row["uc_seconds_after"]),
        "unsolved" if row["solution_gap"] is None else f"{max(row['solution_gap'], 0):.4%}",
    ]
