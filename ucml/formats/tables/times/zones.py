"""Time zones, and the hour that a change of the clocks repeats or leaves out."""

import re
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from ucml.arrays import Bools, Floats

HOUR, DAY = 3600, 86400

# Hours ahead of UTC. Only differences between rows matter, so a name that two regions use is safe.
OFFSETS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1,
    "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3,
    "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
    "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5,
    "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
}  # fmt: skip
# Names that are used all year for the time on the wall.
PREVAILING = ("ET", "CT", "MT", "PT", "EPT", "CPT", "MPT", "PPT", "CET", "EET", "WET")
SUMMER = (
    "BST",
    "WEST",
    "CEST",
    "MESZ",
    "EEST",
    *(zone for zone in OFFSETS if zone[1:].endswith("DT")),
)
OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?(\d\d))?(?![\d:])")
_LONG_NAME = re.compile(
    r"(ATLANTIC|EASTERN|CENTRAL|MOUNTAIN|PACIFIC) ((STANDARD|DAYLIGHT|PREVAILING) )?TIME"
    r"|(WESTERN|CENTRAL|EASTERN) EUROPEAN (SUMMER )?TIME|GREENWICH MEAN TIME|BRITISH SUMMER TIME"
)
# One zone for each rule by which clocks change today.
_RULES = (
    "America/New_York",
    "America/Santiago",
    "Australia/Sydney",
    "Europe/Athens",
    "Europe/Berlin",
    "Europe/London",
    "Pacific/Auckland",
)


def abbreviated(text: str) -> str:
    """With the likes of EASTERN DAYLIGHT TIME as EDT."""
    return _LONG_NAME.sub(lambda name: "".join(word[0] for word in name[0].split()), text)


def offset_of(zone: str) -> float | None:
    """Seconds ahead of UTC for an abbreviation or for the likes of ``+01:00``."""
    if match := OFFSET.fullmatch(zone):
        return (int(match[2]) * HOUR + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
    return OFFSETS[zone] * HOUR if zone in OFFSETS else None


@cache
def clock_changes(day: int) -> set[tuple[int, int]]:
    """The hour at which clocks change somewhere on this day from 1970, and +1 or -1 with it."""
    changes = set()
    for zone in map(ZoneInfo, _RULES):
        midnight = datetime(1970, 1, 1, tzinfo=zone) + timedelta(days=day)
        times = ((midnight + timedelta(hours=h)).replace(fold=1) for h in range(-1, 24))
        offsets = [(time.utcoffset() or timedelta()).total_seconds() for time in times]
        changes |= {(h, int(np.sign(jump))) for h, jump in enumerate(np.diff(offsets)) if jump}
    return changes


def at_clock_change(seconds: Floats, jump: int) -> Bools:
    """Which times on the wall lie in an hour that clocks somewhere skip (+1) or repeat (-1).

    The hour's end counts too, since a time may end its interval.
    """
    found = np.zeros(len(seconds), bool)
    for day in np.unique(seconds // DAY).astype(int).tolist():
        for hour in (hour for hour, sign in clock_changes(day) if sign == jump):
            found |= np.abs(seconds - day * DAY - (hour + 0.5) * HOUR) <= HOUR / 2
    return found


def second_passes(seconds: Floats, names: list[str]) -> Bools:
    """Of two rows with one time in a repeated hour, the later: by their zones or their order."""
    season = np.array([0 if name in SUMMER else 2 if name else 1 for name in names])
    rows = np.arange(len(seconds)) * (1 if seconds[0] <= seconds[-1] else -1)
    order = np.lexsort((rows, season, seconds))
    is_second = np.zeros(len(seconds), bool)
    is_second[order[1:]] = np.diff(seconds[order]) == 0
    return is_second & at_clock_change(seconds, -1) if is_second.any() else is_second


def open_repeated_hours(seconds: Floats, flags: Bools, flags_second: bool) -> Floats:
    """Move on by an hour the second pass through a repeated hour, and all that follows it.

    A flag is set either in the second pass alone, or throughout summer time. The rows around the
    hour show which; failing any, ``flags_second`` does.
    """
    times, counts = np.unique(seconds, return_counts=True)
    repeated, result = times[counts > 1], seconds.copy()
    while len(repeated):
        start = repeated[0] // HOUR * HOUR
        # Times that end their intervals run from just after one full hour to the next.
        start += repeated[0] > start and start + HOUR in repeated
        before, after = seconds < start, seconds >= start + HOUR
        if before.any():
            second_flag = not flags[before][seconds[before].argmax()]
        else:
            second_flag = flags_second or (after.any() and flags[after][seconds[after].argmin()])
        is_second = ~before & ~after & (flags == second_flag)
        if not is_second.any() or (is_second | before | after).all():
            break
        result += HOUR * (is_second | after)
        repeated = repeated[repeated >= start + HOUR]
    return result


def open_long_days(days: Floats, seconds: Floats) -> Floats:
    """Make way for the 25th hour of a day whose hours are counted, where clocks went back."""
    result = seconds.copy()
    for day in np.unique(days[seconds >= (days + 1) * DAY]):
        later = days > day
        overlaps = later.any() and seconds[days == day].max() >= seconds[later].min()
        if overlaps and any(jump < 0 for _, jump in clock_changes(int(day))):
            result += HOUR * later
    return result


def close_skipped_hours(seconds: Floats, step: float, is_counted: bool) -> Floats:
    """Close each gap of one hour that lies where clocks went forward.

    Hours that are counted through the day may instead stop at 23.
    """
    times, result = np.unique(seconds), seconds.copy()
    closed: set[int] = set()
    for last in times[:-1][np.diff(times) == step + HOUR]:
        # The missing time may be the start or the end of its interval.
        for day in {int(last // DAY), int((last + step) // DAY)} - closed:
            missing = (last + step - day * DAY) / HOUR
            hours = [hour for hour, jump in clock_changes(day) if jump > 0]
            if any(h <= missing <= h + 1 or (is_counted and 23 <= missing <= 24) for h in hours):
                result -= HOUR * (seconds > last)
                closed.add(day)
    return result
