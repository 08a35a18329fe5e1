"""Loads given as Python objects."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ucml.errors import InputError
from ucml.formats.tables.loads import LoadTable, as_load, as_loads, is_batch

LOAD = [0, 90, 60.5]
VALUES = [LOAD, [0, 80, 50]]
FRAME = pd.DataFrame({300: [60.5, 50], "Bus 7": [90, 80]}, index=["a", "b"])


@pytest.mark.parametrize(
    "load",
    [
        None,
        LOAD,
        np.array(LOAD),
        np.array(VALUES, np.float32, order="F")[0],
        {300: 60.5, "bus_7": 90},
        FRAME.loc["a"],
    ],
)
def test_one_load_is_a_fresh_vector(grid, load):
    vector = as_load(grid, load)
    assert vector.tolist() == LOAD
    assert vector.dtype == np.float64
    assert vector.flags.writeable and vector.flags.c_contiguous and vector.flags.owndata
    assert vector is not load
    assert not is_batch(load)
    assert as_loads(grid, load).values.tolist() == [LOAD]


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ([1, 2], r"shape \(2,\), but triangle has 3 bus rows"),
        (np.array(VALUES), r"shape \(2, 3\)"),
        (5, r"shape \(\)"),
        ([0, np.inf, 1], r"column 2 \(bus 7\): inf"),
        ([0, None, 1], r"\(bus 7\): nan"),
        (np.ma.masked_equal(LOAD, 90), r"\(bus 7\): nan"),
        (np.array(LOAD) * 1j, "real numbers"),
        ([True, False, True], "real numbers"),
        ([0, [1, 2], 3], "real numbers"),
        ({7: 90}, "bus 300 is missing"),
        ({7: 90, "7": 1, 300: 1}, "bus 7 comes twice"),
        ({7: np.nan, 300: 1}, r"load\[7\]: 'nan'"),
        (pd.Series(LOAD), "'0' is not a bus"),
        (FRAME, "must be one load"),
        ("loads.csv", "must be one load"),
    ],
)
def test_a_wrong_load(grid, load, message):
    with pytest.raises(InputError, match=message):
        as_load(grid, load)


@pytest.mark.parametrize(
    ("loads", "labels"),
    [
        (np.array(VALUES), ["1", "2"]),
        (VALUES, ["1", "2"]),
        ([{7: 90, 300: 60.5}, FRAME.loc["b"]], ["1", "2"]),
        (LoadTable(["x", "y"], np.array(VALUES)), ["x", "y"]),
        (FRAME, ["a", "b"]),
        (FRAME.convert_dtypes(), ["a", "b"]),
        (FRAME.reset_index(names="when"), ["a", "b"]),
        (FRAME.reset_index(drop=True), ["0", "1"]),
        (FRAME.set_axis(pd.MultiIndex.from_product([[2031], [1, 2]])), ["2031 1", "2031 2"]),
        (FRAME.reset_index(names="when").melt("when", var_name="bus"), ["a", "b"]),
    ],
)
def test_batches(grid, loads, labels):
    table = as_loads(grid, loads)
    assert is_batch(loads)
    assert (table.labels, table.values.tolist()) == (labels, VALUES)


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        (FRAME.replace(80, np.nan), r"row 2, column 3 \('Bus 7'\): 'nan'"),
        (FRAME.assign(extra=1), "header, column 4: 'extra' is not a bus"),
        (pd.DataFrame(VALUES), "'0' is not a bus"),
        (pd.DataFrame(), "no column is a bus"),
        (FRAME[:0], "no loads follow"),
        (np.zeros((0, 3)), "a row per sample"),
        ([LOAD, [1]], "row 2: load has shape"),
        (LoadTable(["x"], np.array(VALUES)), "1 labels for 2 samples"),
    ],
)
def test_a_wrong_batch(grid, loads, message):
    with pytest.raises(InputError, match=message):
        as_loads(grid, loads)


def test_buses_may_have_names(grid, write):
    named = replace(grid, buses=replace(grid.buses, ids=np.array(["7", "Bus 7", "east"])))
    assert as_load(named, {"east": 3, "Bus 7": 2, 7: 1}).tolist() == [1, 2, 3]
    for text in ("t,east,Bus 7\na,60.5,90\n", "t,bus,MW\na,east,60.5\na,Bus 7,90\n"):
        table = as_loads(named, write(text, "loads.csv"))
        assert (table.labels, table.values.tolist()) == (["a"], [LOAD])


def test_a_csv_file_needs_no_table_library(write, case_text):
    code = (
        "import sys; from ucml import cases; from ucml.formats.tables import loads;"
        "loads.read_loads(sys.argv[1], cases.load_case(sys.argv[2]));"
        "print(sorted({'pandas', 'pyarrow', 'openpyxl'} & set(sys.modules)))"
    )
    paths = write("7,300\n90,60\n", "loads.csv"), write(case_text)
    assert subprocess.check_output([sys.executable, "-c", code, *paths], text=True) == "[]\n"
