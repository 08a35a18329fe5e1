"""Costs, ramps and times of a day from tables, at any step."""

import pandas as pd
import pytest

import ucml


@pytest.fixture
def day(write):
    """A unit at 10 with a no-load cost of 40, and one at 50, serve a steady 100 MW."""
    case = write(
        "mpc.baseMVA = 100;\nmpc.bus = [1 3 100 0 0; 2 1 0 0 0];\n"
        "mpc.gen = [1 0 0 0 0 1 100 1 200 20; 1 0 0 0 0 1 100 1 200 0];\n"
        "mpc.branch = [1 2 0 0.1 0 90 0 0 0 0 1];\n"
        "mpc.gencost = [2 300 0 2 10 40; 2 0 0 2 50 0];\n"
    )

    def day(step, periods=4, **unit):
        units = pd.DataFrame([{"unit": 1, **unit}])
        return ucml.load_day(case, [[100, 0]] * periods, units, step_minutes=step)

    return day


def test_running_costs_are_per_hour_and_a_start_is_paid_once(day):
    assert ucml.solve_day(day(15, initial_h=-9)).cost == pytest.approx(1000 + 40 + 300)


def test_ramps_are_per_hour(day):
    solution = ucml.solve_day(day(15, ramp_up_mw=40, initial_h=1, initial_mw=50))
    assert solution.dispatch[:, 0] == pytest.approx([60, 70, 80, 90])


@pytest.mark.parametrize(
    ("step", "hours", "periods"),
    [
        (60, 2.2, 3),
        (60, 0.1, 1),
        (15, 2, 8),
        (15, 1.1, 5),
        (5, 0.1667, 2),
        (20, 0.67, 2),
        (15, 0, 1),
    ],
)
def test_minimum_times_round_up(day, step, hours, periods):
    rules = day(step, min_up_h=hours, min_down_h=hours).rules
    assert (rules.min_up[0], rules.min_down[0]) == (periods, periods)


@pytest.mark.parametrize(
    ("step", "off", "least", "waits"),
    [(60, 1.5, 2, 1), (60, 0.5, 2, 2), (60, 2.5, 2.2, 0), (60, 0.2, 0.5, 1), (5, 0.0833, 0.25, 2)],
)
def test_a_unit_waits_out_what_is_left_of_its_minimum_time(day, step, off, least, waits):
    solution = ucml.solve_day(day(step, 6, initial_h=-off, min_down_h=least))
    assert solution.commitment[:, 0].tolist() == [0] * waits + [1] * (6 - waits)


@pytest.mark.parametrize(("hours", "mw", "read"), [(1, 19.99, 20), (1, 200.1, 200), (-1, 1e-6, 0)])
def test_a_rounded_initial_output_is_put_at_its_bound(day, hours, mw, read):
    assert day(60, initial_h=hours, initial_mw=mw).rules.initial_mw[0] == read


def test_remarks_are_skipped(day):
    assert day(60, Remarks="rebuilt in May", Notes=2019, min_up_h=2).rules.min_up[0] == 2
    with pytest.warns(ucml.UcmlWarning, match="'Opmerking' is skipped as remarks"):
        assert day(60, Opmerking="nieuw", min_up_h=2).rules.min_up[0] == 2


@pytest.mark.parametrize("step", [0, -5, "15", True, 1e9])
def test_a_wrong_step(day, step):
    with pytest.raises(ucml.InputError, match="step_minutes must be"):
        day(step)


def test_a_units_number_in_any_spelling(day):
    assert day(60, unit="1E+00", min_up_h=3).rules.min_up.tolist() == [3, 1]


def test_text_in_a_workbook_that_could_be_thousands_is_refused(grid, tmp_path):
    pd.DataFrame({"unit": [1], "startup_cost": ["2.500"]}).to_excel(
        tmp_path / "u.xlsx", index=False
    )
    with pytest.raises(ucml.InputError, match="could have a decimal mark or a thousands separator"):
        ucml.load_day(grid, [grid.load], tmp_path / "u.xlsx")


def test_a_row_of_measures_under_the_header_of_the_units(grid, write):
    def read(measure):
        units = write(f"unit,ramp_up_mw,min_up_h\n-,MW/h,{measure}\n1,15,2\n", "units.csv")
        return ucml.load_day(grid, [grid.load], units).rules

    assert (read("[h]").ramp_up[0], read("h").min_up[0]) == (15, 2)
    with pytest.raises(ucml.InputError, match="row 2"):
        read("min")
