"""The next working set: the rows that the units break, and the columns that the prices call for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day.lagrangian.dual import Point
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.rows import Held, Trial

_WORTH = 0.1  # of the usual price: about what a broken MW will add to the value
_NEAR_PENALTY = 0.8  # shedding becomes a column where the price has reached this part of it


def separate(
    relaxation: Relaxation, point: Point, price_scale: float, rounds_up: bool
) -> tuple[Callable[[], Relaxation], float]:
    """What makes the next relaxation, and a guess at how far it raises the value."""
    day, shed = relaxation.base.day, relaxation.shed
    held = {
        family: Held(relaxation.keys[family], point.duals[part], point.gradient[part])
        for family, part in relaxation.part.items()
    }
    overload = relaxation.overload(point.columns)
    trial = Trial(held, point.response, overload, lambda: _supply(relaxation, point), rounds_up)
    for family in held:
        trial.found[family] = family.separate(trial)
    ramped, broken_mw = relaxation.base.ramps.separate(trial, relaxation.ramped)
    broken_mw += sum(found.broken_mw for found in trial.found.values())
    worth = _WORTH * price_scale * broken_mw
    if day.soft:
        price, penalty = relaxation.shed_prices(point.duals), day.penalties.shed[:, None]
        new = np.flatnonzero(price > _NEAR_PENALTY * penalty)
        new = np.setdiff1d(new[day.sheddable.ravel()[new] > 0], shed, True)
        saving = price.ravel()[new] - penalty[new // price.shape[1], 0]
        shed, worth = np.r_[shed, new], worth + saving.clip(min=0) @ day.sheddable.ravel()[new]
    keys = {family: found.keys for family, found in trial.found.items()}
    return partial(Relaxation, relaxation.base, keys, shed, ramped, relaxation), float(worth)


def _supply(relaxation: Relaxation, point: Point) -> Floats:
    """MW per period and bus, with what a balance still misses spread over its island's supply."""
    day, demand = relaxation.base.day, relaxation.base.balance.demand
    buses, (column, period, bus, factor) = len(day.grid.buses), relaxation.terminals
    at_units = (np.arange(day.periods)[:, None] * buses + day.grid.units.bus).ravel()
    where, mw = np.r_[at_units, period * buses + bus], point.response.output.ravel()
    mw = np.r_[mw, factor * point.columns[column]]
    balance = where // buses * demand.shape[1] + day.grid.network.island[where % buses]
    missing, size = demand.ravel() - np.bincount(balance, mw, demand.size), np.abs(mw) + 1e-9
    mw += size * missing[balance] / np.bincount(balance, size, demand.size)[balance]
    return np.bincount(where, mw, day.load.size).astype(float).reshape(day.load.shape)
