"""Single periods over a year of hourly loads: the search against lazy, and what a model adds.

    python benchmarks/histories.py solve CASE.m HISTORY.csv [--every N]
    python benchmarks/histories.py model RUN_FOLDER

``solve`` needs no model. ``model`` reads the folder of a ``ucml run`` (or of generate, train and
calibrate) on a history, and uses its test split. All times are on one thread, at a gap of 0.01%.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import ucml
from ucml.arrays import Floats
from ucml.experiments.accuracy import cost_bound_table
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import Model

HOURS, MODEL_HOURS, MIP_GAP = 100, 500, 1e-4


def spread(loads: Floats, count: int) -> Floats:
    return loads[np.linspace(0, len(loads) - 1, min(count, len(loads))).astype(int)]


def compare(ways: dict[str, Callable[..., ucml.Solution]], loads: Floats) -> None:
    """The ways take turns on each load. Ratios are to the last way."""
    seconds, costs, proven = np.zeros((3, len(ways), len(loads)))
    for way in ways.values():
        way(loads[0], time_limit=1)  # loads the compiled code
    for n, load in enumerate(loads):
        for k, way in enumerate(ways.values()):
            started = time.perf_counter()
            solution = way(load, mip_gap=MIP_GAP)
            seconds[k, n] = time.perf_counter() - started
            costs[k, n], proven[k, n] = solution.cost, solution.status == "optimal"
    print("| way | proven | mean | median | slowest | times the last | worst cost above the best |")
    print("|---|---|---|---|---|---|---|")
    for name, ms, cost, is_proven in zip(ways, 1e3 * seconds, costs, proven, strict=True):
        print(
            f"| {name} | {is_proven.sum():.0f} of {len(loads)} | {ms.mean():,.2f} ms "
            f"| {np.median(ms):,.2f} ms | {ms.max():,.1f} ms "
            f"| {ms.mean() / (1e3 * seconds[-1].mean()):,.2f} "
            f"| {np.max(cost / costs.min(axis=0) - 1):.4%} |"
        )


def without_model(case: str, history: str, every: int) -> None:
    grid = ucml.load_case(case)
    ways = {name: partial(ucml.solve, grid, strategy=name) for name in ("lazy", "lp_first")}
    loads = spread(ucml.read_loads(history, grid).values, HOURS)
    compare({"lp_first": ways["lp_first"]}, loads)
    print()
    compare({**ways}, loads[::every])


def with_model(run: Path) -> None:
    dataset, model = Dataset(run / "dataset"), Model(run / "model")
    model.require_made_from(dataset)
    screener, in_time = ucml.Screener(model.calibrated), dataset.in_time("test")
    loads, costs = dataset.columns("test", "load", "cost")
    bound = cost_bound_table([screener.predict(load) for load in loads], costs)
    since = f"from {in_time[1][0]} on" if in_time else "chosen at random"
    print(
        f"{len(loads):,} test loads, {since}: the bound holds for {bound['holds']:.2%} "
        f"({bound['out_of_range']} out of range), {bound['mean_above_optimum']:.3%} above the "
        f"optimum on average and {bound['most_above_optimum']:.2%} at most\n"
    )
    ways: dict[str, Callable[..., ucml.Solution]] = {
        "no model": partial(ucml.solve, screener.grid),
        "model, `cuts=both`": lambda load, **keys: screener.solve(load, cuts="both", **keys),
        f"model, by default ({model.calibrated.calibration.start})": screener.solve,
    }
    compare(ways, spread(loads, MODEL_HOURS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser("solve")
    solve.add_argument("case")
    solve.add_argument("history")
    solve.add_argument("--every", type=int, default=5, help="run lazy on every Nth of the hours")
    commands.add_parser("model").add_argument("run", type=Path)
    given = parser.parse_args()
    with threadpool_limits(1):
        if given.command == "solve":
            without_model(given.case, given.history, given.every)
        else:
            with_model(given.run)
