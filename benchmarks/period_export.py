"""HiGHS on the file that `write_model` writes for a single period, under each choice of cuts.

    python benchmarks/period_export.py RUN_FOLDER

The folder is that of ucml run. Times are means over its first 20 test loads, with reading counted.
"""

import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np

import ucml


def seconds_in_highs(path: Path) -> float:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    started = time.perf_counter()
    highs.readModel(str(path))
    highs.run()
    return time.perf_counter() - started


def main(run: Path) -> None:
    screener, samples = ucml.Screener.load(run / "model"), ucml.load_dataset(run / "dataset").test
    rows: dict[str, list] = {cuts: [] for cuts in ("none", "cost", "commitment", "both")}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "period.mps")
        for k in range(min(len(samples), 20)):
            for cuts, own in rows.items():
                screening = screener.screen(samples[k].load, cuts)
                ucml.write_model(screener.grid, screening, path)
                own.append([screening.kept, seconds_in_highs(path)])
    print("| cuts | limits | HiGHS |\n|---|---|---|")
    for cuts, own in rows.items():
        kept, seconds = np.mean(own, axis=0)
        print(f"| {cuts} | {kept:.1f} | {1e3 * seconds:.0f} ms |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
