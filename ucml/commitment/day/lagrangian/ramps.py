"""Which units have to keep their ramps inside a run, (10). Leaving them out is much faster."""

from functools import lru_cache, partial

import numpy as np

from ucml.arrays import Bools
from ucml.commitment.day.lagrangian.families.reserve import Deliverable
from ucml.commitment.day.lagrangian.rows import BROKEN_MW, Trial
from ucml.commitment.day.lagrangian.run_costs import smoothed_curves
from ucml.instance.costs import slopes_of
from ucml.instance.day import Day

_SMOOTHINGS = 16  # whose curves are kept


class Ramps:
    def __init__(self, day: Day, reserves: Deliverable) -> None:
        self._rules, self._reserves, (mw, cost) = day.rules, reserves, day.corners
        span = day.p_max.max(axis=0) - day.p_min.min(axis=0)
        self.may_bind = np.minimum(day.rules.ramp_up, day.rules.ramp_down) < span
        # A curve that stays the same from period to period is stored once.
        is_new = np.tile(self.may_bind, (day.periods, 1))
        is_new[1:] &= ((mw[1:] != mw[:-1]) | (cost[1:] != cost[:-1])).any(axis=2)
        self.curve = is_new.T.cumsum().reshape(is_new.T.shape) - 1
        unit, period = np.nonzero(is_new.T)
        mw, cost = mw[period, unit], cost[period, unit]
        self.curves = lru_cache(_SMOOTHINGS)(partial(smoothed_curves, mw, slopes_of(mw, cost)))

    def separate(self, trial: Trial, kept: Bools) -> tuple[Bools, float]:
        """The units that keep their ramps next, and by how many MW the new ones break them."""
        response, rules = trial.response, self._rules
        new = np.flatnonzero(self.may_bind & ~kept & response.on.any(axis=0))
        on, up, down = response.on[:, new], rules.ramp_up[new], rules.ramp_down[new]
        mw, room = (a[:, new] / on.clip(min=1e-9) for a in (response.output, response.reserve))
        stays, rise = np.minimum(on[1:], on[:-1]), np.diff(mw, axis=0)
        broken = stays * np.maximum(rise - up, -rise - down).clip(min=0)
        # The ramp left for reserve counts only where a reserve may fall short.
        at_stake = np.zeros(response.on.shape)
        at_stake[1:, new] = stays * (rise + room[1:] - up).clip(min=0)
        broken += (at_stake * self._reserves.relying_on_room(trial, at_stake))[1:, new]
        # A mean over schedules hides the climb after a start, and the descent before a stop.
        starts, stops = np.diff(on, axis=0).clip(min=0), (-np.diff(on, axis=0)).clip(min=0)
        climb = starts[:-1] * (mw[2:] - rules.startup_limit[new] - up).clip(min=0)
        descent = stops[1:] * (mw[:-2] - rules.shutdown_limit[new] - down).clip(min=0)
        excess = broken.sum(axis=0) + (climb + descent).sum(axis=0)
        kept = kept.copy()
        kept[new[excess > BROKEN_MW]] = True
        return kept, float(excess[excess > BROKEN_MW].sum())
