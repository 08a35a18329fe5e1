"""A file of changes does what the methods of the same names do."""

import pytest

import ucml
from tests.frames.same_day import assert_same_day
from tests.recipes import FIVE_BUS
from ucml.changes.file import with_changes


@pytest.fixture
def day():
    grid = ucml.load_case(FIVE_BUS)
    return ucml.load_day(grid, [grid.load] * 6)


def changed(day, tmp_path, text):
    (path := tmp_path / "c.yaml").write_text(text)
    return with_changes(day, path)


def test_every_kind_of_change(day, tmp_path):
    text = """
load: 1.05
units:
  1: {p_max_mw: 150, status: on}
outages:
  - {branch: [1, 2], periods: [0, 2-3]}
  - unit: 4
constraints:
  "007": {on: {2: 1}, lower: [1, 0], periods: 4-5, penalty: 1e3}
  co2: {output: {1: 0.9}, upper: 9e4, total: yes}
"""
    expected = (
        day.with_load(1.05 * day.load)
        .with_units({1: {"p_max_mw": 150, "status": "on"}})
        .with_outage(branch=[1, 2], periods=[0, 2, 3])
        .with_outage(unit=4)
        .with_constraint("007", on={2: 1}, lower=[1, 0], periods=[4, 5], penalty=1000)
        .with_constraint("co2", output={1: 0.9}, upper=90_000, total=True)
    )
    assert_same_day(expected, changed(day, tmp_path, text))


def test_tables_are_found_beside_the_file(day, tmp_path):
    (tmp_path / "u.csv").write_text("unit,p_max_mw\n1,150\n")
    (tmp_path / "l.csv").write_text("2,3,4,5\n" + "10,20,30,40\n" * 6)
    new = changed(day, tmp_path, "load: l.csv\nunits: u.csv")
    assert (new.load.sum(), new.p_max[0, 0]) == (600, 150)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load: 1\noutage: {}", "c.yaml, line 2: 'outage' is not modelled; did you mean outages"),
        ("load: 1\nload: 2", "line 2: 'load' comes twice"),
        ("load: 1,050", "with a decimal point"),
        ("load: [1", "this is not YAML"),
        ("- load", "expected names"),
        ("units: {1: {p_max_mw: many}}", "c.yaml: units, unit 1, column p_max_mw"),
        ("units: {1: {p_max_mw: '1,500'}}", "decimal"),
        ("outages:\n- branch: 1\n- branch: 99", "line 3: there is no branch '99'"),
        ("outages: {branch: 1, periods: 4-6}", "they run from 0 to 5"),
        ("outages: {branch: 1, periods: }", "expected one name or number"),
        ("constraints: {c: {flow: {1: 1}}}", "line 1: constraint 'c': give lower, upper or both"),
    ],
)
def test_a_fault_is_named_with_its_line(day, tmp_path, text, message):
    with pytest.raises(ucml.InputError, match=message):
        changed(day, tmp_path, text)
