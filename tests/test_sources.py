import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ucml

CASE, LOADS, UNITS = "data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv"


def test_without_unit_data_a_day_costs_the_sum_of_its_hours(solved):
    day = ucml.load_day(CASE, LOADS)
    hours = [ucml.solve(day.grid, load, mip_gap=0).cost for load in day.load]
    assert solved(day).cost == pytest.approx(sum(hours))


def test_the_example_table_as_a_file_and_as_a_frame():
    for units in (UNITS, pd.read_csv(UNITS), pd.read_csv(UNITS, index_col="unit")):
        day = ucml.load_day(CASE, LOADS, units)
        assert day.rules.ramp_up.tolist() == [70, 60, 90, np.inf]
        assert day.rules.min_up.tolist() == [4, 2, 3, 1]
        assert day.rules.startup_costs[:, 0].tolist() == [2500, 600, 900, 50]
        assert day.rules.initial_periods.tolist() == [12, 5, -6, -6]
        assert day.status[0].tolist() == [1, -1, -1, -1]


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text("Our fleet\n\nRamp up (MW);Unit;Status\n12,5;3;ON\n", encoding="utf-16")
    day = ucml.load_day(CASE, LOADS, path)
    assert day.rules.ramp_up.tolist() == [np.inf, np.inf, 12.5, np.inf]
    assert day.status[0].tolist() == [-1, -1, 1, -1]


def test_the_cases_switching_costs_hold_unless_the_table_gives_others(tmp_path):
    case = tmp_path / "case.m"
    case.write_text(Path(CASE).read_text().replace("\t2\t0\t0\t2\t", "\t2\t70\t8\t2\t"))
    rules = ucml.load_day(case, LOADS, pd.DataFrame({"unit": [2], "startup_cost": [5]})).rules
    assert rules.startup_costs[:, 0].tolist() == [70, 5, 70, 70]
    assert rules.shutdown_cost.tolist() == [8] * 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gen,min_up_h\n1,2", "no header with a column named unit"),
        ("unit,min_up\n1,2", "row 1: the column 'min_up' is not modelled; did you mean min_up_h?"),
        ("unit,min_up_h,min_up_h\n1,2,2", "comes twice"),
        ("unit,min_up_h\n0,2", "row 2, column unit: '0' is not a unit"),
        ("unit,min_up_h\n1,2\n1,3", "row 3, column unit: unit 1 has an earlier row"),
        ("unit,heat_rate\n1,9.5", "the column 'heat_rate' is not modelled"),
        ("unit,quick_start\n1,yes", "the column 'quick_start' is not modelled"),
        ("unit,ramp_up_mw\n1,2,5", "column 3: '5' stands under no heading"),
        ("unit,ramp_up_mw\n1,-2", "must not be negative"),
        ("unit,ramp_up_mw\n1,fast", "'fast' is not a number"),
        ("unit,startup_limit_mw\n1,79", "below the unit's Pmin of 80 MW"),
        ("unit,initial_mw\n1,100", "column initial_h: must be positive for hours on"),
        ("unit,initial_h,initial_mw\n1,-3,100", "says that the unit is off"),
        ("unit,initial_h,initial_mw\n1,3,10", "outside the unit's 80 to 320 MW"),
        ("unit,status\n1,1", "must be on, off or free"),
    ],
)
def test_refused_tables(tmp_path, text, words):
    path = tmp_path / "units.csv"
    path.write_text(text)
    with pytest.raises(ucml.InputError, match=r"units\.csv.*" + re.escape(words)):
        ucml.load_day(CASE, LOADS, path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((CASE,), "a day needs loads"),
        (("day.json", LOADS), "holds its own loads"),
        ((["s1.json", "s2.json"],), "scenarios are not modelled"),
        ((CASE, LOADS, 5), "units must be a path or a DataFrame"),
    ],
)
def test_refused_arguments(arguments, words):
    with pytest.raises(ucml.InputError, match=words):
        ucml.load_day(*arguments)
