"""Long tables in the layouts that operators publish. The names and figures are made up."""

import json
from datetime import datetime, timedelta

import pandas as pd
import pytest

import ucml
from ucml.errors import InputError, UcmlWarning

LOAD = [[31, 72], [33, 76], [35, 80]]
HOUR = timedelta(hours=1)
US, ISO, EU = "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S"

# Each has a header, and a row for the hour from t (local, four hours behind u) to T and U.
LAYOUTS = {
    "NYISO": (
        '"Time Stamp","Time Zone","Name","PTID","Integrated Load"',
        '"{t:%m/%d/%Y %H:%M:%S}","EDT","{NAME}",6000{n},{mw}',
    ),
    "PJM metered": (
        "datetime_beginning_utc,datetime_beginning_ept,nerc_region,mkt_region,zone,load_area,mw,"
        "is_verified",
        f"{{u:{US}}},{{t:{US}}},RFC,WEST,{{name}}Z,{{name}},{{mw}},True",
    ),
    "PJM forecast": (
        "evaluated_at_datetime_utc,evaluated_at_datetime_ept,forecast_datetime_beginning_utc,"
        "forecast_datetime_beginning_ept,forecast_datetime_ending_utc,"
        "forecast_datetime_ending_ept,forecast_area,forecast_load_mw",
        f"2031-05-19T09:17:00,2031-05-19T05:17:00,{{u:{ISO}}},{{t:{ISO}}},{{U:{ISO}}},{{T:{ISO}}},"
        "{NAME},{mw}",
    ),
    "CAISO": (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,"
        "MARKET_RUN_ID,TAC_AREA_NAME,LABEL,XML_DATA_ITEM,POS,MW,EXECUTION_TYPE,GROUP",
        f"{{u:{ISO}}}-00:00,{{U:{ISO}}}-00:00,1,{{t:%Y-%m-%d}},{{he}},0,DAM,{{NAME}},"
        "Demand Forecast Day Ahead,SYS_FCST_DA_MW,3.8,{mw},DAM,{n}",
    ),
    "AEMO price and demand": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        "{NAME},{T:%Y/%m/%d %H:%M:%S},{mw},88.1,TRADE",
    ),
    "AEMO report": (
        "C,NEMP.WORLD,ACTUAL_OPERATIONAL_DEMAND_DAILY,AEMO,PUBLIC,2031/05/22,04:40:01,7,7,7\n"
        "I,OPERATIONAL_DEMAND,ACTUAL,2,REGIONID,INTERVAL_DATETIME,OPERATIONAL_DEMAND,"
        "OPERATIONAL_DEMAND_ADJUSTMENT,WDR_ESTIMATE,LASTCHANGED",
        'D,OPERATIONAL_DEMAND,ACTUAL,2,{NAME},"{T:%Y/%m/%d %H:%M:%S}",{mw},0,0,'
        '"{T:%Y/%m/%d %H:%M}:0{n}"',
        'C,"END OF REPORT",9',
    ),
    "EIA-930 subregions": (
        "Balancing Authority,Data Date,Hour Number,Sub-Region,Demand (MW),"
        "Local Time at End of Hour,UTC Time at End of Hour",
        f"ALL,{{t:%m/%d/%Y}},{{he}},{{NAME}},{{mw}},{{T:{US}}},{{U:{US}}}",
    ),
    "EIA API": (
        "period,subba,subba-name,parent,parent-name,value,value-units",
        "{t:%Y-%m-%dT%H}-04,{NAME},{name} Zone,ALL,All of it,{mw},megawatthours",
    ),
    "ENTSO-E page": (
        '"MTU (CET/CEST)","Area","Actual Total Load (MW)"',
        f'"{{t:{EU}}} - {{T:{EU}}}","BZN|{{NAME}}","{{mw}}.00"',
    ),
    "ENTSO-E files": (
        "DateTime\tResolutionCode\tAreaCode\tAreaTypeCode\tAreaName\tMapCode\tTotalLoadValue\t"
        "UpdateTime",
        "{t:%Y-%m-%d %H:%M:%S}.000\tPT60M\t10Y-{n}\tBZN\t{NAME} BZN\t{NAME}\t{mw}\t"
        "2031-05-22 0{n}:16:07",
    ),
}


def lines(layout, loads=LOAD, names=("Hill", "Bay"), newest_first=False):
    """The hours from 23:00 on 20 May."""
    header, row, *footer = LAYOUTS[layout] if isinstance(layout, str) else layout
    rows = []
    for hour, values in enumerate(loads):
        t = datetime(2031, 5, 20, 23) + hour * HOUR
        times = {"t": t, "T": t + HOUR, "u": t + 4 * HOUR, "U": t + 5 * HOUR, "he": t.hour + 1}
        for n, (name, mw) in enumerate(zip(names, values, strict=True)):
            rows.append(row.format(**times, name=name, NAME=name.upper(), n=2 - n % 2, mw=mw))
    return [header, *(rows[::-1] if newest_first else rows), *footer]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_either_order_and_from_local_midnight(day_of, layout):
    for newest_first in (False, True):
        table = lines(layout, newest_first=newest_first)
        day = day_of(*table)
        assert (day.load.tolist(), day.step_minutes, day.omissions) == (LOAD, 60, ())
        assert day_of(*table, start="2031-05-21", hours=1).load.tolist() == LOAD[1:2]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_rows_for_a_total_or_a_neighbour_are_left_out_and_named(day_of, layout):
    table = lines(layout, [[103, *row] for row in LOAD], ("RTO", "Hill", "Bay"))
    with pytest.warns(UcmlWarning, match="the rows for '(BZN.)?RTO' are not read"):
        day = day_of(*table)
    assert day.load.tolist() == LOAD
    assert "RTO" in day.omissions[0]


def test_a_frame_of_such_a_table(coast_file, write):
    frame = pd.read_csv(write("\n".join(lines("CAISO")), "loads.csv"))
    assert ucml.load_day(coast_file, frame).load.tolist() == LOAD


def test_a_case_whose_names_come_late_in_the_file(day_of):
    others = lines("AEMO price and demand", [[1, ""]] * 80, ("Far", "Away"))
    with pytest.warns(UcmlWarning, match="'FAR', 'AWAY' are not read"):
        assert day_of(*others, *lines("AEMO price and demand")).load.tolist() == LOAD


def test_nyisos_readings_between_its_five_minute_steps(day_of):
    table = [LAYOUTS["NYISO"][0]]
    for n, clock in enumerate(("00:00", "05:00", "07:23", "10:00")):
        table += [f"05/20/2031 08:{clock},EDT,{name},9,5{n}" for name in ("HILL", "BAY")]
    with pytest.warns(UcmlWarning, match="'05/20/2031 08:07:23 EDT' are not read"):
        day = day_of(*table)
    assert (day.load[:, 0].tolist(), day.step_minutes, len(day.omissions)) == ([50, 51, 53], 5, 1)


def test_a_label_spelt_in_two_ways_is_one_sample(day_of):
    rows = ("\u00e9t\u00e9,1:00 pm,Hill,31", "e\u0301te\u0301,1:00 PM,Bay,72")
    assert day_of("scenario,time,Name,Load", ",,,-", *rows).load.tolist() == LOAD[:1]


def test_the_load_areas_of_a_zone_add_up(day_of):
    header = "datetime_beginning_ept,zone,load_area,mw"
    rows = [
        f"2031-05-20 0{h}:00,{r}" for h in (1, 2) for r in ("Hill,H,30", "Bay,A,50", "Bay,B,25")
    ]
    assert day_of(header, *rows).load.tolist() == [[30, 75]] * 2
    with pytest.raises(InputError, match="02:00': the part 'B' of bus 2 is missing"):
        day_of(header, *rows[:-1])


EIA = (
    "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,"
    "Demand Forecast (MW),Demand (MW),Net Generation (MW),Demand (MW) (Imputed),Region"
)


@pytest.mark.filterwarnings("ignore:.*far from the load")
def test_eia_with_thousands_and_with_places_in_two_zones(day_of):
    rows = [
        f"{name},05/20/2031,{h - west},05/20/2031 {h - west}:00:00 AM,05/20/2031 {h + 4}:00:00 AM,"
        f'"2,000","1,{west}0{h}",5,,MID'
        for west, name in enumerate(("HILL", "BAY"))
        for h in (2, 3)
    ]
    with pytest.warns(UcmlWarning, match=r"from 'Demand \(MW\)', not from 'Demand Forecast"):
        assert day_of(EIA, *rows).load.tolist() == [[1002, 1102], [1003, 1103]]
    forecast = day_of(EIA, *rows, columns={"load": "demand forecast (MW)"})
    assert forecast.load.tolist() == [[2000, 2000]] * 2


def test_of_several_series_in_one_column_only_demand_is_read(day_of):
    header = "period,respondent,type,type-name,value,value-units"
    kinds = ("DF,Day-ahead demand forecast,1", "NG,Net generation,2", "D,Demand,5")
    rows = [
        f"2031-05-20T0{h},{name},{kind}{h},megawatthours"
        for h in (2, 1)
        for name in ("HILL", "BAY")
        for kind in kinds
    ]
    with pytest.warns(UcmlWarning, match="only the rows whose 'type-name' is demand"):
        assert day_of(header, *rows).load.tolist() == [[51, 51], [52, 52]]
    with pytest.raises(InputError, match=r"comes twice .* under 'type', as in 'DF' and 'NG'"):
        day_of(header, *(row for row in rows if ",D," not in row))


@pytest.mark.parametrize(
    "figures",
    [
        "Consumption,Wind (MW)",
        "Load,Price ($/MWh)",
        "MW,$/MWh",
        "Pd,Qd",
        "TOTALDEMAND,AVAILABLELOAD",
        "LoadMW,Load factor",
        "Load (MW),Load (MVAr)",
        "Load forecast,Solar forecast (MW)",
        "Value,Temperature",
    ],
)
def test_the_column_that_is_plainly_the_load(day_of, figures):
    load, other = figures.split(",")
    assert day_of(f"t,Bus,{load},{other}", "a,1,31,5", "a,2,72,6").load.tolist() == LOAD[:1]
    assert day_of(f"t,Who,{other},{load}", "a,Hill,5,31", "a,Bay,6,72").load.tolist() == LOAD[:1]


@pytest.mark.parametrize(
    "figures", ["Afname,Wind (MW)", "Load,Demand", "Load,MW", "Site MW,Price", "MW,Load forecast"]
)
def test_otherwise_the_candidates_are_named_and_the_user_chooses(day_of, figures):
    first, second = figures.split(",")
    table = (f"t,Bus,{figures}", "a,1,31,33", "a,2,72,76")
    with pytest.raises(InputError, match="no column is plainly the load") as refusal:
        day_of(*table)
    assert all(text in str(refusal.value) for text in (repr(first), repr(second), "columns="))
    assert day_of(*table, columns={"load": first}).load.tolist() == LOAD[:1]
    assert day_of(*table, columns={"load": second}).load.tolist() == LOAD[1:2]


def test_the_place_and_the_time_can_be_named(day_of):
    table = ["time,day,slot,from node,to node,MW"]
    table += [f"x,2031-05-20,{h}:00,{r}" for h in (2, 1) for r in (f"1,2,3{h}", "2,1,70")]
    with pytest.raises(InputError, match="'from node' and 'to node' each name places"):
        day_of(*table)
    day = day_of(*table, columns={"place": "to node", "time": ["day", "slot"]})
    assert (day.labels[0], day.load.tolist()) == ("2031-05-20 1:00", [[70, 31], [70, 32]])


def test_the_time_of_a_wide_table_can_be_named(day_of):
    day = day_of("Hill,Bay,Godzina", "33,76,02:00", "31,72,01:00", columns={"time": "Godzina"})
    assert day.load.tolist() == LOAD[:2]


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ("t,Bus,Wind (MW)|a,1,3|a,2,4", None, "no column is plainly the load"),
        (
            "t,Name,Load|a,Alp,3|a,Cove,4",
            None,
            "no column holds the names .* has the buses 'Hill', 'Bay'.*'Name' has 'Alp'",
        ),
        ("t,zone,MW|a,Alp,3", None, r"\('zone'\): holds no name of coast.* it has 'Alp'"),
        ("t,Name,Load|a,Hill,3|a,B ay,4", None, "bus 'Bay' is missing.* The table has 'B ay'"),
        ("t,Bus,Load|a,Hill,3|a,B ay,4", None, "'B ay' is not a bus of coast; did you mean 'Bay'"),
        ("t,Hill,Bay\u200b|a,3,4", None, r"'Bay\\u200b' is not a bus"),
        ("t,Name,Load|a,Hill,3|a,Bay,n/e", None, r"row 3, column 3 \('Load'\): 'n/e' is not a"),
        ("t,Bus,MW|a,1,3", {"load": "Load"}, "names 'Load', but the headings are 't', 'Bus', 'MW'"),
        ("t,Hill,Bay|a,3,4", {"load": "Hill"}, "only in a table with a row"),
        ("t,Bus,MW|a,1,3", {"value": "MW"}, "any of 'time', 'place' and 'load'"),
        ("t,Bus,MW|a,1,3", {"load": ["MW"]}, "'load' must be a heading"),
    ],
)
def test_refusals_name_the_cause(day_of, table, columns, message):
    with pytest.raises(InputError, match=message):
        day_of(*table.split("|"), columns=columns)


def test_entsoe_with_the_place_in_the_heading(day_of):
    series = ("Day-ahead Total Load Forecast [MW]", "Actual Total Load [MW]")
    header = ",".join(f"{one} - BZN|{name}" for name in ("Hill", "Bay") for one in series)
    table = (f"Time (CET/CEST),{header}", "20.05.2031 00:00 - 20.05.2031 00:15,33,31,76,72")
    with pytest.warns(UcmlWarning, match="not from 'Day-ahead"):
        assert day_of(*table).load.tolist() == LOAD[:1]
    assert day_of(*table, columns={"load": series[0]}).load.tolist() == LOAD[1:2]


def test_on_the_command_line(ucml_command, coast_file, write, tmp_path):
    table = lines(("When,Who,Plan A (MW),Plan B (MW)", "{t},{name},1,{mw}"))
    path = write("\n".join(table), "loads.csv")
    keys = [f"case={coast_file}", f"loads={path}"]
    ucml_command("day", *keys, status=2)
    keys += ["columns.load=Plan B (MW)", "columns.time=[When]"]
    ucml_command("day", *keys, "start=2031-05-21", "hours=2", "out=day")
    # 100 MW at 10 in both hours, then 9 MW and 15 MW at 40.
    assert json.loads((tmp_path / "day/day.json").read_text())["cost"] == pytest.approx(2960)
    ucml_command("solve", *keys, "out=each")
    costs = pd.read_csv(tmp_path / "each/solutions.csv")["cost"]
    assert costs.tolist() == pytest.approx([1120, 1360, 1600])
