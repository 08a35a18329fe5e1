"""Time and peak memory of a day's solve as it grows, and with two workers.

    python benchmarks/day_scaling.py DAY.json.gz [LARGE.json.gz]

The day is solved as it is, with its periods repeated ten times, and with each unit split into ten
whose costs differ a little. Each solve has a process of its own, at a gap of 0.1%.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace

import numpy as np

import ucml
from ucml.instance.day import Penalties

TIMES = 10
PER_MW = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "initial_mw")


def longer(day: ucml.Day) -> ucml.Day:
    def tiled(array: np.ndarray) -> np.ndarray:
        return np.concatenate([array] * TIMES)

    arrays = ("load", "curve_mw", "curve_cost", "status")
    return replace(
        day,
        labels=[str(t + 1) for t in range(TIMES * day.periods)],
        reserves=tuple(
            r._replace(amount=tiled(r.amount), eligible=tiled(r.eligible)) for r in day.reserves
        ),
        given_penalties=Penalties(*map(tiled, day.penalties)),
        **{name: tiled(getattr(day, name)) for name in arrays},
    )


def with_more_units(day: ucml.Day) -> ucml.Day:
    units, rules = day.grid.units, day.rules
    each = np.repeat(np.arange(len(units)), TIMES)
    dearer = np.random.default_rng(0).uniform(0.95, 1.05, len(each))
    columns = {f.name: getattr(rules, f.name)[each] for f in fields(rules)}
    columns |= {name: columns[name] / TIMES for name in (*PER_MW, "startup_costs")}
    split = {f.name: getattr(units, f.name)[each] for f in fields(units)}
    return replace(
        day,
        grid=day.grid.on_same_network(units=replace(units, **split)),
        curve_mw=day.curve_mw[:, each] / TIMES,
        curve_cost=day.curve_cost[:, each] / TIMES * dearer[:, None],
        status=day.status[:, each],
        rules=replace(rules, **columns),
        reserves=tuple(r._replace(eligible=r.eligible[:, each]) for r in day.reserves),
    )


CHANGES = {"as it is": lambda day: day, "periods x 10": longer, "units x 10": with_more_units}


def measure(path: str, change: str, workers: int) -> str:
    day = ucml.load_day(path, soft=True)
    ucml.solve_day(day.first(2), mip_gap=0.01)  # loads the compiled code
    day, started = CHANGES[change](day), time.perf_counter()
    solution = ucml.solve_day(day, mip_gap=1e-3, time_limit=120, workers=workers)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    figures = f"{seconds:.2f} s | {megabytes:,.0f} MB | {solution.gap:.3%}"
    return f"| {day.grid.name}, {change} | {workers} | {figures} |"


if __name__ == "__main__":
    first, *others = sys.argv[1:]
    runs = [(first, change, 1) for change in CHANGES]
    runs += [(path, "as it is", workers) for path in others for workers in (1, 2)]
    print("| Day | Workers | Solve | Peak memory | Gap |\n|---|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for row in pool.map(measure, *zip(*runs, strict=True)):
            print(row, flush=True)
