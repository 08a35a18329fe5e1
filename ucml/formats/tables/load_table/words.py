"""What a heading says about load: whether the column holds it, and in what unit."""

import re
from collections.abc import Mapping

from ucml.errors import InputError
from ucml.formats.files import listed, quoted
from ucml.formats.tables.times.headings import Vocabulary

_LOAD = {"load", "loads", "demand", "consumption", "pd", "last", "verbrauch"}
# These add nothing to a word for load, and alone they could head any figure.
_PLAIN = {
    *("value", "power", "p", "energy", "active", "real", "total", "system", "bus", "in"),
    *("actual", "integrated", "metered", "operational", "instantaneous", "hourly", "average"),
}
_ESTIMATE = {"forecast", "day", "ahead", "prelim", "estimated", "adjusted", "imputed", "net"}
_NOT_LOAD = {
    *("wind", "solar", "pv", "hydro", "generation", "gen", "interchange", "capacity", "shed"),
    *("price", "cost", "lmp", "lbmp", "rrp", "eur", "usd", "temperature", "temp", "factor"),
}
_CODE = {"id", "ptid", "type", "code", "no", "number", "name", "area", "zone", "flag", "index"}
_WORDS = Vocabulary(_LOAD | _PLAIN | _ESTIMATE | _NOT_LOAD | _CODE)

_UNIT = re.compile(
    r"(?<![a-z])(?:(?P<MW>mwh ?/ ?h|mw|megawatts?(?![ -]?hour))|(?P<MWh>mwh|megawatt[ -]?hours?)"
    r"|(?P<reactive>[mk]var?h?|qd?)|(?P<other>[kgt]wh?|(?:kilo|giga)watt\w*|p\.?u|%))(?![a-z])",
    re.I,
)
_PRICE = re.compile(r"[$€£]|(/|per[ _]) ?mwh", re.I)
_RUN_ON_UNIT = re.compile(r"(?<=[a-z]{2})(?=[kMG]W|MV)|(?<=[A-Z]{2})(?=MWH?$)")


def unit_of(text: str) -> str:
    """``MW``, ``MWh``, ``reactive`` or ``other``; empty if the text names no unit."""
    if match := _UNIT.search(_RUN_ON_UNIT.sub(" ", text)):
        return match.lastgroup or ""
    return "MWh" if "energy" in _words(text) else ""


def is_unit(text: str) -> bool:
    """Whether it is a unit and no more, such as ``[MW]``."""
    return not text[:1].isdigit() and bool(_UNIT.fullmatch(text.strip("()[] ")))


def says_load(heading: str) -> bool:
    """Whether it has a word for load, or is as bare as ``MW`` or ``value``."""
    words = _words(heading)
    if words & _NOT_LOAD or _PRICE.search(heading) or is_code(heading):
        return False
    return bool(words & _LOAD or (words <= _PLAIN and (words - {"bus", "in"} or unit_of(heading))))


def is_code(heading: str) -> bool:
    """Whether its numbers name things and measure nothing, as under ``PTID`` or ``LOAD_TYPE``."""
    return _WORDS.split(heading)[-1:] in ([word] for word in _CODE)


def choose_load(headings: Mapping[int, str]) -> tuple[int, list[str]]:
    """Of columns of figures, the one that is plainly the load, and the estimates passed over."""
    active = {c: text for c, text in headings.items() if unit_of(text) != "reactive"} or headings
    words = {column: _words(text) for column, text in active.items()}
    loads = [column for column, text in active.items() if says_load(text)]
    plain = [column for column in loads if words[column] <= _LOAD | _PLAIN]
    estimates = [c for c in loads if c not in plain and words[c] <= _LOAD | _PLAIN | _ESTIMATE]
    if len(plain) == 1 and (words[plain[0]] & _LOAD or len(loads) == 1):
        return plain[0], [active[column] for column in estimates]
    if len(loads) == 1 and estimates:
        return loads[0], []
    (first, text), *others = active.items()
    if not others and not words[first] & _NOT_LOAD and not _PRICE.search(text):
        return first, []
    candidates = [quoted(active[column]) for column in sorted(active, key=lambda c: c not in loads)]
    raise InputError(
        f"no column is plainly the load; there are figures under {listed(candidates)}. "
        f"Name the one to read, {how_to_name('load')}"
    )


def how_to_name(role: str) -> str:
    return f"with columns={{'{role}': HEADING}}, or columns.{role}=HEADING on the command line"


def _words(text: str) -> set[str]:
    """Without the unit."""
    return set(_WORDS.split(_UNIT.sub(" ", _RUN_ON_UNIT.sub(" ", text[:200]))))
