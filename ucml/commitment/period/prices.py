"""Nodal prices: the duals of the dispatch with the statuses held."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.period.branching import relax
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.solution import RelaxedPeriod
from ucml.errors import UcmlError
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, overloads
from ucml.solver.highs import Model


def relaxation_of(uc: ReducedUc, cost: float, multipliers: Floats) -> RelaxedPeriod:
    """The multipliers of the reduced UC's rows, as prices."""
    energy, weights = multipliers[: uc.islands], multipliers[uc.islands :]
    return RelaxedPeriod(cost, -energy, uc.limits.take(weights > 0), weights[weights > 0])


def held_prices(grid: Grid, load: Floats, limits: Limits, held: Ints) -> RelaxedPeriod:
    """The prices of the dispatch with these statuses per column."""
    uc = ReducedUc(grid, load, limits)
    while True:
        found = relax(uc.rows, uc.rhs, uc.islands, uc.fleet.curves, held)
        dispatch, multipliers = found.root_dispatch, found.root_multipliers
        if not np.isfinite(found.root_bound):
            dispatch, multipliers = _dispatch_on_highs(uc, held)
        violated = overloads(grid, uc.flows(dispatch)).without(uc.limits)
        if not violated.size:
            return relaxation_of(uc, found.root_bound, multipliers)
        uc.add(violated)


def _dispatch_on_highs(uc: ReducedUc, held: Ints) -> tuple[Floats, Floats]:
    """The dispatch and its multipliers, where the compiled simplex has failed."""
    table, columns = uc.fleet.curves, np.arange(len(held))
    points, slopes = table.points[held, columns], table.slopes[held, columns]
    column, segment = np.nonzero(widths := np.diff(points))
    model = Model(slopes[column, segment], np.zeros(len(column)), widths[column, segment])
    upper = uc.rhs - uc.rows @ points[:, 0]
    lower = np.where(np.arange(len(upper)) < uc.islands, upper, -np.inf)
    model.add_rows(uc.rows[:, column], lower, upper)
    outcome = model.run()
    if outcome.x is None or outcome.duals is None:
        raise UcmlError(f"{uc.grid.name}: no solver could price this schedule's dispatch")
    return points[:, 0] + np.bincount(column, outcome.x, len(held)), -outcome.duals
