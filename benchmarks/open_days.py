"""What do constraints and an outage cost in time? Each day is solved plain, and then with all of:

- an interface: the three most loaded lines that are not at a limit, held to 90% of their peak sum;
- a must-run group: two of the four largest units that the plain schedule never runs;
- an emission cap: 97% of what the plain schedule emits, at rates that fall with a unit's cost;
- the most loaded line that splits nothing, out for hours 8 to 15.

    python benchmarks/open_days.py DAY.json.gz ...
"""

import sys
import time

import numpy as np

import ucml

GAP, REPEATS = 1e-3, 3


def opened(day: ucml.Day, plain: ucml.DaySolution, is_harsh: bool) -> ucml.Day:
    grid, flow = day.grid, plain.flow
    units, branches = grid.unit_ids, grid.branch_ids
    meshed = grid.outages[np.argsort(-np.abs(flow).mean(axis=0)[grid.outages])]
    out, *lines = [b for b in meshed if b not in plain.limit_prices.key % 2**32 // 2][:4]
    signs = np.sign(flow[:, lines].mean(axis=0))
    idle = np.flatnonzero(~plain.commitment.any(axis=0) & (day.rules.initial_periods < 0))
    group = idle[np.argsort(-day.p_max[0, idle])[:4]]
    cost = day.curve_cost[0, :, -1] / day.p_max[0].clip(min=1)
    rates = np.interp(cost, np.percentile(cost, [10, 90]), [1.0, 0.4])
    if not is_harsh:
        rates = np.random.default_rng(0).uniform(0.4, 1.0, len(units))
    emitted = (plain.dispatch @ rates).sum() * day.step_minutes / 60
    return (
        day.with_constraint(
            "interface",
            flow=dict(zip(branches[lines], signs, strict=True)),
            upper=0.9 * (flow[:, lines] @ signs).max(),
        )
        .with_constraint("group", on=dict.fromkeys(units[group], 1), lower=2, periods=range(8, 20))
        .with_constraint(
            "co2", output=dict(zip(units, rates, strict=True)), upper=0.97 * emitted, total=True
        )
        .with_outage(branch=branches[out], periods=range(8, 16))
    )


def timed(day: ucml.Day) -> tuple[ucml.DaySolution, float]:
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        solution = ucml.solve_day(day, mip_gap=GAP, time_limit=60)
        seconds.append(time.perf_counter() - started)
    assert not ucml.validate_day(day, solution)
    return solution, min(seconds)


def main(paths: list[str]) -> None:
    ratios = []
    print("day, plain s, open s, ratio, status, MILPs, dearer, constraints that bind")
    for path in paths:
        plain, before = timed(day := ucml.load_day(path, soft=True))
        found, after = timed(opened(day, plain))
        on = found.commitment @ found.day.constraints[1].on
        binds = [*found.constraint_price[[0, 2]].any(axis=1), (on[8:20] == 2).any()]
        ratios.append(after / before)
        print(
            f"{path}, {before:.2f}, {after:.2f}, {ratios[-1]:.2f}, {found.status}, "
            f"{found.mip_count}, {found.cost / plain.cost - 1:.2%}, {sum(binds)}",
            flush=True,
        )
    print(
        f"ratio: {np.exp(np.log(ratios).mean()):.2f} in geometric mean, {max(ratios):.2f} at worst"
    )


if __name__ == "__main__":
    main(sys.argv[1:])
