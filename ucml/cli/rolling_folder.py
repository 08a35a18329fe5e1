"""The ``days`` of a rolling run that replaces another. The old ones stay until it has ended."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ucml.commitment.rolling.checkpoint import day_folder
from ucml.formats.replacement import together
from ucml.formats.store import MANIFEST

_NEXT = ".next-days"
_CHECKPOINT = ("solution.npz", MANIFEST)


def working_folder(folder: Path, overwrite: bool) -> Path:
    """Where the days are written as they end. An overwrite begins with the old checkpoints."""
    old, work = _stored_days(folder), folder / _NEXT
    if not (overwrite and (old or (folder / "day.json").exists())):
        return folder
    for day in old:
        copy = work / day.relative_to(folder)
        if not (copy / MANIFEST).exists():  # or else a stopped overwrite has left its own
            copy.mkdir(parents=True, exist_ok=True)
            for name in _CHECKPOINT:
                with suppress(FileNotFoundError):
                    shutil.copyfile(day / name, copy / name)
    return work


def replace_days(folder: Path, work: Path, count: int, tables: Sequence[str]) -> None:
    """The first ``count`` days in ``work`` come into the folder with the run's other files."""
    retire_days(folder)
    with together(folder) as replacement:
        for number in range(1, count + 1):
            new, draft = day_folder(folder, number), day_folder(work, number)
            replacement.drafts |= {new / name: draft / name for name in (*tables, *_CHECKPOINT)}


def retire_days(folder: Path) -> None:
    """The files of an earlier rolling run go when those of this run come. Any others stay."""
    days = _stored_days(folder)
    with together(folder) as replacement:
        if days or (folder / "config.day.yaml").exists():
            is_a_benchmarks = (folder / "config.bench-day.yaml").exists()
            replacement.stale += [] if is_a_benchmarks else [folder / "days.csv"]
        for day in days:
            replacement.stale += [day / name for name in ("schedule.csv", *_CHECKPOINT)]
            replacement.stale += [*day.glob("day_*.csv"), *day.glob("actual_*.csv")]


def tidy(folder: Path) -> None:
    """After a run has ended, remove the working folder and the days that it left empty."""
    shutil.rmtree(folder / _NEXT, ignore_errors=True)
    if emptied := [day for day in _numbered(folder) if not (day / MANIFEST).exists()]:
        for path in (*emptied, emptied[0].parent):
            with suppress(OSError):
                path.rmdir()


def _stored_days(folder: Path) -> list[Path]:
    return [day for day in _numbered(folder) if (day / MANIFEST).exists()]


def _numbered(folder: Path) -> list[Path]:
    days = day_folder(folder, 1).parent.glob("[0-9][0-9][0-9]*")
    return sorted(day for day in days if day.name.isdecimal() and day.is_dir())
