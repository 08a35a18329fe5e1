"""Tables as a person types them, against costs worked out by hand."""

import pandas as pd
import pytest

import ucml

BASE = 10 * (20 + 60) + 50 * 40
BATTERY = {
    "storage": "b",
    "bus": "town",
    "max_level_mwh": 30,
    "max_charge_mw": 50,
    "max_discharge_mw": 50,
}
COAL = {"unit": "coal", "bus": "mine"}
GAS = {"unit": "gas", "bus": "town", "p_max_mw": 100, "cost_per_mwh": 50}
CURVE = [{"unit": "coal", "mw": mw, "cost_per_h": c} for mw, c in ((0, 0), (40, 400), (90, 1400))]
CAP = [{"constraint": "cap", "term": "output", "name": "coal"}]


def day_with(tables, **rows):
    more = {
        name: table if name == "settings" else pd.DataFrame(table) for name, table in rows.items()
    }
    return ucml.Day.from_frames(**tables | more)


@pytest.mark.parametrize(
    ("rows", "cost"),
    [
        ({}, BASE),
        ({"branches": []}, 1200),
        ({"settings": {"step_minutes": 30}}, BASE / 2),
        ({"loads": {"time": ["08:15", "08:00"], "town": [100, 20]}}, BASE / 4),
        ({"storage": [BATTERY]}, BASE - 40 * 30),
        ({"storage": [BATTERY | {"final_min_level_mwh": 10}]}, BASE + 10 * 30 - 50 * 20),
        ({"storage": [BATTERY | {"loss_per_h": 0.5}]}, BASE + 10 * 30 - 50 * 15),
        ({"outages": [{"branch": "tie", "last_period": "night"}]}, BASE + 40 * 20),
        ({"outages": [{"unit": "coal", "first_period": "#1"}]}, BASE + 40 * 60),
        ({"profiles": [{"coal:p_max_mw": 45, "period": "day"}]}, BASE + 40 * 15),
        ({"profiles": [{"period": "day", "tie:rating_mw": 70, "gas:cost_per_mwh": 20}]}, 900 + 600),
        ({"units": [COAL, GAS], "cost_curves": CURVE}, BASE + 10 * 20),
        ({"units": [COAL | {"p_max_mw": 50}, GAS], "cost_curves": CURVE}, 200 + 600 + 2500),
        (
            {
                "constraints": [{"constraint": "cap", "upper": 50, "total": "yes"}],
                "constraint_terms": CAP,
            },
            500 + 50 * 70,
        ),
        (
            {
                "constraints": [{"constraint": "cap", "upper": 5, "last_period": "night"}],
                "constraint_terms": CAP,
            },
            BASE + 40 * 15,
        ),
        (
            {
                "reserves": [{"reserve": "r", "amount_mw": 55}],
                "reserve_units": [{"reserve": "r", "unit": "coal"}],
            },
            BASE + 40 * 15,
        ),
        (
            {
                "dc_lines": [
                    {"dc_line": 1, "from_bus": "mine", "to_bus": "town", "min_mw": 0, "max_mw": 10}
                ]
            },
            BASE - 40 * 10,
        ),
        ({"settings": {"soft": True, "shed_penalty": 30}}, BASE - 20 * 40),
    ],
)
def test_each_table_has_its_effect(tables, rows, cost):
    assert ucml.solve_day(day_with(tables, **rows), mip_gap=0).cost == pytest.approx(cost)


def test_a_new_battery_is_one_row(tables):
    frames = ucml.Day.from_frames(**tables).to_frames()
    frames["storage"].loc[0] = BATTERY
    assert ucml.solve_day(ucml.Day.from_frames(**frames)).cost == pytest.approx(BASE - 40 * 30)


def test_a_constraint_with_no_bound_is_pointed_out(tables):
    with pytest.warns(ucml.UcmlWarning, match="row 1, column upper: is empty"):
        day_with(tables, constraints=[{"constraint": "cap"}], constraint_terms=CAP)


def test_a_start_costs_more_after_longer_off(tables):
    steps = [{"unit": "gas", "off_h": hours, "cost": cost} for hours, cost in ((5, 70), (1, 30))]
    for off, start in ((1, 30), (9, 70)):
        units = [COAL | {"p_max_mw": 100, "cost_per_mwh": 10}, GAS | {"initial_h": -off}]
        day = day_with(tables, units=units, startup_costs=steps)
        assert ucml.solve_day(day).cost == pytest.approx(BASE + start)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"storages": [BATTERY]}, "'storages' is not modelled; did you mean storage"),
        ({"settings": {"format_version": 2, "new": 1}}, "version 2 is newer"),
        ({"settings": {"network": "copper plate"}}, "there are 1 branches"),
        ({"units": [GAS, GAS]}, "units, row 2, column unit: gas has an earlier row"),
        ({"units": [GAS | {"bus": "twon"}]}, "column bus: 'twon' is not in the table of buses"),
        ({"units": [COAL]}, "column p_max_mw: needs a value"),
        ({"units": [COAL | {"p_max_mw": 9}]}, "column cost_per_mwh: needs a value"),
        ({"cost_curves": CURVE}, "has rows in cost_curves too"),
        (
            {"cost_curves": [*CURVE, {"unit": "coal", "mw": 99, "cost_per_h": 1401}]},
            "row 4.*convex",
        ),
        ({"cost_curves": [CURVE[0] | {"period": "day"}]}, "no curve for period night"),
        ({"storage": [BATTERY | {"charge_efficiency": 90}]}, "must be at most 1, but is 90"),
        ({"profiles": [{"period": "day", "coal": 45}]}, "as in wind:p_max_mw"),
        ({"profiles": [{"period": "day", "cole:p_max_mw": 45}]}, "names no row of units"),
        ({"profiles": [{"period": "noon", "coal:p_max_mw": 45}]}, "'noon' is no period"),
        ({"outages": [{"branch": "tie", "first_period": "day", "last_period": "night"}]}, "before"),
        ({"constraints": [{"constraint": "cap", "upper": 1}]}, "has no rows in constraint_terms"),
        (
            {"loads": {"period": [1, 2], "town": [5, None]}},
            "row 2, column 'town': the cell is empty",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(tables, rows, message):
    with pytest.raises(ucml.InputError, match=message):
        day_with(tables, **rows)
