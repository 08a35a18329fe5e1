"""PyPSA on RTS-GMLC with rules that ucml is not told: alone, screened with no model, and with one.

    python benchmarks/pypsa_own_rules.py RTS_GMLC_FOLDER --out runs/pypsa-own-rules

Each day has 36 hours from midnight, and begins in RTS-GMLC's initial state. A unit's cost is the
chord of its curve. The rules go in by ``extra_functionality``, and HiGHS solves to a gap of 0.1% on
one thread. The past schedules come from ucml's solver with the same rules, which is much faster.
Each solve is stored as it ends, and a second run goes on from there.
"""

import argparse
import logging
import subprocess
import sys
import time
import warnings
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from stored_rows import StoredRows, geometric_mean
from threadpoolctl import threadpool_limits

import ucml

WAYS = "model", "no model", "alone"
FIRST, GAP = date(2020, 6, 15), 1e-3
MUST_RUN = (["101_CT_1", "101_CT_2", "102_CT_1", "102_CT_2"], ["313_CC_1", "315_CT_6", "315_CT_7"])
DAYTIME = range(8, 21)
INTERFACE, INTERFACE_MW = ["AB1", "AB2", "AB3"], 150
CAPPED, CAPACITY_FACTOR = ["123_STEAM_2", "123_STEAM_3", "223_STEAM_3"], 0.7
RESERVE = 0.03  # of the load


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("system", type=Path)
    parser.add_argument("--out", type=Path, default=Path("runs/pypsa-own-rules"))
    parser.add_argument("--past", type=int, default=30, help="days to learn from")
    parser.add_argument("--test", type=int, default=6)
    parser.add_argument("--hours", type=int, default=36)
    parser.add_argument("--time-limit", type=float, default=1200)
    parser.add_argument("--label-limit", type=float, default=30, help="for each past schedule")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    out, rows = options.out, StoredRows(options.out / "rows.jsonl")
    solver = {"mip_rel_gap": GAP, "threads": 1, "time_limit": options.time_limit}
    keys = {"extra_functionality": own_rules, "solver_options": solver, "log_to_console": False}
    keys["progress"] = False
    names = [str(FIRST + timedelta(k)) for k in range(options.past + options.test)]

    def network_on(name: str) -> pypsa.Network:
        return network_of(ucml.load_day(options.system, start=name, hours=options.hours))

    (out / "schedules").mkdir(exist_ok=True)
    for name in names[: options.past + 1]:
        if not (schedule := out / f"schedules/{name}.csv").exists():
            (day := ucml.load_day(network_on(name))).save(out / "days" / name)
            theirs = ucml.solve_day(
                with_own_rules(day), mip_gap=GAP, time_limit=options.label_limit
            )
            if theirs.commitment is None:
                sys.exit(f"{name}: {theirs.reason}; run again with a higher --label-limit")
            theirs.to_frame().to_csv(schedule, index=False)
            print(name, theirs, file=sys.stderr)
    screener = trained(out)
    screener.screen(ucml.load_day(network_on(names[0])), fix_units=True)  # loads the kernels
    ucml.screen_day(ucml.load_day(network_on(names[0])))
    network_on(names[0]).optimize.create_model()  # and PyPSA's modules
    for name, way in product(names[options.past :], WAYS):
        if rows.find(day=name, way=way):
            continue
        network = network_on(name)
        with threadpool_limits(1):
            started = time.perf_counter()
            if way == "alone":
                facts = {"condition": network.optimize(**keys)[1]}
            else:
                day = ucml.load_day(network)
                screening = (
                    screener.screen(day, fix_units=True) if way == "model" else ucml.screen_day(day)
                )
                facts = {"making": time.perf_counter() - started}
                facts |= ucml.optimize_screened(network, screening, **keys)._asdict()
                facts["kept"] = screening.kept
                facts["held"] = (screening.commitment >= 0)[screening.day.status < 0].mean()
            seconds = time.perf_counter() - started
        rows.add(day=name, way=way, seconds=seconds, cost=network.objective, **facts)
    print_table([[rows.find(day=n, way=way) for way in WAYS] for n in names[options.past :]])


def network_of(day: ucml.Day) -> pypsa.Network:
    """The system's buses, lines and units. Its reserves, storage and DC line are left out."""
    grid, rules, network = day.grid, day.rules, pypsa.Network()
    network.set_snapshots(times := pd.to_datetime(day.labels))
    buses, lines = grid.bus_ids.astype(str), grid.branches
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(day.load, times, buses))
    ends = {"bus0": buses[lines.from_bus], "bus1": buses[lines.to_bus]}
    network.add("Line", grid.branch_ids, **ends, x=lines.reactance, s_nom=lines.rating)
    size, at = day.p_max.max(axis=0), buses[grid.units.bus]
    g = np.flatnonzero((rules.kind != "thermal") & (size > 0))
    shares = {
        name: pd.DataFrame(mw[:, g] / size[g], times, grid.unit_ids[g])
        for name, mw in (("p_min_pu", day.p_min), ("p_max_pu", day.p_max))
    }
    network.add("Generator", grid.unit_ids[g], bus=at[g], p_nom=size[g], **shares)
    g = np.flatnonzero((rules.kind == "thermal") & (day.p_max[0] > day.p_min[0]))
    low, cost, before = day.p_min[0, g], day.curve_cost[0, g], rules.initial_periods[g]
    slope = (cost[:, -1] - cost[:, 0]) / (size[g] - low)
    network.add(
        "Generator",
        grid.unit_ids[g],
        bus=at[g],
        committable=True,
        p_nom=size[g],
        p_min_pu=low / size[g],
        marginal_cost=slope,
        stand_by_cost=cost[:, 0] - slope * low,
        start_up_cost=rules.startup_costs[g, -1],
        min_up_time=rules.min_up[g],
        min_down_time=rules.min_down[g],
        up_time_before=before.clip(min=0),
        down_time_before=(-before).clip(min=0),
    )
    return network


def own_rules(network: pypsa.Network, snapshots: pd.Index) -> None:
    """Must-run groups, an interface, an energy cap and a spinning reserve."""
    model, units = network.model, network.generators
    on, mw = model.variables["Generator-status"], model.variables["Generator-p"]
    daytime = snapshots[snapshots.hour.isin(DAYTIME)]
    for number, group in enumerate(MUST_RUN):
        running = on.sel(name=group, snapshot=daytime).sum("name")
        model.add_constraints(running >= 2, name=f"must-run-{number}")
    flow = model.variables["Line-s"].sel(name=INTERFACE).sum("name")
    model.add_constraints(flow <= INTERFACE_MW, name="interface-upper")
    model.add_constraints(flow >= -INTERFACE_MW, name="interface-lower")
    most = CAPACITY_FACTOR * units.p_nom[CAPPED].sum() * len(snapshots)
    model.add_constraints(mw.sel(name=CAPPED).sum() <= most, name="energy-cap")
    size = units.p_nom[units.committable].to_xarray()
    spare = (on.sel(name=size["name"]) * size - mw.sel(name=size["name"])).sum("name")
    need = RESERVE * network.loads_t.p_set.sum(axis=1).to_xarray()
    model.add_constraints(spare >= need, name="spinning-reserve")


def with_own_rules(day: ucml.Day) -> ucml.Day:
    """The same rules, for making the past schedules."""
    daytime = [t for t in range(day.periods) if t % 24 in DAYTIME]
    size = dict(zip(day.grid.unit_ids.tolist(), day.p_max.max(axis=0), strict=True))
    for number, group in enumerate(MUST_RUN):
        day = day.with_constraint(
            f"run {number}", on=dict.fromkeys(group, 1), lower=2, periods=daytime
        )
    lines, most = dict.fromkeys(INTERFACE, 1), INTERFACE_MW
    day = day.with_constraint("interface", flow=lines, lower=-most, upper=most)
    most = CAPACITY_FACTOR * sum(size[unit] for unit in CAPPED) * day.periods
    day = day.with_constraint("energy", output=dict.fromkeys(CAPPED, 1), upper=most, total=True)
    on = {unit: size[unit] for unit in day.grid.unit_ids[day.rules.kind == "thermal"].tolist()}
    need = RESERVE * day.load.sum(axis=1)
    return day.with_constraint("reserve", on=on, output=dict.fromkeys(on, -1), lower=need)


def trained(out: Path) -> ucml.Screener:
    """A dataset needs a test split, which nothing learns from. It is the first test day."""
    keys = [f"days={out / 'days'}", f"schedules={out / 'schedules'}"]
    keys += ["dataset.test_share=0.01", "mip_gap=5e-3"]
    for step, own in (("generate", keys), ("train", []), ("calibrate", [])):
        command = [sys.executable, "-m", "ucml", step, *own, "workers=1", f"out={out / 'run'}"]
        subprocess.run(command, check=True, stdout=sys.stderr)
    return ucml.Screener.load(out / "run/model")


def print_table(days: list) -> None:
    print("| day | alone | no model | with the model | held | loss | released |")
    print("|---" * 7 + "|")
    losses = [model["cost"] / alone["cost"] - 1 for model, _, alone in days]
    seconds = np.array([[row["seconds"] for row in reversed(rows)] for rows in days])
    for (model, *_), times, loss in zip(days, seconds, losses, strict=True):
        print(
            f"| {model['day']} | {' | '.join(f'{s:.1f} s' for s in times)} "
            f"| {model['held']:.0%} | {loss:.3%} | {'yes' if model['released'] else 'no'} |"
        )
    means = " | ".join(f"{geometric_mean(times):.1f} s" for times in seconds.T)
    print(f"| mean | {means} | | {np.mean(losses):.3%} | |")


if __name__ == "__main__":
    main()
