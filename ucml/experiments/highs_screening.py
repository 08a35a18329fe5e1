"""Exact screening as one would write it with HiGHS alone: the baselines of ``ucml bench``.

Each keeps one model warm and changes only its objective, which suits the primal simplex.
"""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ucml.arrays import Floats
from ucml.instance.limits import Limits, all_limits
from ucml.screening import closed_form
from ucml.screening.region import TOLERANCE_MW, Region
from ucml.screening.result import Screening, Stages
from ucml.solver.highs import Model


class Baseline(NamedTuple):
    closed_form_first: bool  # HiGHS then gets only the limits that are left, as rows and as LPs
    in_angles: bool  # sparse rows in the bus angles, or else dense rows of the PTDF


BASELINES = {
    "angles": Baseline(closed_form_first=False, in_angles=True),
    "closed_angles": Baseline(closed_form_first=True, in_angles=True),
    "closed_ptdf": Baseline(closed_form_first=True, in_angles=False),
}


def screen_with_highs(region: Region, name: str, seconds: float) -> Screening | None:
    """Maximise each limit's flow in turn. Returns None if that takes longer than ``seconds``."""
    grid, baseline, deadline = region.grid, BASELINES[name], time.perf_counter() + seconds
    stages = Stages(grid.limit_count)
    limits = closed_form.survivors(region) if baseline.closed_form_first else all_limits(grid)
    stages.close("candidates", limits.size, 0)
    model, rows, rhs = (_angle_form if baseline.in_angles else _ptdf_form)(region, limits)
    # The two limits of a flow make one row.
    _, first, flow = np.unique(limits.keys >> 1, return_index=True, return_inverse=True)
    bounds = np.full((2, len(first)), np.inf)
    bounds[(limits.sign != limits.sign[first][flow]).astype(int), flow] = rhs
    model.add_rows(rows[first], -bounds[1], bounds[0])
    model.use_primal_simplex()
    is_kept = np.ones(limits.size, dtype=bool)
    # One side at a time: a flow's maximum is a poor start for its minimum.
    for i in np.argsort(limits.sign, kind="stable"):
        model.set_cost(-(rows[[i]].toarray()[0] if baseline.in_angles else rows[i]))
        is_kept[i] = not -model.run().bound < rhs[i] - TOLERANCE_MW
        if time.perf_counter() > deadline:
            return None
    stages.close("line LPs", int(is_kept.sum()), limits.size)
    return Screening(grid, limits.take(is_kept), name, "exact", (*stages.done,))


def _ptdf_form(region: Region, limits: Limits) -> tuple[Model, Any, Floats]:
    """A model with every row but the limits, and the limits' rows and right-hand sides."""
    zeros = np.zeros(len(region.bus))
    model, (fixed, rhs) = Model(zeros, zeros, region.width), region.fixed_rows()
    is_balance = np.arange(len(rhs)) < region.grid.network.islands
    model.add_rows(fixed, np.where(is_balance, rhs, -np.inf), rhs)
    return model, limits.rows(region.grid, region.bus), region.rhs(limits)


def _angle_form(region: Region, limits: Limits) -> tuple[Model, Any, Floats]:
    """The columns are the region's, each bus's angle, and each flow without reactance."""
    grid, network, branches = region.grid, region.grid.network, region.grid.branches
    columns, buses = len(region.bus), len(grid.buses)
    ties = np.flatnonzero(branches.in_service & (branches.reactance == 0))
    unknowns = sparse.eye_array(columns + buses + len(ties), format="csr")
    x, angle = unknowns[:columns], unknowns[columns : columns + buses]
    at_bus = sparse.eye_array(buses, format="csr")
    incidence = at_bus[branches.from_bus] - at_bus[branches.to_bus]
    # Angles are in hundredths of a radian, so that the entries are susceptances per unit.
    flow = sparse.diags_array(network.susceptance / 100) @ incidence @ angle
    flow += sparse.eye_array(len(branches), format="csr")[ties].T @ unknowns[columns + buses :]

    free = np.full(buses + len(ties), np.inf)
    served = np.flatnonzero(grid.buses.in_service)
    free[served[np.unique(network.island[served], return_index=True)[1]]] = 0
    lower, upper = np.r_[np.zeros(columns), -free], np.r_[region.width, free]
    model = Model(np.zeros(len(lower)), lower, upper)
    model.add_rows(incidence.T @ flow - at_bus[region.bus].T @ x, *[region.injection] * 2)
    model.add_rows(incidence[ties] @ angle, 0, 0)
    fixed, rhs = region.fixed_rows()
    model.add_rows(fixed[network.islands :], -np.inf, rhs[network.islands :])
    after = flow[limits.branch] + sparse.diags_array(limits.lodf) @ flow[limits.outage]
    rows = sparse.csr_array(sparse.diags_array(limits.sign) @ after)
    return model, rows, limits.rating - limits.loading(network.fixed_flow)
