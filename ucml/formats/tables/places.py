"""Find the place that a load is given for: a bus, by number or by name, an area or a zone."""

import math
import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import listed, quoted
from ucml.formats.tables.cell_numbers import Cell, is_number
from ucml.instance.grid import Grid

BUS_KINDS = ("bus", "name")
GROUP_KINDS = ("area", "zone")
KINDS = (*BUS_KINDS, *GROUP_KINDS)

# Not 1.000, which may be a thousand.
_WHOLE = r"([0-9]{1,18}(?:[.,]0{1,2})?|[0-9](?:\.[0-9]++)?e\+?[0-9]{1,2})"
_NUMBERED = re.compile(
    rf"(?:#\s*+)?(?:(?:bus|node)[\s_.:#-]*+)?{_WHOLE}(?:[\s_]*+[(\[]?mwh?[)\]]?)?", re.I
)
_GROUP = re.compile(r"(?:load[ _])?(area|zone)(?:[ _.:#-]++|(?=\d))(.+)")
# A unit, or ENTSO-E's mark of a bidding zone, a control area or a country.
_TRIMMING = re.compile(r"[ _]?[(\[]mwh?[)\]]$|[ _]mwh?$|^(?:bzn|cta|cty) ?\| ?")


class Place(NamedTuple):
    kind: str  # one of KINDS
    title: str  # for messages, such as "bus 7" or "area 2"
    buses: tuple[int, ...]  # positions


class PlaceError(InputError):
    """One of several names is at fault. The caller knows where in its input that one stands."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def bus_number(name: Cell) -> str | None:
    """``"7"`` for ``7``, ``7.0``, ``7.0e+00``, ``Bus 7``, ``bus_07`` or ``7 (MW)``."""
    match = _NUMBERED.fullmatch(str(name))
    number = float(match[1].replace(",", ".")) if match else math.nan
    return str(int(number)) if number.is_integer() else None


def names_a_group(name: Cell) -> bool:
    """Whether it is written like ``area 1`` or ``Zone_2``, in whichever grid."""
    match = _GROUP.fullmatch(_plain(name))
    return bool(match and bus_number(match[2]))


def nearest(name: str, known: Sequence[str]) -> str:
    """A hint at a name that is spelt much alike, with any stray space in it shown."""
    spaced = [text for text in known if "".join(text.split()) == "".join(name.split())]
    near = spaced or ([] if is_number(name) else get_close_matches(name[:100], known, 1, 0.8))
    return f"; did you mean {near[0]!r}?" if near else ""


def _plain(name: Cell) -> str:
    return _TRIMMING.sub("", " ".join(normalize("NFC", str(name)).casefold().split()))


class Places:
    """A grid's buses, areas and zones, by the ways that people write them."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._ids = list(map(str, grid.bus_ids.tolist()))
        self._positions = {name: position for position, name in enumerate(self._ids)}
        self._loaded = (grid.load != 0) & grid.buses.in_service

    def meanings(self, name: Cell, kinds: Sequence[str] = KINDS) -> dict[str, Place]:
        """Each kind of place that the name could stand for."""
        found, plain, number = {}, _plain(name), bus_number(name)
        # An id as the grid has it comes before any other spelling.
        bus = self._positions.get(str(name), self._positions.get(number or ""))
        if bus is not None:
            found["bus"] = Place("bus", f"bus {self._ids[bus]}", (bus,))
        says_bus = number and ("bus" in plain or "node" in plain)
        key = number if number and not says_bus else plain
        for kind in KINDS[1:]:
            if key in self._named[kind] and not (says_bus and found):
                found[kind] = self._named[kind][key]
        if group := _GROUP.fullmatch(plain):
            kind, key = group[1], bus_number(group[2]) or group[2]
            if key in self._named[kind]:
                found[kind] = self._named[kind][key]
        return {kind: place for kind, place in found.items() if kind in kinds}

    def is_place(self, name: Cell) -> bool:
        """Whether it names a place, or would in another grid."""
        is_numbered = is_number(name) or bus_number(name) or names_a_group(name)
        return bool(is_numbered or self.meanings(name))

    def count_loaded(self, buses: Iterable[int]) -> int:
        return int(self._loaded[list(buses)].sum())

    def examples(self) -> str:
        """Some of the grid's names for its loaded buses, and for its areas and zones."""
        names = np.where(self.grid.buses.name.astype(str) == "", self._ids, self.grid.buses.name)
        found = [f"the buses {listed(list(map(repr, names[self._loaded].tolist() or self._ids)))}"]
        for kind in GROUP_KINDS:
            if len(self._named[kind]) > 1:
                found.append(f"the {kind}s {listed(list(self._named[kind]))}")
        return " and ".join(found)

    def choose(self, names: Sequence[Cell], kinds: Sequence[str] = KINDS) -> list[Place]:
        """The place for each name. They are read together, and what stays in doubt is refused."""
        options = [self.meanings(name, kinds) for name in names]
        for index, found in enumerate(options):
            if not found:
                raise PlaceError(index, self._unknown(names[index], kinds))
        alike = [[one[k] for one in options] for k in KINDS if all(k in one for one in options)]
        complete = [reading for reading in alike if not len(self.missing(reading))]
        # Numbers that name buses too may be a table of buses with some left out.
        if complete and (complete[0][0].kind in BUS_KINDS or not _any_bus(options)):
            options = [{p.kind: p for p in places} for places in zip(*complete, strict=True)]
        elif alike and not complete:
            options = [{place.kind: place} for place in alike[0]]
        chosen = []
        for index, (name, found) in enumerate(zip(names, options, strict=True)):
            place = next(iter(found.values()))
            others = [other for other in found.values() if other.buses != place.buses]
            if others or (place.kind == "name" and len(place.buses) > 1):
                raise PlaceError(index, self._doubt(name, [place, *others]))
            chosen.append(place)
        return chosen

    def missing(self, places: Sequence[Place]) -> np.ndarray:
        """The positions of the buses that have load in the case and lie in none of these."""
        absent = self._loaded.copy()
        absent[[bus for place in places for bus in place.buses]] = False
        return np.flatnonzero(absent)

    def require_loaded(self, places: Sequence[Place]) -> None:
        if len(missing := self.missing(places)):
            kinds = {place.kind for place in places}
            kind = min(kinds) if len(kinds) == 1 and kinds <= {*GROUP_KINDS} else "bus"
            names = getattr(self.grid.buses, "ids" if kind == "bus" else kind)[missing]
            if "" in names.tolist():
                kind, names = "bus", self.grid.bus_ids[missing]
            elif kinds == {"name"} and all(self.grid.buses.name[missing]):
                names = np.array(list(map(repr, self.grid.buses.name[missing].tolist())))
            raise InputError(
                f"{kind} {listed(list(dict.fromkeys(names.tolist())))} is missing; every {kind} "
                f"with load in {self.grid.name} needs a value, even if it is 0"
            )

    def spread(self, places: Sequence[Place], mw: Floats) -> Floats:
        """MW per bus row from MW per place, for each sample. A total follows the case's loads."""
        values = np.zeros((len(mw), len(self._ids)))
        single = [index for index, place in enumerate(places) if len(place.buses) == 1]
        np.add.at(values.T, np.array([places[i].buses[0] for i in single], int), mw.T[single])
        for index, place in enumerate(places):
            if len(place.buses) > 1 and mw[:, index].any():
                load = (self.grid.load * self._loaded)[list(place.buses)]
                if abs(load.sum()) <= 1e-9 * np.abs(load).sum():
                    cause = f"has no net load in {self.grid.name} to spread its total by"
                    raise PlaceError(index, f"{place.title} {cause}; give the loads by bus")
                values[:, place.buses] += np.outer(mw[:, index], load / load.sum())
        return values

    @cached_property
    def _named(self) -> dict[str, dict[str, Place]]:
        named: dict[str, dict[str, Place]] = {}
        for kind in KINDS[1:]:
            texts = getattr(self.grid.buses, kind).astype(str).tolist()
            keys = {text: _plain(text) for text in set(texts)}
            members: dict[str, list[int]] = {}
            for bus, text in enumerate(texts):
                members.setdefault(keys[text], []).append(bus)
            members.pop("", None)
            word, shown = ("bus", self._ids) if kind == "name" else (kind, texts)
            named[kind] = {
                key: Place(kind, f"{word} {shown[buses[0]]}", tuple(buses))
                for key, buses in members.items()
            }
        return named

    def _unknown(self, name: Cell, kinds: Sequence[str]) -> str:
        if name == "":
            return "the cell is empty"
        group = _GROUP.fullmatch(_plain(name))
        kind = group[1] if group and group[1] in kinds else kinds[0]
        start = f"{quoted(str(name))} is not {'an' if kind == 'area' else 'a'} {kind}"
        if kind == "bus":
            names = [*self._ids, *self.grid.buses.name.astype(str).tolist()]
            return f"{start} of {self.grid.name}{nearest(str(name), names)}"
        known = sorted(self._named[kind], key=lambda key: (len(key), key))
        return f"{start} of {self.grid.name}, which has {listed(known) or f'no {kind}s'}"

    def _doubt(self, name: Cell, places: list[Place]) -> str:
        titles = []
        for place in places:
            by_name = [f"bus {self._ids[bus]}" for bus in place.buses[:8]]
            titles += by_name if place.kind == "name" else [place.title]
        return (
            f"{quoted(str(name))} could be {' or '.join(titles)} of {self.grid.name}; which is it? "
            f"Write it as {' or '.join(map(repr, titles))}, and the others alike"
        )


def first_overlap(places: Sequence[Place]) -> tuple[int, int] | None:
    """The indices of the first two places that have a bus in common."""
    owner: dict[int, int] = {}
    for index, place in enumerate(places):
        for bus in place.buses:
            if owner.setdefault(bus, index) != index:
                return owner[bus], index
    return None


def _any_bus(options: list[dict[str, Place]]) -> bool:
    return any(kind in found for found in options for kind in BUS_KINDS)
