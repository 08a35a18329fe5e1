"""The lines and contingencies of a UnitCommitment.jl file."""

from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.formats.ucjl.json_file import JsonObject
from ucml.instance.day import Ratings
from ucml.instance.tables import Branches

LINES, PENALTY = "Transmission lines", "Flow limit penalty ($/MW)"
NORMAL, EMERGENCY = "Normal flow limit (MW)", "Emergency flow limit (MW)"
_ENDS, _SUSCEPTANCE = ("Source bus", "Target bus"), "Susceptance (S)"
_KEYS = frozenset((*_ENDS, NORMAL, EMERGENCY, PENALTY, _SUSCEPTANCE, "Reactance (ohms)"))
_NO_LIMIT = 1e8  # what UnitCommitment.jl itself takes for none
_OUTAGE_KEYS = frozenset(("Affected lines", "Affected generators", "Affected units"))


class Lines(NamedTuple):
    branches: Branches  # with each line's least ratings over the day
    ratings: Ratings | None  # None unless some rating changes


def read_lines(file: JsonObject, buses: dict[str, int], periods: int) -> Lines:
    """Flows follow the susceptance, as in UnitCommitment.jl."""
    lines, ends, reactance = file.objects(LINES), [], []
    for line in lines.values():
        line.allow_only(_KEYS)
        ends += [line.position(key, line.get(key), buses, "Buses") for key in _ENDS]
        if abs(susceptance := line.number(_SUSCEPTANCE)) < 1e-9:
            raise line.error(_SUSCEPTANCE, "must not be zero; delete a line that is open")
        reactance.append(1 / susceptance)
    given = np.array([per_line(file, key, periods, np.inf) for key in (NORMAL, EMERGENCY)])
    given[given >= _NO_LIMIT] = np.inf
    least, x, ids = given.min(axis=1), np.array(reactance), np.array(list(lines), str)
    source, target = np.reshape(ends, (-1, 2)).T
    branches = Branches(ids, source, target, x, 0 * x, least[0], least[1], np.ones(len(x), bool))
    return Lines(branches, Ratings(*given) if (given != least[:, None]).any() else None)


def per_line(file: JsonObject, key: str, periods: int, default: float) -> Floats:
    """The lines' figures under this key, shaped (periods, lines)."""
    lines = file.objects(LINES).values()
    figures = np.full((len(lines), periods), float(default))
    for row, line in enumerate(lines):
        if isinstance(line.content.get(key), list):
            figures[row] = line.series(key, periods, least=0)
        elif key in line.content:
            figures[row] = line.number(key, least=0)
    return np.ascontiguousarray(figures.T)


def read_outages(file: JsonObject) -> list[str]:
    lines, outages = file.positions(LINES), []
    for entry in file.objects("Contingencies").values():
        for key in ("Affected generators", "Affected units"):
            if key in entry.content and entry.items(key):
                raise entry.error(key, "the outage of a generator is not modelled")
        entry.allow_only(_OUTAGE_KEYS)
        lost = entry.items("Affected lines", [])
        if len(lost) > 1:
            raise entry.error("Affected lines", "losing several lines at once is not modelled")
        for name in lost:
            entry.position("Affected lines", name, lines, LINES)
        outages += lost
    return outages
