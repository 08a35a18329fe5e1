from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import ucml
from tests.days import thermal
from ucml.commitment.day_prices import DayPrices
from ucml.commitment.given_commitment import broken_rules
from ucml.commitment.holding import hold
from ucml.commitment.screen_day import screen_held

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")


def held(day, wanted):
    return hold(DayPrices.of(day).converged(), np.array(wanted))


def test_the_fewest_statuses_give_way_to_a_minimum_time(instance, read):
    instance["Parameters"]["Time horizon (h)"] = 4
    instance["Buses"]["c"]["Load (MW)"] = 60
    instance["Generators"]["dear"] |= {"Minimum uptime (h)": 3, "Minimum downtime (h)": 2}
    day, every = read(instance), [np.c_[[1] * 4, on] for on in product((0, 1), repeat=4)]
    legal = [status for status in every if not broken_rules(day, status)]
    for wanted in every:
        found = held(day, wanted)
        assert found.released == min((status != wanted).sum() for status in legal)
        assert (found.schedule.commitment == wanted)[found.predicted].all()


@pytest.mark.parametrize("soft", [False, True])
def test_only_what_sheds_load_is_released(instance, read, soft):
    """The free day runs both small units at the peak, where either would do."""
    instance["Generators"] = {
        "cheap": thermal("a", [20, 110], [400, 2200]),
        "small": thermal("c", [5, 15], [50, 150]),
        "other": thermal("c", [5, 15], [55, 165]),
    }
    found = held(read(instance, soft=soft), [[1, 0, 0]] * 3)
    assert found.released == 1 and (found.status[1] == -1).sum() == 1
    assert not found.schedule.shed.any()
    assert ucml.validate_day(found.prices.day, found.schedule) == []


def test_shedding_that_the_free_day_has_too_releases_nothing(instance, read):
    instance["Buses"]["c"]["Load (MW)"] = [60, 450, 60]
    found = held(read(instance, soft=True), [[1, 1]] * 3)
    assert found.released == 0 and found.schedule.shed.sum() == pytest.approx(50)


def test_a_day_with_no_schedule(instance, read):
    instance["Buses"]["c"]["Load (MW)"] = 450
    with pytest.raises(ucml.InfeasibleError, match="the day has no schedule"):
        held(read(instance), [[1, 1]] * 3)


def test_held_statuses_are_told_from_proven_ones(instance, read):
    """With the dear unit on at first, the day costs 2,600. Each further hour on adds 200."""
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 75
    instance["Buses"]["c"]["Load (MW)"] = [120, 60, 60]
    screening = screen_held(held(read(instance), [[-1, -1], [-1, 1], [-1, -1]]), 2900)
    dear = screening.commitment_frame().query("unit == 'dear'")
    assert dear[["period", "on", "basis"]].values.tolist()[-2:] == [
        ["2", 1, "predicted"],
        ["3", 0, "proven"],
    ]
    assert screening.guarantee == "conditional"
    freed = screening.without_statuses()
    assert freed.released == 1 and (freed.commitment == -1).all()


def test_the_check_gives_the_limits_to_add(instance, read):
    """If ab or bc is lost, all 120 MW take line ac."""
    limits = {"Normal flow limit (MW)": 70, "Emergency flow limit (MW)": 100}
    instance["Transmission lines"]["ac"] |= limits
    instance["Contingencies"] = {"c1": {"Affected lines": ["ab"]}}
    day = read(instance)
    dispatch = pd.DataFrame({"cheap": [60, 120, 60]})
    found = ucml.check_flows(day, dispatch)
    assert found[["period", "branch", "side", "outage"]].fillna("").values.tolist() == [
        ["2", "ac", "upper", ""],
        ["2", "ac", "upper", "ab"],
    ]
    assert found.flow_mw.tolist() == pytest.approx([80, 120])
    assert found.lodf.tolist() == pytest.approx([0, 1])
    bare = ucml.screen_day(replace(day, load=day.load / 4))
    assert bare.kept == 0 and bare.with_limits(found).with_limits(found).kept == 2
    with pytest.raises(ucml.InputError, match="has no such limit"):
        bare.with_limits(found.assign(branch="bc"))
    with pytest.raises(ucml.InputError, match=r"period 2: supply and load differ by 20\.000 MW"):
        ucml.check_flows(day, [[60, 0], [100, 0], [60, 0]])
    shed = [[0, 0, 0], [0, 0, 20], [0, 0, 0]]
    assert ucml.check_flows(day, [[60, 0], [100, 0], [60, 0]], injection=shed).empty
