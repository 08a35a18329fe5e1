"""The names of a user's elements, in results, errors and warnings."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ucml.errors import InputError, UcmlWarning
from ucml.formats.omissions import omit

_SHOWN = 5


def given(name: Any) -> str:
    """A name as text; empty if there is none."""
    return "" if pd.isna(name) is True or not str(name).strip() else str(name)


def unique_names(names: Sequence[str], places: Sequence[str]) -> np.ndarray:
    """Each name as it is, its place if it is empty, and ``name (place)`` if it is repeated.

    Elements with the same name must differ in place.
    """
    labels = [name or place for name, place in zip(names, places, strict=True)]
    while len(counts := Counter(labels)) < len(labels):
        labels = [
            f"{label} ({place})" if name and counts[label] > 1 else label
            for label, name, place in zip(labels, names, places, strict=True)
        ]
    return np.array(labels, dtype=str)


def listed(names: ArrayLike) -> str:
    """The first few names, quoted, and how many more there are."""
    every = np.asarray(names).tolist()
    more = f" and {len(every) - _SHOWN} more" if len(every) > _SHOWN else ""
    return ", ".join(map(repr, every[:_SHOWN])) + more


def refuse(kind: str, names: ArrayLike, wrong: ArrayLike, cause: str) -> None:
    """Raise if any element is marked ``wrong``, naming the first few."""
    marked = np.asarray(names)[np.asarray(wrong, dtype=bool)]
    if len(marked):
        raise InputError(f"{kind} {listed(marked)}: {cause}")


def warn(kind: str, names: ArrayLike, affected: ArrayLike, cause: str) -> None:
    """Warn if any element is marked ``affected``, naming the first few."""
    marked = np.asarray(names)[np.asarray(affected, dtype=bool)]
    if len(marked):
        warnings.warn(f"{kind} {listed(marked)}: {cause}", UcmlWarning, stacklevel=2)


def leave_out(kind: str, names: ArrayLike, affected: ArrayLike, cause: str) -> None:
    """As `warn`, for something of these elements that the model goes without."""
    marked = np.asarray(names)[np.asarray(affected, dtype=bool)]
    if len(marked):
        omit(f"{kind} {listed(marked)}: {cause}")
