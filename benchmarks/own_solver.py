"""The user's own solver on days with hidden rules: alone, with cuts and no model, and with models.

    python benchmarks/own_solver.py DAYS_FOLDER ... --out runs/own-solver [--quick]

The user's solver is HiGHS with lazy constraints, to a gap of 0.1%, on the day with the rules of
hidden_rules.py. The models learn from all but the last six days, and are tested on those. The past
schedules come from ucml's own solver with the rules, as does each test day's reference cost.

Each row is stored as it ends, and a second run goes on from there. --quick takes no timing:
ucml's solver stands in for HiGHS, for the shares held, the limits, the loss and the cost bound.
"""

import argparse
import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from hidden_rules import GAP, broken_kinds, hidden_rules
from stored_rows import StoredRows, geometric_mean
from threadpoolctl import threadpool_limits

import ucml
from ucml.commitment.day.dominance import held_statuses
from ucml.experiments.days import their_solver

TEST_DAYS, REFERENCE_GAP, REFERENCE_SECONDS = 6, 3e-4, 20
Cuts = Callable[[ucml.Day], ucml.DayScreening | None]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/own-solver"))
    parser.add_argument("--ways", nargs="+", default=list(WAYS), choices=list(WAYS))
    parser.add_argument("--time-limit", type=float, default=1200, help="for each solve by HiGHS")
    parser.add_argument("--seed", type=int, default=0, help="of the hidden rules")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ucml.UcmlWarning)
    out = options.out / f"rules-{options.seed}"
    rows = StoredRows(out / ("quick.jsonl" if options.quick else "timed.jsonl"))
    for folder in options.folders:
        study = Study(folder, out / folder.resolve().name, options.seed)
        for way in options.ways:
            if not (options.quick and way == "alone"):
                study.measure(way, rows, None if options.quick else options.time_limit)
    for case in [*dict.fromkeys(row["case"] for row in rows), None]:
        print_table(case or "all", [row for row in rows if case in (None, row["case"])])


class Study:
    def __init__(self, folder: Path, out: Path, seed: int) -> None:
        self.folder, self.out, self.files = folder, out, sorted(folder.glob("*.json*"))
        self.rules = hidden_rules(self.day(self.files[0]), seed)

    def day(self, file: Path) -> ucml.Day:
        return ucml.load_day(file, soft=True)

    def screener(self, classifier: str) -> ucml.Screener:
        """A dataset needs a test split, which nothing learns from. It is the first test day."""
        run, past = self.out / classifier, self.files[: 1 - TEST_DAYS]
        manifest = run / "model/manifest.json"
        if not (manifest.exists() and "calibration" in json.loads(manifest.read_text())):
            (schedules := self.out / "schedules").mkdir(parents=True, exist_ok=True)
            for file in past:
                if not (path := schedules / f"{name_of(file)}.csv").exists():
                    theirs = ucml.solve_day(self.rules(self.day(file)), mip_gap=GAP, time_limit=30)
                    theirs.to_frame().to_csv(path, index=False)
            keys = [f"days={self.folder}", f"end={name_of(past[-1])}", f"schedules={schedules}"]
            keys += ["soft=true", "dataset.test_share=0.01", f"datasets={self.out / 'datasets'}"]
            for step, own in (
                ("generate", keys),
                ("train", [f"classifier={classifier}"]),
                ("calibrate", []),
            ):
                command = [sys.executable, "-m", "ucml", step, *own, "workers=1", f"out={run}"]
                subprocess.run(command, check=True, stdout=sys.stderr)
        return ucml.Screener.load(run / "model")

    def reference(self, file: Path) -> dict:
        """The day's optimum under the rules, found more finely than the user's solver looks."""
        rows = StoredRows(self.out / "reference.jsonl")
        if (row := rows.find(day=name_of(file))) is None:
            ruled = self.rules(day := self.day(file))
            best = ucml.solve_day(ruled, mip_gap=REFERENCE_GAP, time_limit=REFERENCE_SECONDS)
            binding = broken_kinds(ruled, ucml.solve_day(day, mip_gap=GAP))
            facts = {"cost": best.cost, "gap": best.gap, "binding": binding}
            row = rows.add(day=name_of(file), **facts, on=best.commitment.tolist())
        return row

    def measure(self, way: str, rows: StoredRows, time_limit: float | None) -> None:
        key = {"case": self.out.name, "way": way}
        tests = self.files[-TEST_DAYS:]
        if not (files := [file for file in tests if not rows.find(**key, day=name_of(file))]):
            return
        make = WAYS[way](self)
        warm = self.day(self.files[0]).first(2)  # loads the kernels
        their_solver.solve(warm, made_by(make, warm), 0.05, 5)
        for file in files:
            best, day = self.reference(file), self.day(file)
            ruled = self.rules(self.day(file))
            with threadpool_limits(1):
                started, cpu = time.perf_counter(), time.process_time()
                cuts = made_by(make, day)
                making = time.perf_counter() - started
                if time_limit is None:
                    solved = untimed(ruled, cuts)
                else:
                    solved = their_solver.solve(ruled, cuts, GAP, time_limit)._asdict()
                    solved["seconds"] += making
                    solved["cpu_seconds"] = time.process_time() - cpu  # less if the machine is busy
            facts = {"optimum": best["cost"], "binding": best["binding"], "making": making}
            rows.add(**key, day=name_of(file), **facts, **solved, **described(day, cuts, best))


def statuses_alone(screener: ucml.Screener) -> Cuts:
    """S6. With no cost bound, a soft day keeps more limits than can be held, so all are lazy."""

    def make(day: ucml.Day) -> ucml.DayScreening:
        status = screener.predict(day).commitment
        return ucml.DayScreening(day, (), 0, 0.0, "conditional", status, None, status != day.status)

    return make


def both_cuts(screener: ucml.Screener) -> Cuts:
    return lambda day: screener.screen(day, fix_units=True)


def with_no_model(day: ucml.Day) -> ucml.DayScreening | None:
    return their_solver.cuts_with_no_model(day, GAP, 60)


WAYS: dict[str, Callable[[Study], Cuts]] = {
    "S7": lambda study: both_cuts(study.screener("margins")),
    "alone": lambda _: lambda day: None,
    "S6": lambda study: statuses_alone(study.screener("margins")),
    "paper": lambda study: both_cuts(study.screener("paper")),
    "no-model": lambda _: with_no_model,
    "S5": lambda study: study.screener("margins").screen,
}


def made_by(make: Cuts, day: ucml.Day) -> ucml.DayScreening | None:
    """None if the screening is refused for its size. The solver is then on its own."""
    try:
        return make(day)
    except ucml.InputError as refusal:
        print(refusal, file=sys.stderr)
        return None


def untimed(ruled: ucml.Day, cuts: ucml.DayScreening | None) -> dict:
    held = ruled if cuts is None else replace(ruled, status=cuts.commitment)
    found = ucml.solve_day(held, mip_gap=REFERENCE_GAP, time_limit=REFERENCE_SECONDS)
    if released := found.status == "infeasible":
        found = ucml.solve_day(ruled, mip_gap=REFERENCE_GAP, time_limit=REFERENCE_SECONDS)
    return {"cost": found.cost, "released": released}


def described(day: ucml.Day, cuts: ucml.DayScreening | None, best: dict) -> dict:
    if cuts is None:
        return {}
    is_open = held_statuses(day) < 0
    return {
        "held": (cuts.commitment >= 0)[is_open].mean(),
        "wrong": int((cuts.commitment == 1 - np.array(best["on"]))[is_open].sum()),
        "kept": cuts.kept if cuts.periods else None,
        "cost_bound": cuts.cost_bound,
    }


def print_table(title: str, rows: list[dict]) -> None:
    alone = {(row["case"], row["day"]): row for row in rows if row["way"] == "alone"}
    headings = "days", "time", "times as fast", "unfinished", "released", "no schedule", "mean loss"
    headings += "worst", "held", "wrong", "limits", "bound holds", "bound above"
    print(f"\n| {title} | {' | '.join(headings)} |\n{'|---' * (len(headings) + 1)}|")
    for way in WAYS:
        if not (own := [row for row in rows if row["way"] == way]):
            continue

        def each(key: str, own: list[dict] = own) -> list:
            return [row[key] for row in own if row.get(key) is not None]

        pairs = [(alone.get((row["case"], row["day"])), row) for row in own]
        ratios = [base["seconds"] / row["seconds"] for base, row in pairs if base]
        loss = [row["cost"] / row["optimum"] - 1 for row in own if np.isfinite(row["cost"])]
        above = [row["cost_bound"] / row["optimum"] - 1 for row in own if row.get("cost_bound")]
        cells = [
            len(own),
            each("seconds") and f"{geometric_mean(each('seconds')):.1f} s",
            ratios and f"{geometric_mean(ratios):.1f}",
            each("is_finished") and each("is_finished").count(False),
            sum(each("released")),
            len(own) - len(loss),
            loss and f"{np.mean(loss):.3%}",
            loss and f"{max(loss):.3%}",
            each("held") and f"{np.mean(each('held')):.1%}",
            each("wrong") and f"{np.mean(each('wrong')):.0f}",
            each("kept") and f"{np.median(each('kept')):,.0f}",
            above and f"{sum(x >= 0 for x in above)} of {len(above)}",
            above and f"{np.mean(above):.2%}",
        ]
        print(f"| {way} | {' | '.join('' if cell == [] else str(cell) for cell in cells)} |")


def name_of(file: Path) -> str:
    return file.name.partition(".")[0]


if __name__ == "__main__":
    main()
