"""The lines and contingencies of a UnitCommitment.jl file."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.version import allow_existing, base_mva, is_new
from ucml.instance.day import Ratings
from ucml.instance.tables import Branches

LINES, BRANCHES, PENALTY = "Transmission lines", "Branches", "Flow limit penalty ($/MW)"
TAP, SHIFT = "Tap ratio (p.u.)", "Phase shift (rad)"
NO_LIMIT = 1e8  # what UnitCommitment.jl itself takes for none
_ENDS, _SUSCEPTANCE = ("Source bus", "Target bus"), "Susceptance (S)"
_RESISTANCE, _REACTANCE = "Resistance (p.u.)", "Reactance (p.u.)"
_ANGLE_MIN, _ANGLE_MAX = "Angle difference min (rad)", "Angle difference max (rad)"
_BRANCH_KEYS = (
    *(_RESISTANCE, _REACTANCE, TAP, SHIFT, _ANGLE_MIN, _ANGLE_MAX),
    # The first two are for AC alone, and the last means nothing without investment.
    *("Shunt conductance (p.u.)", "Shunt susceptance (p.u.)", "Max number of parallel circuits"),
)


class Lines(NamedTuple):
    branches: Branches  # with each line's least ratings over the day
    ratings: Ratings | None  # None unless some rating changes


def section_of(file: JsonObject) -> str:
    return BRANCHES if is_new(file) else LINES


def limit_keys(file: JsonObject) -> list[str]:
    unit = "MVA" if is_new(file) else "MW"
    return [f"{state} flow limit ({unit})" for state in ("Normal", "Emergency")]


def read_lines(file: JsonObject, buses: dict[str, int], periods: int) -> Lines:
    """Flows follow the susceptance, as in UnitCommitment.jl."""
    lines, ends, figures = file.objects(section_of(file)), [], []
    base = base_mva(file) if lines and is_new(file) else None
    own = (_SUSCEPTANCE, "Reactance (ohms)") if base is None else _BRANCH_KEYS
    keys = (*_ENDS, *limit_keys(file), PENALTY, *own)
    for line in lines.values():
        allow_existing(line, keys)
        ends += [line.position(key, line.get(key), buses, "Buses") for key in _ENDS]
        figures.append(_line(line) if base is None else _branch(line, base))
    given = np.array([per_line(file, key, periods, np.inf) for key in limit_keys(file)])
    given[given >= NO_LIMIT] = np.inf
    least, ids = given.min(axis=1), np.array(list(lines), str)
    source, target = np.reshape(ends, (-1, 2)).T
    x, shift, low, high = np.reshape(figures, (-1, 4)).T
    columns = ids, source, target, x, shift, least[0], least[1], np.ones(len(x), bool)
    branches = Branches(*columns, angle_min=low, angle_max=high)
    return Lines(branches, Ratings(*given) if (given != least[:, None]).any() else None)


def _line(line: JsonObject) -> tuple[float, ...]:
    """Its reactance, its shift and its two angle limits."""
    if abs(susceptance := line.number(_SUSCEPTANCE)) < 1e-9:
        raise line.error(_SUSCEPTANCE, "must not be zero; delete a line that is open")
    return 1 / susceptance, 0.0, -np.inf, np.inf


def _branch(branch: JsonObject, base: float) -> tuple[float, ...]:
    """The same in version 0.5, whose susceptance is ``x / (r**2 + x**2)``."""
    r, x = branch.number(_RESISTANCE, 0), branch.number(_REACTANCE)
    if abs(x) < 1e-12:
        raise branch.error(_REACTANCE, "must not be zero; give a short branch a small one")
    low, high = branch.number(_ANGLE_MIN, -np.inf), branch.number(_ANGLE_MAX, np.inf)
    if low > high:
        raise branch.error(_ANGLE_MIN, f"is above {_ANGLE_MAX!r}")
    reactance = (r * r + x * x) / x * branch.number(TAP, 1, least=1e-6) / base
    return reactance, branch.number(SHIFT, 0), low, high


def per_line(file: JsonObject, key: str, periods: int, default: float, least: float = 0) -> Floats:
    """The lines' figures under this key, shaped (periods, lines)."""
    lines = file.objects(section_of(file)).values()
    varies = [isinstance(line.content.get(key), list) for line in lines]
    pairs = list(zip(lines, varies, strict=True))
    steady = [0.0 if own else line.number(key, default, least) for line, own in pairs]
    figures = np.tile(np.array(steady, float), (periods, 1))
    for row in np.flatnonzero(varies):
        figures[:, row] = pairs[row][0].series(key, periods, least=least)
    return figures


def read_outages(file: JsonObject) -> list[str]:
    section, outages = section_of(file), []
    lines = file.positions(section)
    affected = "Affected branches" if is_new(file) else "Affected lines"
    units = ("Affected generators", "Affected units")
    for entry in file.objects("Contingencies").values():
        for key in units:
            if key in entry.content and entry.items(key):
                raise entry.error(key, "the outage of a generator is not modelled")
        entry.allow_only((affected, *units))
        lost = entry.items(affected, [])
        if len(lost) > 1:
            raise entry.error(affected, "losing several lines at once is not modelled")
        for name in lost:
            entry.position(affected, name, lines, section)
        outages += lost
    return outages
