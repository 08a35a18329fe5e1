"""A JSON file, gzipped or not, as objects that check their values and know their place."""

import gzip
import io
import json
import zlib
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import PathLike, check_size, decode, quoted, read_bytes

MAX_JSON_BYTES = 300_000_000
_LARGEST = 1e12


def read_json(path: PathLike) -> "JsonObject":
    data = read_bytes(path, MAX_JSON_BYTES)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_JSON_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: not a readable gzip archive: {error}") from None
        check_size(path, len(data), MAX_JSON_BYTES)
    text = decode(data, path)[0]
    try:
        decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
        content, end = decoder.raw_decode(text, len(text) - len(text.lstrip()))
        # Spare closing braces hold no data, and some published files end in one.
        if text[end:].replace("}", "").strip():
            raise json.JSONDecodeError("the document ends here, but more follows", text, end)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}, {place}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not usable JSON: {error}") from None
    return JsonObject(content, str(path))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"the key {quoted(key)} comes twice in one object")
        content[key] = value
    return content


class JsonObject:
    """A null counts as a missing key. A method given no default requires its key."""

    def __init__(self, content: Any, place: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{place}: must be an object in braces, not {_shown(content)}")
        self.content = {key: value for key, value in content.items() if value is not None}
        self.place = place

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, {quoted(key)}: {cause}")

    def allow_only(self, keys: Collection[str]) -> None:
        for key in self.content:
            if key not in keys:
                near = get_close_matches(key[:100], keys, 1, 0.8)
                hint = f"; did you mean {near[0]!r}?" if near else ""
                raise self.error(key, f"this is not modelled, or not a known key{hint}")

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self and default is None:
            raise self.error(key, "this is missing")
        return self.content.get(key, default)

    def object(self, key: str, default: dict[str, Any] | None = None) -> "JsonObject":
        return JsonObject(self.get(key, default), f"{self.place}, {key[:60]}")

    def objects(self, key: str) -> dict[str, "JsonObject"]:
        """The objects in a section, by name; none if the section is missing."""
        section = self.object(key, {})
        return {name: section.object(name) for name in section.content}

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self.get(key, default), str):
            raise self.error(key, f"must be text in quotes, not {_shown(value)}")
        return value

    def items(self, key: str, default: list[Any] | None = None) -> list[Any]:
        if not isinstance(value := self.get(key, default), list):
            raise self.error(key, f"must be a list in brackets, not {_shown(value)}")
        return value

    def number(self, key: str, default: float | None = None, least: float = -_LARGEST) -> float:
        if key not in self:
            return float(self.get(key, default))
        return float(self.as_numbers(key, [self.content[key]], least)[0])

    def series(
        self, key: str, periods: int, default: float | None = None, least: float = -_LARGEST
    ) -> Floats:
        """A number per period, from a list of them or from one for all."""
        if key not in self:
            return np.full(periods, self.get(key, default), dtype=float)
        return self.as_numbers(key, self.per_period(key, self.content[key], periods), least)

    def flags(self, key: str, periods: int, default: int) -> list[int]:
        """Per period, 1 for true, 0 for false, and ``default`` for null."""
        flags = self.per_period(key, self.content.get(key), periods)
        for flag in flags:
            if flag is not None and not isinstance(flag, bool):
                raise self.error(key, f"must be true, false or null, not {_shown(flag)}")
        return [default if flag is None else int(flag) for flag in flags]

    def per_period(self, key: str, value: Any, periods: int) -> list[Any]:
        if isinstance(value, list) and len(value) != periods:
            raise self.error(key, f"has {len(value)} values for {periods} periods")
        return value if isinstance(value, list) else [value] * periods

    def as_numbers(self, key: str, values: list[Any], least: float = -_LARGEST) -> Floats:
        for value in values:
            if type(value) not in (int, float) or not abs(value) < _LARGEST:
                raise self.error(key, f"{_shown(value)} is not a finite number below 1e12")
            if value < least:
                raise self.error(key, f"must be at least {least:g}, not {value:g}")
        return np.array(values, dtype=float)

    def position(self, key: str, name: Any, names: dict[str, int], section: str) -> int:
        """Where the name given under this key stands in another section."""
        if not isinstance(name, str) or name not in names:
            raise self.error(key, f"{_shown(name)} is not a name in {section!r}")
        return names[name]


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return f"the text {quoted(value)}" if isinstance(value, str) else json.dumps(value)[:60]
