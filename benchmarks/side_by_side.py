"""Time this checkout beside another on the same days: soft limits, one thread, reading counted.

Each checkout has a warm process of its own, and they take turns at every day.

    python benchmarks/side_by_side.py OTHER_CHECKOUT DAY.json.gz ...
"""

import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

GAP, TIME_LIMIT = 1e-3, 60


def serve() -> None:
    """Solve each day named on standard input, with whichever ucml is on the path."""
    import ucml

    warnings.simplefilter("ignore", ucml.UcmlWarning)
    for line in sys.stdin:
        started = time.perf_counter()
        day = ucml.load_day(line.strip(), soft=True)
        read = time.perf_counter() - started
        found = ucml.solve_day(day, mip_gap=GAP, time_limit=TIME_LIMIT - read)
        row = {"seconds": time.perf_counter() - started, "reading": read}
        row |= {"proven": found.status == "optimal", "cost": found.cost, "bound": found.bound}
        print(json.dumps(row), flush=True)


def ask(server: subprocess.Popen, path: str) -> dict:
    print(path, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def main(other: str, paths: list[str]) -> None:
    servers = {
        name: subprocess.Popen(
            [sys.executable, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(root), "OMP_NUM_THREADS": "1"},
        )
        for name, root in (("other", other), ("this", Path(__file__).resolve().parents[1]))
    }
    for server in servers.values():
        ask(server, paths[0])  # loads the compiled kernels
    rows = []
    for number, path in enumerate(paths):
        for name in list(servers)[:: 1 if number % 2 else -1]:
            row = {"folder": Path(path).parent.name, "day": path, "checkout": name}
            rows.append(row | ask(servers[name], path))
            print(rows[-1], file=sys.stderr)
    for server in servers.values():
        server.communicate()
    frame = pd.DataFrame(rows)
    groups = frame.groupby(["folder", "checkout"])
    table = groups[["seconds", "reading"]].agg(lambda x: np.exp(np.log(x).mean()))
    table = table.assign(worst=groups.seconds.max(), proven=groups.proven.sum(), days=groups.size())
    print(table.round(3).to_string())
    by_day = frame.groupby("day")
    print("days with a bound above a cost:", (by_day.bound.max() > by_day.cost.min()).sum())


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:]) if len(sys.argv) > 1 else serve()
