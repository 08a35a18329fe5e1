"""The tables of a day as a folder of files."""

import os
import re
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeGuard

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike, listed
from ucml.formats.replacement import together
from ucml.formats.tables.cell_numbers import is_number
from ucml.formats.writing import write_text
from ucml.frames.columns import REQUIRED, TABLES, key_of
from ucml.frames.source import WHOLE_NUMBER
from ucml.instance.day import Day

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What a spreadsheet would turn into a formula, a date, a time or a truth value.
_CONVERTED = re.compile(
    rf"[=+@-].*|[\d(][\d\s:/.,T+%)-]*(am|pm|z)?|true|false|{_MONTH}[ /-]?\d+|\d+[ /-]?{_MONTH}",
    re.I | re.S,
)
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]')


def is_day_folder(source: object) -> TypeGuard[PathLike]:
    """Whether it is a folder with a day's tables, or with enough of them to be meant as one."""
    if not isinstance(source, str | os.PathLike):
        return False
    names = {name for name, _ in _table_files(source)}
    return bool(names & {"buses", "settings"} and names & {"units", "loads"})


def read_folder(path: PathLike) -> Day:
    from ucml.frames.day import from_frames

    files: dict[str, Path] = {}
    others = []
    for name, file in _table_files(path):
        if name in files:
            raise InputError(f"{path}: has both {files[name].name} and {file.name}; keep one")
        if name in TABLES:
            files[name] = file
        else:
            others.append(file)
    for file in others:
        near = get_close_matches(file.stem.lower(), TABLES, 1, 0.8)
        if near and near[0] not in files:
            raise InputError(f"{file}: is no table of a day; did you mean {near[0]}{file.suffix}?")
    if others:
        message = f"{path}: not read, as no table has that name: {listed([f.name for f in others])}"
        warnings.warn(message, UcmlWarning, stacklevel=4)
    return from_frames(files, str(path), Path(path).expanduser().resolve().name)


def save(day: Day, path: PathLike) -> None:
    from ucml.frames.day import to_frames

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a day is saved to a folder's path, not to {type(path).__name__}")
    folder, frames = Path(path).expanduser(), to_frames(day)
    old = {file: name for name, file in _table_files(folder) if name in TABLES}
    is_a_day = set(old.values()) >= set(REQUIRED)
    if foreign := [
        file.name for file, name in old.items() if not is_a_day or file.name != f"{name}.csv"
    ]:
        raise InputError(f"{path}: already holds {listed(foreign)}; save to another folder")
    with together(folder) as replacement:
        replacement.stale += old
        for name, frame in frames.items():
            columns = [_cells(column.tolist()) for _, column in frame.items()]
            if name in ("buses", "branches", "dc_lines", "units", "storage"):
                columns[0] = _names(frame[key_of(name)].tolist())
            lines = map(",".join, [_cells(frame.columns), *zip(*columns, strict=True)])
            write_text(folder / f"{name}.csv", "\n".join(lines) + "\n")


def _table_files(path: PathLike) -> list[tuple[str, Path]]:
    """Each file that may hold a table, after that table's name. Lock files are none."""
    try:
        files = sorted(Path(path).expanduser().iterdir())
    except (OSError, ValueError, RuntimeError):
        return []
    return [
        (re.sub("[ -]", "_", file.stem.lower()), file)
        for file in files
        if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~$"))
    ]


def _names(names: list[Any]) -> list[str]:
    """Names that are all whole numbers are marked if they are text."""
    if all(isinstance(name, str) and WHOLE_NUMBER.fullmatch(name) for name in names):
        return [f"'{name}" for name in names]
    return _cells(names)


def _cells(values: Iterable[Any]) -> list[str]:
    return [_text(value) if isinstance(value, str) else _figure(value) for value in values]


def _figure(value: Any) -> str:
    """With every digit, so that it is read back the same."""
    if value is None or value != value:
        return ""
    text = str(value).lower().removesuffix(".0")
    return "'-inf" if text == "-inf" else text


def _text(text: str) -> str:
    if not WHOLE_NUMBER.fullmatch(text) and (_CONVERTED.fullmatch(text) or is_number(text)):
        text = f"'{text}" + "'" * text.endswith("'")
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
