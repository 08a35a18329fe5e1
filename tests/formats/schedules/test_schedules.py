import json

import numpy as np
import pandas as pd
import pytest

import ucml
from ucml.formats.schedules.folder import Schedules

NAME = "2030-03-04"
ON, MW = [[1, 0], [1, 1], [1, 0]], [[60, 0], [90, 30], [60, 0]]
LONG = "period,unit,on,dispatch_mw\n" + "".join(
    f"{t + 1},{unit},{ON[t][g]},{MW[t][g]}\n"
    for t in range(3)
    for g, unit in enumerate(("cheap", "dear"))
)
TIMES = ["2030-03-03 23:00", "2030-03-04 00:00", "2030-03-04 01:00", "2030-03-04T02:00:00"]


def wide(rows, labels, head="time,dear,cheap"):
    lines = [f"{label},{dear},{cheap}" for label, (cheap, dear) in zip(labels, rows, strict=True)]
    return "\n".join([head, *lines]) + "\n"


@pytest.fixture
def past(instance, read, tmp_path):
    day, folder = read(instance), tmp_path / "schedules"

    def past(files):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        return Schedules(str(folder), [NAME, "2030-03-05"]).of(NAME, day)

    return past


SOLUTION = {
    "Is on": {"cheap": [1.0, 0.9999999, 1], "dear": [-0.0, 1, 0]},
    "Thermal production (MW)": {"cheap": [60, 90, 60], "dear": [0, 30, 0]},
}


@pytest.mark.parametrize(
    "files",
    [
        {f"{NAME}.csv": LONG},
        {f"{NAME}.csv": "\ufeff" + LONG.replace(",", ";").replace("period", "Period")},
        {f"{NAME}.csv": LONG.replace("dispatch_mw", "Dispatch (MW)")},
        {f"{NAME}/schedule.csv": LONG},
        {f"{NAME}.csv": LONG, f"{NAME}_price.csv": "hour,a\n1,7\n"},
        {f"{NAME}.csv": "My day\ncheap,hour,dear,Remarks\n60,1,0,low\n90,2,30\n60,3,0\n"},
        {f"{NAME}.csv": wide(MW, "012")},  # hours from 0, and statuses from the output
        {f"{NAME}_status.csv": wide(ON, "123"), f"{NAME}_generation.csv": wide(MW, "123")},
        {f"{NAME}.json": json.dumps(SOLUTION)},
        {f"solution-{NAME}.json": json.dumps({"s1": SOLUTION})},
        {
            "DA_commitment.csv": wide([[0, 0], *ON], TIMES),
            "DA_generation.csv": wide([[0, 0], *MW], TIMES),
            "DA_price.csv": "time,a\n2030-03-04 00:00,7\n",
        },
    ],
)
def test_every_layout_gives_the_same_schedule(past, files):
    found = past(files)
    assert (found.commitment.tolist(), found.dispatch.tolist()) == (ON, MW)
    assert np.isnan(found.cost) and (found.remarks, found.fault) == ([], "")


def test_a_schedule_of_ours_is_read_back_from_a_workbook(instance, read, tmp_path):
    solution = ucml.solve_day(day := read(instance))
    solution.to_frame().to_excel(tmp_path / "monday.xlsx", index=False)
    found = Schedules(str(tmp_path / "monday.xlsx"), ["monday"]).of("monday", day)
    assert found.dispatch == pytest.approx(solution.dispatch)


@pytest.mark.parametrize(
    ("files", "cost"),
    [
        ({"day_costs.csv": f"day,cost\n{NAME},3100.5\n"}, 3100.5),
        ({"day_costs.csv": "day,cost\n2030/03/03,1\n2030/03/04 00:00,2\n"}, 2),
        ({f"{NAME}/day.json": '{"cost": 3200}'}, 3200),
        ({f"{NAME}_cost.csv": "hour,cheap,dear,gone\n1,1,2,3\n2,4,5,6\n3,7,8,9\n"}, 27),
    ],
)
def test_a_cost_that_is_given(past, files, cost):
    found = past({f"{NAME}/schedule.csv" if "/" in min(files) else f"{NAME}.csv": LONG} | files)
    assert (found.cost, found.commitment.tolist()) == (cost, ON)


def test_what_does_not_match_is_said(past):
    found = past({f"{NAME}.csv": "hour,cheap,wind\n1,1,0\n2,1,1\n3,1,0\n4,1,1\n"})
    assert found.remarks == [
        "1 of its periods lie outside the day, and are ignored",
        "units that the day lacks are ignored: wind",
        "statuses are missing for dear",
    ]
    assert found.commitment.tolist() == [[1, -1]] * 3
    assert past({f"{NAME}.csv": wide(ON[:2], "13")}).fault == "its schedule lacks the periods 2"


def test_a_day_without_a_schedule(past):
    assert past({"2030-03-05.csv": LONG}).fault == "no schedule is given for it"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"notes.csv": LONG}, "no file is named after a day"),
        ({f"{NAME}.csv": LONG, "day_costs.csv": "day,cost\n4/3/2030,1\n"}, "none of its days"),
        ({f"{NAME}.csv": LONG + "1,dear,1,5\n"}, "row 8: unit dear in period 1 was given in row 3"),
        ({f"{NAME}.csv": LONG.replace("1,30", "1,x")}, "row 5, column dispatch_mw: 'x' is not a"),
        ({f"{NAME}.csv": LONG.replace("1,30", "0.5,30")}, "unit dear in period 2 is 0.5"),
        ({f"{NAME}.csv": wide(ON, "123", "hour,g1,g2")}, "none of its units"),
        ({f"{NAME}.csv": wide(ON, "123", "hour,dear,dear")}, "the unit dear comes twice"),
        ({f"{NAME}.csv": wide(ON, "abc")}, "the day has no period a"),
        ({f"{NAME}.csv": LONG, f"{NAME}.json": json.dumps(SOLUTION)}, "has its on twice"),
        ({f"{NAME}.json": '{"Buses": {}, "Generators": {}}'}, "'Is on': this is missing"),
        ({"commitment.csv": wide(ON, "123")}, "cannot tell which rows belong to 2030-03-04"),
    ],
)
def test_refusals_name_the_place(past, files, message):
    with pytest.raises(ucml.InputError, match=message):
        past(files)


def test_a_table_from_pandas_with_its_index(past):
    frame = pd.DataFrame(ON, pd.date_range(NAME, periods=3, freq="h"), ["cheap", "dear"])
    assert past({f"{NAME}.csv": frame.astype(bool).to_csv()}).commitment.tolist() == ON
