"""A solved window on disk, under a fingerprint of the problem, so that a run can be resumed."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ucml.commitment.day_prices import Multipliers
from ucml.commitment.day_schedule import LimitPrices
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.rolling.schedules import arrays_of
from ucml.commitment.rolling.warm_start import Solved
from ucml.errors import InputError
from ucml.formats.store import (
    MANIFEST,
    Store,
    array_fingerprint,
    differences,
    prefixed,
    refuse_changes,
    section,
)
from ucml.formats.writing import plain
from ucml.instance.day import Day
from ucml.instance.reserves import SPINNING, Reserve

_ARRAYS = "solution.npz"
_FACTS = ("status", "seconds", "cost", "gap", "bound", "limits_used", "mip_count")


def day_folder(out: Path, number: int) -> Path:
    return out / "days" / f"{number:03}"


class Checkpoint:
    def __init__(self, folder: Path, window: Day, settings: Mapping[str, Any]) -> None:
        self._store, self._window = Store(folder, "day"), window
        self._settings, self._problem = plain(dict(settings)), _fingerprint(window)

    def read(self, overwrite: bool) -> Solved | None:
        """None if there is none. One that does not fit is refused, or else set aside."""
        if not self._store.exists():
            return None
        try:
            return self._read()
        except InputError:
            if overwrite:
                return None
            raise

    def write(self, solved: Solved) -> None:
        solution, multipliers = solved
        arrays = prefixed("schedule", arrays_of(solution))
        arrays |= prefixed("multipliers", multipliers._asdict() if multipliers else {})
        arrays |= prefixed(
            "limits", solution.limit_prices._asdict() if solution.limit_prices else {}
        )
        # A kill between the two files must not leave an old manifest beside new arrays.
        (self._store.folder / MANIFEST).unlink(missing_ok=True)
        checksum = self._store.write_arrays(_ARRAYS, arrays)
        facts = {name: getattr(solution, name) for name in _FACTS}
        self._store.write_manifest(
            {"settings": self._settings, "problem": self._problem, "arrays": checksum, **facts}
        )

    def _read(self) -> Solved:
        try:
            manifest = self._store.read_manifest()
            arrays = self._store.read_arrays(_ARRAYS, manifest["arrays"])
        except InputError as error:
            raise InputError(f"{error}. Add overwrite=true to solve this day again") from None
        # A day that was finished is the same under any time limit.
        same = {"time_limit": None} if manifest["status"] == "optimal" else {}
        changes = differences(manifest["settings"] | same, self._settings | same)
        # Fuels only label the units, and a table's were not read when the format was made.
        unlabelled = _fingerprint(replace(self._window, fuel=None))
        if not changes and manifest["problem"] not in (self._problem, unlabelled):
            changes = ["its data or its initial state differ"]
        refuse_changes(self._store.folder, "another day", changes)
        facts = {name: manifest[name] for name in _FACTS if manifest[name] is not None}
        facts.update(section("schedule", arrays))
        if limits := section("limits", arrays):
            facts["limit_prices"] = LimitPrices(**limits)
        solution = DaySolution(self._window, **facts)
        duals = section("multipliers", arrays)
        return Solved(solution, Multipliers(**duals) if duals else None)


def _fingerprint(day: Day) -> str:
    # A system's name is that of its folder or file, which may be moved between runs.
    leaves = _leaves(replace(day, omissions=(), co2=None, mttf=None, mttr=None), "")
    # Days were stored before there were these rules, so they count only where they are used.
    unused = [".rules.shutdown_reach"] * bool(np.isinf(day.rules.shutdown_reach).all())
    unused += [".grid.units.must_run"] * (not day.grid.units.must_run.any())
    return array_fingerprint({k: array for k, array in leaves if k not in (".grid.name", *unused)})


def _leaves(value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    if is_dataclass(value):
        for field in (field for field in fields(value) if field.compare):
            yield from _leaves(getattr(value, field.name), f"{name}.{field.name}")
    elif isinstance(value, Reserve) and value.kind == SPINNING:
        # The kind is left out, as in runs that were stored when there was only this one.
        yield from _leaves(tuple((value._asdict() | {"kind": None}).values()), name)
    elif isinstance(value, tuple):
        for place, item in enumerate(value):
            yield from _leaves(item, f"{name}.{place}")
    elif value is not None:
        array = np.asarray(value)
        yield name, array.astype(str) if array.dtype == object else array
