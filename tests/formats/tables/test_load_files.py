import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ucml.errors import InputError, UcmlWarning
from ucml.formats.tables import cells
from ucml.formats.tables.load_table import rows
from ucml.formats.tables.loads import read_loads

WIDE = "hour,12,7,300\n01,0,90,60.5\n02,0,1080.25,-5\n"
LONG = "hour,bus,MW\n01,7,90\n02,300,-5\n01,300,60.5\n02,7,1080.25\n"
VALUES = [[0, 90, 60.5], [0, 1080.25, -5]]


@pytest.fixture
def read(write, grid):
    return lambda content: read_loads(write(content, "loads.csv"), grid)


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        "hour,300,7\n01,60.5,90\n02,-5,1080.25",
        WIDE.replace("12,7,300", "Bus 12,bus_7,300.0"),
        WIDE.replace("12,7,300", "1.2e+01,007 (MW),NODE-300"),
        WIDE.replace("hour", ""),
        WIDE.replace(",", "\t"),
        WIDE.replace(",", " , "),
        WIDE.replace(",", ";"),
        "sep=;\n" + WIDE.replace(",", ";").replace(".", ",").replace("1080", "1.080"),
        WIDE.replace(",", "\t").replace(".", ",").replace("1080", "1\u202f080"),
        WIDE.replace("1080.25", '"1,080.25"').replace("-", "\u2212"),
        "Loads, winter, in MW\nYear,2031\nFeeder 7\n\n" + WIDE,
        WIDE.replace("\n", ",,\r\n,,,\r\n\r\n"),
        WIDE.replace("\n01", "\n,MW,MW,MW\n01"),
        WIDE.replace("\n01", "\n,-,-,-\n01"),
        WIDE.replace("\n02", "\nhour,12,7,300\n02"),
        ",hour,7,300\n0,01,90,60.5\n1,02,1080.25,-5\n",
        *(WIDE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be")),
        ("Durchflüsse\n" + WIDE).encode("cp1252"),
        LONG,
        "A title\n" + LONG.replace(",", ";").replace(".", ",").replace(";7;", ";Bus 7;"),
        LONG.replace("hour,bus,MW", "Stunde,Knoten,Last"),
        LONG.replace("\n", ",checked\n"),
        "hour,bus,MW,Zone,Flag\n01,7,90,a,Y\n02,300,-5,b,N\n01,300,60.5,b,N\n02,7,1080.25,a,Y\n",
        "p_mw,Bus ID,when\n90,7,01\n60.5,300,01\n-5,300,02\n1080.25,7,02\n",
    ],
)
def test_every_spelling_gives_the_same_table(read, content):
    table = read(content)
    assert (table.labels, table.values.tolist()) == (["01", "02"], VALUES)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("7,300\n90,60\n91,61\n", ["1", "2"]),
        ("# 7,300\n90,60\n", ["1"]),
        ("bus,MW\n7,90\n300,60\n", ["1"]),
        ('t,7,300\nNA,90,60\n"1,50",90,60\n=é,90,60\nNA,90,60\n', ["NA", "1,50", "=é", "NA"]),
        ("Date,Hour,7,300\n01.02.2031,3,90,60\n", ["01.02.2031 3"]),
    ],
)
def test_labels(read, content, labels):
    assert read(content).labels == labels


@pytest.mark.parametrize(
    ("content", "load"),
    [
        ("7,300\n1.234,60\n", [0, 1.234, 60]),
        ("7\t300\n1.234\t60.000\n", [0, 1.234, 60]),
        ("7;300\n1,234;60,000\n", [0, 1.234, 60]),
        ("7;300\n1.234;60,5\n", [0, 1234, 60.5]),
        ("7;300\n1,234;60.5\n", [0, 1234, 60.5]),
        ("7;300\n1,2340;60\n", [0, 1.234, 60]),
    ],
)
def test_three_digits_after_a_mark_follow_the_other_cells(read, content, load):
    assert read(content).values.tolist() == [load]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hour,12,7\n1,0,90\n", "row 1: bus 300 is missing"),
        (WIDE.replace("12", "13"), "row 1, column 2: '13' is not a bus of triangle"),
        ("13,7,300\n1,90,60\n", "row 1, column 1: '13' is not a bus"),
        (WIDE.replace("12", "Buss 12"), "column 2: 'Buss 12' is not a bus"),
        (WIDE.replace("12", "Bus 7"), "row 1, column 3: bus 7 is already in column 2"),
        ("Title\n\n" + WIDE.replace("90", ""), r"row 4, column 3 \('7'\): the cell is empty"),
        (WIDE.replace(",-5", ""), r"row 3, column 4 \('300'\): the cell is empty"),
        (WIDE.replace("90", "NaN"), "row 2, column 3 .*'NaN' is not a number"),
        (WIDE.replace("90", "1e999"), "'1e999' is not a finite number"),
        (WIDE.replace("60.5", "60,5"), "row 2, column 5: '5' has no header above it"),
        (WIDE.replace("90", '"90,5"'), "column 4 .*'60.5' has another decimal mark"),
        ('7,300\n"1,234",60\n', "'1,234' could have a decimal mark or a thousands"),
        ("7\t300\n1.234\t60\n", "'1.234' could have a decimal mark or a thousands"),
        ("7;300\n1.234;60\n", "'1.234' could have a decimal mark or a thousands"),
        (WIDE + "Total,0,1170.25,55.5\n", "row 4, .*'Total' looks like a sum"),
        (WIDE + ",0,1170.25,55.5\n", "row 4, .*the label is empty"),
        ("7,300\n90,60\n7,300\n", "row 3, .*repeats the header"),
        ("hour,7,300\n", "no loads follow the header"),
        ("0,90,60.5\n12,7,300\n1,2,3\n", "found no header"),
        ("bus,7,300\n7,90,91\n300,60,61\n", "transpose the table"),
        (LONG.replace("01,300", "01,301"), r"row 4, column 2 \('bus'\): '301' is not a bus"),
        (LONG + "01,7,91\n", "row 6, .*bus 7 comes twice in sample '01'"),
        (LONG + "03,7,91\n", "sample '03': bus 300 is missing"),
        (LONG.replace("MW", "load_kW"), "'load_kW' is not in MW"),
        (b"\xd0\xcf\x11\xe0 old", "save it as plain .xlsx"),
        (b"PK\x03\x04 cut", "not a readable xlsx"),
        (b"MATLAB 5.0 MAT-file\0", "this is a MAT-file"),
        (LONG + "Total,,9\n", "row 6, .*'Total' looks like a sum"),
        (LONG + "03,,9\n", r"row 6, column 2 \('bus'\): the cell is empty"),
        ("hour,Name,Load\n", "row 1: no loads follow the header"),
        (b"PAR1 cut", "not a readable Parquet"),
    ],
)
def test_faults_are_named_by_place(read, content, message):
    with pytest.raises(InputError, match=f"loads.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("row", ["90000,60500", "0.9,0.605"])
def test_a_total_far_from_the_case_gets_a_warning(read, row):
    with pytest.warns(UcmlWarning, match="1 of 2 samples .* sample '2' .* not kW or per unit"):
        read(f"7,300\n90,60\n{row}\n")


def test_a_guessed_code_page_is_said_when_a_label_depends_on_it(read):
    with pytest.warns(UcmlWarning, match="Windows-1252"):
        assert read("t,7,300\nMärz,90,60\n".encode("cp1252")).labels == ["März"]


def test_a_zip_archive_is_not_taken_for_a_damaged_workbook(tmp_path, grid):
    with zipfile.ZipFile(tmp_path / "loads.zip", "w") as archive:
        archive.writestr("loads.csv", WIDE)
    with pytest.raises(InputError, match="unpack it first"):
        read_loads(tmp_path / "loads.zip", grid)


def test_a_workbook(tmp_path, grid):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    tab = book.create_sheet("Loads")
    tab.append(["A title"])
    tab.append([None, "when", 300, "Bus 7"])
    tab.append([None, datetime.date(2031, 1, 2), "60,5", 90.125])
    tab.append([None, datetime.datetime(2031, 1, 3), 61, 91])
    tab.append([None, "007", 62, 92])
    book.save(path := tmp_path / "loads.xlsx")
    table = read_loads(path, grid)
    assert table.labels == ["2031-01-02", "2031-01-03 00:00:00", "007"]
    assert table.values.tolist() == [[0, 90.125, 60.5], [0, 91, 61], [0, 92, 62]]

    book.copy_worksheet(tab)
    tab["D5"] = True
    book.save(path)
    with (
        pytest.warns(UcmlWarning, match="only sheet 'Loads' is read"),
        pytest.raises(InputError, match=r"sheet 'Loads', row 5, column 4 .*'True' is not a number"),
    ):
        read_loads(path, grid)


@pytest.mark.parametrize(("index", "labels"), [(None, ["1", "2"]), (["a", "b"], ["a", "b"])])
def test_parquet(tmp_path, grid, index, labels):
    pd.DataFrame(VALUES, index, ["12", "7", "300"]).to_parquet(tmp_path / "loads.parquet")
    table = read_loads(tmp_path / "loads.parquet", grid)
    assert (table.labels, table.values.tolist()) == (labels, VALUES)


def test_npy(tmp_path, grid):
    def read(array):
        np.save(tmp_path / "loads.npy", array)
        return read_loads(tmp_path / "loads.npy", grid)

    assert read(np.asfortranarray(VALUES, np.float32)).values.tolist() == VALUES
    assert read(VALUES[0]).values.tolist() == VALUES[:1]
    for array, message in [
        (np.transpose(VALUES), r"shape \(3, 2\), but needs a row per sample"),
        ([[0, 1, 2], [0, np.nan, 2]], r"row 2, column 2 \(bus 7\): nan"),
        (np.array(VALUES, dtype=object), "not a readable npy"),
    ]:
        with pytest.raises(InputError, match=message):
            read(array)


@pytest.mark.parametrize("content", [WIDE, LONG])
@pytest.mark.parametrize(("module", "limit"), [(rows, "MAX_SAMPLES"), (cells, "MAX_CELLS")])
def test_size_limits(read, monkeypatch, content, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="more than the limit of 1 "):
        read(content)
