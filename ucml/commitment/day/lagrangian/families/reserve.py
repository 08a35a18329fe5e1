"""(11): the eligible units hold each reserve."""

from itertools import combinations

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.commitment.day.lagrangian.columns import FixedColumns
from ucml.commitment.day.lagrangian.rows import RESERVE, Rows, Standing, Terms
from ucml.instance.day import Day

_MOST_GROUPS = 64


class Reserves(Standing):
    """A row per period and group of reserves."""

    def __init__(self, day: Day, fixed: FixedColumns) -> None:
        self._groups, self._shortfall = reserve_groups(day), fixed.shortfall
        super().__init__("reserve", (day.periods, len(self._groups)))
        shape, units = (len(day.reserves), day.periods), len(day.grid.units)
        self._amounts = (self._groups @ np.reshape([r.amount for r in day.reserves], shape)).T
        eligible = np.reshape([r.eligible for r in day.reserves], (*shape, units))
        masks: dict[bytes, int] = {}
        entries = [
            masks.setdefault(eligible[group, t].any(axis=0).tobytes(), len(masks))
            for t in range(day.periods)
            for group in self._groups
        ]
        self._entry = np.array(entries, np.int64).reshape(self.shape)
        self._masks = np.reshape([np.frombuffer(key, bool) for key in masks], (-1, units)) * 1.0
        self.eligible = (self._masks > 0)[self._entry]  # (periods, groups, units)

    def rows(self, keys: Ints) -> Rows:
        held = Terms(RESERVE, self.row, self.period, -1.0, self._entry, self._masks)
        missing = [
            (-1.0, self.row[periods][:, self._groups[:, r]], columns[:, None])
            for r, (periods, columns) in enumerate(self._shortfall)
        ]
        return Rows(self.period.ravel(), -self._amounts.ravel(), [held], missing)


def reserve_groups(day: Day) -> Bools:
    """Sets of reserves, shaped (sets, reserves), whose units together must cover their sum.

    With a row for each set of reserves that have units in common, no MW counts twice (Hall's
    theorem). Leaving some sets out only weakens the bound.
    """
    count = len(day.reserves)
    eligible = np.array([r.eligible.any(axis=0) for r in day.reserves], float)
    meets = eligible @ eligible.T > 0 if count else np.zeros((0, 0), bool)
    np.fill_diagonal(meets, False)
    sets: list[tuple[int, ...]] = [(r,) for r in range(count)]
    sharing = np.flatnonzero(meets.any(axis=0)).tolist()
    for size in range(2, len(sharing) + 1):
        if len(sets) > _MOST_GROUPS:
            break
        sets += [s for s in combinations(sharing, size) if meets[np.ix_(s, s)].any(axis=0).all()]
    sets = sets[: max(count, _MOST_GROUPS)]
    return np.array([np.isin(np.arange(count), s) for s in sets], bool).reshape(len(sets), count)
