import numpy as np
import pytest
from scipy import sparse

import ucml

SMALL = {
    "ptdf": [[0.0, -1.0]],
    "limits": [30.0],
    "unit_buses": [0, 1],
    "p_min": [0.0, 0.0],
    "p_max": [100.0, 100.0],
    "costs": [10.0, 20.0],
    "load": [0.0, 50.0],
}


@pytest.fixture(scope="module")
def source():
    return ucml.load_case("pglib_opf_case118_ieee", costs="linear")


@pytest.mark.parametrize("slack", ["first", "last", "shared"])
def test_answers_equal_those_of_the_source_grid(source, slack):
    buses, units = len(source.buses), source.units
    ptdf = source.network.ptdf(np.arange(len(source.branches)), np.arange(buses))
    weights = {"first": np.eye(buses)[0], "last": np.eye(buses)[-1], "shared": source.load}[slack]
    ptdf -= (ptdf @ weights / weights.sum())[:, None]
    prices = source.costs.slopes[:, 0]
    grid = ucml.Grid.from_ptdf(
        ptdf, source.branches.rating, units.bus, units.p_min, units.p_max, prices, source.load
    )
    expected = ucml.solve(source, mip_gap=0)
    for options in ({}, {"method": "eovl"}, {"load_range": 0.1, "cost_bound": expected.cost}):
        ours, theirs = ucml.screen(grid, **options), ucml.screen(source, **options)
        assert ours.kept > 0
        np.testing.assert_array_equal(ours.keep_upper, theirs.keep_upper)
        np.testing.assert_array_equal(ours.keep_lower, theirs.keep_lower)
    for strategy in ("lp_first", "full"):
        solution = ucml.solve(grid, mip_gap=0, strategy=strategy)
        assert solution.cost == pytest.approx(expected.cost, rel=1e-8)
        np.testing.assert_allclose(solution.flow, expected.flow, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({}, 700),
        ({"ptdf": sparse.csr_array(SMALL["ptdf"])}, 700),
        ({"limits": [0]}, 500),
        ({"limits": [np.inf]}, 500),
        ({"p_min": [0, 40]}, 900),
        ({"ptdf": np.zeros((0, 2)), "limits": []}, 500),
    ],
)
def test_a_two_bus_grid(change, cost):
    grid = ucml.Grid.from_ptdf(**SMALL | change)
    assert ucml.solve(grid, screening=ucml.screen(grid)).cost == pytest.approx(cost)


def test_results_name_rows_and_have_no_ends():
    frame = ucml.screen(ucml.Grid.from_ptdf(**SMALL)).to_frame()
    assert frame.values.tolist() == [[1, None, None, "upper", 30.0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ptdf": [0.0, 1.0]}, r"ptdf must be shaped \(branches, buses\)"),
        ({"ptdf": [[0.0], [-1.0]]}, "limits has shape"),
        ({"ptdf": [[0.0, np.nan]]}, r"ptdf\[0\] holds a value that is not finite"),
        ({"limits": [-1]}, r"limits\[0\] is negative"),
        ({"unit_buses": [1, 2]}, r"unit_buses\[1\] is not a column from 0 to 1"),
        ({"unit_buses": [0, 0.5]}, r"unit_buses\[1\] is not a column"),
        ({"unit_buses": [[0], [0, 1]]}, "unit_buses must hold numbers"),
        ({"unit_buses": [True, True]}, "unit_buses must list"),
        ({"unit_buses": np.eye(2)}, "unit_buses must list"),
        ({"p_min": [0, 200]}, r"p_min\[1\] is above p_max"),
        ({"p_max": [np.nan, 1]}, r"p_max\[0\] is not finite"),
        ({"p_max": [1, -1e30]}, r"p_max\[1\] is not finite"),
        ({"costs": ["cheap", "dear"]}, "costs must hold numbers"),
        ({"load": [50]}, "load has shape"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.Grid.from_ptdf(**SMALL | change)


def test_contingencies_are_refused():
    with pytest.raises(ucml.InputError, match="shift factors lack"):
        ucml.screen(ucml.Grid.from_ptdf(**SMALL), contingencies="n-1")
