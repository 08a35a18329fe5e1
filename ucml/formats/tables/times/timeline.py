"""Put the columns of a table's labels together into one time per sample."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.formats.tables.times import zones
from ucml.formats.tables.times.dates import MONTHS, Dates, looks_like_a_date, read_dates
from ucml.formats.tables.times.headings import Heading, read_heading
from ucml.formats.tables.times.stamps import (
    DateError,
    LabelError,
    Stamp,
    look_like_times,
    stamps_of_numbers,
    stamps_of_texts,
)
from ucml.formats.tables.times.zones import DAY, HOUR

_SET = ("Y", "YES", "T", "TRUE", "1", "1.0", "X", "*", "DST")
_PERIODS_PER_DAY = (48, 96, 144, 288, 1440)
# SETTLEMENTDATE and INTERVAL_DATETIME end their intervals, though they do not say so.
_AEMO_ENDS = ({"settlement", "date"}, {"interval", "date", "time"})
_HOUR_ENDING = re.compile(r"\b(HE|HOUR ENDING)[ _]?\d")
_NUMBER = re.compile(r"-?\d{1,19}(?:[.,]\d*)?(?:E[+-]?\d\d?)?")


@dataclass(frozen=True)
class Column:
    heading: Heading
    texts: list[str]  # in capitals
    numbers: Floats | None  # if every cell is one, and they are no dates or times of day
    stamps: list[Stamp]  # otherwise

    @classmethod
    def read(cls, title: str, cells: Sequence[str]) -> "Column":
        heading = read_heading(title)
        texts = [zones.abbreviated(" ".join(cell.upper().split())) for cell in cells]
        if heading.role in ("flag", "zone", "month"):
            return cls(heading, texts, None, [])
        if not all(map(_NUMBER.fullmatch, texts)):
            return cls(heading, texts, None, stamps_of_texts(texts, heading.role))
        numbers = np.array([text.replace(",", ".") for text in texts], dtype=float)
        stamps = stamps_of_numbers(texts, numbers, heading.role)
        return cls(heading, texts, None if stamps else numbers, stamps or [])

    def part(self, name: str) -> np.ndarray:
        return np.array([getattr(stamp, name) for stamp in self.stamps])


class Timeline(NamedTuple):
    seconds: Floats
    cycle: float = np.inf  # seconds after which the labels start again, for want of a date
    is_local: bool = False  # wall-clock time on known dates, which may skip an hour
    is_counted: bool = False  # hours or periods are numbered through each day
    has_unit: bool = True  # False for bare numbers, which are taken for hours
    lengths: Floats | None = None  # seconds, if the labels give each interval's end too
    wall: Floats | None = None  # seconds as written, whatever the zone, if there are dates
    is_utc: bool = False  # ``seconds`` are in UTC
    ends: str = ""  # "period" or "hour", if that is what each label is the end of


def timeline(columns: list[Column], day_first: bool) -> Timeline | None:
    """None if the labels are not times."""
    main = _clock_column(columns)
    counters = [c.numbers for c in columns if c.heading.role in ("period", "time")]
    counter = next((numbers for numbers in counters if numbers is not None), None)
    clock = _clock(columns, main)
    dates = _dates(columns, main, day_first, clock is not None or counter is not None)
    days = np.zeros(len(columns[0].texts)) if dates is None else dates.days
    kind = "" if dates is None else dates.kind
    is_counted = main is None or main.heading.role == "hour"
    if clock is None and counter is not None:
        if not kind:
            return Timeline(counter * HOUR, DAY, has_unit=False)
        clock, counter = counter * _period_seconds(counter), None
    elif clock is None:
        return Timeline(days * DAY, wall=days * DAY) if kind == "calendar" else None
    ends = _ends(columns, main, clock)
    if counter is not None:
        within = _within_hours(days * DAY + clock, counter)
        clock, ends = clock + within, "hour" if ends and within.any() else ends
    if kind == "calendar" and not is_counted and clock.max() > 25 * HOUR:
        raise LabelError([int(clock.argmax())], "is not a time of day")

    offsets = _offsets(columns, main)
    flags, flags_second = _flags(columns, main, len(clock))
    # Some operators call the repeated hour 25, and list it in its place.
    for at in np.flatnonzero((clock[1:] == 25 * HOUR) & (clock[:-1] <= 3 * HOUR)) + 1:
        if kind and days[at] == days[at - 1]:
            clock[at], flags[at], flags_second = clock[at - 1], True, True
    seconds = wall = days * DAY + clock
    if offsets is None and kind == "calendar" and main is not None and not flags.any():
        names = main.part("zone").tolist()
        if main.heading.is_prevailing or len({*names}) > 1:
            flags, flags_second = zones.second_passes(seconds, names), True
    if offsets is not None:
        seconds = seconds - offsets
    elif flags.any():
        seconds = zones.open_repeated_hours(seconds, flags, flags_second)
    elif kind == "calendar":
        seconds = zones.open_long_days(days, seconds)
    cycle = {"": DAY, "weekday": 7 * DAY}.get(kind, np.inf)
    is_local = kind == "calendar" and offsets is None
    line = Timeline(seconds, cycle, is_local, is_counted, lengths=_lengths(columns, main))
    if kind != "calendar":
        return line
    # An hour numbered 25 must not pass for the first of the next day.
    wall = np.where(clock >= (25 if ends else 24) * HOUR, np.nan, wall)
    return line._replace(wall=wall, is_utc=offsets is not None, ends=ends)


def _ends(columns: list[Column], main: Column | None, clock: Floats) -> str:
    """Labels end their intervals if the heading says so, or if they count from 1 or up to 24."""
    is_counted = main is None or (main.heading.role == "hour" and not any(main.part("date")))
    if main is not None and (main.heading.is_start or np.isfinite(main.part("end")).any()):
        return ""
    has_minutes = main is not None and _numbers(columns, "minute") is not None
    is_said = main is not None and bool(
        main.heading.is_end
        or main.heading.words in _AEMO_ENDS
        or _HOUR_ENDING.search(main.texts[0])
    )
    is_from_one = clock.min() > 0 and (clock.max() >= DAY or (is_counted and clock.min() <= HOUR))
    if not (is_said or is_from_one):
        return ""
    return "hour" if has_minutes and clock.min() >= HOUR else "period"


def _clock_column(columns: list[Column]) -> Column | None:
    """Of those with a time of day: one that varies, in UTC, and at the interval's start."""
    timed = [c for c in columns if c.stamps and 2 * np.isnan(c.part("clock")).mean() <= 1]

    def rank(column: Column) -> tuple[bool, ...]:
        heading, is_midnight = column.heading, not np.nan_to_num(column.part("clock")).any()
        is_date = is_midnight and not heading.is_start and any(column.part("date"))
        return is_date, not heading.is_utc, not any(column.part("zone")), heading.is_end

    return min(timed, key=rank, default=None)


def _clock(columns: list[Column], main: Column | None) -> Floats | None:
    """Seconds from midnight."""
    clock = None
    if main is not None:
        # Spreadsheets and pandas write midnight as the date alone.
        clock = main.part("clock")
        clock[np.isnan(clock) & np.array([looks_like_a_date(text) for text in main.texts])] = 0
        if not np.isfinite(clock).all():
            raise LabelError([int(np.isfinite(clock).argmin())], "is not a time, as the others are")
    for role, size in (("minute", 60), ("second", 1)):
        numbers = _numbers(columns, role)
        if numbers is not None and (clock is None or not (clock % (60 * size)).any()):
            clock = np.round(numbers * size) + (0 if clock is None else clock)
    return clock


def _dates(
    columns: list[Column], main: Column | None, day_first: bool, has_clock: bool
) -> Dates | None:
    candidates = [
        (column.part("date").tolist(), column is main or column.heading.role == "date")
        for column in sorted(columns, key=lambda c: (c is not main, c.heading.is_end))
        if column.stamps and any(column.part("date"))
    ]
    if (composed := _composed_dates(columns)) is not None:
        candidates.append((composed, True))
    found: list[Dates] = []
    for texts, is_meant in candidates:
        dates = read_dates(texts, day_first)
        unread = np.isnan(dates.days)
        is_meant &= looks_like_a_date(texts[0])
        # Hours alone cannot put several days in order.
        is_needed = has_clock and len({*texts}) > 1 and look_like_times(texts) and not found
        if unread.any() and (is_meant or is_needed or (2 * unread.mean() <= 1 and has_clock)):
            raise DateError([int(unread.argmax())], "has no date that ucml can read")
        # Without a time of day, labels such as 1.2.10 are more likely to number scenarios.
        if not unread.any() and (has_clock or is_meant or re.search(r"\d{4}", texts[0])):
            found.append(dates)
    order = ("calendar", "yearless", "numbered", "weekday")
    return min(found, key=lambda dates: order.index(dates.kind), default=None)


def _composed_dates(columns: list[Column]) -> list[str] | None:
    """From columns for the year, the month and the day, of which only the day is needed."""
    years, days = _numbers(columns, "year"), _numbers(columns, "day", "date")
    months = next((c.texts for c in columns if c.heading.role == "month"), None)
    if days is None:
        return None
    if months is None:
        return [f"DAY {day:g}" for day in days]
    names = {
        text: name for n, name in enumerate(MONTHS, 1) for text in (f"{n}", f"{n:02}", f"{n}.0")
    }
    # A number that is no month must not pass for a day.
    names |= {month: f"M{month}" for month in {*months} - {*names} if month.isdigit()}
    texts = [f"{day:g} {names.get(month, month)}" for day, month in zip(days, months, strict=True)]
    if years is None:
        return texts
    return [f"{text} {year:02.0f}" for text, year in zip(texts, years, strict=True)]


def _numbers(columns: list[Column], *roles: str) -> Floats | None:
    found = (c.numbers for c in columns if c.heading.role in roles and c.numbers is not None)
    return next(found, None)


def _period_seconds(periods: Floats) -> float:
    """The length of periods that are numbered through each day, from how many there are."""
    if periods.max() <= 25:
        return HOUR
    for count in _PERIODS_PER_DAY:
        if abs(periods.max() - count) <= count / 24 + (periods.min() == 0):
            return DAY / count
    raise LabelError(
        [int(periods.argmax())], "is the last period, which does not show their length"
    )


def _within_hours(seconds: Floats, periods: Floats) -> Floats:
    """Seconds to add for intervals that are numbered within each hour."""
    hours, numbers = np.unique(np.c_[seconds, periods], axis=0).T
    counts = np.unique(hours, return_counts=True)[1]
    if counts.max() == 1:
        return np.zeros(len(seconds))
    if not (periods % 5).any():
        return periods * 60
    places = periods - (periods.min() > 0)
    if (np.diff(numbers) < 0).any() and periods.max() <= 60:  # they start again with each hour
        count = max(places[seconds == hours[0]].max() + 1, counts.max())
    elif len(counts) > 2 or counts.max() in (4, 12):  # some hour is whole
        count = counts.max()
    else:
        raise LabelError([int(periods.argmax())], "does not show how many intervals an hour has")
    return np.round(places % count * HOUR / count)


def _offsets(columns: list[Column], main: Column | None) -> Floats | None:
    """Seconds ahead of UTC, or None for the time on the wall."""
    names = [] if main is None else main.part("zone").tolist()
    if main is not None and main.heading.is_utc and not any(names):
        return np.zeros(len(names))
    # ENTSO-E names the zone only around a change of the clocks.
    if "" in names and any(names) and {*names} <= {"", *zones.OFFSETS} - {"Z", "UTC"}:
        return None
    if not any(names):
        names = next((c.texts for c in columns if c.heading.role == "zone"), [""])
        names = [f"+{name}" if name.isdigit() else name for name in names]
    offsets = {name: zones.offset_of(name) for name in names}
    if len(offsets) == 1 and (names[0] in zones.PREVAILING or offsets[names[0]] is None):
        return None
    for name in (name for name, offset in offsets.items() if offset is None):
        raise LabelError([names.index(name)], "has no zone that ucml knows; write it like +01:00")
    return np.array([offsets[name] for name in names])


def _flags(columns: list[Column], main: Column | None, count: int) -> tuple[Bools, bool]:
    """Each row's flag, and whether by its heading it marks the second pass through an hour."""
    for column in columns:
        if column.heading.role == "flag":
            says_repeat = column.heading.words & {"flag", "repeat", "repeated", "duplicate"}
            return np.isin(column.texts, _SET), bool(says_repeat)
    return np.zeros(count, bool) if main is None else main.part("is_repeat"), True


def _lengths(columns: list[Column], main: Column | None) -> Floats | None:
    if main is None:
        return None
    ends = main.part("end")
    for column in columns:
        is_alike = column.heading.is_utc == main.heading.is_utc and column.stamps
        if column.heading.is_end and not main.heading.is_end and is_alike:
            ends = column.part("clock") if np.isfinite(column.part("clock")).any() else ends
    if not np.isfinite(ends).any():
        return None
    return (np.nan_to_num(ends, posinf=0) - np.nan_to_num(main.part("clock")) - 1) % DAY + 1
