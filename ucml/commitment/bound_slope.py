"""The exact Lagrangian bound at some multipliers, and how it changes with each: (14), (15)."""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.dual import EXACT, Dual, admissible
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.threads import Threads

_ALL_THE_WAY = 1e30  # a column this elastic goes to whichever bound its reduced cost favours


def bound_and_slope(base: Base, status: Ints, at: Multipliers) -> tuple[float, Multipliers]:
    """Rows that ``at`` leaves out are priced at zero. The user's constraints must be among them.

    A row's slope is how far the best responses break it. At a kink that is one of the slopes.
    """
    relaxation, known = Relaxation.restored(base, at)
    given = np.zeros(relaxation.size)
    for family, own in known.items():
        given[relaxation.part[family]] = own
    duals, day = admissible(relaxation, given), base.day
    if day.soft:
        pays = relaxation.shed_prices(duals) > day.penalties.shed[:, None]
        shed = np.flatnonzero(pays & (day.sheddable > 0))
        relaxation = Relaxation(base, relaxation.keys, shed, earlier=relaxation)
    columns = relaxation.columns
    # No excess pays at admissible duals, so those stay at zero.
    elasticity = np.where(columns.upper < np.inf, _ALL_THE_WAY, 1 / _ALL_THE_WAY)
    centre = np.clip(0, columns.lower, columns.upper)
    dual = Dual(relaxation, status, EXACT, centre, elasticity, Threads())
    slope = _through_admissible(relaxation, given, dual.at(duals).gradient)
    return dual.bound(duals), relaxation.stored(slope)


def _through_admissible(relaxation: Relaxation, given: Floats, slope: Floats) -> Floats:
    """The chain rule for duals that were clipped, and then scaled to share one penalty."""
    clipped, (_, penalty, rows, column) = given.clip(*relaxation.bounds), relaxation.excesses
    total = np.bincount(column, clipped[rows], len(penalty))[column]
    rows, column, total = (a[total > penalty[column]] for a in (rows, column, total))
    mean = np.bincount(column, slope[rows] * clipped[rows], len(penalty))[column] / total
    slope[rows] = (slope[rows] - mean) * penalty[column] / total
    return np.where(given == clipped, slope, 0.0)
