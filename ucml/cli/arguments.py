"""Split a command line into flags and Hydra overrides.

Hydra's grammar rejects many ordinary paths and headings, so it never sees one: each is swapped
for a plain word, and swapped back once the config is composed.
"""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString

from ucml.cli.own_classes import LIGHTNING, is_open
from ucml.errors import InputError

_PATH_KEYS = ("case", "loads", "model", "units", "changes", "out", "datasets", "scheduler")
_HEADING_KEYS = ("columns.time", "columns.place", "columns.load")
_SWEEPABLE = ("case", "loads", "model", "units", "changes")
_GROUPS = ("sampler", "regressor", "classifier", "calibration", "experiment", *LIGHTNING)
_STAND_IN = re.compile(r"ucml_path_(\d+)_")


@dataclass
class Arguments:
    overrides: list[str] = field(default_factory=list)
    paths: list[str] = field(default_factory=list)
    multirun: bool = False
    show_config: bool = False
    config_dirs: list[str] = field(default_factory=list)
    config_name: str | None = None  # the user's own primary config

    @classmethod
    def parse(cls, words: list[str]) -> "Arguments":
        parsed = cls(multirun=bool({"--multirun", "-m"} & set(words)))
        rest = iter(words)
        for word in rest:
            key, equals, value = word.partition("=")
            if key in ("--config-dir", "-cd"):
                folder = value or next(rest, "")
                if not os.path.isdir(folder):  # noqa: PTH112
                    raise InputError(f"--config-dir {folder}: no such folder")
                parsed.config_dirs.append(str(Path(folder).resolve()))
                where = quoted(f"file://{parsed.config_dirs[-1]}")
                parsed.overrides.append(f"hydra.searchpath=[{where}]")
            elif key in ("--config-name", "-cn"):
                parsed.config_name = value or next(rest, "")
            elif word == "--cfg" or (word == "job" and parsed.show_config):
                parsed.show_config = True
            elif word in ("--multirun", "-m"):
                continue
            elif word.startswith("-") or not (equals or word.startswith("~")):
                raise InputError(
                    f"cannot read {word!r}: arguments are key=value, as in case=118_ieee"
                )
            elif key in _GROUPS and value in ("", "null"):
                raise InputError(f"{key}= needs the name of one of its configs")
            elif key.lstrip("+") in _PATH_KEYS and value != "null":
                parsed.overrides.append(parsed._hide(key.lstrip("+"), value))
            elif key in _HEADING_KEYS and value != "null" and not value.startswith("["):
                parsed.overrides.append(parsed._hide(key, value))
            else:
                # A plug-in's arguments are not known beforehand, so they need no plus sign.
                is_new = is_open(key)
                parsed.overrides.append(
                    f"++{word}" if is_new else word.replace("+experiment=", "experiment=")
                )
        if parsed.config_name is not None and not (parsed.config_name and parsed.config_dirs):
            raise InputError("--config-name needs the name of a file in --config-dir")
        return parsed

    @property
    def keys(self) -> list[str]:
        return [override.partition("=")[0].lstrip("+~") for override in self.overrides]

    def restore(self, value: Any) -> Any:
        """The value, with the paths back in place."""
        if isinstance(value, dict):
            return {key: self.restore(item) for key, item in value.items()}
        if isinstance(value, str):
            return _STAND_IN.sub(lambda match: self.paths[int(match[1])], value)
        return value

    def _hide(self, key: str, value: str) -> str:
        names = []
        for path in _split(value) if self.multirun and key in _SWEEPABLE else [value]:
            if path == "null" and not _exists(path):  # in a sweep, the run without this key
                names.append(path)
                continue
            is_quoted = len(path) > 1 and path[0] == path[-1] in "'\"" and not _exists(path)
            path = path[1:-1] if is_quoted else path
            if not path:
                raise InputError(f"{key}= has no value")
            names.append(f"ucml_path_{len(self.paths)}_")
            self.paths.append(os.path.expanduser(path))  # noqa: PTH111
        return f"{key}={','.join(names)}"


def quoted(text: str) -> str:
    """For the few paths that Hydra itself has to use."""
    return QuotedString(text.replace("${", "\\${"), Quote.single).with_quotes()


def _split(value: str) -> list[str]:
    """Split at commas, but not at those inside the name of a file that exists."""
    parts, paths = value.split(","), []
    while parts:
        lengths = range(len(parts), 1, -1)
        length = next((n for n in lengths if _exists(",".join(parts[:n]).strip("'\""))), 1)
        paths.append(",".join(parts[:length]))
        del parts[:length]
    return paths


def _exists(path: str) -> bool:
    # Unlike Path.exists, this does not raise on a name that is too long.
    return os.path.exists(path)  # noqa: PTH110
