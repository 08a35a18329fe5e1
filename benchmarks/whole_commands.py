"""Time `ucml day` from start to exit, in this checkout and in another.

    python benchmarks/whole_commands.py OTHER_CHECKOUT DAY_FILE RTS-GMLC

The checkouts take turns, each with its default workers. A first run has Python's bytecode, as
after `pip install`, but no compiled kernels. The rolling month is July 2020 with N-1.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

FIRST_RUNS, LATER_RUNS = 3, 9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("other", "day", "rts_gmlc"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    options = parser.parse_args()
    day = [f"case={options.day}", "soft=true"]
    rolling = [f"case={options.rts_gmlc}", "contingencies=n-1"]
    with tempfile.TemporaryDirectory() as folder:
        checkouts = [
            Checkout(source, Path(folder, str(k)))
            for k, source in enumerate((options.other, Path(__file__).resolve().parents[1]))
        ]

        def compare(title: str, runs: int, keys: list[str], is_first: bool = False) -> None:
            times = [[each.seconds(keys, is_first) for each in checkouts] for _ in range(runs)]
            other, this = map(median, zip(*times, strict=True))
            print(f"| {title} | {other:.2f} s | {this:.2f} s | {other / this:.2f} |", flush=True)

        print("| ucml day | other | this | times as fast |\n|---|---|---|---|")
        for each in checkouts:  # writes the bytecode
            each.seconds(day)
        compare("first run", FIRST_RUNS, day, is_first=True)
        compare("later runs", LATER_RUNS, day)
        for each in checkouts:  # compiles what only this system needs
            each.seconds([*rolling, "start=2020-06-30", "days=1"])
        compare("rolling July", 1, [*rolling, "start=2020-07-01", "days=31"])


class Checkout:
    def __init__(self, source: Path, folder: Path) -> None:
        folder.mkdir()
        self.folder, self.kernels = folder, folder / "kernels"
        self.environment = os.environ | {
            "PYTHONPATH": str(source),
            "PYTHONDONTWRITEBYTECODE": "",
            "NUMBA_CACHE_DIR": str(self.kernels),
        }

    def seconds(self, keys: list[str], is_first: bool = False) -> float:
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        if is_first:
            shutil.rmtree(self.kernels)
        command = [sys.executable, "-m", "ucml", "day", *keys, "mip_gap=1e-3", "out=out"]
        started = time.perf_counter()
        subprocess.run(
            command, cwd=self.folder, env=self.environment, check=True, stdout=subprocess.DEVNULL
        )
        return time.perf_counter() - started


if __name__ == "__main__":
    main()
