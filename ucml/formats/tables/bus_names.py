"""Find a grid's buses by the ways that people write them."""

import math
import re

import numpy as np

from ucml.arrays import Ints
from ucml.errors import InputError
from ucml.formats.files import listed, quoted
from ucml.formats.tables.cell_numbers import Cell
from ucml.instance.grid import Grid

_NUMBERED = re.compile(
    r"(?:#\s*+)?(?:(?:bus|node)[\s_.:#-]*+)?"
    # Not 1.000, which may be a thousand.
    r"([0-9]{1,18}(?:[.,]0{1,2})?|[0-9](?:\.[0-9]++)?e\+?[0-9]{1,2})"
    r"(?:[\s_]*+[(\[]?mw[)\]]?)?",
    re.IGNORECASE,
)


def bus_number(name: Cell) -> str | None:
    """``"7"`` for ``7``, ``7.0``, ``7.0e+00``, ``Bus 7``, ``bus_07`` or ``7 (MW)``."""
    match = _NUMBERED.fullmatch(str(name))
    number = float(match[1].replace(",", ".")) if match else math.nan
    return str(int(number)) if number.is_integer() else None


class BusNames:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        ids = list(map(str, grid.bus_ids.tolist()))
        self._positions = {name: position for position, name in enumerate(ids)}
        self._loaded = (grid.load != 0) & grid.buses.in_service

    def find(self, name: Cell) -> int | None:
        """The bus's position. A name as the grid has it comes before any other spelling."""
        exact = self._positions.get(str(name))
        if exact is None and (number := bus_number(name)):
            return self._positions.get(number)
        return exact

    def position(self, name: Cell) -> int:
        if (position := self.find(name)) is None:
            raise InputError(f"{quoted(str(name))} is not a bus of {self.grid.name}")
        return position

    def missing(self, positions: Ints | list[int]) -> np.ndarray:
        """The buses that have load in the case and are not among these."""
        absent = self._loaded.copy()
        absent[positions] = False
        return self.grid.bus_ids[absent]

    def require_loaded(self, positions: Ints | list[int]) -> None:
        if len(missing := self.missing(positions)):
            raise InputError(
                f"bus {listed(missing)} is missing; every bus with load in {self.grid.name} needs "
                "a value, even if it is 0"
            )
