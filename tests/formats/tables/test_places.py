"""Loads by area, by zone and by bus name."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ucml.cases import load_case
from ucml.errors import InputError
from ucml.formats import grid_arrays
from ucml.formats.tables.loads import as_load, as_loads, read_loads

# Bus number, Pd, area, zone and name. Bus 6 is out of service.
BUSES = [
    (1, 0, 1, 11, "North  Yard"),
    (2, 30, 1, 11, "St John's"),
    (3, 10, 1, 12, "Mill"),
    (4, 20, 2, 12, "Quay"),
    (5, 20, 2, 12, "Dock"),
    (6, 50, 2, 12, "Old"),
]
LOAD = [0, 60, 20, 5, 5, 0]


@pytest.fixture
def case(write):
    def case(buses=BUSES):
        rows = [f"{n} {4 if n == 6 else 1} {pd} 0 0 0 {a} 1 0 110 {z};" for n, pd, a, z, _ in buses]
        names = "".join("'{}';\n".format(bus[4].replace("'", "''")) for bus in buses)
        first = buses[0][0]
        lines = "".join(f"{first} {bus[0]} 0 0.1 0 99 0 0 0 0 1;" for bus in buses[1:])
        return load_case(
            write(
                f"mpc.baseMVA = 100;\nmpc.bus = [{''.join(rows)}];\nmpc.branch = [{lines}];\n"
                f"mpc.gen = [{first} 0 0 0 0 1 100 1 200 0];\nmpc.gencost = [2 0 0 2 10 0];\n"
                f"mpc.bus_name = {{\n{names}}};\n",
                "town.m",
            )
        )

    return case


@pytest.mark.parametrize(
    ("text", "load"),
    [
        ("t,area 1,area 2\na,80,10\n", LOAD),
        ("Area_2 (MW);AREA01\n10;80\n", LOAD),
        ("t,Total,area 1,area 2,Remarks\na,90.1,80,10,mild\n", LOAD),
        ("t,area,MW\na,2,10\na,1,80\n", LOAD),
        ("t,Area ID,Load\na,Area 2,10\na,Area 1,80\n", LOAD),
        ("Stunde,Gebiet,Last\na,area 2,10\na,area 1,80\n", LOAD),
        ("t,area 1,Bus 4,Dock\na,80,5,5\n", LOAD),
        ("t,area,bus,MW\na,1,2,60\na,1,3,20\na,2,4,5\na,2,5,5\n", LOAD),
        ("t,st john's,Mill,Quay,Dock,North Yard\na,60,20,5,5,0\n", LOAD),
        ("t,bus_name,MW\na,Mill,20\na,Quay,5\na,Dock,5\na,St John's,60\n", LOAD),
        ("t,zone 11,zone 12\na,15,100\n", [0, 15, 20, 40, 40, 0]),
        ("t,11,12\na,15,100\n", [0, 15, 20, 40, 40, 0]),
        ("t,Load Zone,MW\na,11,15\na,12,100\n", [0, 15, 20, 40, 40, 0]),
    ],
)
def test_totals_are_spread_in_proportion_to_the_cases_loads(case, write, text, load):
    assert read_loads(write(text, "loads.csv"), case()).values == pytest.approx(np.array([load]))


def test_python_objects_and_a_stored_grid(case):
    grid, totals = grid_arrays.from_arrays(grid_arrays.to_arrays(case())), {"area 1": 80, "Quay": 5}
    totals["bus 5"] = 5
    assert as_load(grid, totals).tolist() == LOAD
    assert as_load(grid, pd.Series(totals)).tolist() == LOAD
    assert as_loads(grid, pd.DataFrame([totals])).values.tolist() == [LOAD]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,1,2\na,80,10\n", "column 2: '1' could be bus 1 or area 1 of town; which is it"),
        ("t,area 1,area 2,Total\na,80,10,120\n", "row 2, column 4 .*add up to 90, not to 120"),
        ("t,area 1\na,80\n", "area 2 is missing"),
        ("t,area,MW\na,1,80\na,2,10\nb,1,80\n", "sample 'b': area 2 is missing"),
        ("t,area 1,area 3\na,80,10\n", "'area 3' is not an area of town, which has 1, 2"),
        ("t,area 1,area 2,Mill\na,80,10,1\n", "column 4: bus 3 overlaps area 1 in column 2"),
        ("t,area 1,zone 12\na,80,10\n", "zone 12 overlaps area 1"),
        ("t,area,MW\na,1,80\na,area 1,10\n", "row 3, .*area 1 comes twice .* in row 2"),
    ],
)
def test_refusals(case, write, text, message):
    with pytest.raises(InputError, match=message):
        read_loads(write(text, "loads.csv"), case())


def test_numbers_that_fit_both_buses_and_areas_are_asked_about_only_if_it_matters(case):
    same = case([(1, 10, 1, 1, "a"), (2, 10, 2, 1, "b")])
    assert as_load(same, {1: 5, 2: 7}).tolist() == [5, 7]
    swapped = case([(1, 10, 2, 1, "a"), (2, 10, 1, 1, "b")])
    with pytest.raises(InputError, match="could be bus 1 or area 1"):
        as_load(swapped, {1: 5, 2: 7})
    assert as_load(swapped, {"bus 1": 5, 2: 7}).tolist() == [5, 7]
    assert as_load(swapped, {"area 1": 5, "area 2": 7}).tolist() == [7, 5]


def test_a_name_of_two_buses_is_refused(case):
    with pytest.raises(InputError, match="'Mill' could be bus 1 or bus 2"):
        as_load(case([(1, 10, 1, 1, "Mill"), (2, 10, 1, 1, "MILL")]), {"Mill": 5})


def test_an_area_without_load_takes_only_zero(case):
    grid = case([(7, 10, 1, 1, "a"), (8, 0, 2, 1, "b"), (9, 0, 2, 1, "c")])
    assert as_load(grid, {"area 1": 5, "area 2": 0}).tolist() == [5, 0, 0]
    with pytest.raises(InputError, match="area 2 has no net load"):
        as_load(grid, {"area 1": 5, "area 2": 1})


@pytest.mark.parametrize("kind", [object, str])
def test_bus_names_in_a_mat_file(tmp_path, case_text, matrices, kind):
    names = ["Süd", "West End", "x"]
    savemat(tmp_path / "c.mat", {"mpc": {**matrices(case_text), "bus_name": np.array(names, kind)}})
    assert load_case(tmp_path / "c.mat").buses.name.tolist() == names


def test_accents_match_however_they_are_encoded(case):
    assert as_load(case([(1, 10, 1, 1, "S\u00fcd"), (2, 0, 1, 1, "b")]), {"Su\u0308d": 5})[0] == 5


def test_a_stray_space_in_the_cases_own_name_is_shown(grid):
    spaced = replace(grid, buses=replace(grid.buses, ids=np.array(["a", "b ", "c"])))
    with pytest.raises(InputError, match="'b' is not a bus of triangle; did you mean 'b '"):
        as_load(spaced, {"b": 5, "c": 1})
