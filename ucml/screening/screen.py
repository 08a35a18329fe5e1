"""`ucml.screen`."""

from typing import Any

from numpy.typing import ArrayLike

from ucml.arrays import as_count, as_number, one_of
from ucml.errors import InfeasibleError
from ucml.formats.tables.loads import as_load
from ucml.instance.grid import Contingencies, Grid, as_grid
from ucml.instance.limits import Limits, all_limits
from ucml.screening import emptiness
from ucml.screening.eovl import eovl
from ucml.screening.fast import fast
from ucml.screening.full_lp import FullLp
from ucml.screening.interior_point import require_capacity
from ucml.screening.lfgs import lfgs
from ucml.screening.region import Region
from ucml.screening.result import Screening, Stages
from ucml.screening.vgs import vgs

PAPER_METHODS = {"lfgs": lfgs, "vgs": vgs, "eovl": eovl}
METHODS = ("fast", *PAPER_METHODS)


def screen(
    grid: Grid,
    load: Any = None,
    method: str = "fast",
    load_range: float = 0.0,
    cost_bound: float | None = None,
    commitment: ArrayLike | None = None,
    *,
    contingencies: Contingencies = None,
    emergency_factor: float | None = None,
    workers: int = 1,
) -> Screening:
    """Find the line limits that can bind, and prove that the others cannot.

    Parameters
    ----------
    grid : Grid
        From `ucml.load_case`. Its DC lines may send anything within their ranges.
    load : array per bus row, or pandas Series by bus, optional
        MW. The default is the grid's own load.
    method : {"fast", "lfgs", "eovl", "vgs"}
        The first three keep the same limits; ``vgs`` keeps those and more.
    load_range : float
        The result holds for each bus's load varying by this fraction either way.
    cost_bound : float, optional
        Consider only dispatches that cost at most this.
    commitment : int per unit row, or dict or Series by unit, optional
        Consider only these statuses: 1 on, 0 off, -1 free.
    contingencies : "n-1", or branches by 1-based row or name, optional
        Also screen the limits that apply after losing each of these branches.
    emergency_factor : float, optional
        Multiplies the post-outage rating, which is rateB, else rateA. The default is 1.
    workers : int
        Threads for ``fast``. The kept limits are the same at any count.

    Returns
    -------
    Screening
        The kept limits. Its guarantee is ``"conditional"`` with a cost bound or fixed statuses.

    Raises
    ------
    InfeasibleError
        If the load, the commitment or the cost bound leaves no dispatch; it says which.

    Examples
    --------
    >>> import ucml
    >>> grid = ucml.load_case("data/five_bus.m")
    >>> screening = ucml.screen(grid)
    >>> screening.kept, screening.removed, screening.guarantee
    (3, 9, 'exact')
    >>> ucml.screen(grid, load_range=0.5).kept
    5
    """
    one_of(method, "method", METHODS)
    grid = as_grid(grid).with_contingencies(contingencies, emergency_factor)
    stages = Stages(grid.limit_count)
    load, workers = as_load(grid, load), as_count(workers, "workers")
    load_range = as_number(load_range, "load_range", 0)
    cost_bound = None if cost_bound is None else as_number(cost_bound, "cost_bound")
    status = grid.checked_commitment(commitment)
    fixed = status if (status != grid.checked_commitment(None)).any() else None
    region = Region.build(grid, load, load_range, cost_bound, fixed, merges_columns(method))
    try:
        limits = kept_limits(region, method, stages, workers)
    except InfeasibleError as reason:
        raise emptiness.blame(reason, grid, load, load_range, cost_bound, fixed) from None
    guarantee: Any = "exact" if cost_bound is None and fixed is None else "conditional"
    done = (*stages.done,)
    return Screening(grid, limits, method, guarantee, done, False, "", load, load_range, fixed)


def merges_columns(method: str) -> bool:
    """VGS bounds each unit's output, so it needs the units at a bus kept apart."""
    return method in ("fast", "lfgs")


def kept_limits(region: Region, method: str, stages: Stages, workers: int = 1) -> Limits:
    require_capacity(region)
    if method == "fast":
        return fast(region, stages, workers)
    if emptiness.has_point(region):
        return PAPER_METHODS[method](FullLp(region), stages)
    stages.close("no point found", region.grid.limit_count, 0)
    return all_limits(region.grid)
