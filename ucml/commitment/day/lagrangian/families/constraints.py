"""(13a): the user's constraints, and the balance of a part that an outage cuts off."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.constraint_rows import ConstraintRows
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.day.lagrangian.rows import (
    BROKEN_MW,
    NO_KEYS,
    OUTPUT,
    STATUS,
    SUPPLY,
    WHOLE_DAY,
    Excess,
    Family,
    Found,
    Rows,
    Terms,
    Trial,
)
from ucml.instance.day import Day


class Constraints(Family):
    """A key is a row of `ConstraintRows`. Each is scaled to MW, so that its dual is a price."""

    def __init__(self, day: Day, rows: ConstraintRows, size: Floats) -> None:
        self._day, self._rows = day, rows
        largest = np.zeros(len(rows.rhs))
        for terms in (rows.output, rows.on, rows.supply):
            weight = np.abs(terms.weights).max(axis=1, initial=0)
            if terms is rows.on:  # a status stands for the MW of the row's largest unit
                weight /= (size * (terms.weights != 0)).max(axis=1, initial=0).clip(min=1e-9)
            np.maximum.at(largest, terms.row, weight[terms.entry] * np.abs(terms.coefficient))
        self._scale = 1 / np.where(largest > 0, largest, 1)

    def rows(self, keys: Ints) -> Rows:
        rows, scale = self._rows, self._scale
        place = np.full(len(scale), -1)
        place[keys] = np.arange(len(keys))
        terms = []
        for quantity, each in ((OUTPUT, rows.output), (STATUS, rows.on), (SUPPLY, rows.supply)):
            row, period, coefficient, entry, weights = each.take(place[each.row] >= 0)
            terms.append(
                Terms(quantity, place[row], period, coefficient * scale[row], entry, weights)
            )
        after_overloads = self._day.periods * len(self._day.grid.branches)
        excess = Excess(after_overloads + keys, rows.penalty[keys] / scale[keys])
        period = np.where(rows.is_total[keys], WHOLE_DAY, rows.period[keys])
        return Rows(period, (rows.rhs * scale)[keys], terms, excess=excess)

    def separate(self, trial: Trial) -> Found:
        if not len(self._scale):
            return Found(NO_KEYS)
        held, response = trial.held[self], trial.response
        excess = self._scale * self._rows.excess(response.output, response.on, trial.supplied)
        excess[held.keys] = 0
        new = np.flatnonzero(excess > BROKEN_MW)
        return Found(np.r_[held.in_use(), new], excess[new].sum())

    def stored(self, keys: Ints, duals: Floats) -> dict[str, np.ndarray]:
        signed = self._unscaled(keys, duals) * self._rows.sign
        return {"constraint": self._rows.by_constraint(signed).T}

    def restored(self, given: Multipliers) -> tuple[Ints, Floats] | None:
        rows, shape = self._rows, (self._day.periods, len(self._day.constraints))
        if np.shape(given.constraint) != shape or not np.isfinite(given.constraint).all():
            return None
        own = np.flatnonzero(rows.constraint >= 0)
        duals = given.constraint[rows.period[own], rows.constraint[own]] * rows.sign[own]
        return own[duals > 0], (duals / self._scale[own])[duals > 0]

    def output_prices(self, keys: Ints, duals: Floats) -> Floats:
        """What these rows pay a unit per MW, on top of the price at its bus."""
        return self._rows.output.prices(self._unscaled(keys, duals), self._day.periods)

    def _unscaled(self, keys: Ints, duals: Floats) -> Floats:
        every = np.zeros(len(self._scale))
        every[keys] = duals * self._scale[keys]
        return every
