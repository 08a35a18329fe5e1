"""The mean and the spread of runs that differ only in their seeds."""

from statistics import fmean, stdev
from typing import Any

Row = dict[str, Any]

SEEDS = ("seed", "dataset.seed")


def over_seeds(runs: list[Row], figures: list[str]) -> list[Row]:
    """A row for each setting of the other swept keys; none unless some setting has two runs.

    The spread is the sample standard deviation. A figure that any run lacks is left out.
    """
    groups: dict[tuple[tuple[str, str], ...], list[Row]] = {}
    for run in (run for run in runs if run["swept"].keys() & SEEDS):
        others = tuple(item for item in run["swept"].items() if item[0] not in SEEDS)
        groups.setdefault(others, []).append(run)
    if all(len(group) < 2 for group in groups.values()):
        return []
    return [_summary(dict(others), group, figures) for others, group in groups.items()]


def _summary(swept: Row, runs: list[Row], figures: list[str]) -> Row:
    row: Row = {"swept": swept, "runs": len(runs)}
    for figure in figures:
        values = [run[figure] for run in runs]
        is_whole = None not in values
        row[f"{figure}_mean"] = fmean(values) if is_whole else None
        row[f"{figure}_std"] = stdev(values) if is_whole and len(values) > 1 else None
    return row
