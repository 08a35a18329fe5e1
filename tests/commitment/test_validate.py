from dataclasses import replace

import numpy as np
import pytest

import ucml


@pytest.fixture
def solution(instance, read, solved):
    """Unit cheap gives 60, 110 and 60 MW. Unit dear gives 10 MW in period 2, and holds reserve."""
    instance["Reserves"] = {"r": {"Type": "spinning", "Amount (MW)": [0, 40, 0]}}
    instance["Generators"]["dear"]["Reserve eligibility"] = ["r"]
    solution = solved(read(instance))
    return replace(solution, reserve=np.array([[[0, 0], [0, 40.0], [0, 0]]]))


@pytest.mark.parametrize(
    ("unit", "change", "words"),
    [
        ("cheap", {"Ramp up limit (MW)": 49}, "2: unit cheap rises by 50 MW"),
        ("cheap", {"Ramp down limit (MW)": 49}, "3: unit cheap falls by 50 MW"),
        ("dear", {"Startup limit (MW)": 49}, "2: unit dear starts at 50 MW"),
        ("dear", {"Shutdown limit (MW)": 9}, "3: unit dear stops from 10 MW"),
        ("dear", {"Minimum uptime (h)": 2}, "3: unit dear stops after 1 periods on"),
        ("dear", {"Minimum downtime (h)": 12}, "2: unit dear starts after 11 periods off"),
        ("dear", {"Must run?": [True, True, False]}, "1: unit dear is off but must run"),
        ("dear", {"Commitment status": [None, False, None]}, "2: unit dear is on but must be off"),
        ("dear", {"Production cost curve (MW)": [11, 200]}, "below its minimum of 11 MW"),
        ("dear", {"Production cost curve (MW)": [10, 49]}, "above its maximum of 49 MW"),
        ("dear", {"Reserve eligibility": []}, "unit dear may not hold 40 MW of reserve r"),
        ("dear", {"Startup costs ($)": [7]}, "costs 2,607.000, not the stated 2,600.000"),
    ],
)
def test_a_stricter_unit(instance, read, solution, unit, change, words):
    instance["Generators"][unit] |= change
    (violation,) = ucml.validate_day(read(instance), solution)
    assert words in violation


def test_a_stricter_grid(instance, read, solution):
    limits = {"Normal flow limit (MW)": 73, "Emergency flow limit (MW)": 108}
    instance["Transmission lines"]["ac"] |= limits
    instance["Reserves"]["r"]["Amount (MW)"][1] = 41
    assert ucml.validate_day(read(instance, contingencies=["bc"]), solution) == [
        "period 2: reserve r has 40 MW of the 41 MW it needs",
        "period 2: branch ac (upper limit, 73 MW) is overloaded by 0.333333 MW",
        "period 2: branch ac (upper limit, 108 MW, after the outage of branch bc) is overloaded "
        "by 2 MW",
    ]


@pytest.mark.parametrize(
    ("field", "place", "value", "words"),
    [
        ("dispatch", (0, 0), 61, "period 1: supply and load differ by +1 MW"),
        ("dispatch", (0, 1), 5, "period 1: unit dear is off but gives 5 MW"),
        ("dispatch", (0, 0), np.nan, "not finite"),
        ("commitment", (0, 0), 2, "other than 0 and 1"),
        ("reserve", (0, 0, 1), 3, "is off but gives 0 MW and holds 3 MW"),
        ("reserve", (0, 1, 1), -3, "may not hold -3 MW"),
        ("flow", (2, 1), 0, "period 3: branch bc carries 20 MW, not the stated 0"),
    ],
)
def test_a_changed_schedule(solution, field, place, value, words):
    getattr(solution, field)[place] = value
    assert any(words in violation for violation in ucml.validate_day(solution.day, solution))


def test_no_schedule_and_another_days_schedule(solution):
    empty = ucml.DaySolution(solution.day, "infeasible", 0)
    assert "no schedule" in ucml.validate_day(solution.day, empty)[0]
    with pytest.raises(ucml.InputError, match=r"shape \(3, 2\), but this day needs \(2, 2\)"):
        ucml.validate_day(solution.day.first(2), solution)
