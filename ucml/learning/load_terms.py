"""A load's terms in the right-hand sides of a UC: the flows it causes, and each island's demand.

The UC depends on the load through these few numbers only, so they are what the predictors see.
"""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.period.fleet import fleet_of
from ucml.compiled import compiled
from ucml.instance.factors import Factors, flows_of
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits


def load_terms(grid: Grid, limits: Limits, loads: Floats) -> Floats:
    """MW on each limit with no unit running, then each island's demand; a row per load."""
    network, buses = grid.network, grid.buses
    terms = np.zeros((len(loads), limits.size + network.islands))
    fixed = network.fixed_flow
    _fill(
        network.factors,
        network.island,
        buses.shunt + fleet_of(grid).fixed_loss if len(grid.dc_lines) else buses.shunt,
        buses.in_service,
        fixed,
        limits,
        loads,
        terms,
    )
    return terms


@compiled
def _fill(
    factors: Factors,
    island: Ints,
    shunt: Floats,
    in_service: Bools,
    fixed_flow: Floats,
    limits: Limits,
    loads: Floats,
    terms: Floats,
) -> None:
    branch, outage, lodf, sign, _ = limits
    buses, injection, flows = np.arange(len(shunt)), np.empty(len(shunt)), np.empty(len(fixed_flow))
    for n in range(len(loads)):
        for bus in range(len(shunt)):
            injection[bus] = -(loads[n, bus] + shunt[bus]) * in_service[bus]
            terms[n, len(branch) + island[bus]] -= injection[bus]
        flows_of(factors, buses, injection, flows)
        for i in range(len(branch)):
            diverted = lodf[i] * (flows[outage[i]] + fixed_flow[outage[i]])
            terms[n, i] = sign[i] * (flows[branch[i]] + fixed_flow[branch[i]] + diverted)
