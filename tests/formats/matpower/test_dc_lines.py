"""MATPOWER's DC lines, on request."""

import pytest

import ucml

LINE = "1 2 1 0 0 0 0 1 1 0 60 0 0 0 0 0 0"


@pytest.fixture
def case(write):
    """A unit at 10 reaches 150 MW of load over an AC line of 40 MW, beside a unit at 50."""

    def case(line=LINE, cost="", ac=1):
        return write(
            "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0; 2 1 150 0 0];\n"
            "mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];\n"
            f"mpc.branch = [1 2 0 0.1 0 40 0 0 0 0 {ac}];\n"
            "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];\n"
            f"mpc.dcline = [{line}];\nmpc.dclinecost = [{cost}];\n"
        )

    return case


@pytest.mark.filterwarnings("ignore:.*no branch in service has a rating")
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 100 * 10 + 50 * 50),
        ({"ac": 0}, 60 * 10 + 90 * 50),
        ({"line": LINE.replace("1 2 1", "1 2 0")}, 40 * 10 + 110 * 50),
        ({"line": "2 1 1 0 0 0 0 1 1 -30 60 0 0 0 0 0 0"}, 70 * 10 + 80 * 50),
        ({"line": LINE[:-3] + "1 0.05"}, 100 * 10 + (150 - 40 - 56) * 50),
        ({"cost": "2 0 0 2 3 0"}, 100 * 10 + 60 * 3 + 50 * 50),
        ({"cost": "1 0 0 2 0 0 10 450"}, 40 * 10 + 110 * 50),
    ],
)
def test_costs_by_hand(case, changes, cost):
    assert ucml.solve(ucml.load_case(case(**changes), dc_lines=True)).cost == pytest.approx(cost)
    day = ucml.load_day(case(**changes), [[0, 150]] * 2, dc_lines=True, step_minutes=15)
    assert ucml.solve_day(day).cost == pytest.approx(cost / 2)


def test_they_are_ignored_by_default(case):
    with pytest.warns(ucml.UcmlWarning, match="dc_lines=True models them"):
        assert ucml.solve(ucml.load_case(case())).cost == pytest.approx(40 * 10 + 110 * 50)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"line": LINE.replace("1 2 1", "1 9 1")}, "line 6, dcline row 1: tbus is 9"),
        ({"line": LINE.replace("0 60", "70 60")}, "Pmin is 70, above its Pmax"),
        ({"line": LINE.replace("60", "Inf")}, "Pmax is inf"),
        ({"line": LINE[:-1] + "5"}, "loss1 is 5, but must be a fraction"),
        ({"line": "1 2 1"}, "the row has 3 columns"),
        ({"cost": "2 0 0 3 1 3 0"}, "line 7, dclinecost row 1: only a cost in proportion"),
        ({"cost": "2 0 0 2 3 0; 2 0 0 2 3 0"}, "a row for each of the 1 DC lines"),
    ],
)
def test_refusals(case, changes, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.load_case(case(**changes), dc_lines=True)
