from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ucml
from tests.days import thermal
from tests.systems import write_system
from ucml.commitment.day.lagrangian.multipliers import Multipliers
from ucml.commitment.rolling import roll
from ucml.commitment.rolling.warm_start import a_day_later


@pytest.fixture
def four_days(instance):
    """One bus. The steady unit costs 10 per MWh, and the peaker 30."""
    del instance["Transmission lines"]
    instance["Parameters"]["Time horizon (h)"] = 96
    instance["Buses"] = {"a": {"Load (MW)": [100] * 96}}
    instance["Generators"] = {
        "steady": thermal("a", [50, 100], [500, 1000]),
        "peaker": thermal("a", [0, 200], [1, 6001]),
    }
    return instance


def rolled(day, **options):
    run = ucml.solve_days(day, 0, **options)
    assert ucml.validate_day(run.schedule.day, run.schedule) == []
    return run


def test_a_rest_is_counted_across_two_midnights(four_days, read):
    four_days["Generators"]["steady"] |= {
        "Minimum downtime (h)": 60,
        "Initial status (h)": -5,
        "Startup delays (h)": [1, 60, 61],
        "Startup costs ($)": [10, 200, 3000],
    }
    run = rolled(read(four_days))
    assert run.schedule.commitment[:, 0].tolist() == [0] * 55 + [1] * 41
    assert_allclose(run.to_frame()["cost"], [72024, 72024, 7 * 3001 + 200 + 17000, 24000])
    assert (run.status, run.schedule.guarantee) == ("optimal", "feasible")


def test_a_ramp_goes_on_after_midnight(four_days, read):
    state = {"Initial status (h)": 3, "Initial power (MW)": 50, "Ramp up limit (MW)": 1}
    four_days["Generators"]["steady"] |= state | {"Must run?": True}
    run = rolled(read(four_days), days=3)
    assert_allclose(run.schedule.dispatch[:, 0], np.minimum(51 + np.arange(72), 100))


def test_the_look_ahead_avoids_a_dead_end(four_days, read):
    four_days["Buses"]["a"]["Load (MW)"][26] = 20  # below the steady unit's minimum
    four_days["Generators"]["steady"]["Minimum uptime (h)"] = 30
    day = read(four_days)
    assert rolled(day).schedule.commitment[:, 0].tolist() == [0] * 27 + [1] * 69
    with pytest.warns(ucml.UcmlWarning):
        short_sighted = rolled(day, look_ahead=0)
    assert short_sighted.status == "infeasible"
    assert short_sighted.reason.startswith("day 2, from period 25, has no schedule")
    assert short_sighted.schedule.day.periods == 24


def test_a_unit_with_no_initial_state_may_stop_on_the_second_day(four_days, read):
    four_days["Buses"]["a"]["Load (MW)"][26] = 20
    four_days["Generators"]["steady"]["Minimum uptime (h)"] = 30
    day = read(four_days)
    day = replace(day, rules=day.rules.without("initial_periods", "initial_mw"))
    assert np.flatnonzero(rolled(day).schedule.commitment[:, 0] == 0).tolist() == [26]


def test_the_last_day_may_be_short(four_days, read):
    run = rolled(read(four_days).first(30))
    assert run.to_frame()["cost"].tolist() == [24000, 6000]
    assert run.to_frame()["window_cost"].tolist() == [30000, 6000]


def test_a_wrong_state_is_caught_at_midnight(four_days, read, monkeypatch):
    four_days["Generators"]["steady"] |= {"Minimum downtime (h)": 30, "Initial status (h)": -1}
    monkeypatch.setattr(roll, "begun_after", lambda day, _: replace(day, rules=rested))
    day = read(four_days)
    rested = replace(day.rules, initial_periods=[-99, 1])
    with pytest.raises(ucml.UcmlError, match=r"day 2 fails validation.* minimum down time"):
        ucml.solve_days(day)


def test_stored_days_are_reused_once_their_fuels_are_read(four_days, read, tmp_path, monkeypatch):
    day = read(four_days)
    cost = rolled(day, out=tmp_path / "run").schedule.cost
    monkeypatch.delattr(roll, "solve_window")
    fuelled = replace(day, fuel=np.full(len(day.rules), "gas"))
    assert rolled(fuelled, out=tmp_path / "run").schedule.cost == cost


def test_stored_days_are_reused_only_for_the_same_problem(four_days, read, tmp_path, monkeypatch):
    four_days["Generators"]["steady"] |= {"Minimum downtime (h)": 40}
    day, out = read(four_days), tmp_path / "run"
    whole = rolled(day)
    rolled(day, days=2, out=out, time_limit=1e6)
    starts, solve = [], roll.solve_window
    monkeypatch.setattr(
        roll, "solve_window", lambda day, *rest: starts.append(day.labels[0]) or solve(day, *rest)
    )
    assert_array_equal(rolled(day, out=out).schedule.dispatch, whole.schedule.dispatch)
    assert starts == ["49", "73"]

    with pytest.raises(ucml.InputError, match=r"001 holds another day: look_ahead was 12\.0"):
        rolled(day, out=out, look_ahead=6)
    load = day.load.copy()
    load[90] = 95
    with pytest.raises(ucml.InputError, match="004 holds another day: its data"):
        rolled(replace(day, load=load), out=out)
    assert rolled(replace(day, load=load), out=out, overwrite=True).schedule.dispatch[90, 0] == 95
    assert starts[2:] == ["73"]
    (out / "days" / "002" / "solution.npz").write_bytes(b"cut")
    with pytest.raises(ucml.InputError, match=r"solution\.npz: altered .* overwrite=true"):
        rolled(day, out=out)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 5}, "days is 5, but day has only 96 hours"),
        ({"days": 0}, "days must be a whole number"),
        ({"look_ahead": -1}, "look_ahead must be at least 0"),
        ({"look_ahead": 0.5}, "periods are 60 minutes long"),
    ],
)
def test_bad_arguments(four_days, read, options, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.solve_days(read(four_days), **options)


def test_prices_and_limits_move_to_the_same_time_of_day():
    energy, rows = np.arange(6.0)[:, None], np.array([[0, 3, 5], [70, 71, 72], [-1] * 3, [7, 8, 9]])
    later = a_day_later(Multipliers(energy, energy, energy, *rows), day=4, periods=6)
    assert later.energy.ravel().tolist() == [4, 5, 2, 3, 4, 5]
    assert (later.period.tolist(), later.key.tolist()) == ([1, 3, 5], [72, 71, 72])


@pytest.mark.filterwarnings("ignore:.*left out:ucml.errors.UcmlWarning")
def test_a_whole_system_with_storage_and_outages(tmp_path):
    folder = write_system(tmp_path / "grove")
    day = ucml.load_day(folder, hours=40, contingencies="n-1", soft=True)
    run = ucml.solve_days(day, 0.2)
    assert ucml.validate_day(day, run.schedule) == []
    assert run.status == "optimal"
    assert run.schedule.discharge.max() > 1


def test_a_look_ahead_to_the_end_finds_the_optimum_of_the_whole(four_days, read):
    four_days["Buses"]["a"]["Load (MW)"] = [20] * 10 + [100] * 16 + [20] * 10 + [100] * 60
    four_days["Generators"]["steady"] |= {"Minimum downtime (h)": 40, "Initial status (h)": -40}
    # Running for 16 hours would cost the steady unit 30 hours of the second peak.
    cost = 20 * 601 + 16 * 3001 + 60 * 1000
    assert rolled(read(four_days), look_ahead=72).schedule.cost == pytest.approx(cost)
    assert rolled(read(four_days)).schedule.cost == pytest.approx(cost + 14 * 2001)


def test_a_store_fills_in_time_for_a_target_beyond_the_look_ahead(four_days, read):
    four_days["Storage units"] = {
        "lake": {
            "Bus": "a",
            "Maximum level (MWh)": 1000,
            "Last period minimum level (MWh)": 800,
            "Maximum charge rate (MW)": 10,
            "Maximum discharge rate (MW)": 10,
            "Charge cost ($/MW)": 0,
            "Discharge cost ($/MW)": 0,
        }
    }
    assert rolled(read(four_days)).schedule.level[-1, 0] == pytest.approx(800)
