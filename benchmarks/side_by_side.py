"""Time this checkout beside another on the same days, with soft limits and reading counted.

    python benchmarks/side_by_side.py OTHER_CHECKOUT FOLDER ... --out runs/side-by-side

Each checkout has a warm process of its own, and they take turns at every day. The other has one
thread, and this one runs with one worker and with two. Each solve is stored as it ends, and a
second run goes on from there.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from stored_rows import StoredRows, geometric_mean

WAYS = {"other": 1, "one worker": 1, "two workers": 2}
LABELS = {"other": "the other checkout, one thread"}
SHIFT_SECONDS, LONG_SECONDS, FIRST_LOSS = 1.0, 5.0, 0.02
WARMING_GAP = 0.01


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/side-by-side"))
    parser.add_argument("--mip-gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--ways", nargs="+", default=list(WAYS), choices=list(WAYS))
    options = parser.parse_args()
    stem = options.out / f"gap-{options.mip_gap:g}"
    rows = StoredRows(Path(f"{stem}.jsonl"))
    days = [path for folder in options.folders for path in sorted(folder.rglob("*.json*"))]
    this = Path(__file__).resolve().parents[1]
    checkouts = {way: options.other if way == "other" else this for way in options.ways}
    servers = {checkout: server(checkout) for checkout in set(checkouts.values())}
    for each in servers.values():  # loads the kernels
        for day in {family_of(day): day for day in days[::-1]}.values():
            ask(each, day, 1, WARMING_GAP, options.time_limit)
    for number, day in enumerate(days):
        for way in options.ways[:: 1 if number % 2 else -1]:
            if not rows.find(day=str(day), way=way):
                goal = WAYS[way], options.mip_gap, options.time_limit
                found = ask(servers[checkouts[way]], day, *goal)
                rows.add(day=str(day), family=family_of(day), way=way, **found)
    for each in servers.values():
        each.communicate()
    frame = pd.DataFrame(list(rows))
    print_tables(frame)
    plot(frame, options.time_limit, Path(f"{stem}.png"))


def server(checkout: Path) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, __file__], **pipes, text=True, env=environment)


def ask(server: subprocess.Popen, day: Path, workers: int, gap: float, limit: float) -> dict:
    print(json.dumps([str(day), workers, gap, limit]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def serve() -> None:
    """Solve each day named on standard input, with whichever ucml is on the path."""
    import ucml
    from ucml import progress
    from ucml.solver.milp_run import abandoned_runs

    def note(cost: float, bound: float) -> None:
        if cost < (costs[-1][1] if costs else np.inf):
            costs.append((time.perf_counter() - started, cost))

    warnings.simplefilter("ignore", ucml.UcmlWarning)
    for path, workers, gap, limit in map(json.loads, sys.stdin):
        started, costs = time.perf_counter(), []
        day = ucml.load_day(path, soft=True)
        left = max(limit - (time.perf_counter() - started), 0)
        with progress.bounds_sent_to(note):
            found = ucml.solve_day(day, mip_gap=gap, time_limit=left, workers=workers)
        row = {"seconds": time.perf_counter() - started, "proven": found.status == "optimal"}
        row |= {"cost": found.cost, "bound": found.bound, "gap": found.gap, "costs": costs}
        for run in abandoned_runs():  # or it would slow the next solve
            run.join()
        print(json.dumps(row), flush=True)


def family_of(day: Path) -> str:
    """UnitCommitment.jl's folders, with pglib-uc's split by system."""
    for prefix in ("case", "ca", "ferc", "rts_gmlc"):
        if day.name.startswith(prefix):
            return "matpower" if prefix == "case" else prefix
    return "tejada19" if day.name.startswith(("UC_", "week")) else day.parent.name


def shifted_mean(seconds: pd.Series) -> float:
    return geometric_mean(seconds + SHIFT_SECONDS) - SHIFT_SECONDS


def print_tables(frame: pd.DataFrame) -> None:
    best = frame.groupby("day").cost.transform("min")
    frame["first"] = [
        min(
            (seconds for seconds, cost in costs if cost <= (1 + FIRST_LOSS) * least), default=np.inf
        )
        for costs, least in zip(frame.costs, best, strict=True)
    ]
    groups = pd.concat([frame, frame.assign(family="all")]).groupby(["family", "way"])
    table = groups.seconds.agg(days="size", mean=shifted_mean, median="median", worst="max")
    table = table.assign(proven=groups.proven.sum(), latest_within_2_percent=groups["first"].max())
    print(table.round(2).to_string())
    print("days with a bound above a cost:", frame.day[frame.bound > best * (1 + 1e-9)].nunique())
    is_long = (frame.seconds > LONG_SECONDS) | ~frame.proven
    long = frame[frame.day.isin(frame.day[is_long])]
    print(long.pivot(index="day", columns="way", values=["seconds", "gap", "first"]).to_string())
    proven = frame[frame.proven].pivot(index="day", columns="way", values="seconds")
    if {"one worker", "two workers"} <= set(proven):
        ratios = (proven["one worker"] / proven["two workers"]).dropna()
        ratios = ratios[proven["one worker"] > LONG_SECONDS]
        print(f"two workers on {len(ratios)} long days: {geometric_mean(ratios):.2f} times")


def plot(frame: pd.DataFrame, limit: float, path: Path) -> None:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6.4, 3.6), layout="constrained").subplots()
    for way, own in frame.groupby("way"):
        seconds = np.sort(own.seconds[own.proven])
        proven = np.arange(1, len(seconds) + 1)
        axes.step(
            [*seconds, limit], [*proven, len(seconds)], where="post", label=LABELS.get(way, way)
        )
    axes.axhline(frame.day.nunique(), color="grey", linestyle=":")
    axes.set(xscale="log", xlabel="seconds, with reading", ylabel="days proven", ylim=(0, None))
    axes.legend(loc="lower right")
    axes.figure.savefig(path, dpi=120)


if __name__ == "__main__":
    main() if len(sys.argv) > 1 else serve()
