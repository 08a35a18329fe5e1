"""Names for a model's columns and rows, such as ``on(unit,period)``, from the user's own names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ucml.commitment.day.constraint_rows import CUT_OFF, ConstraintRows
from ucml.instance.day import Day
from ucml.instance.flow_check import DayLimits
from ucml.solver.program import Block

_LONGEST = 48  # four such parts fit the 255 characters that solvers allow
_OF_RESERVE = "reserve", "shortfall", "deliverable"
_OF_STORAGE = re.compile(r"level|one_way|(\w+_)?(dis)?charg(e|ing)")


def legal(names: Iterable[Any]) -> list[str]:
    """Only letters, digits, dots and underscores. Names that then clash end in ``#`` and a row."""
    plain = [unicodedata.normalize("NFKD", str(name)) for name in names]
    plain = ["".join(c for c in name if not unicodedata.combining(c)) for name in plain]
    plain = [re.sub(r"[^A-Za-z0-9_.]", "_", name)[:_LONGEST] for name in plain]
    count = Counter(plain)
    return [name if count[name] == 1 else f"{name}#{row}" for row, name in enumerate(plain, 1)]


class Namer:
    def __init__(
        self, day: Day, limits: DayLimits, rows: ConstraintRows, has_periods: bool
    ) -> None:
        grid, island = day.grid, day.grid.network.island
        self._periods = [f",{label}" * has_periods for label in legal([*day.labels, "before"])]
        self._units, self._storage = legal(grid.unit_ids), legal(day.storage.ids)
        self._reserves = legal(reserve.name for reserve in day.reserves)
        buses, branches = legal(grid.bus_ids), legal(grid.branch_ids)
        served = np.flatnonzero(grid.buses.in_service)
        first_buses = served[np.unique(island[served], return_index=True)[1]]
        self._things = {
            "balance": [buses[bus] for bus in first_buses],
            "shed": buses,
            "overload": branches,
            "transfer": legal(grid.dc_lines.ids),
        }
        branch, outage, _, sign, _ = limits.limits
        self._limits = [
            f"{branches[b]},{'upper' if s > 0 else 'lower'}"
            + (f",{branches[k]}" if k >= 0 else "")
            + self._periods[t]
            for t, b, k, s in zip(limits.period, branch, outage, sign, strict=True)
        ]
        constraints = legal(constraint.name for constraint in day.constraints)
        self._constraints = [
            (constraints[number] if number != CUT_OFF else f"island,{buses[bus]}")
            + (",upper" if s > 0 else ",lower")
            + ("" if is_total else self._periods[t])
            for number, bus, s, t, is_total in zip(
                rows.constraint, rows.bus, rows.sign, rows.period, rows.is_total, strict=True
            )
        ]

    def names(self, blocks: list[Block], count: int) -> list[str]:
        names, seen = [""] * count, Counter[str]()
        for kind, numbers in blocks:
            where = np.nonzero(numbers >= 0)
            places = zip(*(axis.tolist() for axis in where), strict=True)
            labels = self._labels(kind, seen[kind], numbers.ndim, places)
            for number, label in zip(numbers[where].tolist(), labels, strict=True):
                names[number] = f"{kind}({label})"
            seen[kind] += 1
        return names

    def _labels(self, kind: str, earlier: int, axes: int, places: Iterable[Any]) -> list[str]:
        """``earlier`` blocks were of this kind. There is one for each reserve."""
        reserve = [self._reserves[earlier]] if kind in _OF_RESERVE else []
        if axes == 2:
            things = self._storage if _OF_STORAGE.fullmatch(kind) else self._units
            things = self._things.get(kind, things)
            return [",".join([*reserve, things[k]]) + self._periods[t] for t, k in places]
        if kind in ("constraint", "excess"):
            return [self._constraints[k] for (k,) in places]
        if kind == "limit":
            return [self._limits[k] for (k,) in places]
        if reserve or kind == "total_capacity":
            return [(reserve or ["all"])[0] + self._periods[t] for (t,) in places]
        return [str(k + 1) for (k,) in places]
