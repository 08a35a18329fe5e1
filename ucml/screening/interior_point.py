"""Find a point of the region, as far inside as is cheap, or say why there is none."""

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InfeasibleError
from ucml.instance.limits import Limits
from ucml.screening import small_lp
from ucml.screening.objectives import distance_from, linear
from ucml.screening.region import Region
from ucml.screening.small_lp import SmallLp
from ucml.solver.lp import EMPTY, SOLVED, Curves

_BALANCE_MW = 1e-6
_NAMED = 8


def require_capacity(region: Region) -> None:
    """Raise if some island cannot be balanced even with no line limits."""
    grid, shortfall = region.grid, region.shortfall
    island = int(np.abs(shortfall).argmax())
    if abs(shortfall[island]) <= _BALANCE_MW:
        return
    where = ""
    if grid.network.islands > 1:
        buses = grid.bus_ids[(grid.network.island == island) & grid.buses.in_service]
        where = f" in the island of bus{'es' * (len(buses) > 1)} {_listed(list(map(str, buses)))}"
        if not (grid.units.in_service & (grid.network.island[grid.units.bus] == island)).any():
            where += ", which has no unit"
    if shortfall[island] > 0:
        raise InfeasibleError(f"short of capacity by {shortfall[island]:.6g} MW{where}")
    raise InfeasibleError(
        f"the least output exceeds the load by {-shortfall[island]:.6g} MW{where}"
    )


def find_interior_point(
    region: Region, limits: Limits, rhs: Floats, small: SmallLp
) -> tuple[Floats | None, int]:
    """A point, or None if the solvers fail, and the number of LPs. Raises if there is no point.

    An LP that starts on a limit runs into it at once, so the search first asks for slack on every
    limit, and gives it up only on those that cannot have it.
    """
    curves = _preference(region)
    margin = 0.1 * np.abs(limits.rating)  # an angle limit can be negative
    for attempt in range(1, 2 + 12):
        status = small_lp.solve(small, limits, rhs - margin, curves, -1)
        blocking = small_lp.binding_limits(small)[0]
        small_lp.clear(small)
        if status == SOLVED:
            return small.lp.x.copy(), attempt
        if status != EMPTY or not margin[blocking].any():
            break
        margin[blocking] = 0
        margin *= 0.7
    status = small_lp.minimise(small, limits, rhs, curves)
    if status == EMPTY:
        raise InfeasibleError(_blocked_by(region, limits, small))
    return (small.lp.x.copy() if status == SOLVED else None), attempt + 1


def _preference(region: Region) -> Curves:
    """The cheapest point under a cost cut; otherwise all columns filled alike."""
    width = region.width
    if region.budget is not None:
        return linear(region.price / region.cost_scale, width)
    capacity = np.bincount(region.island, width)
    return distance_from(width * region.box.demand[region.island] / capacity[region.island], width)


def _blocked_by(region: Region, limits: Limits, small: SmallLp) -> str:
    blocking, weights = small_lp.binding_limits(small)
    if not len(blocking):
        if len(region.dc_rhs):
            return "the DC lines cannot balance the islands"
        return "no dispatch is that cheap"
    names = limits.take(blocking[np.argsort(-weights)]).names(region.grid)
    excess = small_lp.proven_violation(small) / weights.sum()
    if len(names) == 1:
        return f"every dispatch overloads {names[0]} by at least {excess:.4g} MW"
    return f"every dispatch overloads one of these by at least {excess:.4g} MW: {_listed(names)}"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
