"""The tables of a day while they are written."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats
from ucml.frames.columns import COLUMNS

_DIGITS, _NOISE = 12, 3e-14


class Target:
    def __init__(self, labels: list[str]) -> None:
        is_unique = len(set(labels)) == len(labels)
        self.periods = labels if is_unique else [f"#{place}" for place in range(len(labels))]
        self.frames: dict[str, pd.DataFrame] = {}
        self.profiles: dict[str, Any] = {}

    def add(self, table: str, columns: Mapping[str, Any]) -> None:
        """A column that is left out is empty."""
        frame = pd.DataFrame({name: _cells(values) for name, values in columns.items()})
        self.frames[table] = frame.reindex(columns=list(COLUMNS[table]))

    def add_rows(self, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
        self.add(table, {name: [row.get(name) for row in rows] for name in COLUMNS[table]})

    def add_wide(self, table: str, key: str, names: Any, headings: Any, values: Any) -> None:
        frame = pd.DataFrame(values, index=range(len(names)))
        frame.columns = pd.Index(_cells(headings), dtype=object)
        frame.insert(0, key, _cells(names), allow_duplicates=True)
        self.frames[table] = frame

    def by_period(self, ids: Any, column: str, values: Any, default: Any = np.nan) -> Floats:
        """The column for values shaped (periods, rows). Those that change go to the profiles.

        It is empty for them, and where the default holds throughout.
        """
        is_usual, is_steady = (values == default).all(axis=0), (values == values[0]).all(axis=0)
        for row in np.flatnonzero(~is_usual & ~is_steady):
            self.add_profile(ids[row], column, values[:, row])
        return np.where(is_steady & ~is_usual, values[0], np.nan)

    def flags_by_period(self, ids: Any, column: str, values: Bools) -> list[bool | None]:
        steady = self.by_period(ids, column, values).tolist()
        return [None if np.isnan(value) else bool(value) for value in steady]

    def add_profile(self, name: Any, column: str, values: Any) -> None:
        self.profiles[column if name is None else f"{name}:{column}"] = values

    def spans(self, periods: Bools) -> Iterator[dict[str, str]]:
        """The first and last of each run of these periods. A whole day needs neither."""
        for start, end in np.flatnonzero(np.diff(np.r_[False, periods, False])).reshape(-1, 2):
            ends = {"first_period": self.periods[start], "last_period": self.periods[end - 1]}
            yield {} if periods.all() else ends


def tidy(values: Any) -> Floats:
    """Without the noise that a change of units leaves in the last digits."""
    values = np.asarray(values, float)
    distinct, places = np.unique(values, return_inverse=True)
    short = np.array([float(f"{value:.{_DIGITS}g}") for value in distinct.tolist()])
    is_noise = np.isclose(short, distinct, rtol=_NOISE, atol=0)
    return np.where(is_noise, short, distinct)[places].reshape(values.shape) + 0.0


def unless(values: Any, default: Any) -> Floats:
    """Empty where the default holds."""
    return np.where(values == default, np.nan, values)


def kept_whole(name: str) -> str:
    """In apostrophes, if a reader of cells would trim it or take its own for such."""
    return f"'{name}'" if name != name.strip() or name.startswith("'") or not name else name


def _cells(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.kind != "U":
        return values
    cells = [value.item() if isinstance(value, np.generic) else value for value in values]
    cells = [kept_whole(cell) if isinstance(cell, str) else cell for cell in cells]
    # Among gaps, pandas would turn the numbers that are names into floats.
    is_named = None in cells and not any(isinstance(cell, float) for cell in cells)
    return np.array(cells, object) if is_named or not cells else cells
