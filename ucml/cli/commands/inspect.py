"""``ucml inspect``: describe a stored model."""

from typing import Any

from ucml.cli import day_summaries, summaries
from ucml.cli.schema import Inspect
from ucml.cli.terminal import say
from ucml.errors import InputError
from ucml.experiments.days import report as day_report
from ucml.formats.wording import counted
from ucml.learning.description import describe
from ucml.learning.model import Model


def main(config: Inspect) -> int:
    if config.model is None:
        raise InputError("model= is missing: name a model's folder")
    facts = describe(Model(config.model))
    grid, recipe = facts["grid"], facts["dataset"]["recipe"]
    nouns = {
        "buses": "bus",
        "branches": "branch",
        "units": "unit",
        "outages": "outage",
        "limits": "limit",
    }
    say(
        "grid",
        f"{facts['case']}: " + ", ".join(counted(grid[k], n) for k, n in nouns.items() if grid[k]),
    )
    if "horizon" in facts:
        return _of_days(facts)
    sizes = ", ".join(f"{size:,} {split}" for split, size in facts["dataset"]["samples"].items())
    source = "from a loads file"
    if "sampler" in recipe:
        source = "drawn with " + " ".join(f"{k}={v:g}" for k, v in recipe["sampler"].items())
    say("samples", f"{sizes}; {source}; seed {recipe['dataset']['seed']}")
    summaries.training(facts)
    if "calibration" not in facts:
        say("epsilon", "not calibrated yet; run ucml calibrate")
        return 0
    summaries.calibration(facts)
    for name in ("fixed_on", "fixed_off", "predicted", "left_free"):
        say(name.replace("_", " "), " ".join(map(str, facts["calibration"][name])) or "none")
    return 0


def _of_days(facts: dict[str, Any]) -> int:
    say("days", day_report.source(facts["dataset"]))
    day_summaries.training(facts)
    if "calibration" not in facts:
        say("epsilon", "not calibrated yet; run ucml calibrate")
        return 0
    day_summaries.calibration(facts)
    say("left free", " ".join(facts["calibration"]["left_free"]) or "none")
    return 0
