"""What do constraints and an outage cost in time? Each day is solved plain, and then with all of:

- the most loaded line that splits nothing and is at no limit, out for hours 8 to 15;
- a must-run group: two of the four largest units that the plain schedule never runs;
- an emission cap of 97% of what the plain schedule emits;
- an interface of the next three such lines, held to 90% of its peak under the other changes.

The cap comes twice: at random rates, and at rates that fall with a unit's cost, which is harsh.

    python benchmarks/open_days.py DAY.json.gz ...
"""

import sys
import time

import numpy as np
import pandas as pd

import ucml

GAP, TIME_LIMIT = 1e-3, 60
LEAST_RATE, MOST_RATE = 0.4, 1.0
GROUP_HOURS = range(8, 20)


def emission_rates(day: ucml.Day) -> dict[str, np.ndarray]:
    cost = day.curve_cost[0, :, -1] / day.p_max[0].clip(min=1)
    return {
        "random": np.random.default_rng(0).uniform(LEAST_RATE, MOST_RATE, len(cost)),
        "harsh": np.interp(cost, np.percentile(cost, [10, 90]), [MOST_RATE, LEAST_RATE]),
    }


def opened(plain: ucml.DaySolution, rates: np.ndarray) -> ucml.Day:
    day, grid = plain.day, plain.day.grid
    units, branches = grid.unit_ids, grid.branch_ids
    meshed = grid.outages[np.argsort(-np.abs(plain.flow).mean(axis=0)[grid.outages])]
    at_limit = set(plain.constraint_frame().query("kind == 'line'").name)
    out, *lines = [b for b in meshed if branches[b] not in at_limit][:4]
    idle = np.flatnonzero(~plain.commitment.any(axis=0) & (day.rules.initial_periods < 0))
    group = dict.fromkeys(units[idle[np.argsort(-day.p_max[0, idle])[:4]]], 1)
    cap = 0.97 * day.hours * (plain.dispatch @ rates).sum()
    day = (
        day.with_outage(branch=branches[out], periods=range(8, 16))
        .with_constraint("group", on=group, lower=2, periods=GROUP_HOURS)
        .with_constraint("co2", output=dict(zip(units, rates, strict=True)), upper=cap, total=True)
    )
    flow = timed(day)[0].flow[:, lines]
    signs = np.sign(flow.mean(axis=0))
    weights = dict(zip(branches[lines], signs, strict=True))
    return day.with_constraint("interface", flow=weights, upper=0.9 * (flow @ signs).max())


def timed(day: ucml.Day) -> tuple[ucml.DaySolution, float]:
    started = time.perf_counter()
    solution = ucml.solve_day(day, mip_gap=GAP, time_limit=TIME_LIMIT)
    return solution, time.perf_counter() - started


def rows_of(path: str) -> list[dict]:
    plain, before = timed(day := ucml.load_day(path, soft=True))
    rows = []
    for name, rates in emission_rates(day).items():
        found, after = timed(opened(plain, rates))
        assert not ucml.validate_day(found.day, found)
        running = found.commitment[GROUP_HOURS] @ found.day.constraints[0].on
        rows.append(
            {
                "buses": len(day.grid.buses),
                "rates": name,
                "plain": before,
                "open": after,
                "ratio": after / before,
                "proven": found.status == "optimal",
                "milps": found.mip_count,
                "all_bind": (running == 2).any() and found.constraint_price[1:].any(axis=1).all(),
                "dearer": found.cost / plain.cost - 1,
            }
        )
        print(path, rows[-1], file=sys.stderr)
    return rows


def main(paths: list[str]) -> None:
    rows_of(paths[0])  # loads the compiled kernels
    groups = pd.DataFrame([row for path in paths for row in rows_of(path)]).groupby(
        ["buses", "rates"]
    )
    table = groups[["plain", "open", "ratio"]].agg(lambda x: np.exp(np.log(x).mean()))
    table = table.assign(worst=groups.ratio.max(), over_3=groups.ratio.agg(lambda x: (x > 3).sum()))
    counts = groups[["proven", "milps", "all_bind"]].sum().assign(days=groups.size())
    print(table.join(counts).join(groups.dearer.mean()).round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1:])
