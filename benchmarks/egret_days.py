"""Egret with HiGHS against ucml, on a day from each month of RTS-GMLC.

Egret needs an environment of its own:

    python -m venv egret-venv && egret-venv/bin/pip install gridx-egret==0.6.2 highspy
    python benchmarks/egret_days.py RTS-GMLC egret-venv/bin/python

Each tool reads the folder itself, builds its model and solves it, and all three are timed. Starting
Python and compiling are not. Egret uses its tight formulation with bus angles.

Both get the problem that both can state: no battery, no solar-thermal unit, and no reserve but the
regional spinning reserve, held by thermal units within their hourly ramp. Egret rounds each
heat-rate point to 0.1 MW, and that difference remains.

With `--conventions own`, Egret runs as it comes, and ucml holds all seven reserve products too.
docs/systems.md says what then still differs.
"""

import argparse
import json
import math
import subprocess
import time
import warnings
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import ucml
from ucml.formats.rts_gmlc.folder import Folder, source_folder
from ucml.formats.rts_gmlc.system import System
from ucml.instance.reserves import Reserve
from ucml.instance.storage import Storage
from ucml.solver.milp_run import abandoned_runs

# The twelve days for which pglib-uc publishes this system.
DAYS = "01-27 02-09 03-05 04-03 05-05 06-09 07-06 08-12 09-20 10-27 11-25 12-23"
COLUMNS = ("day", "Egret cost", "gap", "s", "ucml cost", "gap", "s", "ratio", "ranges overlap")


def matched_day(tables: Path, date: str, all_reserves: bool) -> ucml.Day:
    """Read afresh, as Egret does, and take out what Egret leaves out."""
    system = System(Folder(tables), all_reserves)
    day = system.day(system.period_at(date), 24)
    is_kept = np.char.find(day.grid.unit_ids, "_CSP_") < 0
    return replace(
        day,
        curve_mw=day.curve_mw * is_kept[:, None],
        curve_cost=day.curve_cost * is_kept[:, None],
        reserves=tuple(as_egret_holds(r, day) for r in day.reserves),
        storage=Storage.none(),
    )


def as_egret_holds(reserve: Reserve, day: ucml.Day) -> Reserve:
    """On thermal units only, and regulation within half of a unit's range."""
    reserve = reserve._replace(eligible=reserve.eligible & (day.rules.kind == "thermal"))
    if not reserve.name.startswith("Reg"):
        return reserve
    return reserve._replace(most=np.minimum(reserve.most, (day.p_max[0] - day.p_min[0]) / 2))


def with_ucml(tables: Path, date: str, options: argparse.Namespace) -> dict:
    began = time.perf_counter()
    day = matched_day(tables, date, options.conventions == "own")
    solution = ucml.solve_day(day, mip_gap=options.mip_gap, time_limit=options.time_limit)
    seconds = time.perf_counter() - began
    for run in abandoned_runs():  # or it would slow Egret's next day
        run.join()
    if solution.guarantee and (violations := ucml.validate_day(day, solution)):
        raise SystemExit(f"{date}: {violations[0]}")
    cost = solution.cost if solution.guarantee else None
    return {"status": solution.status, "cost": cost, "bound": solution.bound, "seconds": seconds}


def with_egret(tables: Path, date: str, options: argparse.Namespace) -> dict:
    settings = [date, options.conventions, str(options.mip_gap), str(options.time_limit)]
    file, key = options.egret_results, " ".join(settings)
    known = json.loads(file.read_text()) if file and file.exists() else {}
    if key not in known:
        script = Path(__file__).with_name("egret_one_day.py")
        done = subprocess.run(
            [options.egret_python, script, tables, *settings], capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(f"Egret failed on {date}:\n{done.stderr}")
        known[key] = json.loads(done.stdout.splitlines()[-1])
        if file:
            file.write_text(json.dumps(known, indent=1))
    return known[key]


def cells(outcome: dict) -> list[str]:
    seconds = ">" * (outcome["status"] != "optimal") + f"{outcome['seconds']:.1f}"
    if outcome["cost"] is None:
        return ["none", "", seconds]
    return [f"{outcome['cost']:,.0f}", f"{1 - outcome['bound'] / outcome['cost']:.3%}", seconds]


def overlap(egret: dict, ours: dict) -> str:
    """If the two solve one problem, neither one's bound is above the other's cost."""
    cost = min(math.inf if one["cost"] is None else one["cost"] for one in (egret, ours))
    bound = max(-math.inf if one["bound"] is None else one["bound"] for one in (egret, ours))
    return "yes" if bound <= cost else f"no, by {bound / cost - 1:.4%}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", help="RTS-GMLC as downloaded")
    parser.add_argument("egret_python", help="the Python that has gridx-egret and highspy")
    parser.add_argument("--days", nargs="+", default=DAYS.split(), metavar="MM-DD")
    parser.add_argument("--mip-gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds per day and solver")
    parser.add_argument("--egret-results", type=Path, help="a JSON file that keeps Egret's runs")
    parser.add_argument(
        "--conventions",
        choices=("matched", "spinning", "own"),
        default="matched",
        help="of Egret: as ucml's; its own spinning reserve alone; or all seven reserves, in both",
    )
    options = parser.parse_args()
    tables = source_folder(options.folder)
    if tables is None:
        parser.error(f"{options.folder} holds no bus.csv")
    warnings.simplefilter("ignore", ucml.UcmlWarning)
    warm_up = matched_day(tables, "2020-01-01", options.conventions == "own").first(4)
    ucml.solve_day(warm_up, mip_gap=0)  # loads compiled code

    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    ratios, unfinished = [], [0, 0]
    for date in (f"2020-{day}" for day in options.days):
        egret = with_egret(tables, date, options)
        ours = with_ucml(tables, date, options)
        ratios.append(egret["seconds"] / ours["seconds"])
        for tool, outcome in enumerate((egret, ours)):
            unfinished[tool] += outcome["status"] != "optimal"
        row = [date, *cells(egret), *cells(ours), f"{ratios[-1]:.1f}", overlap(egret, ours)]
        print("| " + " | ".join(row) + " |", flush=True)
    print(
        f"\nGeometric mean of the ratios: {geometric_mean(ratios):.1f}. Stopped at the time limit, "
        f"and counted at it: Egret on {unfinished[0]} of {len(ratios)}, ucml on {unfinished[1]}."
    )


if __name__ == "__main__":
    main()
