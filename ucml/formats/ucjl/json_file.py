"""A JSON file, gzipped or not, as objects that check their values and know their place."""

import gzip
import io
import json
import math
import re
import zlib
from collections import Counter
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import PathLike, check_size, decode, named, quoted, read_bytes

MAX_JSON_BYTES = 300_000_000
_LARGEST = 1e12
# Keys that describe a file, and change nothing in the model.
_REMARK = re.compile(
    r"[_#$\s]*(licen[cs]e|copyright|source|reference|citation|credit|author|acknowledge?ment|doi|url"
    r"|title|description|comment|note|remark|readme|about|metadata|created|creator|schema)s?\s*",
    re.IGNORECASE,
)
_NUMBERS = {int, float}
_LONGEST_NAME = 1000  # a column of names is as wide as its longest
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")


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
        raise InputError(f"{path}, {place}: not valid JSON: {_cause(error)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not usable JSON: {error}") from None
    return JsonObject(content, str(path))


def _cause(error: json.JSONDecodeError) -> str:
    """Python says what it expected. For the usual slips, say what is there."""
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 60]
    if rest.startswith(("//", "/*", "#")):
        return "a comment is not allowed"
    if before.endswith(",") and rest.startswith(("}", "]")):
        return "a comma is not allowed before a closing bracket"
    return f"{error.msg}, at {quoted(rest.splitlines()[0])}" if rest else "the file is cut short"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {quoted(key)} comes twice in one object")
    return content


class JsonObject:
    """A null counts as a missing key. A method given no default requires its key."""

    def __init__(self, content: Any, place: str, too_long: list[str] | None = None) -> None:
        if not isinstance(content, dict):
            raise InputError(f"{place}: must be an object in braces, not {_shown(content)}")
        if None in content.values():
            content = {key: value for key, value in content.items() if value is not None}
        self.content: dict[str, Any] = content
        self.place = place
        # The keys, anywhere in the file, under which a series outlasts the horizon.
        self.too_long: list[str] = [] if too_long is None else too_long
        self._sections: dict[str, dict[str, JsonObject]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place}, {quoted(key)}: {cause}")

    def allow_only(self, keys: Collection[str]) -> None:
        for key in self.content:
            if key not in keys and not _REMARK.fullmatch(key):
                near = get_close_matches(key[:100], keys, 1, 0.8)
                hint = f"; did you mean {near[0]!r}?" if near else ""
                raise self.error(key, f"this is not modelled, or not a known key{hint}")

    def get(self, key: str, default: Any = None) -> Any:
        if key not in self.content and default is None:
            raise self.error(key, "this is missing")
        return self.content.get(key, default)

    def object(self, key: str, default: dict[str, Any] | None = None) -> "JsonObject":
        return JsonObject(self.get(key, default), f"{self.place}, {key}", self.too_long)

    def objects(self, key: str) -> dict[str, "JsonObject"]:
        """The objects in a section, by name; none if the section is missing."""
        if key not in self._sections:
            section = self.object(key, {})
            for name in section.content:
                if len(name) > _LONGEST_NAME:
                    raise section.error(name, f"a name has at most {_LONGEST_NAME:,} characters")
                if odd := _NOT_TEXT.search(name):
                    raise section.error(name, f"{odd[0]!r} in this name is not a character of text")
            self._sections[key] = {
                name: JsonObject(content, f"{section.place}, {named(name)}", self.too_long)
                for name, content in section.content.items()
            }
        return self._sections[key]

    def positions(self, key: str) -> dict[str, int]:
        """Where each name stands in a section."""
        return {name: place for place, name in enumerate(self.object(key, {}).content)}

    def text(self, key: str, default: str | None = None) -> str:
        if not isinstance(value := self.get(key, default), str):
            raise self.error(key, f"must be text in quotes, not {_shown(value)}")
        return value

    def items(self, key: str, default: list[Any] | None = None) -> list[Any]:
        if not isinstance(value := self.get(key, default), list):
            raise self.error(key, f"must be a list in brackets, not {_shown(value)}")
        return value

    def number(self, key: str, default: float | None = None, least: float = -_LARGEST) -> float:
        if (value := self.content.get(key)) is None:
            return float(self.get(key) if default is None else default)
        is_sound = type(value) is float and least <= value <= _LARGEST
        return value if is_sound else self._checked(key, value, least)

    def series(
        self, key: str, periods: int, default: float | None = None, least: float = -_LARGEST
    ) -> Floats:
        """A number per period, from a list of them or from one for all."""
        if not isinstance(self.content.get(key), list):
            return np.full(periods, self.number(key, default, least))
        return self.as_numbers(key, self.per_period(key, self.content[key], periods), least)

    def flags(self, key: str, periods: int, default: int) -> list[int]:
        """Per period, 1 for true, 0 for false, and ``default`` for null."""
        if key not in self.content:
            return [default] * periods
        flags = self.per_period(key, self.content[key], periods)
        for flag in flags:
            if flag is not None and not isinstance(flag, bool):
                raise self.error(key, f"must be true, false or null, not {_shown(flag)}")
        return [default if flag is None else int(flag) for flag in flags]

    def per_period(self, key: str, value: Any, periods: int) -> list[Any]:
        if not isinstance(value, list):
            return [value] * periods
        if len(value) < periods:
            raise self.error(key, f"has {len(value)} values for {periods} periods")
        if len(value) > periods and key not in self.too_long:
            self.too_long.append(key)
        return value[:periods]

    def as_numbers(self, key: str, values: list[Any], least: float = -_LARGEST) -> Floats:
        # The sum is NaN if any value is.
        is_sound = set(map(type, values)) <= _NUMBERS and (
            not values
            or (least <= min(values) <= max(values) < _LARGEST and not math.isnan(sum(values)))
        )
        if not is_sound:
            values = [self._checked(key, value, least) for value in values]
        return np.array(values, dtype=float)

    def _checked(self, key: str, value: Any, least: float) -> float:
        if type(value) not in _NUMBERS or not abs(value) <= _LARGEST:
            raise self.error(key, f"{_shown(value)} is not a finite number below 1e12")
        if value < least:
            raise self.error(key, f"must be at least {least:g}, not {value:g}")
        return float(value)

    def position(self, key: str, name: Any, names: dict[str, int], section: str) -> int:
        """Where the name given under this key stands in another section."""
        if not isinstance(name, str) or name not in names:
            alike = [own for own in names if _loosely(own) == _loosely(str(name))]
            hint = f"; did you mean {quoted(alike[0])}?" if alike else ""
            raise self.error(key, f"{_shown(name)} is not a name in {section!r}{hint}")
        return names[name]


def _loosely(name: str) -> str:
    """The name without its letter case, its spaces and whatever cannot be seen."""
    return "".join(filter(str.isprintable, "".join(name.split()))).casefold()


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return f"the text {quoted(value)}" if isinstance(value, str) else json.dumps(value)[:60]
