"""Reserves of every kind, by hand. test_enumeration.py has random ones."""

from dataclasses import replace

import numpy as np
import pytest

import ucml
from ucml.commitment.day_prices import DayPrices
from ucml.instance.reserves import Reserve, spinning_need

pytestmark = pytest.mark.filterwarnings("ignore:.*hard here")
IDLING = 3 * 10 * 20  # what the dear unit's minimum output adds to the day's 2,400


def reserve(name, mw, units=(True, True), **more):
    return Reserve(name, np.full(3, float(mw)), np.tile(units, (3, 1)), **more)


@pytest.fixture
def day(instance, read):
    """Loads of 60, 120 and 60 MW. Cheap: 20 to 200 MW at 10. Dear: 10 to 200 MW at 30."""
    return read(instance)


@pytest.mark.parametrize(
    ("reserves", "cost"),
    [
        ([reserve("r", 50, most=[50, 0])], 2400),
        ([reserve("r", 50, most=[40, 40])], 2400 + IDLING),
        # What is fast enough for both counts once, unless the fast one is nested in the slow.
        ([reserve("fast", 20, most=[25, 25]), reserve("slow", 40, most=[50, 50])], 2400 + IDLING),
        (
            [reserve("fast", 20, most=[25, 25], parent="slow"), reserve("slow", 40, most=[50, 50])],
            2400,
        ),
        ([reserve("r", 150, kind="non-spinning")], 2400),
        ([reserve("all", 250), reserve("off", 0, kind="non-spinning", parent="all")], 2400),
        ([reserve("r", 40, kind="downward")], 2400),
        ([reserve("r", 25, (False, True), kind="downward")], 2400 + 3 * 35 * 20),
        ([reserve("r", 30, kind="downward", most=[25, 25])], 2400 + 3 * 15 * 20),
    ],
)
def test_the_cost_and_a_bound_that_sees_the_reserve(day, solved, reserves, cost):
    day = replace(day, reserves=tuple(reserves))
    assert solved(day).cost == pytest.approx(cost)
    bound = DayPrices.of(day).converged().sharpened().bound
    assert bound <= cost + 1e-6 and (bound > 2400 + 50) == (cost > 2400)


def test_a_unit_that_is_out_holds_no_reserve_from_rest(day):
    day = replace(day, reserves=(reserve("r", 50, kind="non-spinning"),))
    reason = ucml.solve_day(day.with_outage(unit="dear", periods=[1])).reason
    assert "period 2; one would without reserve r" in reason


def test_the_validator_knows_each_kind(day, solved):
    solution = solved(replace(day, reserves=(reserve("r", 70),)))
    for changes, words in (
        ({"kind": "non-spinning"}, "unit cheap is on but holds non-spinning reserve"),
        ({"kind": "downward"}, "without its downward reserve, below its minimum of 20 MW"),
        ({"most": [60, 60]}, "in time for reserve r, and can deliver 60 MW"),
    ):
        faults = ucml.validate_day(replace(day, reserves=(reserve("r", 70, **changes),)), solution)
        assert any(words in fault for fault in faults)


def test_only_what_must_spin_is_a_need_for_capacity():
    reserves = [reserve("down", 1, kind="downward"), reserve("plain", 2), reserve("all", 100)]
    reserves += [reserve("off", 10, kind="non-spinning", parent="all")]
    reserves += [reserve("spin", 20, parent="all"), reserve("fast", 8, parent="spin")]
    assert spinning_need(reserves, 3).tolist() == [22] * 3


@pytest.mark.parametrize(
    ("reserves", "words"),
    [
        ([reserve("a", 1, parent="b")], "has the parent b, which is no reserve"),
        ([reserve("a", 1, parent="b"), reserve("b", 1, parent="a")], "is nested in itself"),
        ([reserve("a", 1, parent="b"), reserve("b", 1, kind="downward")], "go different ways"),
        ([reserve("a", 1, kind="up")], "kind must be one of spinning"),
        ([reserve("a", 1, most=[-1, 1])], r"reserves\[a\].most is -1 for unit cheap"),
    ],
)
def test_bad_reserves_are_refused(day, reserves, words):
    with pytest.raises(ucml.InputError, match=words):
        ucml.solve_day(replace(day, reserves=tuple(reserves)))
