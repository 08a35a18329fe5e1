"""The labels of a day's loads give the order and the length of its periods."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ucml
from ucml.errors import InputError, UcmlWarning


@pytest.fixture
def read(write, grid):
    """Read labels split by bars, the first being the heading. Row n has a load of 100 + n MW."""

    def read(labels, long=False, **options):
        heading, *rows = labels.split("|")
        lines = [f"{heading};7;300", *(f"{row};{100 + n};0" for n, row in enumerate(rows))]
        if long:
            lines = [f"bus;{heading};MW", *(f"7;{row};{100 + n}" for n, row in enumerate(rows))]
            lines += [f"300;{row};0" for row in rows]
        day = ucml.load_day(grid, write("\n".join(lines), "loads.csv"), **options)
        return (day.load[:, 1] - 100).tolist(), day.step_minutes

    return read


def numbered(date, numbers):
    return "".join(f"|{date};{number}" for number in numbers)


# Each is in order.
TIMES = [
    ("time|2031-05-20T23:30|2031-05-20T23:45|2031-05-21T00:00", 15),
    ("time|2031-05-20 23:00:00Z|2031-05-21 02:00:00+02:00|2031-05-20T20:00:00.000-0500", 60),
    ("time|2031-05-20 23:00|2031-05-21|2031-05-21 01:00", 60),
    ("time|2031/5/20 23:30|2031/5/20 24:00|2031/5/21 0:30", 30),
    ("time|5/31/2031 11:00 PM|6/1/2031 12:00 AM|6/1/2031 1:00:00 a.m.", 60),
    ("time|31/05/31 23:00|01/06/31 00:00|01/06/31 01:00", 60),
    ("time|01/02/2031 00:00|01/02/2031 00:05|01/02/2031 00:10", 5),
    ("Zeit|01.02.2031 23:00|02.02.2031 00:00|02.02.2031 01:00", 60),
    ("time|20.05.2031 09.30|20.05.2031 09.45|20.05.2031 10.00", 15),
    ("when|May 31, 2031 11pm|Jun 1, 2031 12am|June 1st 2031 1am", 60),
    ("time|30-Sep-31 23:30|1-Oct-31 00:00|1-Oct-31 00:30", 30),
    ("time|30SEP2031:23:30:00|01OCT2031:00:00:00|01OCT2031:00:30:00", 30),
    ("time|Tue May 20 23:30:00 2031|Wed May 21 00:00:00 2031|Wed May 21 00:30:00 2031", 30),
    ("time|Dec 31 23:00|Jan 1 00:00|Jan 1 01:00", 60),
    ("time|Sun 23:30|Mon 00:00|Mon 00:30", 30),
    ("time|203105202345|203105210000|203105210015", 15),
    ("time|20310520T234500Z|20310521T000000Z|20310521T001500Z", 15),
    ("time|47988.98958|47989|47989.01042", 15),
    ("time|47988,9583|47989|47989,0417", 60),
    ("time|0|0.0104167|0.0208333", 15),
    ("timestamp|1937000000|1937000300|1937000600", 5),
    ("time|23:30|23:45|24:00", 15),
    ("time|23:00|00:00|01:00", 60),
    ("time|11:30 AM|12:00 PM|12:30 PM|1:00 PM", 30),
    ("time|0930|0945|1000", 15),
    ("time|9h30|9h45|10h00", 15),
    ("time|0 days 23:00:00|1 days 00:00:00|1 days 01:00:00", 60),
    ("time|00:00-00:30|00:30-01:00|01:00-01:30", 30),
    ("MTU (CET)|20.05.2031 23:45 - 21.05.2031 00:00|21.05.2031 00:00 - 21.05.2031 00:15", 15),
    ("date|2031-05-31|2031-06-01|2031-06-02", 1440),
    ("hour|8|9|10|11", 60),
    ("hour|23|24|25", 60),
    ("hour|23|24|1", 60),
    ("hour|0|0.25|0.5", 15),
    ("hour|0-1|1-2|2-3", 60),
    ("minute|50|55|60|65", 5),
    ("period|9|10|11", 60),
    ("x|HE9|HE10|HE11", 60),
    ("x|2031-05-20 24|2031-05-21 1|2031-05-21 2", 60),
    ("Date;Hour Ending|2031-05-20;23|2031-05-20;24|2031-05-21;1", 60),
    ("OPR_DT;OPR_HR|20310520;24|20310521;1", 60),
    ("Date;HE|2031-05-20 00:00:00;24:00|2031-05-21 00:00:00;01:00", 60),
    ("Date;Time|47988;23:45|47989;00:00", 15),
    ("Year;Month;Day;Hour;Minute|2031;12;31;23;50|2032;1;1;0;0|2032;1;1;0;10", 10),
    ("Month;Day;Hour|Feb;28;24|Mar;1;1", 60),
    ("day;hour|9;23|10;0|10;1", 60),
    ("Year;Month;Day;Period|2031;1;2;287|2031;1;2;288|2031;1;3;1", 5),
    ("SettlementDate;SettlementPeriod|2031-05-20;48|2031-05-21;1", 30),
    ("Delivery Hour;Delivery Interval|1;1|1;2|1;3|1;4|2;1", 15),
    ("Interval Start;Interval End|2031-05-20 23:30;2031-05-21 00:00", 30),
    ("Datum;von;bis|20.05.2031;23:30;23:44|20.05.2031;23:45;23:59", 15),
    ("Hour;Interval|1;11|1;12|2;1|2;2", 5),
    ("Hour;Quarter|0;4|1;5|1;6|1;7|1;8|2;9", 15),
    ("period|2031-05-20T22-07|2031-05-20T23-07|2031-05-21T00-07", 60),
    ("period|2031-05-20T22+10|2031-05-20T23+10|2031-05-21T00+10", 60),
    ("period|2031-05-20T22-07:00|2031-05-20T23-07:00|2031-05-21T00-07:00", 60),
    ("x|20310520T22Z|20310520T23Z|20310521T00Z", 60),
    ("x|2031-05-20T22Z|2031-05-20T23Z|2031-05-21T00Z", 60),
    ("x|2031-05-20T2330Z|2031-05-21T0000Z", 30),
    ("x|20310520T23-0700|20310521T00-0700", 60),
    ("x|2031-05-20T09-00|2031-05-20T09-15|2031-05-20T09-30", 15),
    ("x|2031-05-20_09-45-00|2031-05-20_10-00-00", 15),
    ("x|2031-05-20 06-07|2031-05-20 07-08|2031-05-20 08-09", 60),
    ("x|20MAY31:22|20MAY31:23|21MAY31:00", 60),
    ("x|20MAY31:23:30:00|21MAY31:00:00:00", 30),
    ("epoch|1937000000|1937000300|1937000600", 5),
    # The clocks go back.
    ("period|2031-11-02T00-07|2031-11-02T01-07|2031-11-02T01-08|2031-11-02T02-08", 60),
    ("Date;Hour;Zone" + numbered("2031-11-02", ["1;EDT", "1;EST"]), 60),
    ("Date;Hour;Flag" + numbered("2031-11-02", ["1;N", "1;Y"]), 60),
    ("Date;Hour;Daylight Saving" + numbered("2031-11-02", ["1;Y", "1;N"]), 60),
    ("time|2031-11-02 1:00 Pacific Daylight Time|2031-11-02 1:00 Pacific Standard Time", 60),
    ("time|2031-11-02 01:00-04:00|2031-11-02 01:00-05:00|2031-11-02 02:00-05:00", 60),
    ("time|26.10.2031 02:30 CEST|26.10.2031 02:00 CET|26.10.2031 02:30 CET", 30),
    ("when;Time Zone|11/02/2031 01:00;CDT|11/02/2031 01:00;CST|11/02/2031 02:00;CST", 60),
    ("date;hour;DSTFlag" + numbered("2031-11-02", ["1;N", "2;N", "2;Y", "3;N"]), 60),
    ("date;hour;Repeated Hour Flag" + numbered("2031-11-02", ["2;N", "2;Y"]), 60),
    ("date;time;is_dst" + numbered("2031-11-02", ["1:00;1", "1:30;1", "1:00;0", "1:30;0"]), 30),
    ("date;end;DST" + numbered("2031-11-02", ["1:00;", "1:30;", "2:00;", "1:30;Y", "2:00;Y"]), 30),
    ("date;hour" + numbered("2031-11-02", ["01", "02", "02X", "03"]), 60),
    ("date;hour" + numbered("2031-10-26", [24, 25]) + "|2031-10-27;1", 60),
    ("time_ept;time_utc|2031-11-02 1:00;2031-11-02 5:00|2031-11-02 1:00;2031-11-02 6:00", 60),
    # The clocks go forward.
    ("time|2031-03-09 01:00|2031-03-09 03:00|2031-03-09 04:00", 60),
    ("time|30.03.2031 01:30|30.03.2031 01:45|30.03.2031 03:00", 15),
    ("time|2031-03-09 01:00 PST|2031-03-09 03:00 PDT", 60),
    ("Date;Hour Ending" + numbered("2031-03-09", [1, 2, 4, 5]), 60),
    ("date;hour" + numbered("2031-03-30", [22, 23]) + "|2031-03-31;1", 60),
    ("date;period" + numbered("2031-03-30", [45, 46]) + "|2031-03-31;1", 30),
    ("date;start;end" + numbered("2031-03-09", ["0:00;1:00", "1:00;3:00", "3:00;4:00"]), 60),
]  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*day and month could swap")
@pytest.mark.parametrize(("labels", "step"), TIMES)
def test_times_give_the_step_and_the_order(read, labels, step):
    heading, *rows = labels.split("|")
    order = list(range(len(rows)))
    assert read(labels) == read(labels, long=True) == (order, step)
    assert read("|".join([heading, *rows[::-1]])) == (order[::-1], step)


@pytest.mark.parametrize("form", ["{}", "{}:00", "5/20/2031 {}:00"])
def test_a_day_sorted_as_text(read, form):
    texts = [form.format(hour) for hour in range(1, 25)]
    assert read("|".join(["hour", *sorted(texts)]))[0] == [sorted(texts).index(t) for t in texts]


@pytest.mark.parametrize(
    "labels",
    [
        "hour|" + "|".join(map(str, [*range(24), *range(24)])),
        "date;time" + numbered("2031-05-20", ["22:00", "23:00", "00:00"]),
        "date;hour" + numbered("2031-11-02", [1, 2, 25, 3, 4]),
        "t|peak|night|morning",
        "scenario|10|20|35",
        "case|1.1|1.2|2.1",
        "case|winter 2031|summer 2031|market 2",
    ],
)
def test_hours_that_stay_as_they_are(read, labels):
    assert read(labels) == (list(range(labels.count("|"))), 60)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (
            "time|2031-05-20 22:00|2031-05-20 23:00|2031-05-22 00:00",
            "rows 3 and 4: '2031-05-20 23:00' and '2031-05-22 00:00' are 25 hours apart, where the "
            "step is 1 hour: rows are missing",
        ),
        ("time|00:00|00:15|00:30|00:50", "rows 4 and 5: .* 20 minutes .* uneven"),
        ("time|22:00|23:00|01:00", "rows 3 and 4"),
        ("hour|1|2|27|28", "rows 3 and 4"),
        ("period|1|2|4", "rows 3 and 4"),
        ("time|Mon 22:00|Mon 23:00|Wed 00:00", "rows 3 and 4"),
        ("time|01/02/2031 22:00|01/02/2031 23:00|01/04/2031 00:00", "rows 3 and 4: .* 25 hours"),
        ("time|2031-11-02 00:00|2031-11-02 01:00|2031-11-02 01:00", "rows 3 and 4: .*same time"),
        ("date;hour;DSTFlag" + numbered("2031-11-02", ["1;N", "2;Y", "2;Y"]), "rows 3 and 4"),
        ("date|2031-05-20|2031-05-20", "rows 2 and 3: .*same time"),
        ("time|2031-03-16 01:00|2031-03-16 03:00|2031-03-16 04:00", "rows 2 and 3"),
        ("time|2031-03-09 11:00|2031-03-09 13:00|2031-03-09 14:00", "rows 2 and 3"),
        ("time|2031-03-09 01:00Z|2031-03-09 03:00Z|2031-03-09 04:00Z", "rows 2 and 3"),
        ("start;end|00:00;01:00|02:00;03:00", "rows 2 and 3: .*rows are missing"),
        ("start;end|00:00;01:00|01:00;02:00|02:00;02:15", "row 4: .*lasts 15 minutes"),
        ("time|2031-02-28 23:00|2031-02-29 00:00", "row 3: .*no date that ucml can read"),
        ("time|20 Mai 2031 23:00|21 Mai 2031 00:00", "row 2: .*no date that ucml can read"),
        ("x|2031-W22|2031-W21", "row 2: .*looks like a time, but ucml cannot read it"),
        ("x|2031年5月20日23時|2031年5月20日22時", "row 2: .*looks like a time"),
        ("x|2031-140T23|2031-140T22", "row 2: .*looks like a time"),
        ("x|load_20310520_23|load_20310520_22", "row 2: .*looks like a time"),
        *(
            (f"period|{form.format(11)}|{form.format(10)}", "row 2: .*looks like a time")
            for form in ("{}Z", "{} Uhr", "5/20 {}h", "May 20 {}", "05-20T{}", "{}/05/31", "PT{}H")
        ),
        ("x|1937000300|1937000000", "row 2: .*looks like a time"),
        ("x|2031-W21-3 00:00|2031-W21-1 23:00", "row 2: .*no date that ucml can read"),
        ("time|31/05/2031 01:00 +01:00|31/05/2031 02:00", "row 3: .*no zone that ucml knows"),
        ("time|00:00|01:00|noon", "row 4: 'noon' is not a time"),
        ("time|00:00|00:75", "row 3: .*is not a time"),
        ("time;tz|01:00;ABC|01:00;ABD", "row 2: .*no zone that ucml knows"),
        ("Year;Month;Day;Hour|2031;13;1;1|2031;13;1;2", "row 2: .*no date that ucml can read"),
        ("hour;interval|1;1|1;2", "how many intervals an hour has"),
        ("time|0|15|30", "in what unit"),
        ("time|0|0.25|0.5", "hours or a fraction of a day"),
        ("date|2031-01-01|2031-02-01", "a period is a day at most"),
        ("time|01/02/2031 23:00|02/01/2031 00:00", "apart"),
    ],
)
def test_refusals_name_the_rows_and_step_minutes_overrides_them(read, labels, message):
    with pytest.raises(InputError, match=f"loads.csv.*{message}.*step_minutes="):
        read(labels)
    assert read(labels, step_minutes=30) == (list(range(labels.count("|"))), 30)


@pytest.mark.parametrize(("next_day", "order"), [("02/02", "day first"), ("01/03", "month first")])
def test_where_day_and_month_could_swap_it_is_said(read, next_day, order):
    with pytest.warns(UcmlWarning, match=f"day and month could swap .* read {order}"):
        assert read(f"time|01/02/2031 23:00|{next_day}/2031 00:00") == ([0, 1], 60)


def test_numbered_labels_out_of_order_get_a_warning(read):
    with pytest.warns(UcmlWarning, match="'t2' follows 't10'"):
        assert read("name|t1|t10|t2") == ([0, 1, 2], 60)


def test_an_empty_column_of_times_gets_a_warning(read):
    with pytest.warns(UcmlWarning, match="column of times is empty"):
        assert read("time||") == ([0, 1], 60)


def test_a_frame_of_local_time_through_both_clock_changes(grid):
    times = pd.date_range("2031-03-01", "2031-11-01", freq="2h", tz="Europe/Berlin")
    frame = pd.DataFrame({7: np.linspace(50, 90, len(times)), 300: 60.0}, times)
    day = ucml.load_day(grid, frame.sample(frac=1, random_state=0))
    assert day.step_minutes == 120
    assert day.load[:, 1].tolist() == frame[7].tolist()
    assert day.labels[0] == "2031-03-01 00:00:00+01:00"


@pytest.mark.parametrize(
    "cells",
    [
        [datetime.datetime(2031, 5, 20, 23, 45), datetime.date(2031, 5, 21)],
        [datetime.time(23, 45), datetime.timedelta(days=1)],
        [datetime.time(0, 44, 59, 999000), datetime.time(1)],
    ],
)
def test_a_workbooks_times(tmp_path, grid, cells):
    book = openpyxl.Workbook()
    for row in [["time", 7, 300], *([cell, 90, 60] for cell in cells)]:
        book.active.append(row)
    book.save(tmp_path / "loads.xlsx")
    assert ucml.load_day(grid, tmp_path / "loads.xlsx").step_minutes == 15
    assert ucml.load_day(grid, ucml.read_loads(tmp_path / "loads.xlsx", grid)).step_minutes == 15
