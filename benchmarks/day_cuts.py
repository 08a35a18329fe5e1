"""The proven cost cut against exact screening, and HiGHS on the exported model against `lazy`.

    python benchmarks/day_cuts.py DAY.json.gz ... [--earlier CHECKOUT] [--export SECONDS]

The cost bound is the cost of a schedule solved to 0.1%. The cut's time counts finding its prices,
but not that solve. Exact screening is always of the hard day, where it keeps the fewest limits.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import highspy

import ucml

GAP = 1e-3
TIME_EXACT = """
import sys, ucml
day = ucml.load_day(sys.argv[1])
ucml.screen_day(day.first(3))
print(ucml.screen_day(day).seconds)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="+", type=Path)
    parser.add_argument("--earlier", type=Path, help="also time exact screening in this checkout")
    parser.add_argument("--export", type=float, help="solve the exported models, for this long")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ucml.UcmlWarning)
    warm = ucml.load_day(options.days[0], soft=True).first(3)
    ucml.screen_day(warm, ucml.solve_day(warm, mip_gap=GAP).cost)
    ucml.screen_day(replace(warm, soft=False))
    if options.export is None:
        print("| day | exact | time | earlier | limits | cut | of exact | time | statuses |")
        print("|---" * 9 + "|")
        for path in options.days:
            compare_screenings(path, options.earlier)
    else:
        print("| day | `solve_day` | HiGHS on the file | gap | time | `lazy` | gap | time |")
        print("|---" * 8 + "|")
        for path in options.days:
            compare_solves(path, options.export)


def compare_screenings(path: Path, earlier: Path | None) -> None:
    exact, before = ucml.screen_day(ucml.load_day(path)), ""
    if earlier is not None:
        command = [sys.executable, "-W", "ignore", "-c", TIME_EXACT, str(path.resolve())]
        before = f"{float(subprocess.check_output(command, cwd=earlier)):.2f} s"
    for soft in (False, True):
        day = ucml.load_day(path, soft=soft)
        cut = ucml.screen_day(day, ucml.solve_day(day, mip_gap=GAP).cost)
        print(
            f"| {name_of(path)} | {exact.kept:,} | {exact.seconds:.2f} s | {before} "
            f"| {'soft' if soft else 'hard'} | {cut.kept:,} | {cut.kept / exact.kept:.0%} "
            f"| {cut.seconds:.2f} s | {(cut.commitment >= 0).mean():.0%} |",
            flush=True,
        )


def compare_solves(path: Path, seconds: float) -> None:
    day = ucml.load_day(path, soft=True)
    ours, highs = ucml.solve_day(day, mip_gap=GAP), highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": GAP, "time_limit": seconds}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "day.mps")
        ucml.write_model(day, ucml.screen_day(day, ours.cost), model)
        started = time.perf_counter()
        highs.readModel(str(model))
        highs.run()
    took, info = time.perf_counter() - started, highs.getInfo()
    lazy = ucml.solve_day(day, mip_gap=GAP, strategy="lazy", time_limit=seconds)
    print(
        f"| {name_of(path)} | {ours.cost:,.0f} | {info.objective_function_value:,.0f} "
        f"| {info.mip_gap:.2%} | {took:.1f} s | {lazy.cost:,.0f} | {lazy.gap:.2%} "
        f"| {lazy.seconds:.1f} s |",
        flush=True,
    )


def name_of(path: Path) -> str:
    return f"{path.parent.name}/{path.name.partition('.')[0]}"


if __name__ == "__main__":
    main()
