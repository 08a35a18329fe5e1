import datetime
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ucml
from tests.systems import area_loads, availability, edit, write_system

pytestmark = pytest.mark.filterwarnings("ignore:.*left out:ucml.errors.UcmlWarning")
COAL, GAS, WIND, DAM, MIRROR, CONDENSER = range(6)


@pytest.fixture
def folder(tmp_path):
    return write_system(tmp_path / "grove")


def test_thermal_costs_and_rules_by_hand(folder):
    day = ucml.load_day(folder)
    assert_allclose(day.curve_mw[5, COAL], [50, 100, 200])
    # 50 MW at 12 MMBTU/MWh and $2, plus $1.50 per MWh; then 8 and 9 MMBTU/MWh.
    assert_allclose(day.curve_cost[5, COAL], [1275, 1275 + 50 * 17.5, 2150 + 100 * 19.5])
    assert_allclose(day.curve_cost[5, GAS], [900, 6300, 6300])
    rules = day.rules
    assert rules.min_down[:2].tolist() == [5, 3]
    assert rules.min_up[:2].tolist() == [30, 3]
    assert rules.startup_delays[COAL].tolist() == [5, 8, 12]
    assert rules.startup_costs[COAL].tolist() == [700, 1300, 1900]
    assert rules.startup_costs[GAS].tolist() == [200] * 3  # it is cold before it may start
    assert (rules.ramp_up[COAL], rules.ramp_down[GAS], rules.shutdown_cost[COAL]) == (30, 300, 40)
    assert rules.startup_limit[:2].tolist() == rules.initial_mw[:2].tolist() == [50, 15]


def test_series_across_the_end_of_a_month(folder):
    day = ucml.load_day(folder, start="2031-02-28T22:00", hours=5)
    assert day.labels[1:3] == ["2031-02-28 23:00", "2031-03-01 00:00"]
    for t, hour in enumerate(range(46, 51)):
        one, two = area_loads(hour)
        wind, water, _ = availability(hour)
        assert_allclose(day.load[t], [0.75 * one, 0.25 * one, two])
        assert (day.p_min[t, WIND], day.p_max[t, WIND]) == (0, wind)
        assert day.p_min[t, DAM] == day.p_max[t, DAM] == water
    regional, whole = day.reserves
    assert_allclose(regional.amount, [3.2, 3.3, 2.0, 2.1, 2.2])
    assert_allclose(whole.amount, 6.5)
    assert np.flatnonzero(regional.eligible[0]).tolist() == [COAL, WIND]
    assert np.flatnonzero(whole.eligible[0]).tolist() == [COAL, GAS]


def test_solar_heat_is_used_as_it_comes_up_to_the_turbine_size(folder):
    day = ucml.load_day(folder)
    assert day.p_max[7:13, MIRROR].tolist() == [0, 3, 6, 9, 10, 10]
    assert not day.p_min[:, MIRROR].any()
    assert day.curve_cost[12, MIRROR, -1] == 12.5


def test_network_storage_and_names(folder):
    day = ucml.load_day(folder / "SourceData", contingencies="n-1")
    grid, store = day.grid, day.storage
    assert (grid.name, grid.bus_ids.tolist(), len(grid.outages)) == ("grove", [11, 12, 23], 3)
    assert day.fuel.tolist() == ["Coal", "NG", "Wind", "Hydro", "Solar", "Sync_Cond"]
    assert grid.units.in_service.tolist() == [True] * 5 + [False]
    # The tap makes the three reactances equal.
    assert_allclose(grid.network.flows(np.array([90.0, 0, -90])), [30, 30, 60])
    assert grid.emergency_rating.tolist() == [120, 100, 90]
    assert (grid.dc_lines.p_min[0], grid.dc_lines.p_max[0], grid.dc_lines.to_bus[0]) == (-15, 15, 2)
    assert (store.ids.tolist(), store.initial_level[0]) == (["battery"], 20)
    assert store.min_level[:, 0].tolist() == [0] * 23 + [20]
    figures = store.max_level, store.max_charge, store.max_discharge, store.charge_efficiency
    assert_allclose([figure[3, 0] for figure in figures], [60, 10, 20, 0.9])


def test_one_warning_names_what_is_left_out(folder):
    edit(folder, "timeseries_pointers.csv", "REAL_TIME,Area,1,MW Load", "DAY_AHEAD,Area,1,Price")
    with pytest.warns(ucml.UcmlWarning) as caught:
        ucml.load_day(folder)
    assert [str(warning.message) for warning in caught] == [
        "grove: left out: the reservoirs of CSP units; the reserve products Reg_Down; "
        "the series Price of 1"
    ]


def test_a_folder_is_read_again_only_if_a_file_changed(folder):
    first = ucml.load_day(folder, contingencies="n-1")
    later = ucml.load_day(folder, contingencies="n-1", start=datetime.date(2031, 3, 1))
    assert later.grid.network is first.grid.network
    assert later.labels[0] == "2031-03-01 00:00"
    edit(folder, "load.csv", "2031,2,27,1,60,", "2031,2,27,1,400,")
    assert ucml.load_day(folder).load[0, 0] == 300


def test_half_hours_scale_costs_ramps_and_times(folder):
    edit(folder, "simulation_objects.csv", "3600", "1800")
    edit(folder, "timeseries_pointers.csv", "DAY_AHEAD,Reserve,Spin", "REAL_TIME,Reserve,Spin")
    day = ucml.load_day(folder, hours=2)
    assert (day.labels[-1], day.step_minutes) == ("2031-02-27 01:30", 30)
    assert (day.curve_cost[0, COAL, 0], day.rules.ramp_up[COAL]) == (637.5, 15)
    assert day.rules.startup_delays[COAL].tolist() == [9, 15, 24]


def test_a_derated_thermal_unit_keeps_its_curve_and_is_off_below_its_minimum(folder):
    edit(folder, "timeseries_pointers.csv", "Generator,wind,", "Generator,coal,")
    edit(folder, "units.csv", "wind", "coal")
    with pytest.warns(ucml.UcmlWarning, match="wind have no series"):
        day = ucml.load_day(folder)
    assert day.status[7:9, COAL].tolist() == [0, -1]  # 49.5 and 56.5 MW
    assert_allclose(day.curve_cost[8, COAL], [1275, 1275 + 6.5 * 17.5, 1275 + 6.5 * 17.5])


@pytest.mark.parametrize("header", ["gas,coal", "Exported on Monday\nGAS,Coal"])
def test_initial_status_file(folder, header):
    (folder / "SourceData" / "initial_status.csv").write_text(f"{header}\n-2.5,7\n0,120\n")
    rules = ucml.load_day(folder).rules
    assert rules.initial_periods[:2].tolist() == [7, -2]
    assert rules.initial_mw[:2].tolist() == [120, 0]


def test_a_column_of_remarks_beside_a_series_is_not_read(folder):
    plain = ucml.load_day(folder)
    for path in folder.glob("series/*.csv"):
        path.write_text(path.read_text().replace("\n", ",checked\n"))
    marked = ucml.load_day(folder)
    assert_allclose(marked.load, plain.load)
    assert_allclose(marked.reserves[0].amount, plain.reserves[0].amount)


def test_names_in_other_spellings(folder):
    edit(folder, "gen.csv", "gas,23", "gas,2.3E+01")
    edit(
        folder,
        "gen.csv",
        "GEN UID,Bus ID,Unit Type,Category,Fuel,",
        "gen uid,BUS ID,unit type,category,Gen ID,",
    )
    edit(folder, "branch.csv", "UID", "ID")
    edit(folder, "branch.csv", "L1,11", "L1,11.0")
    bus = folder / "SourceData" / "bus.csv"
    bus.write_bytes(bus.read_bytes().replace(b"Ash", b"Fr\xeane"))
    with pytest.warns(ucml.UcmlWarning, match=r"bus\.csv is not UTF-8"):
        grid = ucml.load_day(folder).grid
    assert (grid.units.bus[GAS], grid.branches.from_bus[0], grid.buses.name[0]) == (2, 0, "Frêne")


def test_files_as_a_spreadsheet_saves_them(folder):
    plain = ucml.load_day(folder, hours=96)
    for path in folder.glob("*/*.csv"):
        header, *rows = path.read_text().splitlines()
        text = "\r\n".join([header.upper() if path.name == "bus.csv" else header, *rows[::-1]])
        if path.parent.name == "series":
            text = re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))
        if path.name not in ("gen.csv", "reserves.csv", "branch.csv"):
            path.write_text(text, "utf-16")
    saved = ucml.load_day(folder, hours=96)
    assert_allclose(saved.load[:, ::-1], plain.load)
    assert_allclose(saved.curve_cost, plain.curve_cost)
    assert_allclose(saved.curve_mw, plain.curve_mw)
    assert_allclose(saved.reserves[0].amount, plain.reserves[0].amount)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("gen.csv", "gas,23", "gas,24", "gen.csv, row 3, 'Bus ID': bus.csv has no bus '24'"),
        ("gen.csv", "gas,23", "coal,23", "row 3, 'GEN UID': 'coal' is also in row 2"),
        ("gen.csv", "8000,9000", "9000,8000", "row 2, 'HR_incr_2': is below .* not convex"),
        ("gen.csv", "900,600,300", "900,200,300", "'Start Heat Warm MBTU': a cost that falls"),
        ("gen.csv", "200,50,", "200,fifty,", "row 2, 'PMin MW': 'fifty' is not a number"),
        ("gen.csv", "200,50,", "20,50,", "'PMin MW': is 50, above the 'PMax MW' of 20"),
        ("gen.csv", "0.25,0.5,1,", "25,50,100,", "'Output_pct_2': is 100, but must be a fraction"),
        ("gen.csv", ",81", ",0.81", "must be a percentage"),
        ("gen.csv", "Fuel Price", "Price", "gen.csv: there is no column 'Fuel Price"),
        ("branch.csv", "L2,12,23,0.1,90", "L2,12,23,0.1,-90", "row 3, 'Cont Rating': is -90"),
        ("bus.csv", "Birch", "Birch,Grove", "bus.csv, row 3: has 6 cells"),
        (
            "dc_branch.csv",
            "15\n",
            "15\nTotal,11,23,0,15\n",
            "row 3, 'UID': this is a row of totals",
        ),
        ("reserves.csv", ",Down", ",Dwn", "row 4, 'Direction': must be Up or Down"),
        ("storage.csv", "0.06,0.02", "0.06,0.2", "row 3, 'Initial Volume GWh': is above"),
        ("reserves.csv", "4,1,", "4,7,", "row 2, 'Eligible Regions': no unit fits"),
        ("timeseries_pointers.csv", "spin.csv", "spun.csv", "row 8, .* no file ../series/spun"),
        ("units.csv", "wind", "breeze", "row 4, 'Object': .*units.csv has no column 'wind'"),
        ("units.csv", "27,2,7.5", "27,2,-7.5", "'wind' is negative at 2031-02-27 01:00"),
        ("load.csv", "27,2,61,", "27,2,,", "load.csv, row 3, '1': the cell is empty"),
        ("load.csv", "27,2,61,", "27,2,nan,", "load.csv, row 3, '1': 'nan' is not"),
        ("load.csv", "2,27,2,", "2,27,1,", "rows 2 and 3 are both for 2031-02-27 00:00"),
        ("load.csv", "2,27,2,", "2,29,2,", "row 3: year 2031, month 2, day 29 is not a date"),
        ("load.csv", "2,27,2,", "2,27,25,", "row 3: 'Period' is 25"),
        ("load.csv", "2,27,2,", "4,27,2,", "load.csv: has no value for 2031-02-27 01:00"),
    ],
)
def test_a_fault_is_named_with_its_place(folder, name, old, new, message):
    edit(folder, name, old, new)
    with pytest.raises(ucml.InputError, match=message):
        ucml.load_day(folder)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2031-03-03"}, "run from 2031-02-27 00:00 to 2031-03-02 23:00"),
        ({"start": "2031-03-02", "hours": 25}, "25 hours from 2031-03-02 00:00 are asked for"),
        ({"start": "03/01/2031"}, "start must be a date such as"),
        ({"start": "2031-03-01 00:30"}, "periods are 60 minutes long"),
        ({"hours": 1.5}, "whole periods"),
        ({"hours": 1e12}, "are asked for"),
        ({"loads": "loads.csv"}, "holds its own loads"),
    ],
)
def test_bad_arguments(folder, options, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.load_day(folder, **options)


def test_what_is_not_a_system(folder):
    with pytest.raises(ucml.InputError, match=r"has no bus\.csv"):
        ucml.load_day(folder / "series")
    with pytest.raises(ucml.InputError, match="start and hours need a folder"):
        ucml.load_day("5_pjm", start="2031-03-01")
