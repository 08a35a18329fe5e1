"""Dates as people write them, to days from 1970."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats

MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY", "AUGUST", "SEPTEMBER"),
    *("OCTOBER", "NOVEMBER", "DECEMBER"),
)
_WEEKDAYS = ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY")
_NUMBERED_DAY = re.compile(r"(?:DAY|D) (\d{1,6})|(\d{1,6}) DAYS?")
# How spreadsheets show the date of a bare time, and of 24:00.
_BARE = {"": 0, "1899 12 30": 0, "1899 12 31": 0, "1900 01 01": 1}


class Dates(NamedTuple):
    days: Floats  # NaN where the text is no date
    kind: str  # "calendar", "yearless", "weekday" or "numbered"


def read_dates(texts: Sequence[str], day_first: bool) -> Dates:
    """``day_first`` decides only dates like 01/02/2024. The texts are in capitals."""
    distinct, inverse = np.unique(texts, return_inverse=True)
    split = [_split(text) for text in distinct.tolist()]
    plain = [text for text, _ in split]
    if all(text == "" and weekday is not None for text, weekday in split):
        return Dates(np.array([weekday for _, weekday in split], float)[inverse], "weekday")
    numbered = np.array([_day_number(text) for text in plain])
    if not np.isnan(numbered).any():
        return Dates(numbered[inverse], "numbered")
    numeric = "%d %m" if day_first else "%m %d"
    long = ["%Y %m %d", f"{numeric} %Y", "%d %b %Y", "%b %d %Y", "%Y %b %d"]
    days = _parsed(plain, [*long, f"{numeric} %y", "%d %b %y", "%b %d %y"])
    if not np.isnan(days).all():
        return Dates(days[inverse], "calendar")
    formats = [f"{numeric} %Y", "%d %b %Y", "%b %d %Y"]
    days, leap = (_parsed([f"{text} {year}" for text in plain], formats) for year in (1970, 1972))
    if np.isnan(leap).sum() < np.isnan(days).sum():
        days = leap - 730
    elif (days >= 334).any() and not ((days > 150) & (days < 210)).any():
        days = days + 365 * (days <= 150)  # over New Year
    return Dates(days[inverse], "yearless")


def looks_like_a_date(text: str) -> bool:
    return bool(re.search(r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}|\w \d\d?,? \d{4}", text[:100]))


def _split(text: str) -> tuple[str, int | None]:
    """The date as numbers and short month names between spaces, and any day of the week."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text[:100])
    words, weekday = [], None
    for word in re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b", "", text)):
        if len(word) > 2 and any(name.startswith(word) for name in _WEEKDAYS):
            weekday = [name[:3] for name in _WEEKDAYS].index(word[:3])
        elif len(word) > 2 and any(name.startswith(word) for name in MONTHS):
            words.append(word[:3].title())
        elif word not in ("OF", "AT"):
            words.append(word)
    return " ".join(words), weekday


def _day_number(text: str) -> float:
    match = _NUMBERED_DAY.fullmatch(text)
    return float(match[1] or match[2]) if match else _BARE.get(text, np.nan)


def _parsed(texts: list[str], formats: list[str]) -> Floats:
    """Each text by the first format that fits it."""
    import pandas as pd

    days, array = np.full(len(texts), np.nan), np.array(texts, dtype=object)
    for form in formats:
        if len(left := np.flatnonzero(np.isnan(days))):
            dates = pd.to_datetime(array[left], format=form, errors="coerce")
            numbers = dates.to_numpy().astype("datetime64[D]").astype(float)
            days[left] = np.where((dates.year > 1800) & (dates.year < 2250), numbers, np.nan)
    return days
