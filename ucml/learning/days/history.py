"""Past days in order of time. Each is read only when it is needed."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ucml.commitment.rolling.horizon import horizon_of, system_horizon
from ucml.errors import InputError
from ucml.formats.rts_gmlc.folder import source_folder
from ucml.formats.rts_gmlc.system import read_system
from ucml.frames.folder import is_day_folder
from ucml.instance.day import Day
from ucml.sources import load_day

_ENDINGS = (".json", ".json.gz")


class History(NamedTuple):
    case: str
    names: list[str]
    readers: list[Callable[[], Day]]


def read_history(
    path: str, start: str | None, end: str | None, hours: float | None, **options: Any
) -> History:
    """A folder of days, one day, or a system like RTS-GMLC. A day is a JSON file or its tables.

    ``start`` and ``end`` are the first and the last date. ``options`` are those of `load_day`.
    """
    source = Path(path).expanduser()
    first, last = _date(start, "start"), _date(end, "end")
    if first and last and last < first:
        raise InputError(f"end={end} is before start={start}")
    if source_folder(source) is not None:
        return _from_system(source, first, last, hours, options)
    if hours is not None:
        raise InputError(f"hours= needs a folder laid out like RTS-GMLC, not {path}")
    files = _files(source)
    if first or last:
        files = [f for f in files if (first or date.min) <= _date_of(f) <= (last or date.max)]
        if not files:
            raise InputError(
                f"{path}: no file is dated from {start or 'any day'} to {end or 'now'}"
            )
    names = [re.sub(r"\.json(\.gz)?$", "", file.name, flags=re.I) for file in files]
    if twice := [name for name, later in pairwise(names) if name == later]:
        raise InputError(f"{path}: {twice[0]} is there twice, packed and unpacked; keep one")
    case = source.resolve().name if source.is_dir() else names[0]
    return History(case, names, [partial(load_day, file, **options) for file in files])


def cut_into_days(whole: Day, count: int) -> History:
    """The first days of a long horizon. Each begins in the horizon's initial state."""
    horizon = horizon_of(whole, count, 0)
    names = [f"day {number}" for number in range(1, count + 1)]
    readers = [partial(horizon.ahead_of, first, horizon.day) for first in horizon.starts]
    return History(whole.grid.name, names, list(readers))


def _files(source: Path) -> list[Path]:
    try:
        found = sorted(source.iterdir(), key=_by_time) if source.is_dir() else [source]
        source.stat()
    except OSError as error:
        raise InputError(f"days={source}: cannot read: {error.strerror}") from None
    found = [f for f in found if not f.name.startswith(".")]
    files = [f for f in found if f.name.lower().endswith(_ENDINGS) or is_day_folder(f)]
    files = files or [source] * is_day_folder(source)
    if not files:
        raise InputError(
            f"days={source}: expected UnitCommitment.jl files (.json or .json.gz), saved days, or "
            "a folder laid out like RTS-GMLC; for a case with hourly loads, give case= loads= "
            "days=NUMBER"
        )
    return files


def _by_time(file: Path) -> list[Any]:
    """Names give the order of time, and day2 comes before day10."""
    parts = re.split(r"(\d+)", file.name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _date(text: str | None, key: str) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{key} must be a date such as 2020-07-06, not {text!r}") from None


def _date_of(file: Path) -> date:
    try:
        return date.fromisoformat("".join(re.findall(r"\d{4}-\d\d-\d\d", file.name)[:1]))
    except ValueError:
        raise InputError(
            f"{file}: start= and end= need a date such as 2020-07-06 in each file's name"
        ) from None


def _from_system(
    folder: Path, first: date | None, last: date | None, hours: float | None, options: Any
) -> History:
    if first is None or last is None:
        raise InputError(f"{folder}: say which days to learn from, with start=DATE and end=DATE")
    hours = 24 if hours is None else hours
    model = load_day(folder, start=first, hours=hours, **options)
    system = read_system(folder)
    system.periods_in(hours, system.period_at(last))
    dates = [first + timedelta(days) for days in range((last - first).days + 1)]
    horizon = system_horizon(folder, model, first, len(dates), 0)
    readers = [partial(horizon.window, start, model.periods) for start in horizon.starts]
    return History(model.grid.name, [*map(str, dates)], list(readers))
