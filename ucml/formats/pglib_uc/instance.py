"""Read a day in pglib-uc's format: one balance, one spinning reserve, and no network."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ucml.formats.files import listed
from ucml.formats.omissions import omit
from ucml.formats.pglib_uc.units import Unit, renewable, thermal, whole
from ucml.formats.tables.cells import check_cells
from ucml.formats.ucjl.json_file import JsonObject
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.reserves import Reserve
from ucml.instance.rules import Rules
from ucml.instance.status import FREE
from ucml.instance.tables import Branches, Buses, Units

_THERMAL, _RENEWABLE = "thermal_generators", "renewable_generators"
_MOST_PERIODS = 10_000
_PER_POINT = 2  # values held for each point of a curve


def is_pglib_uc(file: JsonObject) -> bool:
    return _THERMAL in file or "time_periods" in file


def read_pglib_uc(file: JsonObject) -> Day:
    file.allow_only(("time_periods", "demand", "reserves", _THERMAL, _RENEWABLE))
    if (periods := whole(file, "time_periods", least=1)) > _MOST_PERIODS:
        raise file.error("time_periods", f"must be at most {_MOST_PERIODS:,}")
    demand, required = file.series("demand", periods), file.series("reserves", periods, 0, least=0)
    units = _units(file, periods)
    points = np.arange(max(2, *(unit.mw.shape[1] for unit in units.values())))
    tiers = max(len(unit.rules.get("startup_costs", ())) for unit in units.values())
    check_cells(file.place, _PER_POINT * len(units) * (periods * len(points) + tiers))
    mw, cost = np.empty((2, periods, len(units), len(points)))
    for g, unit in enumerate(units.values()):
        mw[:, g], cost[:, g] = (part.take(points, axis=1, mode="clip") for part in unit[:2])
    rules = Rules.of([unit.rules for unit in units.values()])
    reserve = Reserve("spinning", required, np.tile(rules.kind == "thermal", (periods, 1)))
    name = re.sub(r"(\.json)?(\.gz)?$", "", Path(file.place).name, flags=re.I)
    day = Day(
        grid=_one_bus(name, demand[0], list(units), mw.min(axis=(0, 2)), mw.max(axis=(0, 2))),
        labels=[str(period + 1) for period in range(periods)],
        load=demand[:, None],
        curve_mw=mw,
        curve_cost=cost,
        status=np.tile([unit.status for unit in units.values()], (periods, 1)),
        rules=rules,
        reserves=(reserve,) if required.any() else (),
    )
    for omission in _omissions(file, day):
        omit(f"{name}: {omission}")
    return day


def _units(file: JsonObject, periods: int) -> dict[str, Unit]:
    units = {name: thermal(entry) for name, entry in file.objects(_THERMAL).items()}
    check_cells(file.place, _PER_POINT * periods * len(file.objects(_RENEWABLE)))
    for name, entry in file.objects(_RENEWABLE).items():
        if name in units:
            raise file.object(_RENEWABLE).error(name, "a thermal generator has the same name")
        units[name] = renewable(entry, periods)
    if not units:
        raise file.error(_THERMAL, "there are none")
    return units


def _one_bus(name: str, load: float, units: list[str], low: np.ndarray, high: np.ndarray) -> Grid:
    count, nothing = len(units), np.zeros(0)
    return Grid(
        name,
        Buses(np.array(["system"]), np.array([load]), np.zeros(1), np.ones(1, bool)),
        Branches(nothing.astype(str), *np.zeros((7, 0))),
        Units(np.array(units), np.zeros(count, int), low, high, np.ones(count, bool)),
        costs=None,
        why_no_costs="a day's costs are by period; use ucml.solve_day",
        ptdf=np.zeros((0, 1)),
    )


def _omissions(file: JsonObject, day: Day) -> Iterator[str]:
    """Where pglib-uc's model is stricter than ours, on the units for which that can matter."""
    if file.too_long:
        yield f"only the first {day.periods} values of {listed(file.too_long)} are used"
    rules, names, may_stop = day.rules, day.grid.unit_ids, day.status[0] == FREE
    # (7) and (15) charge some starts more than their time off calls for.
    is_stepped = rules.startup_costs[:, 0] < rules.startup_costs[:, -1]
    first_start = 1 + (rules.min_down + rules.initial_periods).clip(min=0)
    second_start = first_start + rules.min_up + rules.min_down
    is_early = (second_start < rules.startup_delays[:, -1]) & (second_start <= day.periods)
    is_dearer = (is_early & (rules.initial_periods < 0)) | (
        rules.min_down < rules.startup_delays[:, 0]
    )
    if (marked := may_stop & is_stepped & is_dearer).any():
        yield (
            "each start pays for its own time off. pglib-uc's model can charge more for an early "
            f"second start, or for one before the first lag: {listed(names[marked])}"
        )
