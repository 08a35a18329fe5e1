"""What a case means, and how one is found."""

from pathlib import Path

import numpy as np
import pytest

from ucml.cases import load_case
from ucml.errors import InputError, UcmlWarning
from ucml.formats.matpower import case
from ucml.formats.matpower.case import pglib_names
from ucml.formats.tables.loads import read_loads

DATA = Path(__file__).parents[3] / "data"
BUS_300 = " 300 2 60.5 0 0 0 1 1 0 110 1 1.1 0.9;\n"


def test_tables_follow_matpower(grid):
    assert grid.name == "triangle"
    assert grid.bus_ids.tolist() == [12, 7, 300]
    assert grid.withdrawal(grid.load).tolist() == [0, 94, 60.5]
    assert grid.branch_ids.tolist() == [1, 2, 3, 4]
    assert grid.branches.reactance * 50 == pytest.approx([0.1, 0.1, 0.1, 0.3])
    assert grid.branches.rating.tolist() == [80, 45, np.inf, 10]
    assert grid.emergency_rating.tolist() == [95, 45, np.inf, np.inf]
    assert grid.units.bus.tolist() == [0, 1, 2]
    assert grid.units.in_service.tolist() == [True, False, True]
    assert "network" not in vars(grid)


def test_flows_around_a_triangle_of_equal_reactances(grid):
    flows = grid.flows(np.array([94, 0, 60.5]), grid.load)
    assert flows == pytest.approx(np.array([2, -1, 1, 0]) * 94 / 3)


def test_a_phase_shift_is_in_degrees(edited):
    grid = edited("95 0 0 0 1", "95 0 0 3 1")
    loop = 50 * np.radians(3) / 0.3
    assert grid.network.flows(np.zeros(3)) == pytest.approx([-loop, -loop, loop, 0])


def test_a_branch_without_reactance_ties_its_buses(edited):
    grid = edited("12 7 0 0.1", "12 7 0 0")
    assert grid.flows(np.array([94, 0, 60.5]), grid.load) == pytest.approx([94, 0, 0, 0])


@pytest.mark.parametrize("change", [(" 12 3 ", " 12 2 "), (" 300 2 ", " 300 3 ")])
def test_reference_buses_do_not_matter(edited, grid, contents, change):
    assert contents(edited(*change)) == contents(grid)


def test_an_isolated_bus_takes_its_branches_and_units_out(edited):
    grid = edited(" 300 2 ", " 300 4 ")
    assert grid.branches.in_service.tolist() == [True, False, False, False]
    assert grid.units.in_service.tolist() == [True, False, False]
    assert grid.withdrawal(grid.load).sum() == 94


def test_rows_out_of_service_may_hold_anything(edited):
    grid = edited("0 70 0;", "0 NaN 5;", "0 0.3 0 10", "0 NaN 0 -1", "2 0 0 2 1 ", "9 0 0 2 1 ")
    assert grid.cost_curves().at(np.array([20.0, 0, 10])).tolist() == [340, 0, 300]
    assert np.isfinite(grid.branches.reactance).all()


def test_an_infinite_pmax_is_finite_and_out_of_reach(edited):
    grid = edited("1 200 20", "1 Inf 20")
    assert 100 * 154.5 < grid.units.p_max[0] < 1e6
    assert grid.cost_curves().at(np.array([5000.0, 0, 0]))[0] == pytest.approx(75040)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("mpc.gencost", "mpc.dcline = [12 7 1; 7 300 0];\nmpc.gencost"), r"DC lines.*\(1 in"),
        (("mpc.gencost", "mpc.storage = [7 1 2];\nmpc.gencost"), "ignored: mpc.storage"),
        (("0 80 95", "0 0 0", "0 45 0", "0 Inf 0"), "no branch in service has a rating"),
        ((BUS_300, BUS_300 + BUS_300.replace("300", "41")), "island of bus 41 has 60.5 MW"),
    ],
)
def test_warnings(edited, changes, message):
    with pytest.warns(UcmlWarning, match=message):
        edited(*changes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 50", "= 0", "line 3: baseMVA must be one positive number"),
        (" 300 2 ", " 7 2 ", "line 7, bus row 3: bus_i is 7, which an earlier row"),
        (" 300 2 ", " 300.5 2 ", "line 7, bus row 3: bus_i is 300.5"),
        (" 300 2 ", " 300 5 ", "type is 5"),
        ("60.5", "NaN", "line 7, bus row 3: Pd is nan"),
        ("1 200 20", "1 200 201", "line 10, gen row 1: Pmin is 201, above its Pmax of 200"),
        ("1 200 20", "1 -Inf 20", "Pmax is -inf"),
        (" 7 300 0", " 7 301 0", "line 16, branch row 2: tbus is 301, which is not in the bus"),
        ("0 45 0", "0 -45 0", "rateA is -45"),
        ("0.5 0 1", "0.5 0 2", "status is 2"),
        (" 0 0 0 0 1 100", "", "line 10, gen row 1: the row has 4 columns"),
        ("mpc.branch", "mpc.lines", "it has no branch"),
    ],
)
def test_wrong_values_are_named(edited, old, new, message):
    with pytest.raises(InputError, match=f"triangle.m: .*{message}"):
        edited(old, new)


@pytest.mark.parametrize("name", ["pglib_opf_case14_ieee", "case14_ieee", "14_IEEE"])
def test_pglib_names_may_be_short(name):
    grid = load_case(name)
    assert (grid.name, grid.load.sum()) == ("pglib_opf_case14_ieee", pytest.approx(259))


def test_pglib_variants_load_but_are_not_listed():
    assert load_case("14_ieee__api").load.sum() > 259
    assert load_case("case14_ieee__sad").name == "pglib_opf_case14_ieee__sad"
    assert pglib_names()[:3] == [f"pglib_opf_case{x}" for x in ("3_lmbd", "5_pjm", "14_ieee")]
    assert not any("__" in name for name in pglib_names())


@pytest.mark.parametrize("name", ["case118", "ieee118", "181_ieee", "case118_ieee.m"])
def test_an_unknown_name_suggests_near_ones(name):
    with pytest.raises(InputError, match=r"did you mean .*pglib_opf_case118_ieee"):
        load_case(name)


def test_any_path_works(write, case_text, monkeypatch):
    path = write(case_text, "réseau [a], b=1.m")
    monkeypatch.chdir(path.parent)
    assert {load_case(x).name for x in (path, str(path), path.name)} == {"réseau [a], b=1"}


def test_what_is_not_a_case(tmp_path, write, case_text, monkeypatch):
    monkeypatch.setattr(case, "MAX_CASE_BYTES", 100)
    for wrong, message in [
        (tmp_path, "a folder"),
        (tmp_path / "absent.m", "no such file"),
        ("x" * 5000, "neither a file nor"),
        ("a/\0.m", "cannot be read"),
        (118, "not int"),
        (write("", "empty.m"), "is empty"),
        (write("{}", "case.json"), r"not \.json"),
        (write(b"\x80\0\0\0\1", "binary.m"), "not a text file"),
        (write(case_text), "over the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            load_case(wrong)
    with pytest.raises(InputError, match="costs must be one of"):
        load_case("14_ieee", costs="quadratic")


def test_the_example_is_congested_and_feasible():
    grid = load_case(DATA / "five_bus.m")
    loads = read_loads(DATA / "five_bus_loads.csv", grid)
    assert loads.values[loads.labels.index("noon")].tolist() == grid.load.tolist()
    cheapest, secure = (
        np.abs(grid.flows(np.array(dispatch), grid.load)) / grid.branches.rating
        for dispatch in ([320.0, 130, 0, 0], [290.0, 30, 130, 0])
    )
    assert secure.max() < 1 < cheapest.max()
