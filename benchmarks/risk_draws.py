"""`assess_risk` against a loop over `solve_day` with the statuses held, on one day's file.

    python benchmarks/risk_draws.py DAY.json.gz RELEASE

RELEASE is a checkout of commit 46e79b0, whose `solve_day` is the baseline. The day is soft, with
its own N-1 list, and planned to 0.1%. The draws have a system error of 2%, a bus error of 3% and
seed 0. All of `assess_risk` is timed, with its screening and its drawing; of the loop, only the
solves are. The loop keeps the day's reserves, as `solve_day` does. Compiling is not timed.

`--parts` chooses among: speed, screening, workers, memory and check. The last has no times.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import ucml
from ucml.instance.flow_check import FlowCheck
from ucml.instance.limits import join, no_limits, overloads
from ucml.realtime.operation import Actuals, Operation

ERRORS = {"load_error": 0.02, "bus_error": 0.03, "wind_error": 0, "seed": 0}
GAP, DRAWS, CHECKED_DRAWS, PAIRS = 1e-3, 1000, 3, 5
LOOP = """
import sys, time, warnings, dataclasses, numpy as np, ucml
warnings.simplefilter("ignore")
day, given = ucml.load_day(sys.argv[1], soft=True), np.load(sys.argv[2])
days = [dataclasses.replace(day, load=load, status=given["on"]) for load in given["loads"]]
ucml.solve_day(days[0], mip_gap=1e-3)
began = time.perf_counter()
solved = sum(ucml.solve_day(each, mip_gap=1e-3).guarantee is not None for each in days)
print(time.perf_counter() - began, solved)
"""


def speed(plan: ucml.DaySolution, options: argparse.Namespace) -> None:
    risk, count = ucml.assess_risk(plan, draws=DRAWS, **ERRORS), options.loop_draws
    with tempfile.TemporaryDirectory() as folder:
        loads = [risk.day(draw).load for draw in range(count)]
        np.savez(file := Path(folder, "draws.npz"), loads=loads, on=plan.commitment)
        said = subprocess.check_output(
            [sys.executable, "-c", LOOP, options.day.resolve(), file],
            cwd=options.release,
            env=os.environ | {"PYTHONPATH": str(options.release.resolve())},
        )
    seconds, solved = map(float, said.split())
    ours, theirs = 1e3 * risk.seconds / DRAWS, 1e3 * seconds / count
    print(f"assess_risk: {risk.seconds:.2f} s for {DRAWS:,} draws, {ours:.2f} ms each; {risk}")
    print(
        f"the loop: {seconds:.1f} s for {count:,} draws ({solved:.0f} solved), {theirs:.0f} ms each"
    )
    print(f"{theirs / ours:.1f} times as fast per draw")


def screening(plan: ucml.DaySolution, _: argparse.Namespace) -> None:
    """Without it, each dispatch needs at least one flow check of its period on all limits."""
    risk, day = ucml.assess_risk(plan, draws=100, **ERRORS), plan.day
    outside = risk._tally.outside / (100 * day.periods)
    print(
        f"{risk.limits_kept:,} of {day.grid.limit_count:,} limits kept; "
        f"{outside:.1%} of dispatches left the range"
    )
    operation, flow = Operation(plan, day, 1), ucml.redispatch(plan, risk.day(0)).flow
    began = time.perf_counter()
    operation.screened(plan.flow, plan.flow)
    print(f"one screening: {time.perf_counter() - began:.2f} s")
    check = FlowCheck(day.first(1))
    for _ in range(2):  # the first round fills its cache
        began = time.perf_counter()
        for row in flow:
            check.violated(row[None], 1e-5)
    print(
        f"the solver's flow check, by period: {1e3 * (time.perf_counter() - began):.1f} ms a draw"
    )


def workers(plan: ucml.DaySolution, _: argparse.Namespace) -> None:
    pairs = [
        [ucml.assess_risk(plan, draws=DRAWS, workers=n, **ERRORS) for n in (1, 2)]
        for _ in range(PAIRS)
    ]
    ratios = [one.seconds / two.seconds for one, two in pairs]
    print(
        f"two workers: a median of {np.median(ratios):.2f} times as fast, of {np.round(ratios, 2)};"
        f" the same result: {all(one.to_frame().equals(two.to_frame()) for one, two in pairs)}"
    )


def memory(plan: ucml.DaySolution, _: argparse.Namespace) -> None:
    for draws in (DRAWS, 10 * DRAWS):
        tracemalloc.start()
        ucml.assess_risk(plan, draws=draws, **ERRORS)
        print(f"{draws:,} draws: a peak of {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def check(plan: ucml.DaySolution, _: argparse.Namespace) -> None:
    """The first draws, and the dearest. `redispatch` raises if a schedule fails validation."""
    risk, errors, differences = ucml.assess_risk(plan, draws=100, **ERRORS), [], []
    costs, screens = risk.to_frame().cost, None
    for draw in [*range(CHECKED_DRAWS - 1), costs.idxmax()]:
        differences.append(abs(ucml.redispatch(plan, risk.day(draw)).cost / costs[draw] - 1))
        operation = Operation(plan, risk.day(draw), 1)
        screens, limits = screens or operation.screened(plan.flow, plan.flow), no_limits()
        for t, step in enumerate(
            operation.run(Actuals.of_loads(operation.day.load[None]), screens)
        ):
            out = step.dispatch
            least, limits = plain_lp(operation.day, t, step.offers, limits)
            errors.append(abs((out.cost + out.penalties + out.steering)[0] / least - 1))
    print(f"{len(errors)} periods are within {max(errors):.1e} of a plain LP on all limits")
    print(f"their draws, dispatched again and validated, are within {max(differences):.1e}")
    print(f"on the forecast: {ucml.redispatch(plan, plan.day).cost / plan.cost - 1:+.5%} in cost")


def plain_lp(day: ucml.Day, t: int, offers, limits):
    """On HiGHS, with the same bounds and steering. Limits join until a dense check finds none."""
    grid, units, buses = day.grids[t], len(day.rules), np.arange(len(day.grid.buses))
    if offers.low.shape[1] != units:
        raise SystemExit("the plain LP has units alone: no storage, DC lines or constraints")
    low, high, on, taken = offers.low[0], offers.high[0], offers.is_on[0], day.withdrawal[t]
    at_bus = sparse.eye_array(len(buses)).tocsc()
    supply = sparse.hstack([at_bus[:, grid.units.bus], at_bus, -at_bus]).tocsr()
    most_spilled = (-taken).clip(min=0) + np.bincount(grid.units.bus, low.clip(min=0), len(buses))
    lower = np.r_[low, np.zeros(2 * len(buses))]
    upper = np.r_[high, taken.clip(min=0), most_spilled]
    # Each kink of a unit's cost, or edge of a band, is a column that is at least what lies past it.
    edge, price = offers.edge[:, :, 0].reshape(-1, units), offers.price.reshape(-1, units)
    sign = np.r_[np.tile([-1, 1], len(edge) // 2), np.ones(offers.slope.shape[1] - 1)]
    edge = np.vstack([edge, offers.mw[:, 1:-1].T])
    price = np.vstack([price, np.diff(offers.slope).T])
    kind, unit = np.nonzero(np.isfinite(edge) & (price > 0) & on)
    kinks = sparse.csr_array((sign[kind], (np.arange(len(unit)), unit)), (len(unit), len(lower)))
    fixed = (offers.first_cost - offers.slope[:, 0] * offers.mw[:, 0]) @ on
    cost = np.r_[
        offers.slope[:, 0],
        np.full(2 * len(buses), day.penalties.shed[t]),
        price[kind, unit],
        day.penalties.overload[t],
    ]
    more = len(cost) - len(lower)
    bounds = np.column_stack([np.r_[lower, np.zeros(more)], np.r_[upper, np.full(more, np.inf)]])
    over = sparse.eye_array(len(grid.branches)).tocsr()
    while True:
        flows = sparse.csr_array(limits.rows(grid, buses)) @ supply
        rows = sparse.block_array(
            [[kinks, -sparse.eye_array(len(unit)), None], [flows, None, -over[limits.branch]]]
        )
        rhs = np.r_[
            sign[kind] * edge[kind, unit],
            limits.rating - limits.loading(grid.network.flows(-taken)),
        ]
        balance = np.r_[supply.sum(axis=0), np.zeros(more)][None]
        found = linprog(cost, rows, rhs, balance, [taken.sum()], bounds)
        new = overloads(grid, grid.network.flows(supply @ found.x[: len(lower)] - taken)).without(
            limits
        )
        if not new.size:
            return found.fun + fixed, limits
        limits = join([limits, new])


PARTS = {part.__name__: part for part in (speed, screening, workers, memory, check)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("day", type=Path)
    parser.add_argument("release", type=Path)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--loop-draws", type=int, default=DRAWS, help="the first so many")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ucml.UcmlWarning)
    plan = ucml.solve_day(ucml.load_day(options.day, soft=True), mip_gap=GAP)
    print(plan)
    ucml.assess_risk(plan, draws=2, **ERRORS)
    for name in options.parts:
        PARTS[name](plan, options)


if __name__ == "__main__":
    main()
