"""The MILP of a single period with units held on, with each cost curve as rows above one column.

A day's model has a column per cost segment. Once cuts have held most units and dropped most limits,
a single period would be hundreds of such columns in a handful of rows, and HiGHS's presolve then
spends several times the whole solve on comparing them in pairs.
"""

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.day.limit_pool import LimitPool
from ucml.instance.costs import slopes_of
from ucml.instance.flow_check import DayLimits
from ucml.instance.status import FREE, OFF, ON
from ucml.solver.program import Program


def period_program(pool: LimitPool, status: Ints, limits: DayLimits) -> tuple[Program, Ints]:
    """The model, and the columns of its statuses. The pool's day has one period."""
    day, program, grid, lines = pool.day, Program(), pool.day.grid, pool.day.grid.dc_lines
    (mw, cost), every, is_open = day.corners, np.ones(status.shape, bool), status == FREE
    widths, slopes = np.diff(mw), slopes_of(mw, cost)
    intercepts = cost[..., :-1] - slopes * mw[..., :-1]
    # The first stretch of each curve is paid in the objective, and the rest as an extra.
    first = (widths > 0).argmax(axis=2)[..., None]
    slope, intercept = (np.take_along_axis(a, first, 2)[..., 0] for a in (slopes, intercepts))
    on = program.columns("on", every, intercept, status == ON, status != OFF, is_open)
    low = np.where(is_open, day.p_min.clip(max=0), day.p_min * status)
    high = np.where(is_open, day.p_max.clip(min=0), day.p_max * status)
    output = program.columns("output", every, slope, low, high)
    program.rows("most", is_open & (day.p_max != 0), [(1, output), (-day.p_max, on)])
    program.rows("least", is_open & (day.p_min != 0), [(-1, output), (day.p_min, on)])
    is_later = (widths > 0) & (np.arange(widths.shape[2]) > first) & (status != OFF)[..., None]
    # Solvers meet rows to an absolute tolerance, so those on cost are put in about MW.
    price = float(np.median(np.abs(slopes[slopes != 0]))) if slopes.any() else 1.0
    extra = program.columns("extra_cost", is_later.any(axis=2), price, 0, np.inf)
    for k in range(widths.shape[2]):
        above = [(slopes[..., k] - slope, output), (intercepts[..., k] - intercept, on)]
        terms = [*((weight / price, columns) for weight, columns in above), (-1, extra)]
        program.rows(f"segment{k + 1}", is_later[..., k], terms)

    sent = program.columns(
        "transfer", np.ones((1, len(lines)), bool), lines.price, lines.p_min, lines.p_max
    )
    demand, places = grid.network.totals(day.withdrawal[0])[None], pool.places(limits)
    balance = program.rows("balance", np.ones(demand.shape, bool), (), demand, demand)
    rows = program.rows("limit", np.ones(len(places), bool), upper=pool.rhs[places])
    shift = pool.known.limits.sign[places, None] * pool.ptdf[pool.flowgate[places]]
    for factor, columns, bus in (
        (1.0, output, grid.units.bus),
        (-1.0, sent, lines.from_bus),
        (lines.efficiency, sent, lines.to_bus),
    ):
        program.add(balance[:, grid.network.island[bus]], factor, columns)
        program.add(rows[:, None], factor * shift[:, bus], columns)
    return program, on
