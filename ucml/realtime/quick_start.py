"""Call quick-start units where a period pays penalties that the plan did not."""

from collections.abc import Callable

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.realtime.fleet import FleetState
from ucml.realtime.period_lp import Dispatch

_ROUNDS = 8
_ROUNDING = 1e-3


def call_units(
    fleet: FleetState,
    out: Dispatch,
    solve: Callable[[Ints], None],
    surprise: Callable[[], Floats],
    worth: Callable[[Ints, Ints], tuple[Floats, Floats]],
) -> None:
    """Prices propose the units, and a dispatch with them decides.

    ``surprise`` gives each draw's penalties above the plan's. ``worth`` gives, for pairs of a draw
    and a unit, the price of a MW and that of being on.
    """
    tried, is_cautious = np.zeros(fleet.on.shape, bool), np.zeros(len(fleet.on), bool)
    draws = np.arange(len(fleet.on))
    for _ in range(_ROUNDS):
        draws = draws[surprise()[draws] > _ROUNDING]
        row, unit = np.nonzero(fleet.callable_units(draws) & ~tried[draws])
        if not len(row):
            return
        draw, shed = draws[row], out.relief[draws].clip(min=0).sum(axis=1)[row]
        wanted = np.where(shed > 0, shed, np.inf)
        mw, running, call = fleet.call_terms(draw, unit, wanted)
        price, for_status = worth(draw, unit)
        gain = price * np.minimum(mw, wanted) + for_status - running - call
        chosen = _best_few(draw, gain, mw, shed * ~is_cautious[draw])
        draw, unit, draws = draw[chosen], unit[chosen], np.unique(draw[chosen])
        before = (
            out.cost + out.penalties + out.steering - np.bincount(draw, call[chosen], len(tried))
        )
        fleet.on[draw, unit] = True
        solve(draws)
        is_worse = np.zeros(len(tried), bool)
        is_worse[draws] = (out.cost + out.penalties + out.steering > before - _ROUNDING)[draws]
        undone = is_worse[draw]
        fleet.on[draw[undone], unit[undone]] = False
        solve(np.flatnonzero(is_worse))
        # Of several that failed together, each gets a try alone.
        tried[draw, unit] = undone & (np.bincount(draw)[draw] == 1)
        is_cautious |= is_worse


def _best_few(draw: Ints, gain: Floats, mw: Floats, wanted: Floats) -> Bools:
    """In each draw the best one that gains, and the next best until they give what is wanted."""
    chosen, order = np.zeros(len(draw), bool), np.lexsort((-gain, draw))
    order = order[gain[order] > 0]
    first = np.searchsorted(draw[order], draw[order])
    ahead = mw[order].cumsum() - mw[order]
    chosen[order] = (first == np.arange(len(order))) | (
        ahead - ahead[first] < wanted[order] - _ROUNDING
    )
    return chosen
