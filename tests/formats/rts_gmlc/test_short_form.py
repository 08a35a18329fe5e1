"""Folders in Prescient's form: 40 MW in each of two areas, for two hours. Costs are by hand."""

import pandas as pd
import pytest

import ucml
from ucml.cli.main import main

ROW = dict.fromkeys(
    [
        *("PMin MW", "PMax MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min"),
        *(f"Start Time {state} Hr" for state in ("Hot", "Warm", "Cold")),
        *(f"Start Heat {state} MBTU" for state in ("Hot", "Warm", "Cold")),
        *("Non Fuel Start Cost $", "Fuel Price $/MMBTU", "Output_pct_0", "Output_pct_1"),
        *("HR_avg_0", "HR_incr_1"),
    ],
    "",
)


def unit(bus, kind, **cells):
    return {"Bus ID": bus, "Unit Type": kind, **ROW, **cells}


def thermal(bus, low, high, price, **cells):
    """Every MWh costs ``price``."""
    row = {"PMin MW": low, "PMax MW": high, "Fuel Price $/MMBTU": price, "Ramp Rate MW/Min": 50}
    row |= {"Output_pct_0": low / high, "Output_pct_1": 1, "HR_avg_0": 1000, "HR_incr_1": 1000}
    return unit(bus, "CT", **row | {"Min Down Time Hr": 1, "Min Up Time Hr": 1} | cells)


COAL, GAS = thermal(1, 10, 200, 8), thermal(2, 15, 60, 30)


@pytest.fixture
def system(tmp_path):
    def read(units, series=(), reserves=(), all_reserves=False, **files):
        """``series`` has a category, an object, a parameter and two values for each."""
        series = [("Area", area, "MW Load", 40, 40) for area in ("west", "east")] + list(series)
        tables = {
            "bus": [("Bus ID", "MW Load", "Area"), (1, 5, "west"), (2, 5, "east")],
            "branch": [("UID", "From Bus", "To Bus", "X", "Cont Rating"), ("tie", 1, 2, 0.1, 0)],
            "gen": [("GEN UID", *COAL), *((name, *row.values()) for name, row in units.items())],
            "reserves": [("Reserve Product", "Requirement (MW)"), *reserves],
            "timeseries_pointers": [("Simulation", "Category", "Object", "Parameter", "Data File")]
            + [("DAY_AHEAD", *one[:3], "series.csv") for one in series],
            "series": [("Year", "Month", "Day", "Period", *(one[1] for one in series))]
            + [(2040, 5, 6, t + 1, *(one[3 + t] for one in series)) for t in range(2)],
        }
        for name, rows in (tables | files).items():
            text = "".join(",".join(map(str, row)) + "\n" for row in rows)
            (tmp_path / f"{name}.csv").write_text(text)
        return ucml.load_day(tmp_path, hours=2, all_reserves=all_reserves)

    return read


@pytest.fixture
def cost(system, solved):
    return lambda *parts, **more: pytest.approx(solved(system(*parts, **more)).cost)


def weather(name, *values):
    return [("Generator", name, "PMax MW", *values)]


def test_a_reserve_is_held_in_the_area_that_its_name_gives(cost):
    units, gas_runs = {"coal": COAL, "gas": GAS}, 2 * (65 * 8 + 15 * 30)
    assert cost(units, reserves=[("Spin_Up_Rwest", 20)]) == 2 * 80 * 8
    assert cost(units, reserves=[("Spin_Up_Reast", 20)]) == gas_runs
    assert cost(units, [("Reserve", "Spin_Up_Reast", "Requirement", 20, 20)]) == gas_runs


def test_an_areas_reserve_counts_towards_the_systems(cost):
    units = {"coal": COAL, "gas": GAS}  # coal alone has 120 MW to spare
    assert cost(units, reserves=[("Spin_Up_Rwest", 100), ("Spin_Up", 120)]) == 2 * 80 * 8
    assert cost(units, reserves=[("Spin_Up_Rwest", 100), ("Spin_Up", 121)]) == 2 * (520 + 450)


@pytest.mark.parametrize(
    ("products", "gas_mw"),
    [
        ([("Reg_Up", 10), ("Spin_Up", 10), ("Flex_Up", 20), ("Reg_Down", 10)], 0),
        ([("Reg_Up", 11)], 15),
        ([("Reg_Up", 10), ("Spin_Up", 11)], 15),  # ten minutes of ramp serve both
        ([("Flex_Down", 40)], 0),
        ([("Flex_Down", 47)], 22),  # gas is 7 MW above its minimum
        ([("Reg_Down_Reast", 4), ("Reg_Down", 14)], 19),
    ],
)
def test_every_product_is_held_within_its_response_time(cost, products, gas_mw):
    units = {"coal": COAL | {"Ramp Rate MW/Min": 2}, "gas": GAS}
    # Gas begins at its minimum, and so may stop at once.
    assert cost(units, reserves=products, all_reserves=True) == 2 * (80 * 8 + gas_mw * 22)


def test_a_stated_time_and_direction_hold_in_a_rolling_run(system, tmp_path):
    header = "Reserve Product,Requirement (MW),Timeframe (sec),Direction"
    units = {"coal": COAL | {"Ramp Rate MW/Min": 2}, "gas": GAS}
    system(units, all_reserves=True)
    (tmp_path / "reserves.csv").write_text(header + "\nFootroom,9,180,Down\n")
    hours = "".join(f"2040,5,6,{t + 1},40,40\n" for t in range(24))
    (tmp_path / "series.csv").write_text("Year,Month,Day,Period,west,east\n" + hours)
    words = [f"case={tmp_path}", "days=1", "all_reserves=true", f"out={tmp_path / 'out'}"]
    assert main(["day", *words]) == 0
    first = pd.read_csv(tmp_path / "out/schedule.csv").iloc[:2, -3:]
    assert first.to_dict("list") == {
        "dispatch_mw": [62, 18],
        "reserve_mw": [0, 0],
        "reserve_down_mw": [6, 3],
    }


def test_wind_holds_no_reserve_unless_it_is_listed(cost):
    units = {"coal": COAL, "wind": unit(1, "WIND")}
    assert cost(units, weather("wind", 500, 500), [("Spin_Up", 20)]) == 2 * 10 * 8


@pytest.mark.parametrize(
    ("product", "words"),
    [("Spin_Up_Rnorth", "bus.csv has no area 'north'"), ("Spin_Down", "products Spin_Down")],
)
def test_a_reserve_that_cannot_be_held_is_left_out_by_name(system, product, words):
    with pytest.warns(ucml.UcmlWarning, match=words):
        day = system({"coal": COAL}, reserves=[(product, 20)])
    assert (day.reserves, [words in sentence for sentence in day.omissions]) == ((), [True])


def test_a_response_time_that_could_bind_is_named(system):
    with pytest.warns(ucml.UcmlWarning, match="response time"):
        system({"coal": COAL | {"Ramp Rate MW/Min": 1.9}}, reserves=[("Spin_Up", 20)])


def test_free_fuel_leaves_a_unit_its_minimum_and_its_start_cost(cost):
    steam = thermal(1, 12, 90, 0, **{"Non Fuel Start Cost $": 300})
    units, state = {"coal": COAL, "steam": steam}, [("coal", "steam"), (3, -3)]
    # It starts at its minimum, and coal stops from its own only.
    assert cost(units, weather("steam", 90, 90), initial_status=state) == 300 + (68 + 10) * 8


def test_a_unit_with_no_minimum_stays_on_while_its_series_is_zero(cost):
    units = {"coal": COAL, "steam": thermal(1, 0, 90, 0)}
    assert cost(units, weather("steam", 0, 50)) == (80 + 30) * 8


def test_a_type_of_ones_own_with_nothing_thermal_follows_its_series(system):
    day = system({"coal": COAL, "tide": unit(2, "TIDAL")}, weather("tide", 7, 9))
    assert (day.rules.kind[1], day.p_max[:, 1].tolist()) == ("profiled", [7, 9])


def test_a_river_keeps_its_minimum_while_it_has_the_water(system):
    day = system({"coal": COAL, "river": unit(2, "ROR", **{"PMin MW": 8})}, weather("river", 5, 30))
    assert (day.p_min[:, 1].tolist(), day.p_max[:, 1].tolist()) == ([5, 8], [5, 30])


def test_blank_bounds(system, cost):
    units = {"coal": COAL | {"PMin MW": ""}, "sun": unit(2, "PV")}
    assert system(units, weather("sun", 0, 25)).p_min.tolist() == [[10, 0]] * 2
    assert cost(units, weather("sun", 0, 25)) == (80 + 55) * 8
    with pytest.raises(ucml.InputError, match="row 3, 'PMax MW': the cell is empty, and the unit"):
        system(units)


def test_a_start_with_a_blank_time_does_not_exist(system):
    coal = COAL | {"Start Time Hot Hr": 1, "Start Heat Hot MBTU": 5, "Start Heat Cold MBTU": 0}
    assert system({"coal": coal}).rules.startup_costs.tolist() == [[40]]
    with pytest.warns(ucml.UcmlWarning, match="start heats of coal that have no start time"):
        system({"coal": coal | {"Start Heat Cold MBTU": 9}})


def test_units_that_lack_their_data_are_left_out_by_name(system, solved):
    units = {"coal": COAL, "cell": unit(1, "STORAGE"), "mirror": unit(1, "CSP", **{"PMax MW": 50})}
    with pytest.warns(ucml.UcmlWarning, match="storage units cell, .* unit mirror"):
        assert solved(system(units)).cost == pytest.approx(2 * 80 * 8)
