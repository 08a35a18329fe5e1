"""Prescient against ``ucml day actuals=true``, on RTS-GMLC with its five-minute wind.

Prescient needs an environment of its own, and `cbc` on the path, the best free solver it accepts:

    python -m venv prescient-venv
    prescient-venv/bin/pip install gridx-prescient==2.2.3 "pandas<3"
    python benchmarks/prescient_week.py RTS-GMLC prescient-venv/bin/python

Both read one copy of the folder that holds what both model: no battery, no solar-thermal unit, and
no reserve but the regional spinning reserve, in the plans. Wind has its real-time series. Every
other series is its forecast, joined up between the hours' middles.

Both plan 36 hours to a gap of 1% at each midnight, dispatch every five minutes, and pay 1,000 per
MWh shed. Each is timed as a whole command on one thread, from its start to its last file.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import ucml
from ucml.formats.rts_gmlc.folder import source_folder
from ucml.formats.rts_gmlc.source_table import find_path
from ucml.realtime.actual_days import system_actuals

START, GAP, SHED_PRICE, PLAN_SECONDS, STEPS = "2020-07-06", 0.01, 1000, 60, 12
DATE = ["Year", "Month", "Day"]
PRESCIENT = """
import json, sys
from prescient.simulator import Prescient
Prescient().simulate(**json.loads(sys.argv[1]))
"""


def write_shared_folder(source: Path, target: Path, days: int) -> None:
    target.mkdir(parents=True)
    for name in ("bus.csv", "branch.csv", "dc_branch.csv"):
        shutil.copyfile(source / name, target / name)
    units = pd.read_csv(source / "gen.csv")
    units = units[~units["Unit Type"].isin(["CSP", "STORAGE"])]
    units.to_csv(target / "gen.csv", index=False)
    reserves = pd.read_csv(source / "reserves.csv")
    reserves = reserves[reserves["Reserve Product"].str.startswith("Spin")]
    reserves.to_csv(target / "reserves.csv", index=False)
    first, last = pd.Timestamp(START), pd.Timestamp(START) + pd.Timedelta(days=days + 2)
    settings = pd.read_csv(source / "simulation_objects.csv", index_col=0)
    settings.loc["Reserve_Products", ["DAY_AHEAD", "REAL_TIME"]] = "(Spin_Up)", "()"
    settings.to_csv(target / "simulation_objects.csv")

    pointers = pd.read_csv(source / "timeseries_pointers.csv", dtype=str)
    known = [*units["GEN UID"], *reserves["Reserve Product"]]
    pointers = pointers[pointers.Object.isin(known) | (pointers.Category == "Area")]
    forecasts = pointers[pointers.Simulation == "DAY_AHEAD"]
    actuals = forecasts[forecasts.Category != "Reserve"].assign(Simulation="REAL_TIME")
    for file in forecasts["Data File"].unique():
        name = Path(file).name
        table = between(pd.read_csv(find_path(source, file)), first, last)
        table.to_csv(target / name, index=False)
        if "Period" in table:
            real = find_path(source, file.replace("DAY_AHEAD", "REAL_TIME"))
            fine = between(pd.read_csv(real), first, last) if "wind" in name else joined_up(table)
            fine.to_csv(target / f"REAL_TIME_{name}", index=False)
    for rows, prefix in ((forecasts, ""), (actuals, "REAL_TIME_")):
        rows.loc[:, "Data File"] = [prefix + Path(file).name for file in rows["Data File"]]
    pd.concat([forecasts, actuals]).to_csv(target / "timeseries_pointers.csv", index=False)


def between(table: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    return table[pd.to_datetime(table[DATE]).between(first, last)]


def joined_up(hourly: pd.DataFrame) -> pd.DataFrame:
    fine = hourly.loc[hourly.index.repeat(STEPS)].reset_index(drop=True)
    fine["Period"] = fine.index % (24 * STEPS) + 1
    for column in hourly.columns.drop([*DATE, "Period"]):
        middles = (fine.index + 0.5) / STEPS - 0.5
        fine[column] = np.interp(middles, np.arange(len(hourly)), hourly[column]).round(4)
    return fine


def timed(*command: object) -> float:
    began = time.perf_counter()
    done = subprocess.run([*map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{command[:3]} failed:\n{done.stdout[-2000:]}{done.stderr[-3000:]}")
    return time.perf_counter() - began


def with_prescient(python: str, data: Path, out: Path, days: int) -> dict[str, float]:
    options = {
        "data_path": str(data),
        "output_directory": str(out),
        "input_format": "rts-gmlc",
        "start_date": START,
        "num_days": days,
        "simulate_out_of_sample": True,  # or it would dispatch on the forecast
        "ruc_horizon": 36,
        "ruc_execution_hour": 0,
        "ruc_mipgap": GAP,
        "deterministic_ruc_solver_options": {"seconds": PLAN_SECONDS},
        "sced_frequency_minutes": 60 // STEPS,
        "sced_horizon": 1,
        "price_threshold": SHED_PRICE,
        "reserve_factor": 0.0,
        "disable_stackgraphs": True,
    }
    seconds = timed(python, "-c", PRESCIENT, json.dumps(options))
    hours, units = (
        pd.read_csv(out / f"{name}.csv") for name in ("hourly_summary", "thermal_detail")
    )
    return {
        "seconds": seconds,
        "cost without penalties": hours.TotalCosts.sum(),
        "load, MWh": hours.Demand.sum(),
        "shed, MWh": hours.LoadShedding.sum(),
        "spilled, MWh": hours.OverGeneration.sum(),
        "curtailed, MWh": hours.RenewablesCurtailment.sum(),
        "thermal, MWh": units.Dispatch.sum() / STEPS,
        "from units that are off, MWh": units.Dispatch[~units["Unit State"]].sum() / STEPS,
    }


def with_ucml(data: Path, out: Path, days: int, quick_start: float) -> dict[str, float]:
    keys = f"case={data} start={START} days={days} actuals=true soft=true mip_gap={GAP} workers=1"
    keys += f" time_limit={PLAN_SECONDS} quick_start={quick_start} out={out}"
    seconds = timed(sys.executable, "-m", "ucml", "day", *keys.split())
    return {"seconds": seconds} | figures_in(out, "actual_schedule.csv", "actual_buses.csv")


def with_their_statuses(data: Path, theirs: Path, out: Path, days: int) -> dict[str, float]:
    """Prescient's plans in ucml's dispatch, which tells the two causes of a difference apart."""
    day = ucml.load_day(data, start=START, hours=24 * days, soft=True)
    states = pd.read_csv(theirs / "thermal_detail.csv").query("Minute == 0")
    on = states.pivot(index=["Date", "Hour"], columns="Generator", values="Unit State").astype(int)
    on = on.reindex(columns=day.grid.unit_ids, fill_value=-1).to_numpy()
    plan = ucml.dispatch(day, np.where(day.status < 0, on, day.status))
    actual = system_actuals(data, START, day.periods)(day, 0)
    ucml.write_results(ucml.redispatch(plan, actual, quick_start=0), out)
    return figures_in(out, "schedule.csv", "day_buses.csv")


def figures_in(out: Path, schedule: str, buses: str) -> dict[str, float]:
    facts, units = json.loads((out / "day.json").read_text()), pd.read_csv(out / schedule)
    kinds = pd.read_csv(out / "day_settlement.csv")
    units, parts = units[units.unit.isin(kinds.unit[kinds.kind == "thermal"])], facts["cost_parts"]
    return {
        "cost without penalties": parts["production"] + parts["startup"] + parts["shutdown"],
        "load, MWh": pd.read_csv(out / buses).load_mw.sum() / STEPS,
        "shed, MWh": facts["shed_mwh"],
        "spilled, MWh": facts["spill_mwh"],
        "curtailed, MWh": facts["curtailed_mwh"],
        "thermal, MWh": units.dispatch_mw.sum() / STEPS,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", help="RTS-GMLC as downloaded")
    parser.add_argument("prescient_python", help="the Python that has gridx-prescient")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--out", type=Path, help="a new folder that keeps the data and both runs")
    options = parser.parse_args()
    if (source := source_folder(options.folder)) is None:
        parser.error(f"{options.folder} holds no bus.csv")
    with tempfile.TemporaryDirectory() as scratch:
        out, days = options.out or Path(scratch), options.days
        write_shared_folder(source, out / "data", days)
        with_ucml(out / "data", out / "warm", 1, 0)  # compiles, the first time
        figures = {
            "ucml, no calls": with_ucml(out / "data", out / "held", days, 0),
            "ucml": with_ucml(out / "data", out / "called", days, 1),
            "Prescient": with_prescient(
                options.prescient_python, out / "data", out / "prescient", days
            ),
            "its statuses in ucml": with_their_statuses(
                out / "data", out / "prescient", out / "theirs", days
            ),
        }
    print(pd.DataFrame(figures).to_string(float_format="{:,.1f}".format))
    ratio = figures["Prescient"]["seconds"] / figures["ucml"]["seconds"]
    print(f"\nOver {days} days, ucml is {ratio:.1f} times as fast.")


if __name__ == "__main__":
    main()
