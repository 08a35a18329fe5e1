"""(11): the eligible units hold each reserve.

No MW may count twice, so each set of reserves that share units has a row for its sum (Hall's
theorem). In it, a unit counts with all its room. Where it can deliver less, `Deliverable` adds rows
in which it counts with the lesser figure: (17a) in docs/formulation.md.
"""

from itertools import combinations

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day.lagrangian.columns import FixedColumns
from ucml.commitment.day.lagrangian.rows import (
    BROKEN_MW,
    NO_KEYS,
    OUTPUT,
    RESERVE,
    STATUS,
    Family,
    Found,
    Rows,
    Standing,
    Terms,
    Trial,
)
from ucml.commitment.day.lagrangian.unit_data import Response
from ucml.instance.day import Day
from ucml.instance.reserves import DOWNWARD, NON_SPINNING, nesting, of_kind

_MOST_GROUPS = 64
_ROWS_PER_ROUND = 2  # of `Deliverable`, in each period


class Reserves(Standing):
    """A row per period and group of reserves. Arrays are shaped (periods, groups, units)."""

    def __init__(self, day: Day, fixed: FixedColumns) -> None:
        self.day, self._groups, self._fixed = day, reserve_groups(day), fixed
        super().__init__("reserve", (day.periods, len(self._groups)))
        reserves, shape = day.reserves, (*self.shape, len(day.grid.units))
        amounts = self._groups @ np.reshape([r.amount for r in reserves], (-1, day.periods))
        self.is_down = self._groups @ of_kind(reserves, DOWNWARD)
        # The most that each unit can give to a group when it is on, and when it is off.
        self.when_on, self.when_off = np.zeros(shape), np.zeros(shape)
        for reserve, counts in zip(reserves, (self._groups @ nesting(reserves)).T, strict=True):
            most = self.when_off if reserve.kind == NON_SPINNING else self.when_on
            own = np.where(reserve.eligible, reserve.limit(day.p_max), 0.0)[:, None]
            most[:, counts] = np.maximum(most[:, counts], own)
        self.eligible = (self.when_on > 0) & ~self.is_down[:, None]  # to give upward room
        self.need = amounts.T - self.when_off.sum(axis=2)

    def rows(self, keys: Ints) -> Rows:
        period, group = np.divmod(keys, max(self.shape[1], 1))
        return self.rows_with(period, group, np.zeros((len(keys), 1), bool))

    def rows_with(self, period: Ints, group: Ints, at_limit: Bools) -> Rows:
        """In each row, the marked units count with their limit, and the others with their room."""
        most, is_down = self.when_on[period, group], self.is_down[group, None]
        room = ~at_limit & (most > 0)
        status = np.where(at_limit, most, -self.day.p_min[period] * (room & is_down))
        terms = []
        for quantity, weights in (
            (RESERVE, room & ~is_down),
            (OUTPUT, room & is_down),
            (STATUS, status - self.when_off[period, group]),
        ):
            used, known = np.flatnonzero(weights.any(axis=1)), dict[bytes, int]()
            same = [known.setdefault(weights[k].tobytes(), k) for k in used.tolist()]
            terms.append(
                Terms(
                    quantity,
                    used,
                    period[used],
                    -1.0,
                    np.array(same, np.int64),
                    weights.astype(float),
                )
            )
        missing = self._fixed.shortfall_entries(period, self._groups[group].T)
        return Rows(period, -self.need[period, group], terms, missing)


class Deliverable(Family):
    """A key is a place among the rows found so far."""

    def __init__(self, reserves: Reserves) -> None:
        self._reserves, most, day = reserves, reserves.when_on, reserves.day
        is_limited = (most > 0) & (most < (day.p_max - day.p_min)[:, None])
        self._period, self._group = np.nonzero(is_limited.any(axis=2))
        self._found: list[tuple[int, Bools]] = []  # a place in those two, and the units at a limit
        self._keys: dict[tuple[int, bytes], int] = {}

    def rows(self, keys: Ints) -> Rows:
        if not len(keys):
            return Rows(NO_KEYS, np.zeros(0))
        return self._reserves.rows_with(*self._chosen(keys))

    def separate(self, trial: Trial) -> Found:
        if not len(self._period):
            return Found(NO_KEYS)
        late, standing = self._undeliverable(trial.response), trial.held[self._reserves]
        lost = late.sum(axis=1)
        excess = standing.excess[self._reserves.row[self._period, self._group]] + lost
        broken = np.flatnonzero((excess > BROKEN_MW) & (lost > BROKEN_MW))
        broken = broken[np.lexsort((-excess[broken], self._period[broken]))]
        rank = np.arange(len(broken)) - np.searchsorted(self._period[broken], self._period[broken])
        broken, kept = broken[rank < _ROWS_PER_ROUND], trial.held[self].in_use()
        new = np.array([self._key(place, late[place] > 0) for place in broken.tolist()], np.int64)
        return Found(np.union1d(kept, new), excess[broken[~np.isin(new, kept)]].sum())

    def relying_on_room(self, trial: Trial, at_stake: Floats) -> Bools:
        """Per period, the units whose upward room counts in a row that is priced or may break."""
        reserves, rows = self._reserves, trial.held[self._reserves]
        may_lose = np.einsum("tru,tu->tr", reserves.eligible, at_stake)
        is_tight = (rows.duals > 0) | (rows.excess + may_lose.ravel() > 0)
        relied = (reserves.eligible & is_tight.reshape(*reserves.shape, 1)).any(axis=1)
        if len(keys := trial.found[self].keys):
            period, group, at_limit = self._chosen(keys)
            np.logical_or.at(relied, period, reserves.eligible[period, group] & ~at_limit)
        return np.asarray(relied)

    def _chosen(self, keys: Ints) -> tuple[Ints, Ints, Bools]:
        places, at_limit = map(np.array, zip(*(self._found[key] for key in keys), strict=True))
        return self._period[places], self._group[places], at_limit

    def _key(self, place: int, at_limit: Bools) -> int:
        key = self._keys.setdefault((place, at_limit.tobytes()), len(self._found))
        if key == len(self._found):
            self._found.append((place, at_limit))
        return key

    def _undeliverable(self, response: Response) -> Floats:
        """MW of each unit's room that lie beyond its limit."""
        reserves, t, on = self._reserves, self._period, response.on
        most, is_down = reserves.when_on[t, self._group], reserves.is_down[self._group, None]
        below = response.output - reserves.day.p_min * on
        room = np.where(is_down, below[t], response.reserve[t])
        is_limited = (most > 0) & (most < np.inf)
        return (room - np.where(is_limited, most, 0) * on[t]).clip(min=0) * is_limited


def reserve_groups(day: Day) -> Bools:
    """Sets of reserves, shaped (sets, reserves). Leaving some out only weakens the bound."""
    count, nested = len(day.reserves), nesting(day.reserves)
    eligible = np.reshape([r.eligible.any(axis=0) for r in day.reserves], (count, len(day.rules)))
    shares, is_down = nested @ eligible > 0, of_kind(day.reserves, DOWNWARD)
    # Nested reserves may count the same MW, and so may two that go different ways.
    apart = nested | nested.T | (is_down[:, None] != is_down)
    meets = (shares @ shares.T) & ~apart
    sets: list[tuple[int, ...]] = [(r,) for r in range(count)]
    sharing = np.flatnonzero(meets.any(axis=0)).tolist()
    for size in range(2, len(sharing) + 1):
        if len(sets) > _MOST_GROUPS:
            break
        for own in combinations(sharing, size):
            where = np.ix_(own, own)
            if meets[where].any(axis=0).all() and apart[where].sum() == size:
                sets.append(own)
    sets = sets[: max(count, _MOST_GROUPS)]
    return np.array([np.isin(np.arange(count), s) for s in sets], bool).reshape(len(sets), count)
