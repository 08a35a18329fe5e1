"""Soft limits, storage and changing ratings on the triangle, worked out by hand."""

from dataclasses import replace

import pytest

import ucml

STRATEGIES = pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])


@pytest.fixture
def alone(instance):
    """Unit cheap alone. Line ac carries 40, 80 and 40 MW of the load, and is rated 60."""
    del instance["Generators"]["dear"]
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    return instance


@STRATEGIES
def test_an_overload_is_paid_if_it_is_cheaper_than_shedding(alone, read, solved, strategy):
    alone["Transmission lines"]["ac"]["Flow limit penalty ($/MW)"] = 300
    solution = solved(read(alone, soft=True), strategy=strategy)
    assert solution.cost == pytest.approx(2400 + 20 * 300)
    assert solution.overload[:, 2] == pytest.approx([0, 20, 0])
    assert solution.price[1] == pytest.approx([10, 10 + 300 / 3, 10 + 300 * 2 / 3])
    assert not solution.shed.any() and "overloads" in repr(solution)


@STRATEGIES
def test_load_is_shed_if_that_is_cheaper(alone, read, solved, strategy):
    solution = solved(read(alone, soft=True), strategy=strategy)
    assert solution.cost == pytest.approx(2100 + 30 * 1000)
    assert solution.bus_frame().iloc[5, :5].tolist() == ["2", "c", 120, pytest.approx(30), 1000]
    assert not solution.overload.any()


def test_the_outages_of_a_line_pay_for_one_overload(alone, read, solved):
    limits = {"Emergency flow limit (MW)": 70, "Flow limit penalty ($/MW)": 2}
    alone["Transmission lines"]["ac"] |= limits
    solution = solved(read(alone, soft=True, contingencies="n-1"))
    assert solution.cost == pytest.approx(2400 + (120 - 70) * 2)


def test_the_validator_wants_every_violation_stated_and_paid(alone, read, solved):
    alone["Transmission lines"]["ac"]["Flow limit penalty ($/MW)"] = 300
    solution = solved(day := read(alone, soft=True))
    hidden = ucml.validate_day(day, replace(solution, overload=None, cost=2400))
    assert hidden == ["period 2: branch ac (upper limit, 60 MW) is overloaded by 20 MW"]
    assert "not the stated 2,400" in ucml.validate_day(day, replace(solution, cost=2400))[0]
    assert "overloaded by 20 MW" in ucml.validate_day(replace(day, soft=False), solution)[0]
    shed = replace(solution, shed=solution.shed + 1)
    assert "bus a sheds 1 MW, outside 0 to 0" in ucml.validate_day(day, shed)[0]


def test_a_hard_day_names_the_line_even_if_only_a_ramp_makes_it_bind(instance, read, solved):
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    instance["Generators"]["dear"] |= {"Startup limit (MW)": 10, "Ramp up limit (MW)": 5}
    reason = solved(read(instance)).reason
    assert "through period 2 without overloading branch ac (upper limit, 60 MW)" in reason
    assert "soft=true" in reason


@STRATEGIES
def test_a_rating_may_change_over_the_day(instance, read, solved, strategy):
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = [20, 80, 1e9]
    solution = solved(read(instance), strategy=strategy)
    assert solution.dispatch[:, 0] == pytest.approx([30, 120, 60])
    assert solution.flow_frame().limit_mw[2::3].tolist() == [20, 80, float("inf")]


@STRATEGIES
def test_storage_carries_the_peak_past_a_line(alone, read, solved, strategy):
    store = {"Bus": "c", "Maximum level (MWh)": 100, "Initial level (MWh)": 10}
    store |= {"Maximum charge rate (MW)": 50, "Maximum discharge rate (MW)": 50}
    store |= {"Charge cost ($/MW)": 1, "Discharge cost ($/MW)": 2, "Charge efficiency": 0.8}
    alone["Storage units"] = {"s": store | {"Last period minimum level (MWh)": 4}}
    solution = solved(day := read(alone), strategy=strategy)
    assert solution.charge.sum() == pytest.approx(25 + 5)
    assert solution.cost == pytest.approx(2400 + 30 * 1 + 30 * 2)
    assert solution.storage_frame().level_mwh[2] == pytest.approx(4)
    faults = ucml.validate_day(day, replace(solution, level=solution.level + 1))
    assert "storage s holds" in faults[0]
