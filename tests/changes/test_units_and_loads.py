"""`with_units` and `with_load`, against costs worked out by hand."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ucml

COAL = {
    "Bus": "b",
    "Production cost curve (MW)": [50, 100, 300],
    "Production cost curve ($)": [600, 1100, 5100],  # 10 and then 20 per MWh
    "Ramp down limit (MW)": 30,
    "Startup limit (MW)": 60,
    "Initial status (h)": 5,
    "Initial power (MW)": 250,
}
GAS = {"Bus": "b", "Type": "Profiled", "Maximum power (MW)": 500, "Cost ($/MW)": 50}
WIND = {"Bus": "b", "Type": "Profiled", "Maximum power (MW)": [10, 60], "Cost ($/MW)": 0}


@pytest.fixture
def day(tmp_path):
    content = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
        "Buses": {"b": {"Load (MW)": 300}},
        "Generators": {"coal": COAL, "gas": GAS, "wind": WIND},
    }
    (path := tmp_path / "day.json").write_text(json.dumps(content))
    return ucml.load_day(path)


@pytest.fixture
def grid():
    return ucml.Grid.from_ptdf([[0, 0]], [0], [0, 1], [0, 0], [80, np.inf], [10, 50], [0, 100])


def cost(day):
    return pytest.approx(ucml.solve_day(day, mip_gap=0).cost)


def test_a_derate_cuts_the_curve_and_the_initial_output(day):
    # From 250 MW the unit could not ramp down to 150.
    assert cost(day.with_units({"coal": {"p_max_mw": 150}})) == 2 * 2100 + 50 * (140 + 90)
    assert day.p_max[0, 0] == 300


def test_an_uprate_runs_the_last_segment_on(day):
    more = day.with_units({"coal": {"p_max_mw": 400, "ramp_down_mw": np.inf}})
    assert cost(more.with_load([[410], [160]])) == 7100 + 1100


def test_a_higher_minimum_lifts_the_start_up_limit(day):
    changed = day.with_units({"coal": {"p_min_mw": 120, "initial_h": -5}})
    assert changed.curve_cost[0, 0, 0] == 1500
    assert ucml.solve_day(changed).dispatch[0, 0] == pytest.approx(120)


def test_a_profile_is_capped(day):
    assert day.with_units({"wind": {"p_max_mw": 40}}).p_max[:, 2].tolist() == [10, 40]
    with pytest.warns(ucml.UcmlWarning, match="only caps a profile"):
        assert day.with_units({"wind": {"p_max_mw": 99}}).p_max[:, 2].tolist() == [10, 60]


@pytest.mark.parametrize(
    ("columns", "at_pmin", "at_pmax"),
    [
        ({"cost_factor": 2}, 1200, 10200),
        ({"cost_per_mwh": 7}, 350, 2100),
        ({"cost_per_mwh": 7, "no_load_cost": 5, "quadratic_cost": 0.01}, 380, 3005),
    ],
)
def test_costs(day, columns, at_pmin, at_pmax):
    changed = day.with_units(pd.DataFrame([{"unit": "coal", **columns}]))
    assert changed.curve_cost[1, 0, [0, -1]] == pytest.approx([at_pmin, at_pmax])


def test_a_straight_cost_keeps_the_term_that_is_left_out(grid):
    day = ucml.load_day(grid, [[0, 80]] * 2, {1: {"no_load_cost": 40}}, step_minutes=30)
    assert cost(day) == 840
    assert cost(day.with_units({1: {"cost_per_mwh": 20}})) == 1640


@pytest.mark.parametrize("columns", [{"status": "off"}, {"in_service": False}])
def test_a_unit_that_could_not_stop_in_time_is_off_all_the_same(day, columns):
    slow = day.with_units({"coal": {"min_up_h": 9, "shutdown_limit_mw": 50}})
    assert cost(slow.with_units({"coal": columns})) == 50 * (290 + 240)


def test_must_run_leaves_an_outage(day):
    held = day.with_outage(unit="coal", periods=[1]).with_units({"coal": {"must_run": True}})
    assert held.status[:, 0].tolist() == [1, 0]
    assert held.with_units({"coal": {"must_run": False}}).status[:, 0].tolist() == [-1, 0]


def test_a_table_gives_the_costs_that_a_grid_lacks(grid):
    bare, prices = replace(grid, costs=None), pd.DataFrame({"unit": [1, 2], "cost_per_mwh": [9, 4]})
    assert cost(ucml.load_day(bare, [[0, 100]], prices)) == 400
    with pytest.raises(ucml.InputError, match="no cost_per_mwh for unit 2"):
        ucml.load_day(bare, [[0, 100]], prices[:1])


@pytest.mark.filterwarnings("ignore:.*far from the load")
def test_an_unlimited_unit_stays_unlimited(grid):
    day = ucml.load_day(grid, [[0, 100]])
    assert cost(day.with_load([[0, 1e6]])) == 800 + 50 * (1e6 - 80)
    assert cost(day.with_units({1: {"p_max_mw": "inf"}}).with_load([[0, 1e6]])) == 1e7


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"cole": {"p_max_mw": 1}}, "'cole' is not a unit"),
        ({"coal": {"pmax_mw": 1}}, "did you mean p_max_mw"),
        ({"coal": {"p_max_mw": 40}}, "unit coal, column p_max_mw: is below the unit's Pmin of 50"),
        ({"coal": {"p_min_mw": 400}}, "is above the unit's Pmax of 300"),
        ({"coal": {"no_load_cost": 1}}, "cost_per_mwh: needs a value, as the unit has a curve"),
        ({"coal": {"initial_mw": 20}}, "outside the unit's 50 to 300"),
        ({"coal": {"bus": "c"}}, "is at bus b"),
        ({"coal": 200}, "needs a value by column"),
    ],
)
def test_a_wrong_change(day, units, message):
    with pytest.raises(ucml.InputError, match=message):
        day.with_units(units)


def test_loads_are_put_in_order_of_time_and_must_have_the_days_periods(grid):
    day = ucml.load_day(grid, [[0, 100]] * 2, step_minutes=30)
    table = pd.DataFrame({"time": ["08:30", "08:00"], "1": [70, 60]})
    assert day.with_load(table).load[:, 1].tolist() == [60, 70]
    with pytest.raises(ucml.InputError, match="2 periods of 60 minutes, but the day has 2 of 30"):
        day.with_load(table.assign(time=["08:00", "09:00"]))
    with pytest.raises(ucml.InputError, match="3 periods of 30 minutes"):
        day.with_load([[0, 100]] * 3)
