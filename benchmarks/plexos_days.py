"""Learn PLEXOS's published schedules of RTS-GMLC for 5-14 July 2020, and predict 15-18 July.

    python benchmarks/plexos_days.py RTS_GMLC_FOLDER PLEXOS_FOLDER --out runs/plexos

The second folder holds the PLEXOS_DA_solution files. No time is measured.
"""

import argparse
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import ucml
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.days.examples import examples

DAYS = ["start=2020-07-05", "end=2020-07-18", "dataset.test_share=0.29"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("system", type=Path)
    parser.add_argument("schedules", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/plexos"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", ucml.UcmlWarning)
    keys = [f"days={options.system}", f"schedules={options.schedules}", *DAYS, "mip_gap=5e-3"]
    for step, own in (("generate", keys), ("train", []), ("calibrate", [])):
        command = [sys.executable, "-m", "ucml", step, *own, "workers=1", f"out={options.out}"]
        subprocess.run(command, check=True, stdout=sys.stderr)
    screener, rows = ucml.Screener.load(options.out / "model"), []
    print("| day | statuses | held | wrong | ucml's schedule differs | where held | bound above |")
    print("|---" * 7 + "|")
    for example in examples(Dataset(options.out / "dataset"), "test"):
        cuts, is_open = screener.predict(example.day), example.day.status < 0
        is_held = is_open & (cuts.commitment >= 0)
        wrong = is_held & (cuts.commitment == 1 - example.commitment)
        ours = is_open & (example.theirs.own_commitment == 1 - example.commitment)
        rows.append([is_open.sum(), is_held.sum(), wrong.sum(), ours.sum(), (ours & is_held).sum()])
        above = "none" if cuts.cost_bound is None else f"{cuts.cost_bound / example.cost - 1:.2%}"
        print_row(example.name, rows[-1], above)
    print_row("all", np.sum(rows, axis=0), "")


def print_row(name: str, counts: list[int], above: str) -> None:
    total, held, *others = counts
    print(f"| {name} | {total:,} | {held / total:.1%} | {' | '.join(map(str, others))} | {above} |")


if __name__ == "__main__":
    main()
