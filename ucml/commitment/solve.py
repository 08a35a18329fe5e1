"""`ucml.solve`."""

from typing import Any

from ucml.commitment.goal import checked_goal
from ucml.commitment.period.reduced import ReducedUc, require_size
from ucml.commitment.period.rounds import solve_free
from ucml.commitment.solution import Solution
from ucml.errors import InputError
from ucml.formats.tables.loads import as_load
from ucml.instance.angles import warn_of_broken_angles
from ucml.instance.grid import Contingencies, Grid, as_grid
from ucml.instance.limits import all_limits, exist, from_keys, no_limits
from ucml.screening.result import Screening


def solve(
    grid: Grid,
    load: Any = None,
    screening: Screening | None = None,
    mip_gap: float = 1e-4,
    *,
    strategy: str = "lp_first",
    time_limit: float | None = None,
    contingencies: Contingencies = None,
    emergency_factor: float | None = None,
) -> Solution:
    """Solve the unit commitment, check the flows on every line, and repair any overload.

    Parameters
    ----------
    grid : Grid
        From `ucml.load_case`, for one.
    load : array per bus row, or pandas Series by bus, optional
        MW. The default is the grid's own load.
    screening : Screening, optional
        The limits to start with; its contingencies apply too. One made for another load costs
        time, never the answer.
    mip_gap : float
        The cost is proven to be within this fraction of the optimum.
    strategy : {"lp_first", "lazy", "full"}
        ``lp_first`` finds the limits by LPs and branches on a compiled simplex, with HiGHS behind.
        ``lazy`` solves a MILP on HiGHS in every round. ``full`` solves one, on all limits.
    time_limit : float, optional
        Seconds.
    contingencies, emergency_factor
        As for `ucml.screen`.

    Returns
    -------
    Solution
        An infeasible load raises nothing: see its ``status`` and ``reason``.

    Examples
    --------
    >>> import ucml
    >>> grid = ucml.load_case("5_pjm")
    >>> solution = ucml.solve(grid, 0.5 * grid.load)
    >>> solution.status, solution.dispatch.round().tolist()
    ('optimal', [0.0, 0.0, 0.0, 0.0, 500.0])
    """
    goal = checked_goal(mip_gap, time_limit, strategy)
    grid, limits = as_grid(grid), no_limits()
    if screening is not None:
        grid = _with_outages_of(grid, screening)
    grid = grid.with_contingencies(contingencies, emergency_factor)
    load = as_load(grid, load)
    if strategy == "full":
        require_size(grid, grid.limit_count)
        limits = all_limits(grid)
    elif screening is not None:
        limits = screening.limits
        if grid is not screening.grid:
            # Ratings may differ, and a limit that this grid lacks would cut off its optimum.
            limits = from_keys(grid, limits.keys[exist(grid, limits.keys)])
    solution = solve_free(ReducedUc(grid, load, limits), goal)
    warn_of_broken_angles(grid, solution.flow)
    return solution


def _with_outages_of(grid: Grid, screening: Screening) -> Grid:
    if not isinstance(screening, Screening):
        raise InputError(f"screening must come from ucml.screen, not {type(screening).__name__}")
    theirs = screening.grid
    if len(theirs.branches) != len(grid.branches):
        raise InputError(
            f"the screening is for {theirs.name} with {len(theirs.branches)} branches, "
            f"but {grid.name} has {len(grid.branches)}"
        )
    if len(grid.outages) or not len(theirs.outages):
        return grid
    outages = [b for b in (*theirs.outages, *theirs.skipped_outages) if grid.branches.in_service[b]]
    return grid.with_contingencies(grid.branch_ids[outages], theirs.emergency_factor)
