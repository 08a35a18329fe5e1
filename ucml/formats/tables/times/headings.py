"""What a column's heading says about time."""

import re
from typing import NamedTuple

from ucml.formats.tables.times.zones import OFFSETS, PREVAILING

# The first role that has one of a heading's words is the heading's role.
_ROLES = {
    "flag": "dst repeated repeat duplicate daylight summer summertime",
    "zone": "timezone tz offset",
    "weekday": "weekday dow",
    "hour": "hour hours hr h he hb stunde",
    "minute": "minute minutes min",
    "second": "second seconds sec s",
    "time": "time timestamp stamp snapshot epoch unix zeit uhrzeit zeitstempel mtu",
    "date": "date dt datum",
    "period": "period interval quarter timestep step t",
    "day": "day tag",
    "month": "month monat",
    "year": "year yr jahr",
}
_STARTS = {"start", "starting", "begin", "beginning", "from", "von", "hb"}
_ENDS = {"end", "ending", "to", "bis", "he"}
_FILLERS = (
    "delivery operating opr oper settlement trading trade market local flag zone number no id "
    "index saving savings at data of is yyyy mm dd hh ss"
)
_WORDS = {
    *" ".join([*_ROLES.values(), _FILLERS]).split(),
    *_STARTS,
    *_ENDS,
    *(zone.lower() for zone in (*OFFSETS, *PREVAILING)),
}
_PUBLISHING = re.compile(
    r"evaluated|update|changed|created|modified|publish|issued|(load|run)_date", re.I
)


class Vocabulary:
    """Words that may be run together in a heading, as in SETTLEMENTDATE."""

    def __init__(self, words: set[str]) -> None:
        # Short ones would turn up in any text.
        long = sorted((word for word in words if len(word) > 2), key=len, reverse=True)
        self._word = re.compile("|".join(long))

    def split(self, text: str) -> list[str]:
        words = []
        spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text[:200]).lower()
        for word in re.findall(r"[^\W\d_]+", spaced):
            parts = self._word.findall(word)
            words += parts if "".join(parts) == word else [word]
        return words


_VOCABULARY = Vocabulary(_WORDS)


class Heading(NamedTuple):
    role: str  # a key of _ROLES, or empty if the heading says nothing about time
    is_start: bool
    is_end: bool
    is_utc: bool
    words: frozenset[str]

    @property
    def is_prevailing(self) -> bool:
        """Whether it names a zone whose clocks change, as in ``MTU (CET/CEST)``."""
        return any(word.upper() in PREVAILING for word in self.words)


def read_heading(text: str) -> Heading:
    words = frozenset(_VOCABULARY.split(text))
    is_start, is_end = bool(words & _STARTS), bool(words & _ENDS)
    is_utc = bool(words & {"utc", "gmt"})
    role = next((role for role, names in _ROLES.items() if words & {*names.split()}), "")
    if {"time", "zone"} <= words or words == {"zone"}:
        role = "zone"
    elif words == {"flag"}:
        role = "flag"
    elif role in ("", "period") and (is_start or is_end or is_utc):
        role = "time"
    return Heading(role, is_start, is_end, is_utc, words)


def is_about_time(text: str) -> bool:
    """Whether the heading consists of words about time alone, and so cannot be a misspelt bus."""
    heading = read_heading(text)
    has_number = re.search(r"\d", re.sub(r"[(\[].*", "", text))
    return bool(heading.role) and heading.words <= _WORDS and not has_number


def is_vague(text: str) -> bool:
    """Whether the heading may be about time, or just as well about a bus or a measurement."""
    return text.lower() in ("zone", "flag")


def is_about_publishing(text: str) -> bool:
    """Whether the column says when a figure was made, and not when it holds."""
    return bool(_PUBLISHING.search(text))
