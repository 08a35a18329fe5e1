"""Tell a network file's format by its name. This imports no library."""

import os
from pathlib import Path
from typing import Literal

Kind = Literal["psse", "cgmes", "ucte"]
_BY_SUFFIX: dict[str, Kind] = {
    ".raw": "psse",
    ".rawx": "psse",
    ".uct": "ucte",
    ".ucte": "ucte",
    ".zip": "cgmes",
    ".xml": "cgmes",
}


def kind_of(source: object) -> Kind | None:
    """None if the source is not such a file, nor a folder with CGMES's equipment profile."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(os.path.expanduser(source))  # noqa: PTH111
    # Path.is_dir raises on a name that is too long.
    if not os.path.isdir(path):  # noqa: PTH112
        return _BY_SUFFIX.get(path.suffix.lower())
    return "cgmes" if any("EQ" in file.name.upper() for file in cgmes_files(path)) else None


def cgmes_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in (".xml", ".zip"))
