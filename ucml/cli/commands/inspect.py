"""``ucml inspect``: describe a stored model."""

from ucml.cli.horizons import HORIZONS
from ucml.cli.schema import Inspect
from ucml.cli.terminal import say
from ucml.errors import InputError
from ucml.formats.wording import counted
from ucml.learning.model import Model


def main(config: Inspect) -> int:
    if config.model is None:
        raise InputError("model= is missing: name a model's folder")
    model = Model(config.model)
    facts, summaries = model.describe(), HORIZONS[model.horizon].summaries
    grid = facts["grid"]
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
    summaries.origin(facts)
    summaries.training(facts)
    if "calibration" not in facts:
        say("epsilon", "not calibrated yet; run ucml calibrate")
        return 0
    summaries.calibration(facts)
    summaries.units(facts)
    return 0
