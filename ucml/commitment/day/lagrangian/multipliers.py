"""A day's duals as plain arrays, to start the solve of another day on the same network."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.relaxation import Base, Relaxation, WorkingSet
from ucml.instance.flow_check import DayLimits
from ucml.instance.limits import exist, from_keys


class Multipliers(NamedTuple):
    """All are per MW and period. Any values give a valid bound, so they may be guesses."""

    energy: Floats  # (periods, islands), at the bus that `LimitPool` takes for the slack
    reserve: Floats  # (periods, groups of reserves)
    storage: Floats  # (periods, storage units), per MWh
    # The rest have an entry for each row of the network.
    period: Ints
    key: Ints  # as `Limits.keys`
    unit: Ints  # the unit whose output the limit bounds, or -1 for the limit itself
    dual: Floats


def multipliers_of(relaxation: Relaxation, duals: Floats) -> Multipliers:
    base, (limits, cuts, *_) = relaxation.base, relaxation.working
    parts = np.split(duals[: base.size], [base.reserves.start, base.reserves.stop])
    periods, known = base.day.periods, base.pool.known.take(relaxation.places)
    energy, reserve, storage = (part.reshape(periods, len(part) // periods) for part in parts)
    unit = np.r_[np.full(len(limits), -1), base.output_bounds.cuts.unit[cuts]]
    dual = duals[base.size : base.size + len(unit)]
    return Multipliers(energy, reserve, storage, known.period, known.limits.keys, unit, dual)


def relaxation_at(base: Base, given: Multipliers, duals: Floats) -> tuple[Relaxation, Floats]:
    """The relaxation on the given rows. What does not fit the day is left out.

    ``duals`` stand in for any of the first three arrays that has the wrong shape or is not finite.
    """
    day, pool = base.day, base.pool
    parts = np.split(duals, [base.reserves.start, base.reserves.stop])
    for k, values in enumerate(given[:3]):
        if np.size(values) == len(parts[k]) and np.isfinite(values).all():
            parts[k] = np.ravel(values).astype(float)
    period, key, unit, dual = given.period, given.key, given.unit, given.dual
    fits = exist(day.grid, key) & (period >= 0) & (period < day.periods) & np.isfinite(dual)
    found = DayLimits(period[fits], from_keys(day.grid, key[fits])).rated(day)
    is_rated = np.isfinite(found.limits.rating)
    places, unit, dual = (
        pool.places(found.take(is_rated)),
        unit[fits][is_rated],
        dual[fits][is_rated],
    )
    base.output_bounds.extend(places)
    cuts, width = base.output_bounds.cuts, len(day.grid.units) + 1
    limits, first = np.unique(places[unit < 0], return_index=True)
    wanted = places * width + np.where(unit < width - 1, unit + 1, 0).clip(min=0)
    _, chosen, where = np.intersect1d(
        cuts.place * width + cuts.unit + 1, wanted, return_indices=True
    )
    nothing = np.zeros(0, np.int64)
    relaxation = Relaxation(base, WorkingSet(limits, chosen, nothing, nothing))
    return relaxation, np.concatenate([*parts, dual[unit < 0][first], dual[where]])
