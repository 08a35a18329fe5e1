"""The folder of source tables, and a record of the files that were read from it."""

import warnings
from collections.abc import Collection
from pathlib import Path

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike
from ucml.formats.omissions import omit
from ucml.formats.rts_gmlc.source_table import SourceTable, find_path

# Where the tables are, seen from each folder of the published repository.
_PLACES = (".", "SourceData", "RTS_Data/SourceData")


def source_folder(path: PathLike) -> Path | None:
    """The folder with ``bus.csv``, at or under this one."""
    top = Path(path).expanduser().absolute()
    found = (find_path(top, f"{place}/bus.csv") for place in _PLACES)
    return next((file.parent.resolve() for file in found if file), None)


class Folder:
    """Opens tables, and collects what the reader leaves out or doubts."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.left_out: list[str] = []
        self.doubts: list[str] = []
        self._stamps = {path: _stamp(path)}

    @property
    def name(self) -> str:
        """The innermost folder name that is not part of the layout."""
        names = (folder.name for folder in (self.path, *self.path.parents))
        return next(n for n in names if n.casefold() not in ("sourcedata", "rts_data")) or "system"

    def warn(self) -> None:
        """One warning for all that is left out, and one for each doubt."""
        if things := list(dict.fromkeys(self.left_out)):
            sentences = [f"The model leaves out {thing}." for thing in things]
            omit(f"{self.name}: left out: {'; '.join(things)}", sentences)
        for doubt in dict.fromkeys(self.doubts):
            warnings.warn(f"{self.name}: {doubt}", UcmlWarning, stacklevel=5)

    def is_unchanged(self) -> bool:
        return all(_stamp(path) == stamp for path, stamp in self._stamps.items())

    def find(self, relative: str) -> Path | None:
        path = find_path(self.path, relative)
        if path is not None:
            self._stamps[path] = _stamp(path)
        return path

    def optional_table(self, name: str, first: str | Collection[str]) -> SourceTable | None:
        path = self.find(name)
        table = None if path is None else SourceTable(path, first)
        if table is not None and table.is_encoding_guessed:
            self.doubts.append(f"{name} is not UTF-8, and its names are read as Western European")
        return table

    def table(self, name: str, first: str) -> SourceTable:
        table = self.optional_table(name, first)
        if table is None:
            raise InputError(f"{self.path}: {name} is missing")
        return table


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
