"""Tell whether the region is empty, and whether the load or one of the cuts made it so."""

from ucml.arrays import Floats, Ints
from ucml.errors import InfeasibleError
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits
from ucml.screening import closed_form
from ucml.screening.interior_point import find_interior_point, require_capacity
from ucml.screening.region import Region
from ucml.screening.small_lp import new_small_lp


def has_point(region: Region, limits: Limits | None = None) -> bool:
    """True if the region has a point, False if the solvers fail. Raises if it is empty.

    With ``limits``, only those are enforced.
    """
    require_capacity(region)
    limits = closed_form.survivors(region) if limits is None else limits
    rhs, small = region.rhs(limits) + region.overload_of(limits), new_small_lp(region, limits)
    return find_interior_point(region, limits, rhs, small)[0] is not None


def blame(
    reason: InfeasibleError,
    grid: Grid,
    load: Floats,
    load_range: float,
    cost_bound: float | None,
    commitment: Ints | None,
) -> InfeasibleError:
    """The error for a region found empty for this reason, naming the first thing to empty it."""
    culprit = "the load is infeasible"
    try:
        if cost_bound is not None or commitment is not None:
            has_point(Region.build(grid, load, load_range))
            culprit = "the commitment leaves no feasible dispatch"
        if cost_bound is not None:
            if commitment is not None:
                has_point(Region.build(grid, load, load_range, None, commitment))
            return InfeasibleError(
                f"{grid.name}: the cost bound {cost_bound:.10g} is below the cost of every "
                "feasible dispatch"
            )
    except InfeasibleError as earlier:
        reason = earlier
    return InfeasibleError(f"{grid.name}: {culprit}: {reason}")
