"""Take a column of labels apart into dates, times of day and zones."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.tables.times.dates import MONTHS
from ucml.formats.tables.times.zones import DAY, HOUR, OFFSET, OFFSETS, PREVAILING

_CLOCK = re.compile(r"(?<!\d)(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?!\d)(?: ?([AP])\.?M\b\.?)?")
_RANGE = re.compile(r" (?:-|TO|BIS) |/(?=\d{4}-)")
_ZONE = re.compile(rf"[(\[]?\b({'|'.join({*OFFSETS, *PREVAILING})}|[A-Z]+/[A-Z_/]+)\b[)\]]?")
_DATE = r"\d{1,4}[-/. ]\w{1,9}[-/., ]+\d{1,4}"
# Other ways to write a time of day, and the same as hours and minutes.
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(\d{8})[T _]?(\d\d)(\d\d)(?:\d\d)?(?!\d)", r"\1 \2:\3"),
        (r"^(\d{8})[T _]?(\d\d)(?= ?[A-Z]*$)", r"\1 \2:00"),
        (rf"^({_DATE}|\d{{8}})[T _](\d\d)[-_.](\d\d)[-_.](\d\d)(?!\d)", r"\1 \2:\3:\4"),
        (rf"^({_DATE}|\d{{8}})[T _](\d\d)(\+\d\d(?::?\d\d)?|-\d\d:?\d\d)$", r"\1 \2:00 \3"),
        (rf"^({_DATE})[T _](\d\d)(\d\d)(?:\d\d)?(?=Z?$|[+-]\d)", r"\1 \2:\3"),
        (rf"^({_DATE} )(\d\d?)\.(\d\d)\b", r"\1\2:\3"),
        (r"^(\d\d?[A-Z]{3}\d\d(?:\d\d)?):(\d\d)$", r"\1 \2:00"),
        (r"(?:(?<=\d{4})|(?<=^\d\d[A-Z]{3}\d\d)):(?=\d\d:\d\d)", " "),
        (r"\b(\d\d?) ?H ?(\d\d)\b", r"\1:\2"),
        (r"\b(\d\d?)([AB]):(\d\d)(?::00)?", r"\1:\3 \2"),
        (r"(?<![\d:])(\d\d?)(?= ?[AP]\.?M\b)", r"\1:00"),
        (r"\b(?:HE|HB|HR|H|HOUR(?: ENDING| BEGINNING)?)[ _]?(\d{1,4})(?![\d:])", r"\1:00"),
        (rf"^({_DATE})[T _](\d\d?)(?= ?[A-Z*]*$)", r"\1 \2:00"),
        (r"^(\d{1,4}) ?H$", r"\1:00"),
    )
]
_HOUR_AND_DASH = re.compile(rf"({_DATE}|\d{{8}})[T _](\d\d)-(\d\d)")
_FURTHEST_OFFSET = 12  # hours behind UTC
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])"
_MONTH = "|".join([*MONTHS, *(name[:3] for name in MONTHS)])
_LIKE_A_TIME = re.compile(
    r"\d:\d\d"
    r"|(?<!\d)(19|20)\d\d(\D{1,3}\d\d?\D{1,3}\d|-?W\d\d|-\d{2,3}(?!\d)|\d{3}T)"  # from the year
    r"|(?<!\d)\d\d?(\W{1,2}\d\d?\W{1,2}|\W{0,2}[^\W\d]{3,9}\W{0,2})(19|20)\d\d"  # up to the year
    r"|(?<!\d)\d\d?[/.-]\d\d?[/.-]\d\d[T _]\d|\b\d\d?/\d\d?\b|\b\d\d-\d\d-\d\d\b"  # short dates
    rf"|\d\W?({_MONTH})\b|\b({_MONTH})\W{{0,2}}\d"
    r"|\dT\d\d|(\b|^PT)\d\d? ?(Z|H|UHR)\b|\b\d\d?\.\d\d ?-"  # hours
    rf"|(?<!\d){_COMPACT_DATE}|^1\d{{9}}(\d{{3}})*$"
)
_SPREADSHEET_1970 = 25569  # days from a spreadsheet's day 0


class Stamp(NamedTuple):
    date: str  # as written; whatever is left of the label
    clock: float = math.nan  # seconds from midnight
    zone: str = ""
    end: float = math.nan  # the clock at the end of a range
    is_repeat: bool = False  # marked as the second pass through an hour, as in 02X or 2*


class LabelError(InputError):
    """Some labels are at fault. The caller knows in which rows they stand."""

    def __init__(self, samples: Sequence[int] | Ints, cause: str, size: float = 0.0) -> None:
        super().__init__(cause)
        self.samples, self.size = samples, size  # the size is that of a gap, in seconds


class DateError(LabelError):
    """A date cannot be read, though it might be with its day and month swapped."""


def like_a_time(text: str) -> bool:
    """Whether a person would take it for a date or a time, be it one that ucml can read or not."""
    return bool(_LIKE_A_TIME.search(text[:200].upper()))


def look_like_times(texts: Sequence[str]) -> bool:
    """Whether half of them do, or more."""
    return 0 < len(texts) <= 2 * sum(map(like_a_time, texts))


def stamps_of_texts(texts: Sequence[str], role: str) -> list[Stamp]:
    """The texts are in capitals, with single spaces."""
    undashed = _after_the_hour(list(dict.fromkeys(texts)))
    distinct = {text: _respelt(spelt, role) for text, spelt in undashed.items()}
    # In 00:00-01:00 the dash may begin an offset. A range has the same length in every row.
    pairs = [re.search(r"(\d\d?):(\d\d)-(\d\d?):(\d\d)$", text) for text in distinct.values()]
    lengths = {((int(p[3]) - int(p[1])) * 60 + int(p[4]) - int(p[2])) % 1440 for p in pairs if p}
    offsets = {p[3] + p[4] for p in pairs if p}
    is_range = len(offsets) > 2 or (len(lengths) == 1 and len(offsets) > 1)
    stamps = {text: _stamp(spelt, is_range) for text, spelt in distinct.items()}
    return [stamps[text] for text in texts]


def stamps_of_numbers(texts: Sequence[str], numbers: Floats, role: str) -> list[Stamp] | None:
    """None if the numbers only count, or are no times at all."""
    low, high, is_whole = numbers.min(), numbers.max(), not (numbers % 1).any()
    is_dated = role in ("time", "date", "day")
    compact = _COMPACT_DATE + (r"(\d\d){0,3}" if role else r"(\d\d){1,3}")
    if all(re.fullmatch(compact, text) for text in texts):
        return stamps_of_texts(texts, role)
    if 20_000 < low <= high < 80_000 and (is_dated or (role in ("", "hour") and not is_whole)):
        return _from_1970(np.round((numbers - _SPREADSHEET_1970) * 1440) * 60)
    for per_second in (1, 1e3, 1e9):
        if is_dated and 5e8 < low / per_second <= high / per_second < 5e9:
            return _from_1970(np.round(numbers / per_second), "UTC")
    if role not in ("hour", "time"):
        return None
    clock = _clock(texts, numbers, role)
    return None if clock is None else [Stamp("", seconds) for seconds in clock.tolist()]


def _clock(texts: Sequence[str], numbers: Floats, role: str) -> Floats | None:
    """Seconds from hours, from hours and minutes run together, or from fractions of a day."""
    if all(re.fullmatch(r"[012]\d\.[0-5][05]", text) for text in texts):
        numbers = np.round(numbers * 100)
        return numbers // 100 * HOUR + numbers % 100 * 60
    if not (numbers % 1).any():
        is_wide = numbers.max() >= 100 or all(len(text) == 4 for text in texts)
        fits = (numbers % 5 == 0) & (numbers % 100 < 60) & (numbers >= 0) & (numbers <= 2400)
        if is_wide and fits.all() and numbers.any():
            return numbers // 100 * HOUR + numbers % 100 * 60
        return numbers * HOUR if role == "hour" else None
    if 0 <= numbers.min() <= numbers.max() <= 1 and _near_whole(numbers * DAY / 300):
        if not _near_whole(numbers * 12):
            return np.round(numbers * 1440) * 60
        if role == "time":
            raise LabelError([int(numbers.argmax())], "could be in hours or a fraction of a day")
    return np.round(numbers * 60) * 60 if role == "hour" else None


def _near_whole(numbers: Floats) -> bool:
    return bool(np.abs(numbers - np.round(numbers)).max() < 0.05)


def _from_1970(seconds: Floats, zone: str = "") -> list[Stamp]:
    dates = (seconds // DAY).astype(np.int64).astype("datetime64[D]").astype(str).tolist()
    return [Stamp(date, clock, zone) for date, clock in zip(dates, seconds % DAY, strict=True)]


def _after_the_hour(texts: list[str]) -> dict[str, str]:
    """In 2024-07-15T09-07 the dash may begin an end, an offset or minutes, as the column shows."""
    matches = [match for text in texts if (match := _HOUR_AND_DASH.fullmatch(text))]
    after = {int(match[3]) for match in matches}
    if len(after) > 1 and all((int(match[3]) - int(match[2])) % 24 == 1 for match in matches):
        form = r"\1 \2:00 - \3:00"
    elif after and max(after) <= min(min(after) + 1, _FURTHEST_OFFSET):
        form = r"\1 \2:00 -\3:00"
    elif not any(number % 5 for number in after):
        form = r"\1 \2:\3"
    else:
        form = r"\g<0>"
    return {text: text for text in texts} | {match[0]: match.expand(form) for match in matches}


def _respelt(text: str, role: str) -> str:
    text = text[:200].replace("\u2212", "-")
    text = re.sub(" ?[\u2013\u2014] ?", " - ", text)
    if role == "hour":
        text = re.sub(r"^(\d\d?) ?- ?(\d\d?)$", r"\1:00 - \2:00", text)
        text = re.sub(r"^(\d{1,4})(?= ?(?:[*XAB]|DST)?$)", r"\1:00", text)
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text, count=1)
    return text


def _stamp(text: str, is_range: bool) -> Stamp:
    if not (clock := _CLOCK.search(text)):
        return Stamp(text)
    date, rest = re.sub(r"(?<=\d)T$", "", text[: clock.start()]).strip(" ,_"), text[clock.end() :]
    end = math.nan
    dash = (is_range and re.match("-", rest)) or _RANGE.search(rest)
    if dash and (later := _CLOCK.search(rest, dash.end())):
        rest, end = f"{rest[: dash.start()]} {rest[later.end() :]}", _seconds(later)
    rest, marks = re.subn(r"\*|\b(?:X|B|DST)\b", "", re.sub(r"\b(?:A|H|HRS|UHR)\b", "", rest))
    offset, name = OFFSET.match(rest.strip(" (")), _ZONE.search(rest)
    zone = offset[0].strip() if offset else name[1] if name else ""
    # Anything else after the time is part of the date, as in "Jan 15 00:00:00 2024".
    rest = _ZONE.sub("", rest.strip(" (")[offset.end() :] if offset else rest)
    rest = re.sub(r"^[ ()]*[+-]\d\d:?\d\d\b", "", rest).strip(" ,()")
    return Stamp(f"{date} {rest}".strip(), _seconds(clock), zone, end, bool(marks))


def _seconds(clock: re.Match[str]) -> float:
    """Infinite for a time that no clock shows."""
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if minute >= 60 or second > 60 or (clock[4] and hour > 12):
        return math.inf
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] == "P")
    return float(round(hour * HOUR + minute * 60 + second))
