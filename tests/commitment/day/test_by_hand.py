"""Days whose answers are worked out by hand. Unit cheap costs 10 per MW, and dear 30."""

import numpy as np
import pytest

import ucml

ON_AT_60 = {"Initial status (h)": 1, "Initial power (MW)": 60}
HELD_ON = {**ON_AT_60, "Must run?": True}
DERATED_AT_NOON = {
    "Production cost curve (MW)": [20, [200, 20, 200]],
    "Production cost curve ($)": [200, [2000, 200, 2000]],
}
NORMAL, EMERGENCY = "Normal flow limit (MW)", "Emergency flow limit (MW)"


@pytest.mark.parametrize(
    ("cheap", "dear", "cheap_mw", "extra_cost"),
    [
        ({}, {}, [60, 120, 60], 0),
        ({"Ramp up limit (MW)": 25}, {}, [60, 85, 60], 0),
        ({"Ramp down limit (MW)": 25}, {}, [60, 85, 60], 0),
        ({"Ramp up limit (MW)": 20, **HELD_ON, "Initial power (MW)": 20}, {}, [40, 60, 60], 0),
        ({"Startup limit (MW)": 30}, {}, [30, 120, 60], 0),
        ({"Minimum downtime (h)": 11}, {}, [0, 120, 60], 0),
        ({}, {"Minimum uptime (h)": 3, **ON_AT_60}, [50, 110, 60], 0),
        ({}, {"Shutdown limit (MW)": 15, **ON_AT_60}, [50, 120, 60], 0),
        ({}, {"Must run?": True}, [50, 110, 50], 0),
        ({"Commitment status": [None, False, True]}, {}, [60, 0, 60], 0),
        (DERATED_AT_NOON, {}, [60, 20, 60], 0),
        ({"Startup delays (h)": [1, 10], "Startup costs ($)": [5, 70]}, {}, [60, 120, 60], 70),
        ({"Startup delays (h)": [1, 11], "Startup costs ($)": [5, 70]}, {}, [60, 120, 60], 5),
        ({"Startup costs ($)": [4801]}, {}, [0, 0, 0], 0),
    ],
)
def test_each_unit_rule(instance, read, solved, cheap, dear, cheap_mw, extra_cost):
    instance["Generators"]["cheap"] |= cheap
    instance["Generators"]["dear"] |= dear
    solution = solved(read(instance))
    assert solution.dispatch[:, 0] == pytest.approx(cheap_mw)
    assert solution.cost == pytest.approx(30 * 240 - 20 * sum(cheap_mw) + extra_cost)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])
def test_line_limits_before_and_after_an_outage(instance, read, solved, strategy):
    instance["Transmission lines"]["ac"] |= {NORMAL: 60, EMERGENCY: 70}
    solution = solved(read(instance), strategy=strategy)
    assert solution.dispatch[:, 0] == pytest.approx([60, 90, 60])
    assert solution.flow[1] == pytest.approx([30, 30, 60])
    instance["Contingencies"] = {"lose ab": {"Affected lines": ["ab"]}}
    for options, mw in [({}, 70), ({"emergency_factor": 1.1}, 77), ({"contingencies": "none"}, 90)]:
        solution = solved(read(instance, **options), strategy=strategy)
        assert solution.dispatch[1, 0] == pytest.approx(mw)
        assert solution.guarantee == "optimal"


def test_reserve_starts_the_unit_that_may_hold_it(instance, read, solved):
    instance["Reserves"] = {"r": {"Type": "Spinning", "Amount (MW)": [0, 40, 0]}}
    instance["Generators"]["dear"]["Reserve eligibility"] = ["r"]
    solution = solved(read(instance))
    assert solution.commitment[:, 1].tolist() == [0, 1, 0]
    assert solution.cost == pytest.approx(2400 + 200)


def test_profiled_units_and_price_sensitive_loads(instance, read, solved):
    wind = {"Bus": "b", "Type": "Profiled", "Cost ($/MW)": [1, 1, 50], "Minimum power (MW)": 5}
    instance["Generators"]["wind"] = {**wind, "Maximum power (MW)": [10, 30, 30]}
    pump = {"Bus": "c", "Revenue ($/MW)": [15, 5, 15], "Demand (MW)": [8, 8, 0]}
    instance["Price-sensitive loads"] = {"pump": pump}
    solution = solved(read(instance))
    assert pytest.approx(np.array([[10, 30, 5], [-8, 0, 0]])) == solution.dispatch[:, 2:].T
    assert solution.cost == pytest.approx(10 * (58 + 90 + 55) + 10 + 30 + 250 - 8 * 15)


def test_a_file_without_lines_has_one_balance(instance, read, solved):
    del instance["Transmission lines"]
    assert solved(read(instance)).cost == pytest.approx(2400)


def test_an_infeasible_day_says_when_and_why(instance, read, solved):
    instance["Buses"]["c"]["Load (MW)"] = [60, 410, 60]
    assert solved(read(instance)).reason.startswith(
        "period 2: short of capacity by 10 MW; soft=true"
    )
    with pytest.raises(ucml.InfeasibleError, match="period 2: short of capacity by 10 MW"):
        ucml.screen_day(read(instance))
    instance["Buses"]["c"]["Load (MW)"] = [60, 390, 60]
    instance["Generators"]["cheap"] |= {"Ramp up limit (MW)": 5, **HELD_ON}
    solution = solved(read(instance))
    assert (solution.status, solution.guarantee) == ("infeasible", None)
    assert "through period 2; one would without the ramp limits; soft=true" in solution.reason
    assert solution.to_frame().empty
    assert solution.flow_frame().empty


def test_hard_limits_are_pointed_out_where_they_matter(instance, read):
    instance["Transmission lines"]["ac"][NORMAL] = 100
    assert ucml.solve_day(read(instance)).status == "optimal"
    instance["Transmission lines"]["ac"][NORMAL] = 60
    with pytest.warns(ucml.UcmlWarning, match="a line is at its limit"):
        ucml.solve_day(read(instance))
    instance["Transmission lines"]["ac"]["Flow limit penalty ($/MW)"] = 5
    with pytest.warns(ucml.UcmlWarning, match="Flow limit penalty"):
        read(instance)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy"])
def test_a_screening_for_other_loads_costs_only_time(instance, read, solved, strategy):
    instance["Transmission lines"]["ac"][NORMAL] = 60
    day = read(instance)
    instance["Buses"]["c"]["Load (MW)"] = 30
    wrong = ucml.screen_day(read(instance))
    assert wrong.kept == 0
    assert solved(day, screening=wrong, strategy=strategy).cost == pytest.approx(3000)
    with pytest.raises(ucml.InputError, match="the screening is for Day"):
        ucml.solve_day(day.first(2), wrong)


def test_results_use_the_files_names(instance, read, solved):
    instance["Transmission lines"]["ac"][NORMAL] = 60
    day = read(instance)
    screening, solution = ucml.screen_day(day), solved(day)
    assert screening.to_frame().values.tolist() == [["2", "ac", "a", "c", "upper", 60]]
    assert solution.to_frame().iloc[3].tolist() == ["2", "dear", "c", 1, pytest.approx(30), 0]
    assert solution.flow_frame().iloc[5].tolist() == ["2", "ac", "a", "c", pytest.approx(60), 60]
    assert "1 of 6 limits kept" in screening._repr_html_()
    assert "cost 3,000.00" in solution._repr_html_()


def test_no_time_gives_no_schedule(instance, read):
    solution = ucml.solve_day(read(instance), time_limit=0, strategy="lazy")
    assert (solution.status, solution.dispatch) == ("time_limit", None)
