"""Keep the finite stand-ins for units' infinite bounds out of reach, whatever the load.

By the balance, an unlimited unit gives or takes no more than the rest of its island. The exception
is an unlimited source that trades with an unlimited sink. Only the flow limits bound that trade.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, base_limits, join, outage_blocks, outage_limits

# A stand-in under the first multiple of the greatest output needed is raised to the second.
_LEAST_MARGIN, _NEW_MARGIN = 2, 10
_NO_EFFECT = 1e-8  # a PTDF or a singular value this small is rounding


class _Trade(NamedTuple):
    """The net output at a bus is at most ``mw + gain * (all the finite MW of the grid)``."""

    mw: float = 0.0
    gain: float = 1.0
    unbounded: tuple[int, ...] = ()  # units that can trade any amount at a profit


_TRADES: WeakKeyDictionary[Grid, _Trade] = WeakKeyDictionary()


def sized_for(grid: Grid, loads: Floats, other_mw: float = 0.0) -> Grid:
    """The grid itself if no stand-in can bind, or else a copy with larger ones.

    ``loads`` is one load or a row for each of many, and covers every load no larger in size.
    ``other_mw`` is any further power to allow for, such as storage or reserve.
    """
    if not grid.units.unlimited.any():
        return grid
    units, lines, trade = grid.units, grid.dc_lines, _trade_of(grid)
    bounds = np.abs([units.p_min, units.p_max])
    is_stand_in = np.array([units.no_p_min, units.no_p_max])
    finite = other_mw + np.abs(np.atleast_2d(loads)).max(axis=0).sum()
    finite += np.abs(grid.buses.shunt).sum() + bounds.sum(where=~is_stand_in & units.in_service)
    finite += 2 * np.abs([lines.p_min, lines.p_max, lines.loss]).sum()
    needed = trade.mw + trade.gain * finite
    if bounds[is_stand_in & units.in_service].min() >= _LEAST_MARGIN * needed:
        return grid
    return with_stand_ins(grid, _NEW_MARGIN * needed)


def with_stand_ins(grid: Grid, mw: float) -> Grid:
    """The grid with every stand-in raised to at least this size."""
    units = grid.units
    p_min = np.where(units.no_p_min, units.p_min.clip(max=-mw), units.p_min)
    p_max = np.where(units.no_p_max, units.p_max.clip(min=mw), units.p_max)
    costs = None if grid.costs is None else grid.costs.stretched(p_min, p_max)
    return grid.on_same_network(units=replace(units, p_min=p_min, p_max=p_max), costs=costs)


def require_least_cost(grid: Grid) -> None:
    """Refuse a grid on which only a stand-in would stop the cost from falling without end."""
    if grid.units.unlimited.any() and (units := _trade_of(grid).unbounded):
        names = ", ".join(map(str, grid.unit_ids[list(units[:8])]))
        raise InputError(
            f"{grid.name}: the cost has no minimum, because units {names} can trade any amount "
            "of power at a profit and no line limit stops them; give one of them a finite bound"
        )


def _trade_of(grid: Grid) -> _Trade:
    if grid not in _TRADES:
        _TRADES[grid] = _trade(grid)
    return _TRADES[grid]


def _trade(grid: Grid) -> _Trade:
    units, network = grid.units, grid.network
    rows = np.flatnonzero(units.unlimited)
    island = network.island[units.bus[rows]]
    can_trade = np.bincount(island)[island] > 1
    for is_unlimited in (units.no_p_min, units.no_p_max):
        can_trade &= np.isin(island, island[is_unlimited[rows]])
    if not len(rows := rows[can_trade]):
        return _Trade()
    buses, column = np.unique(units.bus[rows], return_inverse=True)
    balance = np.unique(network.island[buses])[:, None] == network.island[buses]
    widest = np.abs(grid.flow_limits).max(axis=0)
    both_ways = np.flatnonzero(np.isfinite(widest))
    limits = base_limits(grid, both_ways, np.ones(len(both_ways)))._replace(
        rating=widest[both_ways]
    )
    matrix, basis = _row_space(grid, limits, buses, balance)
    if len(basis) < len(buses):
        limits = join([limits, _other_limits(grid, both_ways)])
        matrix, basis = _row_space(grid, limits, buses, balance)

    # Each row of matrix @ output is within its rating, plus what all else can add to it. Solving
    # for the output by least squares, with tight rows weighted most, turns that into a bound.
    reach = np.abs(limits.rating) + np.abs(limits.loading(network.fixed_flow))
    reach = np.r_[reach, np.zeros(len(balance))]
    weight = 1 / (reach + np.abs(grid.load).sum() + 1)
    inverse = np.abs(basis.T @ np.linalg.pinv(weight[:, None] * matrix @ basis.T) * weight)
    unbounded = _profitable(grid, rows, basis[:, column]) if len(basis) < len(rows) else ()
    return _Trade(float((inverse @ reach).max()), float(inverse.sum(axis=1).max()) + 1, unbounded)


def _row_space(grid: Grid, limits: Limits, buses: Ints, balance: Floats) -> tuple[Floats, Floats]:
    """The limits' rows and the balances at these buses, and an orthonormal basis of their span."""
    matrix = np.vstack([limits.rows(grid, buses), balance])
    matrix[np.abs(matrix) < _NO_EFFECT] = 0
    _, sizes, directions = np.linalg.svd(matrix, full_matrices=False)
    return matrix, directions[sizes > _NO_EFFECT]


def _other_limits(grid: Grid, both_ways: Ints) -> Limits:
    """Enough of the post-outage limits to stop every trade that all of them stop."""
    monitored, parts = np.isfinite(grid.emergency_rating), []
    for block, lodfs in outage_blocks(grid, grid.outages):
        strength = np.abs(lodfs) * monitored
        strength[np.arange(len(block)), block] = 0
        chosen = np.arange(len(monitored)) == strength.argmax(axis=1)[:, None]
        chosen[:2] |= ~np.isin(np.arange(len(monitored)), both_ways)
        parts.append(outage_limits(grid, block, lodfs, 1.0, chosen))
    return join(parts)


def _profitable(grid: Grid, rows: Ints, basis: Floats) -> tuple[int, ...]:
    """The units in a trade that changes no balance and no limited flow, and lowers the cost."""
    if grid.costs is None:
        return ()
    from scipy.optimize import linprog

    at_p_min, at_p_max = grid.costs.end_slopes
    price = np.r_[at_p_max[rows], -at_p_min[rows]]
    is_open = np.r_[grid.units.no_p_max[rows], grid.units.no_p_min[rows]]
    best = linprog(
        price / (np.abs(price).max() or 1),
        A_eq=np.c_[basis, -basis],
        b_eq=np.zeros(len(basis)),
        bounds=np.c_[np.zeros(len(price)), is_open],
    )
    if not best.success or best.fun > -1e-7:
        return ()
    return tuple(rows[np.abs(np.subtract(*best.x.reshape(2, -1))) > 1e-7].tolist())
