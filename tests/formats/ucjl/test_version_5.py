"""Version 0.5 on a triangle of equal branches, for two hours. Costs are by hand.

Bus c takes 90 MW. Power costs 10 at a and 30 at c, and two thirds of a's takes branch ac.
"""

import json
import re
from pathlib import Path

import pytest

import ucml
from tests.days import thermal
from tests.formats.ucjl.test_instance import put
from ucml.cli.main import main
from ucml.formats.schedules.table import read_tables

pytestmark = pytest.mark.filterwarnings("ignore:.*hard here:ucml.errors.UcmlWarning")

AC, LIMIT, PENALTY = ("Branches", "ac"), "Normal flow limit (MVA)", "Flow limit penalty ($/MW)"
SHED, UPPER = "Power balance penalty ($/MW)", "Net flow upper limit (MW)"
OFFLINE, QUANTITY = "Non-spinning reserve capacity (MW)", "Maximum quantity (MW)"
UTC = {"Type": "UTC", "Source bus": "a", "Sink bus": "c", "Bid price ($/MW)": [25, 15], QUANTITY: 8}


@pytest.fixture
def new():
    ends = {name: {"Source bus": name[0], "Target bus": name[1]} for name in ("ab", "bc", "ac")}
    return {
        "Parameters": {"Version": "0.5", "Time horizon (h)": 2, "Base MVA": 200},
        "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": 0}, "c": {"Load (MW)": 90}},
        "Generators": {
            "cheap": thermal("a", [0, 200], [0, 2000], Type="Thermal"),
            "dear": thermal("c", [0, 200], [0, 6000], Type="Thermal"),
        },
        "Branches": {name: own | {"Reactance (p.u.)": 0.1} for name, own in ends.items()},
    }


@pytest.fixture
def cost(read, solved):
    return lambda instance, **options: pytest.approx(solved(read(instance, **options)).cost)


def hourly(from_a):
    return 10 * from_a + 30 * (90 - from_a)


@pytest.mark.filterwarnings("ignore:.*tap ratios:ucml.errors.UcmlWarning")
@pytest.mark.parametrize(
    ("more", "from_a"),
    [
        ({}, 60),
        ({"Tap ratio (p.u.)": 2}, 80),  # as long as the other way, so it takes half
        ({"Resistance (p.u.)": 0.1}, 80),  # (r^2 + x^2) / x = 0.2
        ({"Phase shift (rad)": 0.015}, 75),  # 0.015 / 0.3 * 200 = 10 MW go round the other way
        ({"Angle difference max (rad)": 0.01}, 30),  # 20 MW
        ({"Angle difference min (rad)": -0.01}, 60),
    ],
)
def test_what_sets_a_branchs_flow(new, cost, more, from_a):
    new["Branches"]["ac"] |= {LIMIT: 40, **more}
    assert cost(new) == 2 * hourly(from_a)


def test_a_tap_is_warned_of(new, read):
    put(new, (*AC, "Tap ratio (p.u.)"), 1.05)
    with pytest.warns(ucml.UcmlWarning, match="branches ac change the flows here"):
        read(new)


def test_contingencies(new, cost):
    put(new, (*AC, "Emergency flow limit (MVA)"), [50, 70])
    new["Contingencies"] = {"c": {"Affected branches": ["ab"]}}
    assert cost(new) == hourly(50) + hourly(70)


def test_ac_data_is_skipped_and_a_shunts_conductance_draws_power(new, cost):
    reactive = {"Minimum reactive power (MVAr)": -5, "Maximum reactive power (MVAr)": 5}
    new["Parameters"]["Investment cost weight"] = 2
    new["Buses"]["a"] |= {"Load (MVAr)": [1, 2], "Bus type": "Slack", "Minimum voltage (p.u.)": 0.9}
    new["Generators"]["cheap"] |= {**reactive, "Investment cost ($)": 0}
    new["Branches"]["ab"] |= {"Shunt susceptance (p.u.)": 0.2, "Max number of parallel circuits": 2}
    shunt = {"Bus": "b", "Susceptance (p.u.)": 0.2, "Conductance (p.u.)": 0.01}
    new["Shunt devices"] = {"steady": shunt, "switched": shunt | {"Status": [True, False]}}
    assert cost(new) == 10 * (180 + 3 * 2)


@pytest.mark.parametrize(("price", "extra"), [(150, 150), (900, 2 * 10 * 20)])
def test_a_stop_costs_what_the_file_says(new, cost, price, extra):
    more = {"Initial status (h)": 5, "Initial power (MW)": 10, "Shutdown cost ($)": price}
    new["Generators"]["dear"] = thermal("c", [10, 200], [300, 6000], **more)
    assert cost(new) == 1800 + extra


@pytest.mark.parametrize("minutes", [60, 30])
@pytest.mark.parametrize(
    ("penalty", "soft", "expected"),
    [
        (5, False, 2 * hourly(50)),
        (5, True, 2 * (900 + 40 * 5)),
        (-1, True, 2 * hourly(50)),
        ([5, -1], True, 900 + 40 * 5 + hourly(50)),
    ],
)
def test_an_interface(new, cost, penalty, soft, expected, minutes):
    new["Parameters"] |= {"Time horizon (h)": minutes / 30, "Time step (min)": minutes}
    new["Interfaces"] = {"out": {"Branches": {"ab": 1, "ac": 1}, UPPER: 50, PENALTY: penalty}}
    assert cost(new, soft=soft) == expected


def test_an_interfaces_lower_limit_and_weights(new, cost):
    new["Interfaces"] = {"in": {"Branches": {"ab": -3}, "Net flow lower limit (MW)": [-50, -70]}}
    assert cost(new) == hourly(50) + hourly(70)


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize(
    ("virtual", "change"),
    [
        ({"Type": "INC", "Bus": "c", "Offer price ($/MW)": [22, 35], QUANTITY: 8}, -8 * 8),
        ({"Type": "DEC", "Bus": "a", "Bid price ($/MW)": 14, QUANTITY: [8, 3]}, -4 * 11),
        (UTC, -5 * 8),  # the spread is 20
    ],
)
def test_virtual_transactions(new, cost, virtual, change, soft):
    put(new, (*AC, LIMIT), 40)
    new["Virtual transactions"] = {"v": virtual}
    assert cost(new, soft=soft) == 2 * hourly(60) + change


def test_a_negative_penalty_makes_the_balance_hard(new, read, solved):
    new["Buses"]["c"]["Load (MW)"], new["Branches"]["ac"][LIMIT] = [410, 90], 500
    new["Parameters"][SHED] = [5, -1]
    day = read(new, soft=True)
    assert solved(day).cost == pytest.approx(410 * 5 + 900)
    assert solved(ucml.Day.from_frames(**day.to_frames())).cost == pytest.approx(410 * 5 + 900)
    new["Parameters"][SHED] = -1
    assert solved(read(new, soft=True)).status == "infeasible"


def test_a_negative_penalty_makes_a_branch_hard(new, read, cost):
    new["Branches"]["ac"] |= {LIMIT: 40, PENALTY: [3, -1]}
    with pytest.warns(ucml.UcmlWarning, match="limits of branches ac are hard"):
        assert cost(new, soft=True) == 900 + 20 * 3 + hourly(60)
    new["Branches"]["ac"][PENALTY] = new["Parameters"][SHED] = -1
    assert not read(new, soft=True).soft


def with_nested_reserves(new, offline_mw):
    """Cheap has 10 MW to spare. Dear costs 100 an hour when on."""
    both = {"Reserve eligibility": ["fast", "all"]}
    new["Generators"] = {
        "cheap": thermal("a", [0, 100], [0, 1000], **both),
        "dear": thermal("c", [0, 200], [100, 6100], **both, **{OFFLINE: offline_mw}),
    }
    new["Reserves"] = {
        "fast": {"Type": "Spinning", "Amount (MW)": 5, "Parent": "all"},
        "all": {"Type": "Non-spinning", "Amount (MW)": 40, "Shortfall penalty ($/MW)": 7},
    }
    return new


@pytest.mark.parametrize(
    ("offline_mw", "soft", "extra"), [(30, False, 0), (25, False, 100), (25, True, 5 * 7)]
)
def test_nested_and_non_spinning_reserves(new, cost, offline_mw, soft, extra):
    assert cost(with_nested_reserves(new, offline_mw), soft=soft) == 2 * (900 + extra)


def test_capacity_from_rest_counts_once(new, read):
    with_nested_reserves(new, 30)["Reserves"]["fast"]["Type"] = "Non-spinning"
    with pytest.warns(ucml.UcmlWarning, match="units dear hold at most their non-spinning"):
        assert "for each" in read(new).omissions[0]


def test_a_nested_reserve_counts_and_earns_in_its_parent(new, read, solved, tmp_path):
    solution = solved(read(with_nested_reserves(new, 25), soft=True))
    assert solution.settlement_frame().reserve_revenue.tolist() == pytest.approx([140, 350])
    assert solution.constraint_frame().value.tolist() == pytest.approx([10, 35] * 2)
    ucml.write_results(solution, tmp_path / "out")
    assert (tmp_path / "out/day_reserves.csv").read_text().splitlines()[:3] == [
        "period,reserve,required_mw,held_mw,shortfall_mw,price,own_mw,paid_price",
        "1,fast,5.0,10.0,0.0,0.0,10.0,7.0",
        "1,all,40.0,35.0,5.0,7.0,25.0,7.0",
    ]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ((*AC, "Investment cost ($)"), 5, "ac, 'Investment cost ($)': investment is not"),
        (("Generators", "dear", "Investment cost ($)"), [0, 5], "investment is not"),
        (("Storage units", "s", "Investment cost ($)"), 5, "investment is not"),
        (("Parameters", "Scenario weight"), 0.5, "scenarios are not modelled"),
        (("Parameters", "Base MVA"), None, "'Base MVA': this is missing"),
        ((*AC, "Reactance (p.u.)"), 0, "must not be zero"),
        ((*AC, "Normal flow limit (MW)"), 5, "did you mean 'Normal flow limit (MVA)'"),
        (("Transmission lines",), {}, "has 'Branches' in its place"),
        (("Interfaces", "i", "Branches"), {"xy": 1}, "'xy' is not a name in 'Branches'"),
        (("Virtual transactions", "v", "Type"), "FTR", "must be INC, DEC or UTC"),
        (("Virtual transactions", "dear"), UTC, "has this name"),
        (("Reserves", "r"), {"Type": "Spinning", "Parent": "s"}, "'s' is not a name in"),
        (("Reserves", "r"), {"Type": "Spinning", "Amount (MW)": 1, "Parent": "r"}, "in itself"),
    ],
)
def test_refusals(new, read, path, value, words):
    put(new, path, value)
    with pytest.raises(ucml.InputError, match=r"day\.json, .*" + re.escape(words)):
        read(new)


def test_the_solution_file(new, read, solved, tmp_path):
    new["Virtual transactions"] = {"v": UTC}
    new["Interfaces"] = {"out": {"Branches": {"ab": 1, "ac": 1}, UPPER: 60, PENALTY: [-1, 4]}}
    new["Generators"]["cheap"]["Startup costs ($)"] = [11]
    ucml.write_results(solved(read(new, soft=True)), tmp_path / "out", ucjl_solution="0.5")
    written = json.loads((tmp_path / "out/ucjl_solution.json").read_text())
    expected = {
        "Thermal: Production (MW)": {"cheap": [52, 90], "dear": [38, 0]},
        "Thermal: Production cost ($)": {"cheap": [520, 900], "dear": [1140, 0]},
        "Thermal: Startup cost ($)": {"cheap": [11, 0], "dear": [0, 0]},
        "Thermal: Uplift payment ($)": {"cheap": 11, "dear": 0},
        "Bus: Net injection (MW)": {"a": [60, 98], "b": [0, 0], "c": [-60, -98]},
        "LMP: Congestion ($/MWh)": {"a": [0, 0], "b": [20, 4], "c": [20, 4]},
        "Virtual: Cleared (MW)": {"v": [8, 8]},
        "Virtual: Revenue ($)": {"v": [-160, -32]},
        "Interface: Flow (MW)": {"out": [60, 98]},
        "Interface: Overflow penalty ($)": {"out": [0, 152]},
    }
    assert {key: written[key] for key in expected} == expected
    assert written["Thermal: Switch on"]["cheap"] == [1, 0]
    assert written["Summary"]["Solver: Objective value ($)"] == 2560 + 11 + 152 - 8 * 40


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_the_solution_file_is_read_back(new, read, solved, tmp_path, version):
    new["Price-sensitive loads"] = {"p": {"Bus": "c", "Revenue ($/MW)": [12, 8], "Demand (MW)": 6}}
    solution = solved(read(with_nested_reserves(new, 40)))
    ucml.write_results(solution, tmp_path / "out", ucjl_solution=version)
    on, mw = read_tables(tmp_path / "out/ucjl_solution.json")
    assert (on.units, on.values.tolist()) == (["cheap", "dear"], [[1, 0], [1, 0]])
    assert (mw.units, mw.values.tolist()) == (["cheap", "dear", "p"], [[95, 0, -5], [90, 0, 0]])


def test_the_command_writes_the_keys_of_version_4(new, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = {"Bus": "c", "Maximum level (MWh)": 9, "Initial level (MWh)": 9}
    store |= {"Charge cost ($/MW)": 1, "Discharge cost ($/MW)": [2, 20]}
    store |= {"Maximum charge rate (MW)": 4, "Maximum discharge rate (MW)": 4}
    new["Storage units"] = {"s": store}
    Path("day.json").write_text(json.dumps(with_nested_reserves(new, 40)))
    words = ["day", "case=day.json", "out=o", "overwrite=true"]
    assert main([*words, "ucjl_solution=0.4"]) == 0
    written = json.loads(Path("o/ucjl_solution.json").read_text())
    assert written["Is on"] == {"cheap": [1, 1], "dear": [0, 0]}
    assert written["Thermal production (MW)"]["cheap"] == [86, 90]
    assert written["Storage level (MWh)"] == {"s": [5, 5]}
    assert written["Storage discharging cost ($)"] == {"s": [8, 0]}
    assert list(written["Spinning reserve (MW)"]) == ["fast"]
    assert main([*words, "ucjl_solution=true"]) == 2
    assert main(words) == 0 and not Path("o/ucjl_solution.json").exists()
