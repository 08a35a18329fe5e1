"""The part of a table of loads that ``start`` and ``hours`` ask for."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints, as_number
from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.times.readings import LabelColumns
from ucml.formats.tables.times.stamps import LabelError
from ucml.formats.tables.times.timeline import timeline
from ucml.formats.tables.times.zones import HOUR

_LONGEST_HOURS = 1e8


class StartError(InputError):
    """No period begins at the start, though one might with day and month swapped."""


class Window(NamedTuple):
    start: str = ""  # empty for the first period
    hours: float | None = None  # None for all that follows

    @classmethod
    def of(cls, start: Any, hours: Any) -> "Window":
        if hours is not None:
            hours = as_number(hours, "hours", 1 / HOUR, _LONGEST_HOURS)
        return cls("" if start is None else str(start).strip(), hours)

    def first(self, labels: LabelColumns, order: Ints, step: float, orders: list[bool]) -> int:
        """Where in ``order`` the window begins. ``orders`` say whether dates have the day first."""
        if not self.start:
            return 0
        found, is_dated = list[int](), False
        for day_first in orders:
            if (matches := self._begins(labels, step, day_first)) is not None:
                found, is_dated = [*found, *np.flatnonzero(matches[order])], True
        if not is_dated:
            found = [at for at, sample in enumerate(order) if labels.label(sample) == self.start]
        if not found:
            cause = "no period begins then" if is_dated else "the labels have no dates"
            first, last = _ends(labels, order)
            raise StartError(
                f"{labels.source}: start is {self.start!r}, but {cause}; "
                f"the loads run from {first} to {last}"
            )
        return int(found[0])

    def covers(self, elapsed: Floats) -> Bools:
        return elapsed < (np.inf if self.hours is None else round(self.hours * HOUR))

    def whole(self, labels: LabelColumns, order: Ints, step: float) -> Ints:
        """As many of these periods of ``step`` seconds as the hours hold. None may be lacking."""
        if self.hours is None:
            return order
        count = round(self.hours * HOUR / step)
        if not count or abs(count * step - self.hours * HOUR) > 1:
            cause = f"the periods are {step / 60:g} minutes long"
        elif count > len(order):
            first, last = _ends(labels, order)
            cause = f"the loads from {first} stop at {last}, after {len(order) * step / HOUR:g} h"
        else:
            return order[:count]
        raise InputError(f"{labels.source}: hours is {self.hours:g}, but {cause}")

    def _begins(self, labels: LabelColumns, step: float, day_first: bool) -> Bools | None:
        """Which samples' periods begin at the start. None if the labels have no dates."""
        columns = labels.columns()
        line = timeline(columns, day_first)
        if line is None or line.wall is None:
            return None
        try:
            start = datetime.fromisoformat(self.start)
        except ValueError:
            raise InputError(
                "start must be a date such as 2020-07-06, or a time such as 2020-07-06T12:00, "
                f"not {self.start!r}"
            ) from None
        if start.tzinfo and not line.is_utc:
            raise InputError(f"{labels.source}: start has a time zone, but the labels have none")
        times = line.seconds if start.tzinfo else line.wall
        if not start.tzinfo and (local := [c for c in columns if not c.heading.is_utc]):
            with suppress(LabelError):
                other = timeline(local, day_first)
                # A local date alone does not tell one of its periods from the next.
                if other and other.wall is not None and (other.is_local or other.is_utc):
                    line, times = other, other.wall
        lead = {"": 0, "period": step, "hour": HOUR}[line.ends]
        return times - lead == start.replace(tzinfo=start.tzinfo or UTC).timestamp()


WHOLE = Window()


def _ends(labels: LabelColumns, order: Ints) -> list[str]:
    return [quoted(labels.label(sample) or str(sample + 1)) for sample in order[[0, -1]]]
