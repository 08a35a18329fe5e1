"""What a load does to the grid before any unit runs: flows on some limits, and island totals."""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.compiled import compiled
from ucml.instance.factors import Factors, flows_of
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits


def load_effects(grid: Grid, limits: Limits, loads: Floats) -> Floats:
    """Per load: MW of loading on each limit, and then each island's demand."""
    network, buses = grid.network, grid.buses
    effects = np.zeros((len(loads), limits.size + network.islands))
    fixed = network.fixed_flow
    _fill(
        network.factors,
        network.island,
        buses.shunt,
        buses.in_service,
        fixed,
        limits,
        loads,
        effects,
    )
    return effects


@compiled
def _fill(
    factors: Factors,
    island: Ints,
    shunt: Floats,
    in_service: Bools,
    fixed_flow: Floats,
    limits: Limits,
    loads: Floats,
    effects: Floats,
) -> None:
    branch, outage, lodf, sign, _ = limits
    buses, injection, flows = np.arange(len(shunt)), np.empty(len(shunt)), np.empty(len(fixed_flow))
    for n in range(len(loads)):
        for bus in range(len(shunt)):
            injection[bus] = -(loads[n, bus] + shunt[bus]) * in_service[bus]
            effects[n, len(branch) + island[bus]] -= injection[bus]
        flows_of(factors, buses, injection, flows)
        for i in range(len(branch)):
            moved = lodf[i] * (flows[outage[i]] + fixed_flow[outage[i]])
            effects[n, i] = sign[i] * (flows[branch[i]] + fixed_flow[branch[i]] + moved)
