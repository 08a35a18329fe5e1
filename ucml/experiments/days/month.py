"""Make up days on a pglib-opf grid, as UnitCommitment.jl files: for the demo and the notebook.

    python -m ucml.experiments.days.month FOLDER

The network is published. The loads' shape, the offers and the units' rules are synthetic.
"""

import gzip
import json
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ucml.cases import load_case
from ucml.experiments.synthetic_day import synthetic_day
from ucml.formats.writing import replacing
from ucml.instance.day import Day
from ucml.instance.status import OFF
from ucml.learning.datasets.sampling import regions_of
from ucml.learning.days.sampling import Variation, varied
from ucml.learning.settings import Sampler

_FIRST = date(2025, 1, 1)
_WEEKDAY, _WEEKEND = Sampler(0.92, 1.0, 6, 0.03, 0.02), Sampler(0.8, 0.88, 6, 0.03, 0.02)
_VARIATION = Variation(offers=0.1, outages=0.02, states=0.0)
_EMERGENCY = 2.0  # times the case's rating; most cases were not made to survive an outage


def write_month(folder: str | Path, case: str = "500_goc", days: int = 30) -> None:
    """Write ``past/DATE.json.gz`` for each day, and the next one as ``tomorrow.json.gz``."""
    grid = load_case(case).with_contingencies("n-1", _EMERGENCY)
    usual, regions = _running(synthetic_day(grid, 0.65, 0)), regions_of(grid, _WEEKDAY.regions)
    for number in range(days + 1):
        today, random = _FIRST + timedelta(number), np.random.default_rng(number)
        day, _ = varied(
            usual, _WEEKEND if today.weekday() > 4 else _WEEKDAY, _VARIATION, regions, random
        )
        path = Path(folder, f"past/{today}.json.gz" if number < days else "tomorrow.json.gz")
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(gzip.compress(json.dumps(_instance(day)).encode(), 1, mtime=0))


def _running(day: Day) -> Day:
    """The day, begun with the cheapest units on that cover the first hour.

    Its ramps are doubled, which keeps each solve to a fraction of a second.
    """
    high = day.p_max[0] * (day.status[0] != OFF)
    order = np.argsort(day.curve_cost[0, :, -1] / high.clip(min=1e-9), kind="stable")
    is_on = np.zeros(len(high), bool)
    is_on[order] = high[order].cumsum() - high[order] < 1.2 * day.load[0].sum()
    mw = np.maximum(day.p_min[0], 0.7 * high) * is_on
    names = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
    faster = {name: 2 * getattr(day.rules, name) for name in names}
    rules = replace(day.rules, initial_periods=np.where(is_on, 24, -24), initial_mw=mw, **faster)
    return replace(day, rules=rules)


def _instance(day: Day) -> dict[str, Any]:
    """A unit that is out is left out. Shunts count as load, and phase shifts are dropped."""
    grid, branches, rules = day.grid, day.grid.branches, day.rules
    buses = [f"b{name}" for name in grid.bus_ids]
    lines = {}
    for k in np.flatnonzero(branches.in_service):
        limits = {"Normal": branches.rating[k], "Emergency": grid.emergency_rating[k]}
        lines[f"l{branches.ids[k]}"] = {
            "Source bus": buses[branches.from_bus[k]],
            "Target bus": buses[branches.to_bus[k]],
            "Susceptance (S)": 1 / branches.reactance[k],
            **{f"{kind} flow limit (MW)": mw for kind, mw in limits.items() if mw < np.inf},
        }
    units = {
        f"g{grid.unit_ids[g]}": {
            "Bus": buses[grid.units.bus[g]],
            "Production cost curve (MW)": day.curve_mw[0, g].tolist(),
            "Production cost curve ($)": day.curve_cost[0, g].tolist(),
            "Startup delays (h)": rules.startup_delays[g].tolist(),
            "Startup costs ($)": rules.startup_costs[g].tolist(),
            "Minimum uptime (h)": int(rules.min_up[g]),
            "Minimum downtime (h)": int(rules.min_down[g]),
            "Ramp up limit (MW)": rules.ramp_up[g],
            "Ramp down limit (MW)": rules.ramp_down[g],
            "Startup limit (MW)": rules.startup_limit[g],
            "Shutdown limit (MW)": rules.shutdown_limit[g],
            "Initial status (h)": int(rules.initial_periods[g]),
            "Initial power (MW)": rules.initial_mw[g],
            "Reserve eligibility": ["spinning"],
        }
        for g in np.flatnonzero(day.reserves[0].eligible[0] & (day.status[0] != OFF))
        if day.p_min[0, g] < day.p_max[0, g]
    }
    loads = day.withdrawal.T.round(3).tolist()
    return {
        "Parameters": {
            "Version": "0.4",
            "Time horizon (h)": day.periods,
            "Power balance penalty ($/MW)": 10_000,
        },
        "Buses": {bus: {"Load (MW)": load} for bus, load in zip(buses, loads, strict=True)},
        "Generators": units,
        "Transmission lines": lines,
        "Reserves": {
            "spinning": {"Type": "spinning", "Amount (MW)": day.reserves[0].amount.tolist()}
        },
        "Contingencies": {
            f"c{name}": {"Affected lines": [f"l{name}"]} for name in branches.ids[grid.outages]
        },
    }


if __name__ == "__main__":
    write_month(sys.argv[1])
