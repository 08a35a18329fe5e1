"""The changes of a what-if study in a YAML file, for ``changes=`` on the command line.

YAML's own types would turn the key ``on`` into true and the name 007 into 7. So every value is
taken as text, and its place gives its type.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from ucml.errors import InputError
from ucml.formats.files import PathLike, decode, quoted, read_bytes
from ucml.formats.tables.cell_numbers import is_number
from ucml.formats.tables.records import NUMBER, Number, flag, unknown
from ucml.instance.day import Day

_MAX_BYTES = 1_000_000
_WEIGHTS = ("output", "on", "flow")
_BOUNDS = {"lower": Number(infinity=-float("inf")), "upper": Number(infinity=float("inf"))}
_RANGE = re.compile(r"([0-9]{1,9})(?: *- *([0-9]{1,9}))?")


def with_changes(day: Day, path: PathLike, solved: int | None = None) -> Day:
    """A total with no periods of its own covers the first ``solved``, and not the look-ahead."""
    return _File(path).applied(day, solved or day.periods)


class _File:
    def __init__(self, path: PathLike) -> None:
        self._path = path
        text, _ = decode(read_bytes(path, _MAX_BYTES), path)
        try:
            self._root = yaml.compose(text, yaml.BaseLoader)
        except (yaml.YAMLError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
            line = f", line {mark.line + 1}" if mark else ""
            cause = getattr(error, "problem", None) or str(error).partition("\n")[0]
            raise InputError(f"{path}{line}: this is not YAML: {cause}") from None

    def applied(self, day: Day, solved: int) -> Day:
        parts = self._entries(self._root, ("load", "units", "outages", "constraints"))
        if node := parts.get("load"):
            day = self._with_load(day, node)
        if node := parts.get("units"):
            day = self._with_units(day, node)
        for node in self._items(parts.get("outages")):
            day = self._with_outage(day, node)
        for name, node in self._entries(parts.get("constraints")).items():
            day = self._with_constraint(day, name, node, solved)
        return day

    def _with_load(self, day: Day, node: Node) -> Day:
        text = self._text(node)
        loads = self._number(node, Number(0)) * day.load if is_number(text) else self._beside(text)
        with self._at(node):
            return day.with_load(loads)

    def _with_units(self, day: Day, node: Node) -> Day:
        if isinstance(node, ScalarNode):
            return day.with_units(self._beside(self._text(node)))
        units = {
            name: {column: self._cell(cell) for column, cell in self._entries(columns).items()}
            for name, columns in self._entries(node).items()
        }
        try:
            return day.with_units(units)
        except InputError as error:  # it names the unit and the column
            raise InputError(f"{self._path}: {error}") from None

    def _with_outage(self, day: Day, node: Node) -> Day:
        given = self._entries(node, ("branch", "unit", "periods"))
        periods = self._periods(given.pop("periods", None), day.periods)
        names = {key: list(map(self._text, self._items(each))) for key, each in given.items()}
        with self._at(node):
            return day.with_outage(**{k: v or None for k, v in names.items()}, periods=periods)

    def _with_constraint(self, day: Day, name: str, node: Node, solved: int) -> Day:
        keys: dict[str, Any] = {}
        known = (*_WEIGHTS, *_BOUNDS, "periods", "total", "penalty")
        for key, value in self._entries(node, known).items():
            if key in _WEIGHTS:
                keys[key] = {each: self._number(w) for each, w in self._entries(value).items()}
            elif key in _BOUNDS:
                bounds = [self._number(each, _BOUNDS[key]) for each in self._items(value)]
                keys[key] = bounds if isinstance(value, SequenceNode) else bounds[0]
            elif key == "periods":
                keys[key] = self._periods(value, day.periods)
            else:
                keys[key] = self._number(value, flag if key == "total" else NUMBER)
        if keys.get("total"):
            keys.setdefault("periods", range(solved))
        with self._at(node):
            return day.with_constraint(name, **keys)

    def _periods(self, node: Node | None, count: int) -> list[int] | None:
        places: list[int] = []
        for each in self._items(node):
            if not (found := _RANGE.fullmatch(text := self._text(each))):
                cause = f"periods takes places from 0, as in 8-15 or [0, 8-15], not {quoted(text)}"
                raise self._error(each, cause)
            first, last = int(found[1]), int(found[2] or found[1])
            if not first <= last < count:
                raise self._error(each, f"periods has {text}, but they run from 0 to {count - 1}")
            places += range(first, last + 1)
            if len(places) > count:
                raise self._error(each, "periods has some place twice")
        return None if node is None else places

    def _entries(self, node: Node | None, known: Collection[str] = ()) -> dict[str, Node]:
        if node is None or node.value == "":
            return {}
        if not isinstance(node, MappingNode):
            raise self._error(node, "expected names, each with a colon, a space and a value")
        entries: dict[str, Node] = {}
        for key, value in node.value:
            if (name := self._text(key)) in entries:
                raise self._error(key, f"{quoted(name)} comes twice")
            if known and name not in known:
                raise self._error(key, f"{quoted(name)} {unknown(name, known)}")
            entries[name] = value
        return entries

    @staticmethod
    def _items(node: Node | None) -> list[Node]:
        """One value stands for a list of it."""
        return [] if node is None else node.value if isinstance(node, SequenceNode) else [node]

    def _text(self, node: Node) -> str:
        if not isinstance(node, ScalarNode) or not node.value:
            raise self._error(node, "expected one name or number")
        return node.value

    def _cell(self, node: Node) -> str:
        if "," in (text := self._text(node)) and is_number(text):
            raise self._error(node, f"write {quoted(text)} with a decimal point, and no comma")
        return text

    def _number(self, node: Node, reader: Any = NUMBER) -> Any:
        text = self._cell(node)
        with self._at(node):
            return reader(text, ".")

    def _beside(self, name: str) -> Path:
        return Path(self._path).parent / Path(name).expanduser()

    def _error(self, node: Node, cause: str) -> InputError:
        return InputError(f"{self._path}, line {node.start_mark.line + 1}: {cause}")

    @contextmanager
    def _at(self, node: Node) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._error(node, str(error)) from None
