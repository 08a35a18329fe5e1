"""What ``ucml generate`` says about how varied its labels are, and what to change."""

from ucml.cli.terminal import say
from ucml.formats.wording import counted
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.variety import variety

_FEW = 3  # limits or units: with no more than this, a table would do for a model


def say_variety(dataset: Dataset) -> None:
    found = variety(dataset)
    limits = f"{counted(found.limits, 'limit')} binding, in {counted(found.limit_sets, 'set')}"
    units = f"{counted(found.units, 'unit')} varying, in {counted(found.commitments, 'commitment')}"
    say("labels", f"{limits}; {units}")
    for line in _advice(dataset, found.limits <= _FEW, found.units <= _FEW):
        say("", line)


def _advice(dataset: Dataset, has_few_limits: bool, has_few_units: bool) -> list[str]:
    recipe, is_of_days = dataset.manifest["recipe"], dataset.horizon == "day"
    if "schedules" in recipe:  # the user's own cannot be drawn
        return []
    for_limits = [] if len(dataset.grid.outages) else ["add contingencies=n-1"]
    if "sampler" in recipe:
        sampler = recipe["sampler"]
        spread = (f"sampler.{key}={min(sampler[key] + 0.15, 1):g}" for key in ("regional", "beta"))
        for_limits.append(f"try {' '.join(spread)} sampler.high={1.1 * sampler['high']:g}")
        for_units = [f"try sampler.low={0.7 * sampler['low']:g}"]
        if is_of_days:
            for_limits.append("raise variation.branches")
            for_units.append("raise variation.offers")
    else:
        more = "draw more days with dataset.samples=" if is_of_days else "give a longer history"
        for_limits, for_units = [*for_limits, more], [more]
    lines = [f"few limits ever bind; for more, {', or '.join(for_limits)}"] * has_few_limits
    return lines + [f"few units ever vary; for more, {', or '.join(for_units)}"] * has_few_units
