"""Loads from a file or a caller, as MW per bus row."""

import io
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike, quoted, read_bytes
from ucml.formats.tables.cell_numbers import decimal_mark, to_number
from ucml.formats.tables.cells import (
    MAX_TABLE_BYTES,
    as_cell,
    damage_refused,
    frame_sheet,
    read_sheet,
)
from ucml.formats.tables.load_table.layout import Named
from ucml.formats.tables.load_table.rows import Samples, check_samples
from ucml.formats.tables.load_table.samples import samples_in
from ucml.formats.tables.places import PlaceError, Places, first_overlap
from ucml.formats.tables.times.readings import LabelColumns, sample_hours
from ucml.instance.grid import Grid, as_grid
from ucml.instance.tables import UNLIMITED_MW

_FAR = 10  # times above or below the case's total


@dataclass(frozen=True, eq=False)
class LoadTable:
    """Samples of load. Those without labels are numbered from 1."""

    labels: list[str]
    values: Floats  # (samples, bus rows), MW
    _columns: LabelColumns | None = field(default=None, repr=False)

    def label_columns(self) -> LabelColumns:
        """The labels as the file split them into columns, unless they have since been changed."""
        columns, count = self._columns, len(self.labels)
        if columns and len(columns.rows) == count:
            labels = [columns.label(sample) or str(sample + 1) for sample in range(count)]
            if labels == self.labels:
                return columns
        return LabelColumns("loads", [""], [[label] for label in self.labels], range(1, count + 1))


def read_loads(
    path: PathLike, grid: Grid, *, columns: Mapping[str, Any] | None = None
) -> LoadTable:
    """Read a CSV, TSV, xlsx, Parquet or npy file of loads in MW or MWh.

    Parameters
    ----------
    path : str or Path
        A table with a row per sample and a column per bus, area or zone; or with a row per
        sample and place, as operators publish them. An area's or a zone's total is spread in
        proportion to ``grid.load``.
    grid : Grid
        Whose buses the table names.
    columns : dict, optional
        The heading of the ``"load"``, the ``"place"`` or the ``"time"`` (a list if it takes several
        columns), where the table leaves that in doubt: ``{"load": "Demand Forecast (MW)"}``.

    Returns
    -------
    LoadTable
        ``labels``, a text per sample in the file's order, and ``values``, MW shaped
        (samples, bus rows).

    Raises
    ------
    InputError
        If the file cannot be read safely. The message names the row, the column and the cause.

    Examples
    --------
    >>> import ucml
    >>> loads = ucml.read_loads("data/five_bus_loads.csv", ucml.load_case("data/five_bus.m"))
    >>> loads.labels[0], loads.values[0].tolist()
    ('night', [0.0, 24.0, 128.5, 18.0, 92.0])
    """
    grid = as_grid(grid)
    return in_mw(grid, _of_file(grid, path, Named.of(columns)))


def as_load(grid: Grid, load: Any) -> Floats:
    """One load as a fresh vector of MW per bus row.

    ``load`` is None for the grid's own, an array by bus row, or a Series or dict by bus.
    """
    if load is None:
        return grid.load.copy()
    if type(load) is not np.ndarray:
        if isinstance(load, Mapping) or _is_pandas(load, "Series"):
            load = _by_place(grid, load)
        if is_batch(load):
            raise InputError(
                "load must be one load: an array by bus row, or a Series or dict by bus, "
                f"not a table or a path ({type(load).__name__})"
            )
    vector = _floats(load, "load")
    if vector.shape != grid.load.shape:
        raise InputError(
            f"load has shape {vector.shape}, but {grid.name} has {len(grid.load)} bus rows"
        )
    if not np.abs(vector).max() < UNLIMITED_MW:
        raise _too_large(grid, vector, "load")
    return vector


def as_loads(grid: Grid, loads: Any, columns: Any = None) -> LoadTable:
    """Samples from a path, a DataFrame, a 2-D array, a list of loads, a LoadTable or one load."""
    return in_mw(grid, as_samples(grid, loads, columns))


def as_samples(grid: Grid, loads: Any, columns: Any = None) -> Samples:
    """As `as_loads`, for a caller who may want only some. `in_mw` checks and converts those."""
    named = Named.of(columns)
    if isinstance(loads, str | os.PathLike):
        return _of_file(grid, loads, named)
    if _is_pandas(loads, "DataFrame"):
        return samples_in(frame_sheet(loads, "loads"), grid, named)
    if any(named):
        raise InputError("columns needs loads in a file or a DataFrame with headings")
    if isinstance(loads, LoadTable):
        values = _by_position(grid, loads.values, "loads").values
        if len(loads.labels) != len(values):
            raise InputError(f"loads has {len(loads.labels)} labels for {len(values)} samples")
        labels = replace(loads, labels=list(map(str, loads.labels))).label_columns()
        return Samples(labels, values, is_checked=True)
    if not is_batch(loads):
        return _by_position(grid, as_load(grid, loads)[None], "load")
    if isinstance(loads, list | tuple):
        loads = [_one_of_many(grid, *pair) for pair in enumerate(loads)]
    return _by_position(grid, loads, "loads")


def in_mw(
    grid: Grid, samples: Samples, wanted: Ints | None = None, hours: float | None = None
) -> LoadTable:
    """The wanted samples, each ``hours`` long. By default all, and as long as their labels say."""
    chosen = list(range(len(samples.values))) if wanted is None else wanted.tolist()
    samples.require(chosen)
    parts, values = samples.labels, samples.values
    labels = [parts.label(sample) or str(sample + 1) for sample in chosen]
    if wanted is not None:
        parts, values = parts.of(chosen), values[wanted]
    if samples.is_energy:
        values = values / (hours or sample_hours(parts))
    _refuse_too_large(grid, values, parts.source, parts.rows)
    table = LoadTable(labels, values, parts)
    for remark in samples.remarks:
        warnings.warn(f"{parts.source}: {remark}", UcmlWarning, stacklevel=3)
    if not samples.is_checked:
        _warn_if_far(grid, table, parts.source)
    return table


def is_batch(load: Any) -> bool:
    """Whether this is a table of loads, even of one row, and not a single load."""
    if isinstance(load, list | tuple):
        return bool(load) and hasattr(load[0], "__len__") and not isinstance(load[0], str)
    return getattr(load, "ndim", 0) > 1 or isinstance(load, LoadTable | str | os.PathLike)


def _of_file(grid: Grid, path: PathLike, named: Named) -> Samples:
    data = read_bytes(path, MAX_TABLE_BYTES)
    if not data.startswith(b"\x93NUMPY"):
        return samples_in(read_sheet(data, path), grid, named)
    if any(named):
        raise InputError(f"{path}: an npy array has no headings for columns to name")
    with damage_refused(path, "npy array of numbers"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return _by_position(grid, np.atleast_2d(array), str(path))


def _is_pandas(value: Any, kind: str) -> bool:
    # Whoever holds a pandas object has imported pandas already.
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def _floats(values: Any, name: str) -> Floats:
    try:
        array = np.asanyarray(values)
        # NumPy would also turn dates, truth values and complex numbers into floats.
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"its type is {array.dtype}")
        floats = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if hasattr(array, "mask"):
        floats[np.ma.getmaskarray(array)] = np.nan
    return floats


def _one_of_many(grid: Grid, index: int, load: Any) -> Floats:
    try:
        return as_load(grid, load)
    except InputError as error:
        raise InputError(f"loads, row {index + 1}: {error}") from None


def _by_place(grid: Grid, load: Any) -> Floats:
    """One load from a dict or a Series by bus, area or zone."""
    names, items = Places(grid), list(load.items())
    try:
        places = names.choose([as_cell(key) for key, _ in items]) if items else []
        if pair := first_overlap(places):
            first, second = (places[index].title for index in pair)
            overlap = "comes twice" if first == second else f"overlaps {first}"
            raise PlaceError(pair[1], f"{second} {overlap}")
        mw = np.zeros((1, len(items)))
        for index, cell in enumerate(as_cell(value) for _, value in items):
            try:
                mw[0, index] = to_number(cell, decimal_mark([cell]))
            except InputError as error:
                raise PlaceError(index, str(error)) from None
        names.require_loaded(places)
        return names.spread(places, mw)[0].copy()
    except InputError as error:
        key = f"[{items[error.index][0]!r}]" if isinstance(error, PlaceError) else ""
        raise InputError(f"load{key}: {error}") from None


def _by_position(grid: Grid, array: Any, name: str) -> Samples:
    values, buses = _floats(array, name), len(grid.buses)
    if values.ndim != 2 or values.shape[1] != buses or not len(values):
        raise InputError(
            f"{name} has shape {values.shape}, but needs a row per sample and a column for each "
            f"of the {buses} bus rows of {grid.name}"
        )
    check_samples(name, len(values), grid)
    _refuse_too_large(grid, values, name)
    rows = range(1, len(values) + 1)
    return Samples(LabelColumns(name, [], [[]] * len(rows), rows), values)


def _refuse_too_large(grid: Grid, values: Floats, name: str, rows: Sequence[int] = ()) -> None:
    """``rows`` are a table's. An array's rows count from 1, and its columns are bus rows."""
    fits = (values.max(axis=1) < UNLIMITED_MW) & (values.min(axis=1) > -UNLIMITED_MW)
    if not fits.all():
        at = int(fits.argmin())
        row = rows[at] if rows else at + 1
        raise _too_large(grid, values[at], f"{name}, row {row}", has_columns=not rows)


def _too_large(grid: Grid, load: Floats, where: str, has_columns: bool = True) -> InputError:
    bus = (np.abs(load) < UNLIMITED_MW).argmin()
    column = f", column {bus + 1}" * has_columns
    return InputError(
        f"{where}{column} (bus {grid.bus_ids[bus]}): {load[bus]:g} is not a finite number below "
        f"{UNLIMITED_MW:g} MW"
    )


def _warn_if_far(grid: Grid, table: LoadTable, name: str) -> None:
    # Sizes, because generation entered as negative load can bring a net total near zero.
    own = np.abs(grid.load) @ grid.buses.in_service
    totals = np.abs(table.values) @ grid.buses.in_service
    far = (totals >= _FAR * own) | (totals <= own / _FAR)
    if own and far.any():
        first = far.argmax()
        warnings.warn(
            f"{name}: {far.sum()} of {len(far)} samples are far from the load of {grid.name}: "
            f"sample {quoted(table.labels[first])} totals {totals[first]:,.6g} against "
            f"{own:,.6g} MW. Loads are read as MW, not kW or per unit",
            UcmlWarning,
            stacklevel=4,
        )
