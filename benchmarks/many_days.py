"""Make a large dataset of days, and measure its time, size and memory, and an epoch over it.

    python benchmarks/many_days.py FOLDER_OF_DAYS OUT [--days 2000] [--workers 2]

Run it again after an interruption: the days solved so far are kept, and so is their time. Memory is
the resident size of the process and all its workers, so a shared library counts once for each.
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from torch.utils.data import ConcatDataset, DataLoader

import ucml
from ucml.formats.writing import write_json

BATCH, SECONDS_BETWEEN_LOOKS = 8, 1.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--days", type=int, default=2000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    seconds, memory = make(options.source, options.out, options.days, options.workers)
    data = ucml.load_dataset(options.out)
    days = ConcatDataset([data.train, data.calibration, data.test])
    print(f"making {len(days):,} days: {seconds:,.0f} s, {3600 * len(days) / seconds:,.0f} an hour")
    print(f"median and peak memory by quarter of the days made: {by_quarter(memory)}")
    report_size(options.out / "dataset")
    epoch_seconds, memory = epoch(days, options.workers)
    print(f"an epoch: {epoch_seconds:.1f} s, {epoch_seconds / seconds:.1%} of making them")
    print(f"median and peak memory by quarter of the epoch: {by_quarter(memory)}")


def make(source: Path, out: Path, days: int, workers: int) -> tuple[float, list[list[float]]]:
    """The seconds over all runs, and pairs of the part done and the memory then."""
    path = out / "making.json"
    log = json.loads(path.read_text()) if path.exists() else {"seconds": 0.0, "memory": []}
    if log.get("is_done"):
        return log["seconds"], log["memory"]
    keys = f"days={source}", f"out={out}", f"dataset.samples={days}", f"workers={workers}"
    started = time.perf_counter() - log["seconds"]
    with subprocess.Popen([sys.executable, "-m", "ucml", "generate", "soft=true", *keys]) as job:
        while job.returncode is None:
            done = len(list(out.glob("dataset/chunk-*.npz"))) / days
            log["memory"].append([done, resident(job.pid)])
            with suppress(subprocess.TimeoutExpired):
                job.wait(SECONDS_BETWEEN_LOOKS)
            log |= {"seconds": time.perf_counter() - started, "is_done": job.returncode in (0, 3)}
            write_json(path, log)
    if not log["is_done"]:
        sys.exit(job.returncode)
    return log["seconds"], log["memory"]


def report_size(folder: Path) -> None:
    chunks = list(folder.glob("chunk-*.npz"))
    drawn = [path.stat().st_size / 1e3 for path in chunks if is_drawn(path)]
    total = sum(path.stat().st_size for path in folder.iterdir())
    print(f"on disk: {total / 1e6:.1f} MB, {total / len(chunks) / 1e3:.0f} kB a day in all")
    print(f"a drawn day: {np.mean(drawn):.0f} kB on average, {max(drawn):.0f} kB at most")


def is_drawn(chunk: Path) -> bool:
    with np.load(chunk) as arrays:
        return "load_factor" in arrays


def epoch(days: ConcatDataset, workers: int) -> tuple[float, list[list[float]]]:
    """In random order, with the start of the workers counted."""
    started, seen, memory = time.perf_counter(), 0, []
    for batch in DataLoader(days, BATCH, shuffle=True, num_workers=workers):
        seen += len(batch["cost"])
        memory.append([seen / len(days), resident(psutil.Process().pid)])
    return time.perf_counter() - started, memory


def resident(pid: int) -> float:
    total = 0
    with suppress(psutil.Error):
        for process in (parent := psutil.Process(pid), *parent.children(recursive=True)):
            total += process.memory_info().rss
    return total / 1e6


def by_quarter(memory: list[list[float]]) -> str:
    done, size = np.array(memory).T
    quarter = (4 * done).astype(int).clip(max=3)
    parts = (size[quarter == k] for k in np.unique(quarter))
    return "; ".join(f"{np.median(part):,.0f} and {part.max():,.0f} MB" for part in parts)


if __name__ == "__main__":
    main()
