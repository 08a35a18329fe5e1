import numpy as np
import pytest

from ucml.errors import InputError

FIRST = "2 0 0 3 0 15 40 0 0 0"  # of a unit that runs from 20 to 200 MW


def cost(grid, mw):
    return grid.cost_curves().at(np.array([mw, 0.0, 0.0]))[0]


@pytest.mark.parametrize(
    ("row", "at_20", "at_110", "at_200", "price"),
    [
        (FIRST, 340, 1690, 3040, 15),
        ("2 0 0 2 15 40 9 9 9 9", 340, 1690, 3040, 15),
        ("2 0 0 1 40 0 0 0 0 0", 40, 40, 40, 0),
        ("2 0 0 3 0.1 15 40 0 0 0", 380, 2900, 7040, 15),
        ("2 0 0 4 0.001 0 15 0 0 0", 308, 2981, 11000, 15),
        ("1 0 0 3 0 0 100 1000 200 4000", 200, 1300, 4000, 20),
        ("1 0 0 3 50 500 100 1000 150 2500", 200, 1300, 4000, 20),
        ("1 0 0 3 0 0 400 4000 500 4001", 200, 1100, 2000, 8.002),
        ("1 0 0 3 20 300 200 2100 200 2100", 300, 1200, 2100, 10),
    ],
)
def test_curves(edited, row, at_20, at_110, at_200, price):
    grid = edited(FIRST, row)
    assert [cost(grid, mw) for mw in (20, 110, 200)] == pytest.approx([at_20, at_110, at_200])
    assert grid.cost_curves().mw[0, [0, -1]].tolist() == [20, 200]
    assert cost(edited(FIRST, row, costs="linear"), 110) == pytest.approx(110 * price)


def test_a_quadratic_has_ten_chords(edited):
    assert edited(FIRST, "2 0 0 3 0.1 15 40 0 0 0").cost_curves().segments.tolist() == [10, 1, 1]


def test_a_unit_with_one_output_has_one_cost(edited):
    grid = edited(FIRST, "2 0 0 3 -0.1 15 40 0 0 0", "1 200 20", "1 20 20")
    assert cost(grid, 20) == pytest.approx(300)


def test_rounding_does_not_make_a_curve_non_convex(edited):
    grid = edited(FIRST, "1 0 0 3 20 66.67 110 366.67 200 666.66")
    assert grid.cost_curves().segments[0] == 1
    assert cost(grid, 110) == pytest.approx(366.665)


def test_reactive_costs_are_skipped(edited, grid, contents):
    last = " 2 0 0 2 30 0 0 0 0 0;\n"
    assert contents(edited(last, last + last.replace("30", "999") * 3)) == contents(grid)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("mpc.gencost", "mpc.other"), "has no gencost table"),
        ((FIRST + ";", ""), "ends after 2 rows, but needs one for each of the 3 units"),
        ((FIRST, "2 0 0 3 -0.1 50 0 0 0 0"), "line 21, gencost row 1: the cost is not convex"),
        ((FIRST, "1 0 0 3 0 0 100 3000 200 4000"), "falls from 30 to 10 at 100 MW"),
        ((FIRST, "1 0 0 3 0 0 100 3000 90 4000"), "must increase"),
        ((FIRST, "1 0 0 4 0 0 100 3000 200 9000"), "needs 8 values, but 6 follow"),
        ((FIRST, "3 0 0 3 0 15 40 0 0 0"), "model is 3"),
        ((FIRST, "2 0 0 2.5 0 15 40 0 0 0"), "n is 2.5"),
        ((FIRST, "2 0 0 3 0 NaN 40 0 0 0"), "finite"),
        ((FIRST, "2 0 0 3 1 15 40 0 0 0", "1 200 20", "1 Inf 20"), "infinite range"),
    ],
)
def test_unusable_costs_leave_a_grid_that_says_why(edited, changes, message):
    grid = edited(*changes)
    assert grid.costs is None
    assert grid.limit_count == 4
    with pytest.raises(InputError, match=message):
        grid.cost_curves()
