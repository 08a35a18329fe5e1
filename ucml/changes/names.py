"""From the names and periods in a change to places in a day's arrays."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np

from ucml.arrays import Bools, Ints
from ucml.errors import InputError


def rows_named(names: Iterable[Any], ids: np.ndarray, what: str) -> Ints:
    """The row of each unit or branch, named as results name it."""
    rows, found = {str(name): row for row, name in enumerate(ids.tolist())}, []
    for name in names:
        if str(name) not in rows:
            near = get_close_matches(str(name), rows, 1) if ids.dtype.kind == "U" else []
            known = f"they run from {ids[0]} to {ids[-1]}" if len(ids) else "the grid has none"
            hint = f"did you mean {near[0]!r}?" if near else known
            raise InputError(f"there is no {what} {str(name)!r}; {hint}")
        found.append(rows[str(name)])
    return np.array(found, np.int64)


def period_places(periods: Any, count: int) -> Ints:
    """Places from 0, in the order given. None is all of them."""
    if periods is None:
        return np.arange(count)
    if isinstance(periods, slice):
        periods = range(count)[periods]
    places = [periods] if isinstance(periods, str) or not isinstance(periods, Iterable) else periods
    found: dict[int, None] = {}
    for place in places:
        if isinstance(place, bool | np.bool_) or not isinstance(place, Integral):
            raise InputError(f"periods takes places from 0, as in range(8, 16), not {place!r}")
        if not 0 <= int(place) < count:
            raise InputError(f"periods has {place}, but the day's run from 0 to {count - 1}")
        if int(place) in found:
            raise InputError(f"periods has {place} twice")
        found[int(place)] = None
    if not found:
        raise InputError("periods is empty")
    return np.array(list(found))


def period_mask(periods: Any, count: int) -> Bools:
    return np.isin(np.arange(count), period_places(periods, count))
