"""Changes of the clocks as ENTSO-E writes them, and `start` and `hours` on a table of loads."""

from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import ucml
from ucml.errors import InputError, UcmlWarning


def intervals(day, minutes, zones):
    """Berlin's day as ranges. ``zones`` are named only in the hour around the change."""
    end = f"{day} 23:59"
    times = pd.date_range(day, end, freq=f"{minutes}min", tz="Europe/Berlin")
    step, hour = pd.Timedelta(minutes=minutes), pd.Timedelta(hours=1)

    def written(time):
        is_near = (time - hour).utcoffset() != (time + hour).utcoffset()
        return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * (zones and is_near)

    return [f"{written(time)} - {written(time + step)}" for time in times]


def wide(labels, heading="time"):
    return [f"{heading},Hill,Bay", *(f"{label},{n},70" for n, label in enumerate(labels))]


def long(labels, heading="time"):
    rows = [f"{label},Hill,{n}" for n, label in enumerate(labels)]
    return [f"{heading},Area,Load", *rows, *(f"{label},Bay,70" for label in labels)]


def rows_of(day):
    return day.load[:, 0].tolist()


@pytest.mark.parametrize("form", [wide, long])
@pytest.mark.parametrize("zones", [True, False])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("day", "hours"), [("2031-03-30", 23), ("2031-10-26", 25)])
def test_a_day_on_which_clocks_change(day_of, form, zones, minutes, day, hours):
    labels, order = intervals(day, minutes, zones), list(range(hours * 60 // minutes))
    read = day_of(*form(labels, "MTU (CET/CEST)"))
    assert (rows_of(read), read.step_minutes) == (order, minutes)
    assert rows_of(day_of(*form(labels[::-1], "MTU (CET/CEST)"))) == order[::-1]
    part = day_of(*form(labels, "MTU (CET/CEST)"), start=f"{day}T01:00", hours=3)
    assert rows_of(part) == order[60 // minutes : 240 // minutes]


@pytest.mark.parametrize("gap", ["", "N/A"])
def test_an_empty_row_stands_only_for_the_hour_that_is_skipped(day_of, gap):
    def table(day):
        hours = ((1, 31), (2, gap), (3, 33))
        rows = [f"{day} 0{h}:00 - {day} 0{h + 1}:00,{mw},{mw}" for h, mw in hours]
        return ["Time (CET/CEST),Hill,Bay", *rows]

    assert rows_of(day_of(*table("30.03.2031"))) == [31, 33]
    with pytest.raises(InputError, match="row 3, column 2"):
        day_of(*table("29.03.2031"))


def test_an_hour_repeated_on_another_day_is_refused(day_of):
    labels = [f"25.10.2031 0{hour}:00" for hour in (1, 2, 2, 3)]
    with pytest.raises(InputError, match="are the same time"):
        day_of(*wide(labels, "Time (CET/CEST)"))
    with pytest.raises(InputError, match="comes twice"):
        day_of(*long(labels, "Time (CET/CEST)"))


DAYS = [f"2031-05-{day} {hour:02}:00" for day in (20, 21, 22) for hour in range(24)]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({"start": "2031-05-21", "hours": 24}, range(24, 48)),
        ({"start": date(2031, 5, 22)}, range(48, 72)),
        ({"start": datetime(2031, 5, 20, 22), "hours": 3}, range(22, 25)),
        ({"start": np.datetime64("2031-05-20T05"), "hours": 1}, [5]),
        ({"hours": 2}, range(2)),
        ({"start": "2031-05-21", "hours": 1, "step_minutes": 30}, [24, 25]),
    ],
)
def test_a_part_of_a_table(day_of, options, rows):
    for form in (wide, long):
        day = day_of(*form(DAYS), **options)
        assert (rows_of(day), day.labels[0]) == (list(rows), DAYS[rows[0]])


@pytest.mark.parametrize(
    ("heading", "clocks"),
    [
        ("Date,Hour Ending", range(1, 25)),
        ("Date,Hour", range(1, 25)),
        ("Date,Hour", range(24)),
        ("Date,Period", range(1, 49)),
        ("Date,Time", [f"{hour}:00" for hour in range(1, 25)]),
        ("Date,Hour,Interval", [f"{h},{n}" for h in range(1, 25) for n in (1, 2, 3, 4)]),
    ],
)
def test_a_day_starts_with_its_first_period_however_that_is_numbered(day_of, heading, clocks):
    labels = [f"2031-05-{day},{clock}" for day in (20, 21, 22) for clock in clocks]
    day = day_of(*wide(labels, heading), start="2031-05-21", hours=24)
    assert rows_of(day) == list(range(len(clocks), 2 * len(clocks)))


def test_a_start_with_a_zone(day_of):
    table = wide([f"{label}+02:00" for label in DAYS])
    assert rows_of(day_of(*table, start="2031-05-21T00:00Z", hours=1)) == [26]


def test_faults_outside_the_part_do_not_matter(day_of):
    table = wide([*DAYS[:5], *DAYS[6:]])
    table[-1] = f"{DAYS[-1]},-,-"
    assert rows_of(day_of(*table, start="2031-05-21", hours=2)) == [23, 24]
    with pytest.raises(InputError, match="rows are missing"):
        day_of(*table, hours=24)
    with pytest.raises(InputError, match=r"row 72, column 2 .* '-' is not a number"):
        day_of(*table, start="2031-05-22")


def test_the_whole_table_settles_whether_the_day_comes_first(day_of):
    table = wide([f"0{day}/01/2031 {hour}:00" for day in (1, 2, 3) for hour in range(24)])
    with pytest.warns(UcmlWarning, match="read day first"):
        assert rows_of(day_of(*table, start="2031-01-02", hours=1)) == [24]
    with pytest.raises(InputError, match="no period begins then"):
        day_of(*table, start="2031-02-01", hours=1)


def test_loads_without_dates(day_of, coast_file):
    assert rows_of(day_of(*wide(["night", "noon", "peak"]), start="noon", hours=1)) == [1]
    assert ucml.load_day(coast_file, [[30, 70]] * 5, hours=2).periods == 2


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (DAYS, {"start": "2031-06-01"}, "run from '2031-05-20 00:00' to '2031-05-22 23:00'"),
        (DAYS, {"start": "2031-05-20T00:30"}, "no period begins then"),
        (DAYS, {"start": "2031-05-22", "hours": 25}, "stop at '2031-05-22 23:00', after 24 h"),
        (DAYS, {"hours": 1.5}, "the periods are 60 minutes long"),
        (DAYS, {"hours": 0}, "hours must be"),
        (DAYS, {"start": "21/05/2031"}, "start must be a date"),
        (DAYS, {"start": "2031-05-21T00:00Z"}, "start has a time zone, but the labels have none"),
        (["01:00", "02:00"], {"start": "2031-05-21"}, "the labels have no dates"),
    ],
)
def test_refusals(day_of, labels, options, message):
    with pytest.raises(InputError, match=message):
        day_of(*wide(labels), **options)
