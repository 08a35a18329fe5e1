"""Solve one day of RTS-GMLC with Egret and HiGHS, and print the outcome as a line of JSON.

`egret_days.py` runs this with the Python of an environment that has gridx-egret and highspy.
"""

import csv
import json
import logging
import shutil
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import pyomo.environ as pyomo
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.rts_gmlc.parser import create_ModelData
from pyomo.contrib.appsi.solvers import Highs


def copy_tables(source: Path, target: Path) -> None:
    """Egret opens every file that is pointed to, and only under its exact name."""
    files = {str(path).lower(): path for path in source.parent.rglob("*.csv")}
    for table in source.glob("*.csv"):
        shutil.copyfile(table, target / table.name)
    with (source / "timeseries_pointers.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["Simulation"] == "DAY_AHEAD"]
    with (target / "timeseries_pointers.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for row in rows:
            path = files[str((source / row["Data File"]).resolve()).lower()]
            writer.writerow(row | {"Data File": path})


def keep_only_spinning_reserve(data) -> None:
    system = data.data["system"]
    for key in [key for key in system if key.startswith(("regulation", "flexible"))]:
        del system[key]


def limit_reserve_as_ucml_does(model) -> None:
    """By the hourly ramp and the start-up limit, in place of ten minutes of ramp."""
    model.SpinningReserveAvailableConstr.deactivate()
    model.reserve_limits = pyomo.ConstraintList()
    for unit in model.ThermalGenerators:
        p_min = pyomo.value(model.MinimumPowerOutput[unit, 1])
        width = pyomo.value(model.MaximumPowerOutput[unit, 1]) - p_min
        ramp, before = pyomo.value(model.NominalRampUpLimit[unit]), 0  # units begin at Pmin
        for t in model.TimePeriods:
            above = model.PowerGeneratedAboveMinimum[unit, t]
            offered = above + model.SpinningReserveDispatched[unit, t]
            stays_on = model.UnitOn[unit, t] - model.UnitStart[unit, t]
            model.reserve_limits.add(offered <= width * stays_on)
            if ramp < width:
                model.reserve_limits.add(offered - before <= ramp * stays_on)
            before = above


def main(folder: str, date: str, conventions: str, mip_gap: str, time_limit: str) -> None:
    logging.disable(logging.WARNING)
    start = datetime.fromisoformat(date)
    with tempfile.TemporaryDirectory() as tables:
        copy_tables(Path(folder).resolve(), Path(tables))
        began = time.perf_counter()
        data = create_ModelData(tables, start, start + timedelta(days=1))
    if conventions != "own":
        keep_only_spinning_reserve(data)
    model = create_tight_unit_commitment_model(data, network_constraints="btheta_power_flow")
    if conventions == "matched":
        limit_reserve_as_ucml_does(model)
    solver = Highs()
    solver.config.mip_gap, solver.config.time_limit = float(mip_gap), float(time_limit)
    solver.config.load_solution = False
    solver.set_instance(model)
    built = time.perf_counter()
    result = solver.solve(model)
    outcome = {
        "status": result.termination_condition.name,
        "cost": result.best_feasible_objective,
        "bound": result.best_objective_bound,
        "seconds": time.perf_counter() - began,
        "solver_seconds": time.perf_counter() - built,
    }
    print(json.dumps(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
