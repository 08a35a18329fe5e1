"""MWh in each period become MW."""

import pytest

import ucml
from ucml.errors import InputError

QUARTERS = ("2031-05-20 08:00", "2031-05-20 08:15")
LONG = [f"{time},{place}" for time in QUARTERS for place in ("Hill,10", "Bay,20")]
WIDE = [f"{time},10,20" for time in QUARTERS]


@pytest.mark.parametrize(
    "table",
    [
        ["Time,Bus,Load (MWh)", *LONG],
        ["Time,Name,demand_mwh", *LONG],
        ["Time,Name,LoadMWh", *LONG],
        ["Time,Bus,Energy", *LONG],
        ["Time,Bus,Load", ",,[MWh]", *LONG],
        ["Time,Name,value,value-units", *(f"{row},megawatthours" for row in LONG)],
        ["Time,Hill (MWh),bus_2_mwh", *WIDE],
        ["Time,Hill,Bay", ",MWh,MWh", *WIDE],
        ["Metered load in MWh", "Time,Hill,Bay", *WIDE],
    ],
)
def test_energy_per_quarter_hour(day_of, coast_file, write, table):
    assert day_of(*table).load.tolist() == [[40, 80]] * 2
    path = write("\n".join(table), "history.csv")
    read = ucml.read_loads(path, ucml.load_case(coast_file))
    assert read.values.tolist() == ucml.load_day(coast_file, read).load.tolist() == [[40, 80]] * 2


def test_its_cost(day_of):
    # Half an hour of 100 MW at 10, and of 20 MW at 40.
    assert ucml.solve_day(day_of("Time,Bus,Load (MWh)", *LONG)).cost == pytest.approx(900)


@pytest.mark.parametrize(
    "table",
    [
        ["Time,Bus,Load (MWh/h)", *LONG],
        ["Sold: 1200 MWh at 30 EUR/MWh", "Time,Hill,Bay", *WIDE],
        ["From readings in MWh", "Time,Bus,MW", *LONG],
    ],
)
def test_what_is_power_already(day_of, table):
    assert day_of(*table).load.tolist() == [[10, 20]] * 2


def test_a_given_step_is_the_length_of_each_row(day_of):
    assert day_of("t,Hill MWh,Bay MWh", "a,10,20", step_minutes=30).load.tolist() == [[20, 40]]


def test_a_history_may_have_gaps_but_not_steps_of_two_lengths(coast_file, write):
    def read(*times):
        text = "time,Hill (MWh),Bay (MWh)\n" + "".join(f"2031-05-20 {t},15,30\n" for t in times)
        return ucml.read_loads(write(text, "history.csv"), ucml.load_case(coast_file))

    assert read("01:00", "01:30", "07:00", "07:30").values.tolist() == [[30, 60]] * 4
    with pytest.raises(InputError, match=r"row 5: .* does not show how long it lasts"):
        read("01:00", "01:30", "02:00", "03:00", "04:00")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (["Time,Hill (MWh),Bay (MW)", *WIDE], r"'Hill \(MWh\)' is in MWh, but 'Bay \(MW\)'"),
        (["Time,Hill,Bay", ",kWh,kWh", *WIDE], "row 2, column 3: 'kWh' is not in MW"),
        (["Time,Bus,Load,Unit", *(f"{row},GW" for row in LONG)], "row 2, column 4: 'GW' is not"),
    ],
)
def test_other_units_are_refused(day_of, table, message):
    with pytest.raises(InputError, match=message):
        day_of(*table)
