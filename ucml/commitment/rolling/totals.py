"""A constraint on a total, across windows: each gets its share of what the days before it left."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.day_solution import DaySolution
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day

# How far a share is eased towards all that the later periods could spare, until a window solves.
EASINGS = 0.0, 0.25, 1.0


class Totals:
    def __init__(self, whole: Day | None) -> None:
        constraints = enumerate(whole.constraints) if whole else ()
        self._totals = {place: each for place, each in constraints if each.total}
        self._extremes = {p: whole.extremes(each) for p, each in self._totals.items() if whole}
        self._added = {place: np.zeros(len(each.periods)) for place, each in self._totals.items()}

    def __bool__(self) -> bool:
        return bool(self._totals)

    def record(self, kept: DaySolution, first: int, count: int) -> None:
        """The schedule spans so many periods of the run. Its own may be shorter."""
        mw, on, flow = map(np.asarray, (kept.dispatch, kept.commitment, kept.flow))
        span = slice(first, first + count)
        for place, total in self._totals.items():
            each = total._replace(total=False).values(mw, on, flow, kept.day.hours)
            each = each.reshape(count, -1).sum(axis=1)
            self._added[place][span] = kept.day.hours * each * total.periods[span]

    def shared(self, window: Day, first: int, easing: float) -> Day:
        """With a share of each total in proportion to the periods."""
        end = first + window.periods

        def bounds(place: int, total: Constraint, left: Floats) -> Floats:
            part = total.periods[first:end].sum() / max(total.periods[first:].sum(), 1)
            if not part:
                return np.array([-np.inf, np.inf])
            least, most = self._extremes[place][:, end:].sum(axis=1)
            widest = left - [most, least]
            even = np.array([max(part * left[0], widest[0]), min(part * left[1], widest[1])])
            if not easing:
                return even if even[0] <= even[1] else widest
            return np.where(np.isfinite(widest), even, 0) * (1 - easing) + easing * widest

        return self._with(window, first, bounds)

    def closing(self, part: Day, first: int) -> Day:
        """With only the totals that end in these periods, which are checked and paid for there."""

        def bounds(place: int, total: Constraint, left: Floats) -> Floats:
            ends_here = total.checked_in[first : first + part.periods].any()
            return left if ends_here else np.array([-np.inf, np.inf])

        return self._with(part, first, bounds)

    def _with(
        self, day: Day, first: int, bounds: Callable[[int, Constraint, Floats], Floats]
    ) -> Day:
        constraints = list(day.constraints)
        for place, total in self._totals.items():
            left = np.r_[total.lower, total.upper] - self._added[place][:first].sum()
            lower, upper = bounds(place, total, left)[:, None]
            constraints[place] = constraints[place]._replace(lower=lower, upper=upper)
        return replace(day, constraints=tuple(constraints))
