import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests.formats.pglib_uc.model import optimum, random_instance, unit
from ucml.formats.pglib_uc.library import day_names, find


def quietly(read, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ucml.UcmlWarning)
        return read(*arguments)


def two_units(demand, reserves=0, **cheap):
    units = {"cheap": unit(20, 100, 10, **cheap), "dear": unit(0, 100, 50)}
    periods = len(demand)
    return {
        "time_periods": periods,
        "demand": demand,
        "reserves": reserves or [0] * periods,
        "thermal_generators": units,
        "renewable_generators": {},
    }


SLOW = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 80)]


@pytest.mark.parametrize("seed", [*range(10), *SLOW])
def test_the_optimum_is_that_of_the_model_document_unless_a_difference_is_named(read, solved, seed):
    instance = random_instance(seed)
    day = quietly(read, instance)
    ours, theirs = np.nan_to_num(solved(day).cost, nan=np.inf), optimum(instance)
    assert ours <= theirs + 1e-3
    assert seed % 4 > 1 or not day.omissions
    if not day.omissions:
        assert ours == pytest.approx(theirs)


def test_the_ramps_hold_at_a_start_and_a_stop(read, solved):
    """From its minimum of 20, the cheap unit starts at up to 50 MW, and stops from up to 35."""
    instance = two_units([100, 50, 50, 10], ramp_up_limit=30, ramp_down_limit=15)
    solution = solved(read(instance))
    assert solution.dispatch[:, 0] == pytest.approx([50, 50, 35, 0])
    assert solution.cost == pytest.approx(135 * 10 + 75 * 50) == optimum(instance)


def test_the_shut_down_limit_holds_for_the_reserve_too(read, solved):
    """The cheap unit must stop after an hour. With 20 MW as its limit, it can hold no reserve."""
    instance = two_units([20, 10], [30, 0], ramp_shutdown_limit=20)
    instance["thermal_generators"]["dear"]["piecewise_production"][0]["cost"] = 7
    day = read(instance)
    assert solved(day).cost == pytest.approx(20 * 10 + 7 + 507 - 0.7) == optimum(instance)
    loose = ucml.solve_day(replace(day, rules=day.rules.without("shutdown_reach")))
    assert "with its reserve before a stop" in ucml.validate_day(day, loose)[0]
    assert ucml.Day.from_frames(**day.to_frames()).rules.shutdown_reach.tolist() == [20, 100]
    eased = day.with_units({"cheap": {"shutdown_limit_mw": 50}})
    assert solved(eased).cost == pytest.approx(loose.cost)


def test_a_rolling_run_keeps_that_limit_across_midnight(read):
    """Hour 24 has the cheap unit hold reserve, so it cannot stop for hour 25, when it is dearer."""
    instance = two_units([20] * 25, [0] * 23 + [130, 0], ramp_shutdown_limit=20)
    wind = {"power_output_minimum": [0] * 25, "power_output_maximum": [0] * 24 + [20]}
    run = ucml.solve_days(read(instance | {"renewable_generators": {"wind": wind}}), look_ahead=0)
    assert run.schedule.cost == pytest.approx(25 * 20 * 10)


def test_an_early_second_start_is_named(read, solved):
    """Its model charges the cold 100 twice, though the unit was off for one hour."""
    instance = two_units([90, 0, 90], startup=[{"lag": 1, "cost": 1}, {"lag": 5, "cost": 100}])
    with pytest.warns(ucml.UcmlWarning, match="early second start.*: cheap$"):
        day = read(instance)
    assert (solved(day).cost, optimum(instance)) == pytest.approx((1901, 2000))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power_output_minimum": 120}, "above the maximum of 100"),
        ({"power_output_maximum": 90}, "runs from 20 to 100 MW, but the unit from 20 to 90"),
        ({"time_up_minimum": 1.5}, "'time_up_minimum': must be a whole number"),
        ({"time_down_t0": 0}, "'time_down_t0': must be at least 1"),
        ({"unit_on_t0": 1}, "'time_down_t0': must be 0"),
        ({"must_run": "yes"}, "must be 0 or 1"),
        ({"ramp_up_limit": None}, "'ramp_up_limit': this is missing"),
        ({"ramp_up_limits": 5}, "did you mean 'ramp_up_limit'"),
        ({"startup": []}, "must have 1 to 1,000 entries"),
        ({"startup": [{"lag": 1, "cost": 9}, {"lag": 2, "cost": 8}]}, "falls with the time off"),
        ({"startup": [{"lag": 1, "cost": "9"}]}, "startup, entry 1, 'cost'"),
        (
            {"piecewise_production": [{"mw": 20 + 40 * k, "cost": 9 * k**0.5} for k in range(3)]},
            "not convex",
        ),
    ],
)
def test_a_faulty_unit_is_named(read, change, message):
    with pytest.raises(ucml.InputError, match=f"day.json, thermal_generators, cheap.*{message}"):
        read(two_units([50], **change))


def test_a_faulty_day_is_named(read):
    twin = {"cheap": {"power_output_minimum": [0, 0], "power_output_maximum": [5, 5]}}
    for change, message in (
        ({"demand": [50]}, "'demand': has 1 values for 2 periods"),
        ({"time_periods": 10**9}, "must be at most 10,000"),
        ({"thermal_generators": {}}, "there are none"),
        ({"renewable_generators": twin}, "a thermal generator has the same name"),
        ({"storage": {}}, "'storage': this is not modelled"),
    ):
        with pytest.raises(ucml.InputError, match=message):
            read(two_units([50, 60]) | change)
    with pytest.warns(ucml.UcmlWarning, match="only the first 1 values of demand"):
        assert read(two_units([50, 60]) | {"time_periods": 1}).periods == 1


def test_a_day_by_name(ucml_command):
    for name in ("rts_gmlc/2020-07-06", "pglib-uc/RTS_GMLC/2020-07-06.json"):
        day = quietly(ucml.load_day, name)
        assert (day.periods, len(day.grid.units)) == (48, 73 + 81)
    with pytest.raises(ucml.InputError, match="did you mean rts_gmlc/2020-07-06"):
        ucml.load_day("rts_gmlc/2020-07-07")
    assert "holds a whole day" in ucml_command("solve", "case=rts_gmlc/2020-07-06", status=2)
    Path("rts_gmlc").mkdir()  # the user's own file wins
    Path("rts_gmlc/2020-07-06.json").write_text(json.dumps(two_units([50])))
    assert "cost 500.00" in ucml_command("day", "case=rts_gmlc/2020-07-06.json")
    ucml_command("screen", "case=rts_gmlc/2020-07-06.json", "out=s")
    assert Path("s/reduced.mps").exists()


@pytest.mark.slow
def test_every_published_day_opens():
    assert len(day_names()) == 56
    for name in day_names():
        day, instance = quietly(ucml.load_day, name), json.loads(find(name).read_text())
        assert day.load[:, 0].tolist() == instance["demand"]
        assert len(day.grid.units) == sum(
            len(instance[f"{kind}_generators"]) for kind in ("thermal", "renewable")
        )
